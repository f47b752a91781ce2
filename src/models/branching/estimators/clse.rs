//! The conditional least-squares estimator (3.11).

use super::method::Estimator;
use crate::models::branching::diagnostics::Dispersion;
use crate::models::branching::parameters::WEIGHTS;
use crate::models::branching::series::Span;
use crate::models::{Estimate, Method, Status};
use crate::settings::{Rules, choice, settings};
use crate::stats::quantile::normal_multiplier;
use crate::stats::stream::Stream;

/// Expected counts are scaled down from this size on, before they overflow.
pub(super) const RESCALE_ABOVE: f64 = 1e200;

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
        /// The weights of θ that it is told, in place of the true ones.
        a: Option<Vec<f64>> [WEIGHTS] = None,
        /// Likewise, the mean offspring apart from θ.
        b: Option<Vec<f64>> [WEIGHTS] = None,
    }
}

impl Method for Clse {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    /// Revision 1 changed the dispersion, so that rare cases cannot swamp it.
    fn revision(&self) -> u32 {
        u32::from(self.interval == ClseInterval::QuasiPoisson)
    }
}

impl Estimator for Clse {
    fn wants_rho(&self) -> bool {
        self.rho
    }

    fn theta(&self, span: &Span, _: &dyn Fn() -> Stream) -> Estimate {
        // One pass, so that the three sums do not wait for one another.
        let (mut excess, mut exposure, mut offset, mut has_cases) = (0.0, 0.0, 0.0, false);
        for term in span.informative() {
            excess += term.cases - term.b;
            exposure += term.a;
            offset += term.b;
            has_cases |= term.cases != 0.0;
        }
        let sums = Sums { excess, exposure, offset, has_cases };
        self.of_sums(sums, |theta| expected_ratio(span, theta), || Dispersion::of(span))
    }
}

/// Σ(X − b·X), Σa·X and Σb·X over the informative steps, and whether any of those has a case.
pub(super) struct Sums {
    pub excess: f64,
    pub exposure: f64,
    pub offset: f64,
    pub has_cases: bool,
}

impl Clse {
    /// The estimate, with whatever its interval needs beside the sums.
    pub(super) fn of_sums(
        &self,
        Sums { excess, exposure, offset, has_cases }: Sums,
        expected_ratio: impl FnOnce(f64) -> Option<f64>,
        dispersion: impl FnOnce() -> Option<Dispersion>,
    ) -> Estimate {
        let theta = excess / exposure;
        // With no cases, θ̂ is the least that it can be, and its variance means nothing.
        if !has_cases {
            return Estimate::new("theta", theta, Status::Boundary);
        }
        let estimate = Estimate::new("theta", theta, Status::Ok);
        let observed_ratio = offset / exposure;
        let multiplier = normal_multiplier(self.level);
        let (variance, multiplier) = match self.interval {
            ClseInterval::None => return estimate,
            ClseInterval::Growth => (theta + observed_ratio, multiplier),
            ClseInterval::QuasiPoisson => match dispersion() {
                Some(found) => {
                    (found.ratio.max(1.0) * (theta + observed_ratio), found.multiplier(self.level))
                }
                None => return estimate,
            },
            ClseInterval::Wald => {
                (theta + expected_ratio(theta).unwrap_or(observed_ratio), multiplier)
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
    // With few lags the state stays in registers.
    let (along_a, along_b) = match span.offspring.order() {
        1 => expected_sums(span, theta, [0.0; 1]),
        2 => expected_sums(span, theta, [0.0; 2]),
        3 => expected_sums(span, theta, [0.0; 3]),
        order => expected_sums(span, theta, vec![0.0; order]),
    };
    (along_a > 0.0).then(|| along_b / along_a)
}

/// Returns v·a and v·b, to a common scale. `room` is working space with an entry for each lag.
fn expected_sums(span: &Span, theta: f64, mut room: impl AsMut<[f64]>) -> (f64, f64) {
    let state = room.as_mut();
    let order = state.len();
    let (weights_a, weights_b) = (&span.offspring.a[..order], &span.offspring.b[..order]);
    for (entry, count) in state.iter_mut().zip(span.history()[..order].iter().rev()) {
        *entry = *count as f64;
    }
    let (mut along_a, mut along_b) = (0.0, 0.0);
    for _ in span.terms {
        let dot = |weights: &[f64]| (0..order).map(|lag| weights[lag] * state[lag]).sum::<f64>();
        let (a, b) = (dot(weights_a), dot(weights_b));
        (along_a, along_b) = (along_a + a, along_b + b);
        state.copy_within(..order - 1, 1);
        state[0] = (a * theta + b).max(0.0);
        // Only the ratio matters, so all may be scaled alike.
        if state[0] > RESCALE_ABOVE {
            state.iter_mut().for_each(|count| *count *= 1e-200);
            (along_a, along_b) = (along_a * 1e-200, along_b * 1e-200);
        }
    }
    (along_a, along_b)
}
