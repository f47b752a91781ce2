//! The conditional least-squares estimator (3.11).

use super::method::Estimator;
use crate::models::branching::diagnostics::Dispersion;
use crate::models::branching::series::Span;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Rules, choice, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;

choice! {
    /// A method for the interval of [`Clse`].
    pub enum ClseInterval {
        /// Theorem 3.6, for a large start.
        Wald = "wald",
        /// Theorem 3.5, for a long growing series.
        Growth = "growth",
        /// Widened by the dispersion of the counts.
        QuasiPoisson = "quasi-poisson",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// Conditional least squares, in closed form.
    pub struct Clse {
        /// The method for the interval.
        interval: ClseInterval = ClseInterval::Wald,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// Also estimate the growth rate.
        rho: bool = false,
    }
}

impl Method for Clse {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    /// 1: a dispersion that rare cases cannot swamp.
    fn revision(&self) -> u32 {
        u32::from(self.interval == ClseInterval::QuasiPoisson)
    }
}

impl Estimator for Clse {
    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        let (theta, exposure) = (span.least_squares(), span.sum(|term| term.a));
        // With no cases, θ̂ is the least that it can be, and its variance means nothing.
        if span.informative().all(|term| term.cases == 0.0) {
            return Estimate::new("theta", theta, Status::Boundary);
        }
        let estimate = Estimate::new("theta", theta, Status::Ok);
        let observed_ratio = span.sum(|term| term.b) / exposure;
        let multiplier = normal_multiplier(self.level);
        let (variance, multiplier) = match self.interval {
            ClseInterval::None => return estimate,
            ClseInterval::Growth => (theta + observed_ratio, multiplier),
            ClseInterval::QuasiPoisson => match Dispersion::of(span) {
                Some(found) => {
                    (found.ratio.max(1.0) * (theta + observed_ratio), found.multiplier(self.level))
                }
                None => return estimate,
            },
            ClseInterval::Wald => {
                (theta + expected_ratio(span, theta).unwrap_or(observed_ratio), multiplier)
            }
        };
        let estimate = if variance > 0.0 {
            estimate.with_wald((variance / exposure).sqrt(), multiplier)
        } else {
            estimate
        };
        estimate.clipped(if theta >= 0.0 { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY)
    }
}

/// v·b / v·a of Theorem 3.6, where v sums the expected states x₀M(θ)ᵏ⁻¹. `None` if x₀ exposes nothing.
fn expected_ratio(span: &Span, theta: f64) -> Option<f64> {
    if span.offspring.is_renewal() {
        return Some(0.0);
    }
    let mut state: Vec<f64> = span.history().iter().rev().map(|count| *count as f64).collect();
    let (mut along_a, mut along_b) = (0.0, 0.0);
    for _ in span.terms {
        let dot = |weights: &[f64]| weights.iter().zip(&state).map(|(w, x)| w * x).sum::<f64>();
        let (a, b) = (dot(&span.offspring.a), dot(&span.offspring.b));
        (along_a, along_b) = (along_a + a, along_b + b);
        state.rotate_right(1);
        state[0] = (a * theta + b).max(0.0);
        // Only the ratio matters, so scale down before anything overflows.
        if state[0] > 1e200 {
            state.iter_mut().chain([&mut along_a, &mut along_b]).for_each(|x| *x *= 1e-200);
        }
    }
    (along_a > 0.0).then(|| along_b / along_a)
}
