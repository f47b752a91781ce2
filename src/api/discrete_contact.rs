//! The discrete contact process, estimated from successive maps (Guyon & Pumo).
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
//!
//! Maps of your own, with other options:
//!
//! ```
//! use spreadlab::discrete_contact::{Boundary, Maps, Mask, Mple};
//!
//! // In a plot of 5 × 5, the plant in the middle survives and seeds one of its four neighbours.
//! let map = |plants: &[usize]| (0..25).map(|cell| Some(plants.contains(&cell))).collect::<Vec<_>>();
//! let maps = Maps::from_cells([5, 5], &[map(&[12]), map(&[12, 13])], Boundary::Open)?;
//! let mut mple = Mple::default();
//! mple.level = 0.9;
//! let lambda = maps.estimate(Mask::All, mple)?[1];
//! assert!((lambda.value.unwrap() - 0.25).abs() < 1e-6);
//! # Ok::<(), spreadlab::Error>(())
//! ```

use super::engine::{Law, Sample, check_estimator, check_mask, grids};
use crate::error::{Error, refuse};
use crate::models::Estimate;
use crate::models::discrete_contact::{self as model, DiscreteContact};

pub use crate::models::discrete_contact::estimators::*;
pub use crate::models::discrete_contact::{
    Boundary, Mask, Neighbourhood, Parameters, Rectangle, Window,
};

/// Runs of the process.
#[derive(Debug)]
pub struct Process(Law<DiscreteContact>);

impl Process {
    /// Runs on a torus, from a full lattice. `size` is the width and the height, each at least 3.
    pub fn new(gamma: f64, lambda: f64, size: [usize; 2], steps: usize) -> Result<Self, Error> {
        Self::with_parameters(Parameters {
            gamma: Some(gamma),
            lambda: Some(lambda),
            size: Some(size.into()),
            steps: Some(steps),
            ..Parameters::default()
        })
    }

    /// A process with any of the parameters that a config takes.
    pub fn with_parameters(parameters: Parameters) -> Result<Self, Error> {
        Law::new(parameters).map(Self)
    }

    /// The same process, with each site occupied at the start with this probability.
    pub fn with_initial_density(self, density: f64) -> Result<Self, Error> {
        Self::with_parameters(Parameters { initial_density: Some(density), ..self.0.parameters })
    }

    /// The maps of one run.
    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<Maps, Error> {
        Ok(Maps { maps: self.0.simulate(seed, replicate)?, boundary: self.0.parameters.boundary })
    }
}

/// The maps at steps 0, 1, 2, ….
#[derive(Clone, Debug)]
pub struct Maps {
    maps: model::Maps,
    boundary: Boundary,
}

impl Maps {
    /// Two or more maps of a plot of this width and height, counted from 0. The cells of a map run
    /// along x first; each is whether the site is occupied, or `None` if it was not surveyed.
    pub fn from_cells(
        size: [usize; 2],
        maps: &[impl AsRef<[Option<bool>]>],
        boundary: Boundary,
    ) -> Result<Self, Error> {
        let surveys: Vec<_> =
            maps.iter().map(|cells| grids(&size, cells.as_ref())).collect::<Result<_, _>>()?;
        let [(first, _), _, ..] = &surveys[..] else { refuse!("give two or more maps") };
        Parameters::observed(size, boundary, maps.len() - 1)?;
        let occupied = surveys.iter().flat_map(|(occupied, _)| &occupied.words).copied().collect();
        let surveyed = surveys.iter().flat_map(|(_, surveyed)| &surveyed.words).copied();
        let has_gaps = maps.iter().any(|cells| cells.as_ref().contains(&None));
        let maps = model::Maps::new(first.bounds, occupied, has_gaps.then(|| surveyed.collect()));
        Ok(Self { maps, boundary })
    }

    /// The occupied sites at a step as (x, y), counted from 0; `None` past the last step.
    pub fn sites(&self, step: usize) -> Option<Vec<[i64; 2]>> {
        (step <= self.maps.steps)
            .then(|| self.maps.map(step).sites().into_iter().map(|[x, y, _]| [x, y]).collect())
    }

    /// The pseudo-likelihood estimates of γ and λ, with 95% sandwich intervals.
    pub fn mple(&self) -> [Estimate; 2] {
        let both = self.estimate_checked(Mask::All, Mple::default().into());
        [both[0], both[1]]
    }

    /// The estimates of any estimator on any mask: γ, λ and any further parameter, for each
    /// position of a window in turn.
    pub fn estimate(
        &self,
        mask: Mask,
        estimator: impl Into<AnyEstimator>,
    ) -> Result<Vec<Estimate>, Error> {
        let estimator = estimator.into();
        check_mask::<DiscreteContact>(&mask)?;
        check_estimator::<DiscreteContact>(&estimator, &self.boundary)?;
        Ok(self.estimate_checked(mask, estimator))
    }

    fn estimate_checked(&self, mask: Mask, estimator: AnyEstimator) -> Vec<Estimate> {
        let sample = Sample::<DiscreteContact> {
            known: &self.boundary,
            run: &self.maps,
            look: self.maps.steps as f64,
            region: mask.region(self.maps.bounds, self.boundary, self.maps.steps),
            mask: (mask.to_string(), mask),
        };
        sample.estimate(&(estimator.to_string(), estimator), 0)
    }
}
