//! The discrete contact process on Z², estimated from successive maps (Guyon & Pumo 2007).
//!
//! At each step a plant dies with probability γ; a survivor seeds each of its 4 neighbours with
//! probability λ.

mod census;
pub mod estimators;
mod maps;
mod masks;
mod model;
mod parameters;
mod plane;
mod process;
mod sandwich;
mod step;
#[cfg(all(test, feature = "study"))]
mod tests;

pub use census::{CLASSES, Census, empty_next};
pub use maps::{Maps, fits_in_memory};
pub use masks::{Mask, Rectangle};
pub use model::DiscreteContact;
pub use parameters::{Boundary, Parameters};
