//! The discrete contact process on Z², estimated from successive maps (Guyon & Pumo 2007).
//!
//! At each step a plant dies with probability γ; a survivor seeds each of its 4 neighbours with
//! probability λ. Beyond the paper, the neighbourhood may be wider, and any site may be filled from
//! outside.

pub mod background;
mod census;
pub mod estimators;
mod field;
mod maps;
mod masks;
mod model;
mod neighbourhood;
mod parameters;
mod plane;
mod process;
mod sample;
mod sandwich;
mod step;
#[cfg(all(test, feature = "study"))]
mod tests;

pub use field::PaddedMap;
pub use maps::{Maps, fits_in_memory};
pub use masks::{Mask, Rectangle, Window, steps_of};
pub use model::DiscreteContact;
pub use neighbourhood::{Neighbourhood, Neighbours};
pub use parameters::{Boundary, Parameters};
pub use sample::Sample;
