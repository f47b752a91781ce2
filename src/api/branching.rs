//! A Poisson branching process, estimated from case counts (Pénisson).
//!
//! X(k) ~ Poisson(Σ (aⱼθ + bⱼ) X(k − j)), over the lags j = 1 to d. With b = 0 and a serial
//! interval for a, θ is the reproduction number.
//!
//! ```
//! use spreadlab::branching::{Estimator, Method, Process};
//!
//! let (a, b) = ([0.01, 0.08], [0.05, 0.05]);
//! let counts = Process::new(11.0, &a, &b, &[50, 50], 30)?.simulate(1, 0)?;
//! let theta = Estimator::new(Method::Mle, &a, &b)?.estimate(&counts)?;
//! assert!((theta.value.unwrap() - 11.0).abs() < 4.0 * theta.std_error.unwrap());
//! # Ok::<(), spreadlab::Error>(())
//! ```

use super::{Law, real};
use crate::error::{Error, refuse};
use crate::models::branching::{self as model, Branching, Mask, Offspring, Series};
use crate::models::{Estimate, Model, Params};
use serde_json::{Value, json};

fn weights(values: &[f64]) -> Value {
    values.iter().copied().map(real).collect()
}

/// Runs that are not conditioned on survival.
#[derive(Debug)]
pub struct Process(Law<Branching>);

impl Process {
    /// `initial` holds the d counts before step 1, oldest first.
    pub fn new(
        theta: f64,
        a: &[f64],
        b: &[f64],
        initial: &[u64],
        steps: usize,
    ) -> Result<Self, Error> {
        Law::new(json!({"theta": real(theta), "a": weights(a), "b": weights(b), "initial": initial, "steps": steps})).map(Self)
    }

    /// The initial counts, then one for each step. It fails if a count would pass 4·10¹⁸.
    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<Vec<u64>, Error> {
        Ok(self.0.simulate(seed, replicate)?.counts.into_iter().map(i64::unsigned_abs).collect())
    }
}

/// A way of estimating θ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// From the observed growth rate; it has no interval.
    Perron,
    /// Conditional least squares.
    Clse,
    /// Least squares for the process conditioned on surviving each step.
    ConditionedClse,
    /// Maximum likelihood.
    Mle,
    /// Maximum likelihood given survival to the end.
    SurvivalMle,
    /// The posterior mean under a gamma prior of shape 1 and rate 0.2; it needs b = 0.
    Posterior,
}

/// A method with its a and b, ready for any number of series.
#[derive(Clone, Debug)]
pub struct Estimator {
    offspring: Offspring,
    method: [(String, model::Estimator); 1],
}

impl Estimator {
    /// `a` and `b` run over the lags 1 to d.
    pub fn new(method: Method, a: &[f64], b: &[f64]) -> Result<Self, Error> {
        let name = match method {
            Method::Perron => "perron",
            Method::Clse => "clse",
            Method::ConditionedClse => "conditioned-clse",
            Method::Mle => "mle",
            Method::SurvivalMle => "survival-mle",
            Method::Posterior => "posterior",
        };
        let offspring = Branching::known(&Params::from_json(
            Branching::ABOUT.parameters,
            json!({"a": weights(a), "b": weights(b)}),
        )?)?;
        Ok(Self { method: super::estimator::<Branching>(name, &offspring)?, offspring })
    }

    /// θ with its 95% interval. The first d counts are the history, and at least one must follow.
    pub fn estimate(&self, counts: &[u64]) -> Result<Estimate, Error> {
        let order = self.offspring.order();
        let counts: Option<Vec<i64>> =
            counts.iter().map(|count| i64::try_from(*count).ok()).collect();
        let Some(series) =
            counts.filter(|counts| counts.len() > order).map(|counts| Series::new(order, counts))
        else {
            refuse!("give more than {order} counts, each at most {}", i64::MAX);
        };
        let (mask, steps) = (Mask::default(), series.steps());
        Ok(super::estimate::<Branching>(
            &self.offspring,
            &series,
            steps as f64,
            mask,
            mask.region(&series.clock, steps),
            &self.method,
        )[0])
    }
}
