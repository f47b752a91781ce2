//! Reading and writing files safely, whatever they hold.

pub mod atomic;
mod cancel;
pub mod disk;
pub mod guard;
#[cfg(feature = "cli")]
mod signals;

pub use cancel::{Cancel, Cleanup};
#[cfg(feature = "cli")]
pub use signals::SignalGuard;
