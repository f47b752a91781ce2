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
//!
//! Counts of your own, in a window and with other options:
//!
//! ```
//! use spreadlab::branching::{Counts, Posterior, Window, serial_interval};
//!
//! let daily = [2, 3, 5, 8, 12, 17, 22, 25, 24, 20, 15, 11, 8, 5];
//! let counts = Counts::of_outbreak(&daily, &serial_interval(2.6, 1.5)?)?;
//! let mut posterior = Posterior::default();
//! posterior.level = 0.9;
//! let r = counts.estimate(Window::between(11, 14), posterior, 1)?[0];
//! assert!(r.interval.unwrap().1 < 1.0);
//! # Ok::<(), spreadlab::Error>(())
//! ```

use super::engine::{Law, Sample, check_estimator, check_mask};
use crate::error::{Error, refuse};
use crate::models::Estimate;
use crate::models::branching::reports::{MAX_PERIOD, Report, Reports};
use crate::models::branching::{Branching, Mask, Offspring, Series, discretised_serial_interval};

pub use crate::models::branching::estimators::*;
pub use crate::models::branching::{Day, Knot, Parameters, Phase, Survival, Window};

/// The weights of lags 1, 2, … of a serial interval with this mean and standard deviation, in
/// steps, discretised as EpiEstim does.
pub fn serial_interval(mean: f64, sd: f64) -> Result<Vec<f64>, Error> {
    Ok(discretised_serial_interval(mean, sd)?)
}

/// Runs of the process.
#[derive(Debug)]
pub struct Process(Law<Branching>);

impl Process {
    /// Runs that are not conditioned on survival. `initial` holds the d counts before step 1, oldest first.
    pub fn new(
        theta: f64,
        a: &[f64],
        b: &[f64],
        initial: &[u64],
        steps: usize,
    ) -> Result<Self, Error> {
        Self::with_parameters(Parameters {
            theta: Some(theta),
            a: Some(a.into()),
            b: Some(b.into()),
            initial: Some(initial.into()),
            steps: Some(steps),
            ..Parameters::default()
        })
    }

    /// A process with any of the parameters that a config takes.
    pub fn with_parameters(parameters: Parameters) -> Result<Self, Error> {
        Law::new(parameters).map(Self)
    }

    /// The initial counts, then one for each step. It fails if a count would pass 4·10¹⁸.
    pub fn simulate(&self, seed: u64, replicate: u64) -> Result<Vec<u64>, Error> {
        Ok(self.0.simulate(seed, replicate)?.counts.into_iter().map(i64::unsigned_abs).collect())
    }
}

/// An estimator of θ with its default options. [`AnyEstimator`] takes others.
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
    method: (String, AnyEstimator),
}

impl Estimator {
    /// `a` and `b` run over the lags 1 to d.
    pub fn new(method: Method, a: &[f64], b: &[f64]) -> Result<Self, Error> {
        let estimator: AnyEstimator = match method {
            Method::Perron => Perron::default().into(),
            Method::Clse => Clse::default().into(),
            Method::ConditionedClse => ConditionedClse::default().into(),
            Method::Mle => Mle::default().into(),
            Method::SurvivalMle => SurvivalMle::default().into(),
            Method::Posterior => Posterior::default().into(),
        };
        let offspring = Parameters::of_weights(a, Some(b))?.offspring()?;
        check_estimator::<Branching>(&estimator, &offspring)?;
        Ok(Self { method: (estimator.to_string(), estimator), offspring })
    }

    /// θ with its 95% interval. The first d counts are the history, and at least one must follow.
    pub fn estimate(&self, counts: &[u64]) -> Result<Estimate, Error> {
        let series = series(self.offspring.order(), counts)?;
        Ok(sample(&self.offspring, &series, (String::new(), Mask::All)).estimate(&self.method, 0)
            [0])
    }
}

fn series(order: usize, counts: &[u64]) -> Result<Series, Error> {
    let signed: Option<Vec<i64>> = counts.iter().map(|count| i64::try_from(*count).ok()).collect();
    match signed.filter(|counts| counts.len() > order) {
        Some(counts) => Ok(Series::new(order, counts)),
        None => refuse!("give more than {order} counts, each at most {}", i64::MAX),
    }
}

fn sample<'a>(
    known: &'a Offspring,
    run: &'a Series,
    mask: (String, Mask),
) -> Sample<'a, Branching> {
    let region = mask.1.region(&run.clock, run.steps());
    Sample { known, run, look: run.steps() as f64, mask, region }
}

