//! The contact process on Zᵈ, estimated from one snapshot (Fiocco & van Zwet 1999, 2002).
//!
//! An infected site recovers at rate 1, and infects each of its 2d neighbours at rate λ.

pub mod advice;
mod bootstrap;
mod chain;
mod covariance;
pub mod estimators;
mod masks;
mod model;
mod pair_tally;
mod parameters;
mod process;
mod snapshot;
mod split;
mod tally;
#[cfg(all(test, feature = "study"))]
mod tests;

pub use masks::{Mask, Peel, Scale, regions};
pub use model::Contact;
pub use parameters::{CRITICAL, Parameters};
pub use snapshot::Snapshot;
pub use tally::Tally;
