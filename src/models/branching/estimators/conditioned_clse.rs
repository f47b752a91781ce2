//! The least-squares estimator (3.12), for the process conditioned on surviving each step.

use super::bounds::{BOUNDS, Bounds};
use super::method::Estimator;
use crate::models::branching::offspring::Offspring;
use crate::models::branching::parameters::WEIGHTS;
use crate::models::branching::series::{Span, Term};
use crate::models::{Estimate, Method};
use crate::settings::{Checked, Rules, choice, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::solve::crossing;
use crate::stats::stream::Stream;

choice! {
    /// A method for the interval of [`ConditionedClse`].
    pub enum ConditionedClseInterval {
        /// Theorem 3.8, over the states that are used.
        Wald = "wald",
        /// Over one state more, as the paper prints it.
        Paper = "paper",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// Least squares for the process conditioned on surviving each step.
    pub struct ConditionedClse {
        /// The method for the interval.
        interval: ConditionedClseInterval = ConditionedClseInterval::Wald,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// The least and greatest θ to search.
        bounds: Option<Vec<f64>> [BOUNDS] = None,
        /// Also estimate the growth rate.
        rho: bool = false,
        /// The weights of θ that it is told, in place of the true ones.
        a: Option<Vec<f64>> [WEIGHTS] = None,
        /// Likewise, the mean offspring apart from θ.
        b: Option<Vec<f64>> [WEIGHTS] = None,
    }
}

impl Method for ConditionedClse {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        2_000.0 + 2.0 * simulation
    }
}

impl Estimator for ConditionedClse {
    fn check(&self, _: &Offspring) -> Checked<()> {
        Bounds::check(&self.bounds)
    }

    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        let bounds @ Bounds { low, high } = Bounds::of(&self.bounds);
        // Half the slope of the sum of squares, negated. Conditioning only raises the expectation, so
        // the search starts from the plain estimate and nearly always goes down.
        let descent = |theta: f64| {
            span.sum(|term| {
                let (expected, slope) = expectation(term, theta);
                (term.cases - expected) * slope / term.a
            })
        };
        let start = span.least_squares().clamp(low, high);
        let theta = match span.informative().any(|term| term.last_chance) {
            false => start,
            true => {
                let (sign, limit) = if descent(start) > 0.0 { (-1.0, high) } else { (1.0, low) };
                crossing(|theta| sign * descent(theta), start, 0.05 * start + 1e-3, limit)
                    .unwrap_or(limit)
            }
        };
        let estimate = bounds.found(theta);
        if self.interval == ConditionedClseInterval::None {
            return estimate;
        }
        // Theorem 3.8, with f = e/√(a·X). The paper's form sums the state after the last step too.
        let extra = Some(&span.after)
            .filter(|after| self.interval == ConditionedClseInterval::Paper && after.a > 0.0);
        let (mut spread, mut information) = (0.0, 0.0);
        for term in span.informative().chain(extra) {
            let (expected, slope) = expectation(term, theta);
            information += slope * slope / term.a;
            spread += slope * slope / term.a * expected / term.a;
        }
        match spread > 0.0 {
            true => estimate
                .with_wald(spread.sqrt() / information, normal_multiplier(self.level))
                .clipped(low, high),
            false => estimate,
        }
    }
}

/// The expected count given that the process goes on, and its derivative in θ.
fn expectation(term: &Term, theta: f64) -> (f64, f64) {
    let mean = term.mean(theta);
    if !term.last_chance {
        return (mean, term.a);
    }
    if mean < 1e-5 {
        return (1.0 + mean / 2.0 + mean * mean / 12.0, term.a * (0.5 + mean / 6.0));
    }
    let some = -libm::expm1(-mean);
    (mean / some, term.a * (some - mean * (1.0 - some)) / (some * some))
}
