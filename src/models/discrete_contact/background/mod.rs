//! The fit of the process with infection from outside, on any neighbourhood.
//!
//! A site of state x, with mᵣ occupied neighbours of weight wᵣ, is empty next with probability
//! p = (1 − ε) γˣ Π (1 − (1 − γ) λ wᵣ)^mᵣ. The estimate of (γ, λ, ε) maximises the sum of the
//! log-probabilities of what each site did, as if the sites were independent.

mod fit;
mod likelihood;
mod matrix;
mod pairs;
mod sources;
mod table;
#[cfg(all(test, feature = "study"))]
mod tests;

pub use fit::{BackgroundFit, Dependence, NAMES, NeighbourEffect};
pub use likelihood::{BACKGROUND, Held, LAMBDA, Rates};
pub use sources::{Sources, risks};
pub use table::ClassTable;
