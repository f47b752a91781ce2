//! The maximum marginal pseudo-likelihood estimator of (γ, λ).
//!
//! A site of class (x, m) is empty next with probability p = γˣδᵐ, where δ = 1 − λ + γλ. As log p
//! is linear in (log γ, log δ), the pseudo-likelihood is concave in those.

use super::method::{Details, Estimator};
use crate::models::discrete_contact::census::{CLASSES, Census, empty_next};
use crate::models::discrete_contact::sample::Sample;
use crate::models::discrete_contact::sandwich::variances;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Rules, choice, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::solve::{maximise, root};

const NAMES: [&str; 2] = ["gamma", "lambda"];

/// The classes that occur, each with its sites that were empty and occupied next.
fn outcomes(census: &Census) -> impl Iterator<Item = ((i32, i32), f64, f64)> {
    let class = |c: usize| {
        (CLASSES[c], (census.sites[c] - census.occupied[c]) as f64, census.occupied[c] as f64)
    };
    (0..9).filter(|c| census.sites[*c] > 0).map(class)
}

fn log_likelihood(census: &Census, point: [f64; 2]) -> f64 {
    let term = |count: f64, p: f64| if count > 0.0 { count * libm::log(p) } else { 0.0 };
    let class = |(class, empty, occupied)| {
        let p = empty_next(point, class);
        term(empty, p) + term(occupied, 1.0 - p)
    };
    outcomes(census).map(class).sum()
}

/// Newton's method in (log γ, log δ). `None` unless it converges inside (0, 1)².
fn interior_maximum(census: &Census) -> Option<[f64; 2]> {
    let (mut a, mut b) = (-1.0, -0.2);
    for _ in 0..40 {
        let (mut score, mut curvature) = ([0.0; 2], [0.0; 3]);
        let (gamma, delta) = (libm::exp(a), libm::exp(b));
        for ((x, m), empty, occupied) in outcomes(census) {
            let p = gamma.powi(x) * delta.powi(m);
            let (x, m, odds) = (f64::from(x), f64::from(m), p / (1.0 - p));
            let (slope, weight) = (empty - occupied * odds, occupied * odds / (1.0 - p));
            score = [score[0] + slope * x, score[1] + slope * m];
            curvature = [
                curvature[0] + weight * x * x,
                curvature[1] + weight * x * m,
                curvature[2] + weight * m * m,
            ];
        }
        let determinant = curvature[0] * curvature[2] - curvature[1] * curvature[1];
        let da = (curvature[2] * score[0] - curvature[1] * score[1]) / determinant;
        let db = (curvature[0] * score[1] - curvature[1] * score[0]) / determinant;
        if !(da.is_finite() && db.is_finite()) {
            return None;
        }
        if da.abs() < -1e-11 * a && db.abs() < -1e-11 * b {
            return (b - a > 1e-10).then(|| [gamma, libm::expm1(b) / libm::expm1(a)]);
        }
        // Both logarithms stay negative: a step at most halves or triples either.
        let reach = |value: f64, step: f64| {
            if step > 0.0 { -0.5 * value / step } else { 2.0 * value / step.min(-1e-300) }
        };
        let share = reach(a, da).min(reach(b, db)).min(1.0);
        (a, b) = (a + share * da, b + share * db);
    }
    None
}

/// The best value of the other parameter, and the pseudo-likelihood there, with `axis` held.
fn profile(census: &Census, axis: usize, held: f64) -> (f64, f64) {
    let point = |free: f64| if axis == 0 { [held, free] } else { [free, held] };
    maximise(|free| log_likelihood(census, point(free)), 0.0, 1.0, 1e-10)
}

choice! {
    /// A way to the standard errors of [`Mple`].
    pub enum MpleInterval {
        /// With the dependence between nearby sites.
        Sandwich = "sandwich",
        /// Without it.
        Naive = "naive",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// The maximum marginal pseudo-likelihood estimator of γ and λ.
    pub struct Mple {
        /// The method for the interval; `naive` ignores dependence between sites.
        interval: MpleInterval = MpleInterval::Sandwich,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
    }
}

impl Method for Mple {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        5_000.0 + if self.needs_pairs() { 0.5 } else { 0.1 } * simulation
    }
}

impl Estimator for Mple {
    fn needs_census(&self) -> bool {
        true
    }

    fn needs_pairs(&self) -> bool {
        self.interval == MpleInterval::Sandwich
    }

    fn estimate(&self, sample: &Sample) -> (Vec<Estimate>, Details) {
        let census = sample.census(self.needs_pairs());
        (self.of_census(&census).into(), Details::of(&census))
    }
}

impl Mple {
    pub(crate) fn of_census(&self, census: &Census) -> [Estimate; 2] {
        let mut classes = outcomes(census).map(|(class, ..)| class);
        let first = classes.next();
        let identified = first.is_some_and(|(x, m)| classes.any(|(y, n)| x * n != y * m));
        let missing = |status| NAMES.map(|name| Estimate::missing(name, status));
        let estimates = match () {
            () if census.mask_is_empty => missing(Status::EmptyMask),
            () if first.is_none() => missing(Status::NoExposure),
            () if !identified => missing(Status::Unidentifiable),
            () => self.fit(census),
        };
        estimates.map(|mut estimate| {
            if census.extinct && !census.mask_is_empty {
                estimate.status = Status::Extinct;
            }
            estimate
        })
    }

    fn fit(&self, census: &Census) -> [Estimate; 2] {
        let point = interior_maximum(census).unwrap_or_else(|| {
            let (gamma, _) = maximise(|gamma| profile(census, 0, gamma).1, 0.0, 1.0, 1e-10);
            [gamma, profile(census, 0, gamma).0]
        });
        let inside = point.map(|value| value > 0.0 && value < 1.0);
        // If every plant died, or none did and no empty site was exposed, λ leaves no trace.
        let flat = inside != [true; 2]
            && log_likelihood(census, [point[0], 0.25]) == log_likelihood(census, [point[0], 0.75]);
        let status = if inside == [true; 2] { Status::Ok } else { Status::Boundary };
        let variances = match self.interval {
            MpleInterval::Sandwich => {
                census.pairs.as_ref().map(|pairs| variances(census, Some(pairs), point, inside))
            }
            MpleInterval::Naive => Some(variances(census, None, point, inside)),
            MpleInterval::None => None,
        };
        let multiplier = normal_multiplier(self.level);
        [0, 1].map(|axis| {
            let estimate = Estimate::new(NAMES[axis], point[axis], status);
            match variances {
                _ if axis == 1 && flat => Estimate::missing(NAMES[axis], Status::Unidentifiable),
                Some(variances) if inside[axis] => {
                    estimate.with_wald(variances[axis].sqrt(), multiplier).clipped(0.0, 1.0)
                }
                Some(_) => self.one_sided(census, estimate, point, axis),
                None => estimate,
            }
        })
    }

    /// For an estimate on the edge: all values under which the data are at least 1 − level times
    /// as likely. With no deaths among n isolated plants this is the exact bound, about 3/n at 95%.
    fn one_sided(
        &self,
        census: &Census,
        estimate: Estimate,
        point: [f64; 2],
        axis: usize,
    ) -> Estimate {
        let (edge, least) =
            (point[axis], log_likelihood(census, point) + libm::log(1.0 - self.level));
        let bound =
            root(|value| profile(census, axis, value).1 - least, 0.0, 1.0).unwrap_or(1.0 - edge);
        estimate.with_interval(edge.min(bound), edge.max(bound))
    }
}
