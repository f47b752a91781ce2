//! Other crates' decoders, some of which panic on a corrupt file.

use std::cell::Cell;

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread will be turned into an error, and so needs no report.
#[cfg(feature = "cli")]
pub fn is_guarded() -> bool {
    GUARDED.get()
}

/// `None` if the decoder panics.
pub fn guard<T>(decode: impl FnOnce() -> T) -> Option<T> {
    GUARDED.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    GUARDED.set(false);
    outcome.ok()
}
