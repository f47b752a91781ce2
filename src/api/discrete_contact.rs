//! The discrete contact process on a torus, estimated from successive maps (Guyon & Pumo).
//!
//! At each step a plant dies with probability γ; a survivor seeds each neighbour with probability λ.
//!
//! ```
//! use spreadlab::discrete_contact::Process;
//!
//! let process = Process::new(0.35, 0.25, [64, 64], 20)?.with_initial_density(0.4)?;
//! let [gamma, lambda] = process.simulate(1, 0)?.mple();
//! assert!((gamma.value.unwrap() - 0.35).abs() < 4.0 * gamma.std_error.unwrap());
//! assert!((lambda.value.unwrap() - 0.25).abs() < 4.0 * lambda.std_error.unwrap());
//! # Ok::<(), spreadlab::Error>(())
//! ```

use super::{Law, real};
use crate::error::Error;
use crate::models::Estimate;
use crate::models::discrete_contact::{self as model, Boundary, DiscreteContact, Mask};
use serde_json::json;

/// Runs on a torus, from a full lattice unless a density is given.
#[derive(Debug)]
pub struct Process(Law<DiscreteContact>);

impl Process {
    /// `size` is the width and the height, each at least 3.
    pub fn new(gamma: f64, lambda: f64, size: [usize; 2], steps: usize) -> Result<Self, Error> {
        Law::new(
            json!({"gamma": real(gamma), "lambda": real(lambda), "size": size, "steps": steps}),
        )
        .map(Self)
    }

    /// The same process, with each site occupied at the start with this probability.
    pub fn with_initial_density(self, density: f64) -> Result<Self, Error> {
        self.0.with("initial_density", real(density)).map(Self)
    }

    /// The maps of one run.
    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<Maps, Error> {
        self.0.simulate(seed, replicate).map(Maps)
    }
}

/// The maps at steps 0, 1, 2, ….
#[derive(Clone, Debug)]
pub struct Maps(model::Maps);

impl Maps {
    /// The occupied sites at a step as (x, y), counted from 0; `None` past the last step.
    pub fn sites(&self, step: usize) -> Option<Vec<[i64; 2]>> {
        (step <= self.0.steps)
            .then(|| self.0.map(step).sites().into_iter().map(|[x, y, _]| [x, y]).collect())
    }

    /// The pseudo-likelihood estimates of γ and λ, with 95% sandwich intervals.
    pub fn mple(&self) -> [Estimate; 2] {
        let (maps, known) = (&self.0, &Boundary::Torus);
        let mple =
            super::estimator::<DiscreteContact>("mple", known).expect("the defaults are valid");
        let both = super::estimate::<DiscreteContact>(
            known,
            maps,
            maps.steps as f64,
            Mask::All,
            Mask::All.region(maps.bounds, *known),
            &mple,
        );
        [both[0], both[1]]
    }
}
