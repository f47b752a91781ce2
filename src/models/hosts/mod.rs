//! Spread among hosts that stand anywhere, told apart from patches of risk.
//!
//! Over a step, a healthy host is infected with probability 1 − e^−h, where
//!
//! h = exp(u(t) + f(s) + xβ) · (ε + λ Σ K(d)), and K(d) = max(d/d₁, ½)^−b.
//!
//! The sum is over the infected hosts, and d₁ is the usual distance between neighbours. u is each
//! survey's own factor, f a smooth surface of risk, and x the host's covariates. It is the
//! individual-level model of Deardon et al. (2010), with u and f added.
//!
//! # A tour
//!
//! 1. [`Surveys`] are the data, from a file or from the simulator in `process.rs`.
//! 2. An [`Analysis`] prepares them, once. Each healthy host in each step is a `Trial`. `exposure.rs`
//!    counts the infected hosts around it by band of distance, which serves every exponent b, and
//!    `surface.rs` lays out the bumps that f is made of.
//! 3. `likelihood.rs` finds the `Mode` for one exponent and one roughness of the surface, with its
//!    evidence. Everything else compares or averages modes: `significance.rs` for the tests,
//!    `profile.rs` for the estimates and their intervals, and `risks.rs` for the next survey.
//!
//! `on_lattice.rs` makes trials of the maps of the discrete contact process, so that they get the
//! same tests.

mod analysis;
mod curve;
mod estimator;
mod exposure;
mod geometry;
mod likelihood;
mod masks;
mod model;
mod on_lattice;
mod parameters;
mod process;
mod profile;
mod risks;
mod significance;
mod surface;
mod surveys;
#[cfg(test)]
mod tests;
mod tree;

pub use analysis::Analysis;
pub use estimator::{AnyEstimator, Details, Kernel};
pub use geometry::Geometry;
pub use masks::{Interior, Mask, Rectangle, Selection, Window};
pub use model::Hosts;
pub use on_lattice::LatticeTests;
pub use parameters::{Parameters, Pattern};
pub use profile::{Bounded, Profile};
pub use risks::{Forecast, Ring};
pub use significance::{Anisotropy, LocalSpread, Relapses};
pub use surveys::{
    Covariate, MAX_COVARIATES, MAX_HOSTS, Place, State, Surveys, check_covariates, check_size,
};
pub use tree::corners;
