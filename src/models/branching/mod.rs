//! A Poisson branching process of order d, estimated from case counts (Pénisson 2014).
//!
//! X(k) ~ Poisson(Σ Ψⱼ X(k − j)), with Ψⱼ = aⱼθ + bⱼ and a, b known.

mod clock;
mod delays;
pub mod diagnostics;
pub mod estimators;
pub mod forecast;
pub mod forecasters;
mod likelihood;
mod masks;
mod model;
pub mod nowcast;
mod offspring;
mod parameters;
mod periods;
pub mod predictions;
mod process;
mod reporting;
pub mod reports;
pub mod scores;
mod serial_interval;
mod series;
pub mod smooth;
mod survival;
#[cfg(all(test, feature = "study"))]
mod tests;
mod uncertain;

pub use clock::{Calendar, Clock};
pub use masks::{Day, Mask, Window};
pub use model::Branching;
pub use offspring::{MAX_ORDER, Offspring};
pub use parameters::{Knot, Parameters, Phase, Survival};
pub use periods::Periods;
pub use serial_interval::discretised_serial_interval;
pub use series::{Series, Span, Terms};
