//! Spread among hosts that stand anywhere, told apart from patches of risk.
//!
//! Over a step, a healthy host is infected with probability 1 − e^−h. The hazard h is the background,
//! plus λ (d/d₁)^−exponent for each infected host at a distance d, where d₁ is the usual distance
//! between neighbours. A smooth surface of risk, a factor for each survey and any covariates multiply it.
//!
//! ```
//! use spreadlab::hosts::{Kernel, Mask, Process};
//!
//! let process = Process::new(0.05, 0.02, 3.0, [30, 30], 4)?; // λ, background, exponent, grid, steps
//! let estimates = process.simulate(1, 0)?.estimate(Mask::All, Kernel::default())?;
//! let exponent = estimates.iter().find(|estimate| estimate.parameter == "exponent").unwrap();
//! let (low, high) = exponent.interval.unwrap();
//! assert!(low < 3.0 && 3.0 < high);
//! # Ok::<(), spreadlab::Error>(())
//! ```
//!
//! [`Surveys::new`] takes hosts of your own. The module `fit` gives the whole answer, with its checks and risks.

use super::engine::{Law, Sample, check_estimator, check_mask};
use crate::error::{Error, refuse};
use crate::models::Estimate;
use crate::models::hosts::{self as model, Covariate, Hosts, check_covariates, check_size};

pub use crate::models::hosts::{
    AnyEstimator, Interior, Kernel, Mask, Parameters, Pattern, Rectangle, State, Window,
};

/// Runs of the process.
#[derive(Debug)]
pub struct Process(Law<Hosts>);

impl Process {
    /// Runs on a grid with these numbers of columns and rows, from 5% infected.
    pub fn new(
        lambda: f64,
        background: f64,
        exponent: f64,
        size: [usize; 2],
        steps: usize,
    ) -> Result<Self, Error> {
        Self::with_parameters(Parameters {
            lambda: Some(lambda),
            background: Some(background),
            exponent: Some(exponent),
            size: Some(size.into()),
            steps: Some(steps),
            ..Parameters::default()
        })
    }

    /// A process with any of the parameters that a config takes.
    pub fn with_parameters(parameters: Parameters) -> Result<Self, Error> {
        Law::new(parameters).map(Self)
    }

    /// The surveys of one run.
    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<Surveys, Error> {
        self.0.simulate(seed, replicate).map(Surveys)
    }
}

/// Hosts, and their states at the surveys 0, 1, 2, ….
#[derive(Clone, Debug)]
pub struct Surveys(model::Surveys);

impl Surveys {
    /// The x and y of each host, and two or more surveys with a state for each. Hosts may share a place.
    pub fn new(places: Vec<[f64; 2]>, states: Vec<Vec<State>>) -> Result<Self, Error> {
        if places.is_empty()
            || states.len() < 2
            || states.iter().any(|survey| survey.len() != places.len())
        {
            refuse!("give one or more hosts, and two or more surveys with a state for each host");
        }
        check_size(places.len(), states.len())?;
        if let Some(host) = places.iter().position(|place| !place.iter().all(|at| at.is_finite())) {
            refuse!("host {host} is at {:?}; give finite coordinates", places[host]);
        }
        Ok(Self(model::Surveys { places, covariates: Vec::new(), states }))
    }

    /// Adds a number for each host that may bear on its risk, or NaN where it is not known. Its
    /// effect on the log hazard is estimated as `effect:NAME`.
    pub fn with_covariate(
        mut self,
        name: impl Into<String>,
        values: Vec<f64>,
    ) -> Result<Self, Error> {
        let name = name.into();
        if values.len() != self.0.places.len() || values.iter().any(|value| value.is_infinite()) {
            refuse!("the covariate `{name}` needs a finite number, or NaN, for each host");
        }
        self.0.covariates.push(Covariate { name, values });
        check_covariates(&self.0.covariates)?;
        Ok(self)
    }

    /// The x and y of each host.
    pub fn places(&self) -> &[[f64; 2]] {
        &self.0.places
    }

    /// The states, by survey and then by host.
    pub fn states(&self) -> &[Vec<State>] {
        &self.0.states
    }

    /// The values of a covariate. A simulated one is called `covariate`.
    pub fn covariate(&self, name: &str) -> Option<&[f64]> {
        self.0
            .covariates
            .iter()
            .find(|covariate| covariate.name == name)
            .map(|covariate| &covariate.values[..])
    }

    /// The estimates of `lambda`, `background`, `exponent`, `share` and each covariate's effect.
    pub fn estimate(
        &self,
        mask: Mask,
        estimator: impl Into<AnyEstimator>,
    ) -> Result<Vec<Estimate>, Error> {
        let estimator = estimator.into();
        check_mask::<Hosts>(&mask)?;
        check_estimator::<Hosts>(&estimator, &())?;
        let sample = Sample::<Hosts> {
            known: &(),
            run: &self.0,
            look: self.0.steps() as f64,
            region: mask.region(&self.0.places, self.0.steps()),
            mask: (mask.to_string(), mask),
        };
        Ok(sample.estimate(&(estimator.to_string(), estimator), 0))
    }
}
