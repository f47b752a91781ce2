//! Text as people save it, and values as people read them.

#[cfg(feature = "study")]
mod decode;
#[cfg(feature = "study")]
pub mod grid;
mod phrases;
#[cfg(feature = "study")]
mod spelling;

#[cfg(feature = "study")]
pub use decode::decode;
pub use phrases::{counted, duration, printable, shortened, some_of};
#[cfg(feature = "study")]
pub use spelling::{inert, near_miss, plain, shell_quoted, slug, typed};
