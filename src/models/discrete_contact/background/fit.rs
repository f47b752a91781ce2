//! The estimates with their errors, the test of λ = 0, and a criterion for comparing fits.

use super::likelihood::{ALMOST_ONE, BACKGROUND, GAMMA, Held, LAMBDA, Maximum, Rates};
use super::matrix::{Matrix, Vector, add_outer, dot, inverse, times};
use super::pairs::{Effort, between_sites};
use super::table::{Class, ClassTable};
use crate::models::discrete_contact::sample::Sample;
use crate::models::{Estimate, Status};
use crate::stats::quantile::{chi_square_tail, normal_multiplier};
use crate::stats::solve::crossing;
use statrs::distribution::{Binomial, Discrete};

pub const NAMES: [&str; 3] = ["gamma", "lambda", "background"];

/// How far the variance allows for the dependence between sites.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependence {
    Ignored,
    /// From a sample of the lines of a large plot.
    Rough,
    /// From all the lines, unless that would take more than some seconds.
    Full,
}

#[derive(Clone, Debug)]
pub struct BackgroundFit {
    pub table: ClassTable,
    pub maximum: Maximum,
    held: Held,
    /// Whether each parameter is fitted, and the data can tell it from the others.
    pub is_identified: [bool; 3],
    /// The covariance of the estimates. It is 0 for a parameter on the edge of its range, and
    /// absent on a torus that is too small to compute it.
    pub covariance: Option<Matrix>,
    /// The effective number of parameters: tr A⁻¹(A + B), and 1 for each on its edge.
    pub parameters: f64,
}

/// The likelihood ratio test of λ = 0, under which sites are independent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NeighbourEffect {
    pub statistic: f64,
    pub p_value: f64,
}

impl NeighbourEffect {
    /// Combines the statistics of independent fits. As λ = 0 is an edge, each is 0 half of the
    /// time, and otherwise χ² on 1 degree of freedom.
    pub fn of(statistics: &[f64]) -> Option<Self> {
        let (statistic, fits): (f64, u64) = (statistics.iter().sum(), statistics.len() as u64);
        let positive = Binomial::new(0.5, fits).ok().filter(|_| fits > 0)?;
        let tail = |count: u64| positive.pmf(count) * chi_square_tail(statistic, count as f64);
        let p_value = if statistic > 0.0 { (1..=fits).map(tail).sum() } else { 1.0 };
        Some(Self { statistic, p_value })
    }
}

/// Finds the parameters that are identified: they are not held, and no other parameter can have the
/// same effect.
fn identified(table: &ClassTable, held: Held, point: Vector) -> [bool; 3] {
    let mut is_fitted = held.map(|value| value.is_none());
    // If every site was occupied next, ε = 1 explains that whatever the others are.
    if table.sum(Class::empty_next) == 0 && is_fitted[BACKGROUND] {
        return [false, false, table.classes.iter().any(Class::is_isolated)];
    }
    // Only survivors seed.
    is_fitted[LAMBDA] &= point[GAMMA] < ALMOST_ONE;
    let lacks_deaths = table.lacks_deaths();
    // The answer depends only on which classes occur, so any ordinary point will do.
    let (rates, mut gram) = (Rates::new(table, [0.3, 0.2, 0.1]), Matrix::default());
    for class in table.classes.iter().filter(|class| !(lacks_deaths && class.is_occupied)) {
        let gradient = rates.of(class).gradient();
        add_outer(&mut gram, 1.0, gradient, gradient);
    }
    let is_rival = |axis: &usize| is_fitted[*axis] && !(lacks_deaths && *axis == GAMMA);
    [0, 1, 2].map(|axis| {
        let rivals = (0..3).filter(|other| *other != axis).filter(is_rival);
        is_fitted[axis] && (!is_rival(&axis) || inverse(&gram, rivals.chain([axis])).1[axis])
    })
}

impl BackgroundFit {
    /// Fits the sample, whose sites `table` must count.
    pub fn new(sample: &Sample, table: ClassTable, held: Held, dependence: Dependence) -> Self {
        Self::near([0.0; 3], sample, table, held, dependence)
    }

