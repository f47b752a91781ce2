//! A serial interval, from its mean and standard deviation to the weights of its lags.

use super::offspring::MAX_ORDER;
use crate::settings::{Checked, invalid};
use statrs::function::gamma::checked_gamma_ur;
use std::f64::consts::{SQRT_2, TAU};

/// From this shape up, the incomplete gamma function loses digits and then fails to converge, while
/// the normal law with a correction for skewness is good to about 1e-8.
const NEARLY_NORMAL: f64 = 1e6;

/// A gamma variable G.
struct Gamma {
    mean: f64,
    sd: f64,
}

impl Gamma {
    /// P(G > x) and E (G − x)⁺.
    fn tail_and_excess(&self, x: f64) -> (f64, f64) {
        let Self { mean, sd } = *self;
        let shape = (mean / sd).powi(2);
        if shape < NEARLY_NORMAL {
            let scale = sd * sd / mean;
            let tail = |shape: f64| checked_gamma_ur(shape, x / scale).unwrap_or(1.0);
            return (tail(shape), shape * scale * tail(shape + 1.0) - x * tail(shape));
        }
        let z = ((x - mean) / sd).clamp(-40.0, 40.0);
        let tail = libm::erfc(z / SQRT_2) / 2.0;
        let density = libm::exp(-z * z / 2.0) / TAU.sqrt();
        let skewness = 2.0 * sd / mean;
        (tail, (mean - x) * tail + sd * density * (1.0 + skewness * z / 6.0))
    }
}

/// The weights of the first `lags` lags of [`discretised_serial_interval`].
pub(super) fn leading_weights(mean: f64, sd: f64, lags: usize) -> Vec<f64> {
    let gamma = Gamma { mean: mean - 1.0, sd };
    let excess: Vec<f64> = (0..lags + 2).map(|x| gamma.tail_and_excess(x as f64 - 1.0).1).collect();
    excess.windows(3).map(|own| (own[0] - 2.0 * own[1] + own[2]).max(0.0)).collect()
}

/// The weights of lags 1, 2, …, discretised as in Cori et al. (2013) and EpiEstim: 1 plus a gamma
/// variable, with each value shared linearly between the two nearest lags. The tail is cut where
/// under 1e-12 is left.
pub fn discretised_serial_interval(mean: f64, sd: f64) -> Checked<Vec<f64>> {
    if !(mean > 1.0 && mean.is_finite() && sd > 0.0 && sd.is_finite()) {
        return invalid(
            "",
            format!(
                "a serial interval needs a mean above 1 step and a positive standard deviation, not {mean} and {sd}"
            ),
        );
    }
    let gamma = Gamma { mean: mean - 1.0, sd };
    let excess = |x: f64| gamma.tail_and_excess(x).1;
    let mut weights = Vec::new();
    for lag in (1..=MAX_ORDER).map(|lag| lag as f64).take_while(|_| mean <= MAX_ORDER as f64) {
        weights.push((excess(lag - 2.0) - 2.0 * excess(lag - 1.0) + excess(lag)).max(0.0));
        // With a huge deviation the tail is thin, and yet holds all of the mean.
        let (tail, beyond) = gamma.tail_and_excess(lag - 1.0);
        if tail < 1e-12 && beyond < 1e-6 {
            return Ok(weights);
        }
    }
    invalid(
        "",
        format!(
            "a serial interval of mean {mean} and standard deviation {sd} reaches past {MAX_ORDER} steps; give both in steps of the series"
        ),
    )
}
