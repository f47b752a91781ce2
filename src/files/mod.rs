//! Reading and writing files safely, whatever they hold.

pub mod atomic;
mod cancel;
pub mod disk;
pub mod guard;

pub use cancel::{Cancel, Cleanup};
