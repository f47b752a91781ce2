//! A serial interval whose mean and standard deviation are themselves uncertain.
//!
//! Each is normal, cut to where an interval exists, as in EpiEstim's `uncertain_si`. Evenly spread
//! points take the place of its random draws, so the answer needs no seed.

use super::serial_interval::leading_weights;
use crate::settings::Rules;
use crate::stats::moments::Moments;
use crate::stats::quantile::normal_quantile;
use crate::stats::solve::root;

pub const DOUBT: Rules = Rules::real(0.0, 1000.0);

/// The points form a Fibonacci lattice.
const POINTS: usize = 233;
const LATTICE_STEP: usize = 144;

/// The least mean and standard deviation of a serial interval, in steps.
const LEAST: [f64; 2] = [1.001, 0.01];

pub struct Intervals {
    /// The standard deviations of the mean and of the standard deviation.
    pub doubts: [f64; 2],
    /// Equally likely weights, with the lags and the total of the given ones.
    weights: Vec<Vec<f64>>,
}

fn mean_and_sd(weights: &[f64]) -> [f64; 2] {
    let moment = |power: i32| {
        weights.iter().zip(1..).map(|(w, lag)| w * f64::from(lag).powi(power)).sum::<f64>()
    };
    let mean = moment(1) / moment(0);
    [mean, (moment(2) / moment(0) - mean * mean).max(0.0).sqrt()]
}

impl Intervals {
    pub fn around(a: &[f64], doubts: [f64; 2]) -> Self {
        let [mean, spread] = mean_and_sd(a);
        let mean = mean.max(LEAST[0]);
        // Whole lags add to the spread, so this is the deviation before they were made whole.
        let gap = |sd: f64| mean_and_sd(&leading_weights(mean, sd, a.len()))[1] - spread;
        let sd = root(gap, LEAST[1], spread + 0.1).unwrap_or(spread.max(LEAST[1]));
        let quantile = |centre: f64, which: usize, place: usize| {
            let below =
                libm::erfc((centre - LEAST[which]) / doubts[which] / std::f64::consts::SQRT_2)
                    / 2.0;
            let share = below + (1.0 - below) * (place as f64 + 0.5) / POINTS as f64;
            if doubts[which] > 0.0 {
                centre + doubts[which] * normal_quantile(share)
            } else {
                centre
            }
        };
        let total: f64 = a.iter().sum();
        let at = |place: usize| {
            let weights = leading_weights(
                quantile(mean, 0, place),
                quantile(sd, 1, place * LATTICE_STEP % POINTS),
                a.len(),
            );
            let scale = total / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            weights.iter().map(|weight| weight * scale).collect()
        };
        Self { doubts, weights: (0..POINTS).map(at).collect() }
    }

    /// The exposure of a window under each. `counts` holds the d counts before it, then its own.
    pub fn exposures(&self, counts: &[f64]) -> Vec<f64> {
        let order = self.weights[0].len();
        let at_lag = |lag: usize| counts[order - lag..counts.len() - lag].iter().sum();
        let sums: Vec<f64> = (1..=order).map(at_lag).collect();
        self.weights
            .iter()
            .map(|weights| weights.iter().zip(&sums).map(|(w, sum)| w * sum).sum())
            .collect()
    }

    /// The variance of the logarithms of those exposures.
    pub fn log_exposure_variance(&self, counts: &[f64]) -> f64 {
        Moments::of(self.exposures(counts).into_iter().map(libm::log)).variance().unwrap_or(0.0)
    }
}
