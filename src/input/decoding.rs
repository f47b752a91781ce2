//! Other crates' decoders, and what to say when they fail.

use crate::error::{Error, Result};
use crate::files::guard::guard;

/// Runs another crate's decoder, some of which panic on a corrupt file.
pub fn guarded<T>(format: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    guard(decode).unwrap_or_else(|| Err(corrupt(format, "its decoder gave up")))
}

pub fn corrupt(format: &str, why: impl std::fmt::Display) -> Error {
    Error::Input(format!("not a readable {format} file ({why}); save it again, or as CSV"))
}