    /// The same, in fewer steps if `start` is near the estimates.
    pub fn near(
        start: Vector,
        sample: &Sample,
        table: ClassTable,
        held: Held,
        dependence: Dependence,
    ) -> Self {
        let maximum = table.maximise_near(held, start);
        let is_identified = identified(&table, held, maximum.point);
        let rates = Rates::new(&table, maximum.point);
        let (mut within, mut scores) = (Matrix::default(), Vec::with_capacity(table.classes.len()));
        for class in &table.classes {
            let terms = rates.of(class);
            let (gradient, odds) = (terms.gradient(), terms.odds());
            add_outer(&mut within, class.sites as f64 * odds, gradient, gradient);
            scores.push(gradient.map(|slope| slope * odds));
        }
        let is_inside = |axis: usize| maximum.point[axis] > 0.0 && maximum.point[axis] < ALMOST_ONE;
        let (bread, is_free) =
            inverse(&within, (0..3).filter(|axis| held[*axis].is_none() && is_inside(*axis)));
        let between = match dependence {
            Dependence::Ignored => Some(Matrix::default()),
            Dependence::Rough => {
                between_sites(sample, &table, maximum.point, scores, Effort::ROUGH)
            }
            Dependence::Full => between_sites(sample, &table, maximum.point, scores, Effort::FULL),
        };
        let covariance = between.map(|between| {
            [0, 1, 2]
                .map(|i| [0, 1, 2].map(|j| bread[i][j] + dot(bread[i], times(&between, bread[j]))))
        });
        // Where nobody recovers, γ = 0 describes the kind of plot, and does not count as a fitted
        // parameter.
        let counts = |axis: &usize| is_free[*axis] || (is_identified[*axis] && *axis != GAMMA);
        let excess: f64 =
            between.iter().flatten().zip(bread).map(|(row, bread_row)| dot(*row, bread_row)).sum();
        let parameters = (0..3).filter(counts).count() as f64 + excess;
        Self { table, maximum, held, is_identified, covariance, parameters }
    }

    /// Whether the rates at which healthy sites are infected are all known: estimated, or held.
    pub fn predicts(&self) -> bool {
        [LAMBDA, BACKGROUND]
            .into_iter()
            .all(|axis| self.is_identified[axis] || self.held[axis].is_some())
    }

    /// The composite likelihood information criterion. Less is better. It
    /// is AIC where sites are independent.
    pub fn criterion(&self) -> f64 {
        2.0 * (self.parameters - self.maximum.log_likelihood)
    }

    /// The maximum with one more parameter held.
    pub(super) fn profile(&self, axis: usize, value: f64) -> Maximum {
        let mut held = self.held;
        held[axis] = Some(value);
        self.table.maximise_near(held, self.maximum.point)
    }

    /// Twice the gain in log-likelihood over λ = 0, if λ has an estimate.
    pub fn gain_from_neighbours(&self) -> Option<f64> {
        let gain =
            || 2.0 * (self.maximum.log_likelihood - self.profile(LAMBDA, 0.0).log_likelihood);
        self.is_identified[LAMBDA]
            .then(|| if self.maximum.point[LAMBDA] > 0.0 { gain().max(0.0) } else { 0.0 })
    }

    /// The value between the estimate and `end` at which the profile has fallen by `drop`.
    fn bound(&self, axis: usize, end: f64, drop: f64) -> f64 {
        let least = self.maximum.log_likelihood - drop;
        // The search ends at an exact 0.
        let shortfall = |value: f64| {
            Some(least - self.profile(axis, value).log_likelihood)
                .filter(|gap| gap.abs() > 1e-7)
                .unwrap_or(0.0)
        };
        let first_step = (self.table.sum(|class| class.sites) as f64).sqrt().recip();
        crossing(shortfall, self.value(axis), first_step, end).unwrap_or(end)
    }

    /// For a parameter on its edge: the furthest value under which the data are at least 1 − level
    /// times as likely.
    pub(super) fn one_sided_bound(&self, axis: usize, level: f64) -> Option<f64> {
        let edge = self.value(axis);
        (edge == 0.0 || edge == 1.0).then(|| self.bound(axis, 1.0 - edge, -libm::log(1.0 - level)))
    }

    pub fn value(&self, axis: usize) -> f64 {
        Some(self.maximum.point[axis]).filter(|value| *value < ALMOST_ONE).unwrap_or(1.0)
    }

    /// The estimate of one parameter, without an interval.
    pub fn estimate(&self, axis: usize) -> Estimate {
        let value = self.value(axis);
        let status = if value == 0.0 || value == 1.0 { Status::Boundary } else { Status::Ok };
        match self.is_identified[axis] {
            true => Estimate::new(NAMES[axis], value, status),
            false => Estimate::missing(NAMES[axis], Status::Unidentifiable),
        }
    }

    /// The estimate with a Wald interval, or with a one-sided interval if it is on the edge of its
    /// range.
    pub fn with_wald(&self, axis: usize, level: f64) -> Estimate {
        let (estimate, value) = (self.estimate(axis), self.value(axis));
        let Some(covariance) = self.covariance.filter(|_| estimate.value.is_some()) else {
            return estimate;
        };
        match self.one_sided_bound(axis, level) {
            Some(bound) => estimate.with_interval(value.min(bound), value.max(bound)),
            None => estimate
                .with_wald(covariance[axis][axis].sqrt(), normal_multiplier(level))
                .clipped(0.0, 1.0),
        }
    }

    /// The estimate with the interval of values that a likelihood ratio test would not reject.
    pub fn with_profile(&self, axis: usize, level: f64) -> Estimate {
        let (estimate, drop) = (self.estimate(axis), normal_multiplier(level).powi(2) / 2.0);
        match estimate.value {
            Some(_) => {
                estimate.with_interval(self.bound(axis, 0.0, drop), self.bound(axis, 1.0, drop))
            }
            None => estimate,
        }
    }
}