/// A series of counts with its a and b, ready for any window and estimator.
#[derive(Clone, Debug)]
pub struct Counts {
    offspring: Offspring,
    series: Series,
}

impl Counts {
    /// `a` and `b` run over the lags 1 to d. The first d counts are the history, and the next is
    /// at time 1.
    pub fn new(counts: &[u64], a: &[f64], b: &[f64]) -> Result<Self, Error> {
        let offspring = Parameters::of_weights(a, Some(b))?.offspring()?;
        Ok(Self { series: series(offspring.order(), counts)?, offspring })
    }

    /// The counts of an outbreak from its start, with the weights of a [`serial_interval`]; θ is
    /// then the reproduction number. As in EpiEstim, the first count is at time 1, and is history.
    pub fn of_outbreak(counts: &[u64], serial_interval: &[f64]) -> Result<Self, Error> {
        let offspring = Parameters::of_weights(serial_interval, None)?.offspring()?;
        if counts.len() < 2 {
            refuse!("give two or more counts");
        }
        let order = offspring.order();
        let mut series = series(order, &[&vec![0; order - 1], counts].concat())?;
        series.clock.origin = 1;
        Ok(Self { offspring, series })
    }

    /// Counts as they were published, for [`Smooth`]: each is the number of steps that a report
    /// covers, and its count unless that is unknown. The first step is at time 1. Other estimators
    /// get 0 for what is unknown, and each count spread evenly.
    ///
    /// ```
    /// use spreadlab::branching::{Counts, Smooth, Window, serial_interval};
    ///
    /// let weekly = [Some(35), Some(60), Some(82), None, Some(199), Some(334)].map(|count| (7, count));
    /// let counts = Counts::of_reports(&weekly, &serial_interval(4.7, 2.9)?)?;
    /// let r = counts.estimate(Window::between(36, 42), Smooth::default(), 1)?[0];
    /// assert!((r.value.unwrap() - 1.33).abs() < 0.05);
    /// # Ok::<(), spreadlab::Error>(())
    /// ```
    pub fn of_reports(
        reports: &[(usize, Option<u64>)],
        serial_interval: &[f64],
    ) -> Result<Self, Error> {
        let offspring = Parameters::of_weights(serial_interval, None)?.offspring()?;
        let (mut published, mut steps) = (Reports::default(), 0);
        for &(length, count) in reports {
            if !(1..=MAX_PERIOD).contains(&length) || count > Some(1 << 62) {
                refuse!("a report covers 1 to {MAX_PERIOD} steps, and has at most 2⁶² cases");
            }
            let (first, last) = (steps as i64 + 1, (steps + length) as i64);
            published.all.extend(count.map(|count| Report { first, last, count: count as i64 }));
            steps += length;
        }
        let mut series = series(offspring.order(), &vec![0; offspring.order() + steps])?;
        series.counts[offspring.order()..].copy_from_slice(&published.spread(steps));
        Ok(Self { offspring, series: Series { reports: Some(published), ..series } })
    }

    /// Marks some of the cases as infected elsewhere: `imported` has their number for each count
    /// after the history. Such cases infect, but need no source.
    pub fn with_imported(mut self, imported: &[u64]) -> Result<Self, Error> {
        let Series { order, counts, reports, .. } = &self.series;
        if reports.is_some() {
            refuse!("imported cases go with a count for each step, not with reports");
        }
        let is_within = |(part, whole): (&u64, &i64)| *part <= whole.unsigned_abs();
        if imported.len() != self.series.steps()
            || !imported.iter().zip(&counts[*order..]).all(is_within)
        {
            refuse!("give {} numbers of imported cases, none above its count", self.series.steps());
        }
        let history = std::iter::repeat_n(0, *order);
        self.series.imported = Some(history.chain(imported.iter().map(|n| *n as i64)).collect());
        Ok(self)
    }

    /// Estimates θ, and then the growth rate if the estimator asks for it, at each position of the
    /// window. `seed` matters only to an interval that simulates. A window that does not lie wholly
    /// within the series is empty.
    pub fn estimate(
        &self,
        window: Window,
        estimator: impl Into<AnyEstimator>,
        seed: u64,
    ) -> Result<Vec<Estimate>, Error> {
        let estimator = estimator.into();
        let mask = if window == Window::default() { Mask::All } else { window.into() };
        check_mask::<Branching>(&mask)?;
        check_estimator::<Branching>(&estimator, &self.offspring)?;
        let sample = sample(&self.offspring, &self.series, (mask.to_string(), mask));
        Ok(sample.estimate(&(estimator.to_string(), estimator), seed))
    }
}
