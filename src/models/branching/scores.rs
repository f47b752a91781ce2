//! How good quantile forecasts were: the weighted interval score of Bracher, Ray, Gneiting & Reich
//! (2021), and one forecaster's score relative to another's.

use crate::stats::quantile::student_multiplier;
use std::f64::consts::PI;

/// A weighted interval score, or a sum of them. Lower is better.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub total: f64,
    /// The part that comes from quantiles up to the median lying above the outcome.
    pub too_high: f64,
    /// Likewise, from those from the median up lying below it.
    pub too_low: f64,
}

impl Score {
    /// The mean of twice the pinball loss, over `quantiles` given as (level, value). That is the
    /// paper's score (1) if they are a median and the ends of central intervals.
    pub fn of(quantiles: impl ExactSizeIterator<Item = (f64, f64)>, outcome: f64) -> Self {
        let (weight, mut score) = (2.0 / quantiles.len() as f64, Self::default());
        for (level, value) in quantiles {
            let (above, below) = ((value - outcome).max(0.0), (outcome - value).max(0.0));
            score.total += weight * ((1.0 - level) * above + level * below);
            // The median is half a lower end, and half an upper one.
            let as_lower_end = if level == 0.5 { 0.5 } else { f64::from(level < 0.5) };
            score.too_high += weight * as_lower_end * above;
            score.too_low += weight * (1.0 - as_lower_end) * below;
        }
        score
    }

    /// The same on the scale log(1 + count), where a negative value counts as 0.
    pub fn of_logarithms(
        quantiles: impl ExactSizeIterator<Item = (f64, f64)>,
        outcome: f64,
    ) -> Self {
        let log = |count: f64| libm::log1p(count.max(0.0));
        Self::of(quantiles.map(|(level, value)| (level, log(value))), log(outcome))
    }

    /// The part that comes from the widths of the intervals. It means that only if the levels are
    /// [symmetric](are_symmetric).
    pub fn spread(&self) -> f64 {
        (self.total - self.too_high - self.too_low).max(0.0)
    }

    pub fn add(&mut self, other: Self) {
        self.total += other.total;
        self.too_high += other.too_high;
        self.too_low += other.too_low;
    }
}

/// Whether ascending levels pair up as the ends of central intervals.
pub fn are_symmetric(levels: &[f64]) -> bool {
    levels.iter().zip(levels.iter().rev()).all(|(low, high)| (low + high - 1.0).abs() < 1e-9)
}

/// One forecaster's total score over another's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relative {
    pub ratio: f64,
    /// Its standard error and its 95% interval, unless there are too few origins.
    pub error: Option<(f64, (f64, f64))>,
}

impl Relative {
    /// `sums` has both forecasters' scores at each origin, in order of time. A target is shared by up
    /// to `overlap` successive origins. `None` if the second forecaster's total is 0.
    ///
    /// Neighbouring origins are alike, so their scatter would understate the error. It comes from
    /// the slowest cosine waves in the series instead, which are nearly independent (Lazarus, Lewis,
    /// Stock & Watson 2018). There are 0.4 n^⅔ of them, and no more than one for each `overlap` origins.
    pub fn of(sums: &[[f64; 2]], overlap: f64) -> Option<Self> {
        let [own, other] = [0, 1].map(|side| sums.iter().map(|pair| pair[side]).sum::<f64>());
        let ratio = (other > 0.0).then(|| own / other)?;
        let count = sums.len() as f64;
        let waves = (0.4 * libm::cbrt(count * count)).min(count / overlap.max(1.0)).round();
        let wave = |number: u32| {
            let term = |([own, other], index): (&[f64; 2], u32)| {
                let phase = PI * f64::from(number) * (f64::from(index) + 0.5) / count;
                (own - ratio * other) * libm::cos(phase)
            };
            sums.iter().zip(0..).map(term).sum::<f64>()
        };
        let error = || {
            let squares: f64 = (1..=waves as u32).map(|number| wave(number).powi(2)).sum();
            let error = (2.0 * squares / waves).sqrt() / other;
            // The interval is symmetric on the log scale, as a ratio's should be.
            let factor = libm::exp(student_multiplier(0.95, waves) * error / ratio);
            (error, (ratio / factor, ratio * factor))
        };
        Some(Self { ratio, error: (waves >= 2.0 && ratio > 0.0).then(error) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::quantile::normal_quantile;
    use crate::stats::stream::{Stream, uniform};
    use crate::testing::assert_close;

    #[test]
    fn the_score_and_its_parts_are_those_of_the_intervals() {
        let quantiles = [(0.1, 2.0), (0.25, 5.0), (0.5, 6.0), (0.75, 9.0), (0.9, 20.0)];
        for outcome in [0.0, 3.0, 6.0, 7.0, 12.0, 31.0f64] {
            // (α, lower end, upper end). Each interval has the weight α/2, and the median ½.
            let intervals = [(0.2, 2.0, 20.0), (0.5, 5.0, 9.0f64)];
            let sum = |of: &dyn Fn(f64, f64, f64) -> f64, median: f64| {
                let scores = intervals.map(|(alpha, low, high)| alpha / 2.0 * of(alpha, low, high));
                (scores[0] + scores[1] + median.max(0.0) / 2.0) / 2.5
            };
            let spread = sum(&|_, low, high| high - low, 0.0);
            let too_high =
                sum(&|alpha, low, _| 2.0 / alpha * (low - outcome).max(0.0), 6.0 - outcome);
            let too_low =
                sum(&|alpha, _, high| 2.0 / alpha * (outcome - high).max(0.0), outcome - 6.0);
            let score = Score::of(quantiles.into_iter(), outcome);
            assert_close(score.total, spread + too_high + too_low, 1e-12);
            assert_close(score.spread(), spread, 1e-12);
            assert_close(score.too_high, too_high, 1e-12);
            assert_close(score.too_low, too_low, 1e-12);
        }
    }

    #[test]
    fn the_interval_of_a_ratio_covers_though_neighbouring_origins_are_alike() {
        let rng = &mut Stream::root(1, "relative").generator();
        // Each origin's scores share shocks with the next three's. Their true ratio is 0.8.
        let mut covers = || {
            let mut series = || {
                let shocks: Vec<f64> = (0..33).map(|_| normal_quantile(uniform(rng))).collect();
                let score = |shocks: &[f64]| libm::exp(0.2 * shocks.iter().sum::<f64>());
                shocks.windows(4).map(score).collect::<Vec<f64>>()
            };
            let sums: Vec<[f64; 2]> =
                series().into_iter().zip(series()).map(|(a, b)| [0.8 * a, b]).collect();
            let (_, (low, high)) = Relative::of(&sums, 4.0).unwrap().error.unwrap();
            low <= 0.8 && 0.8 <= high
        };
        // The share has a standard error of 0.005.
        let share = (0..2000).filter(|_| covers()).count() as f64 / 2000.0;
        assert!((0.92..0.97).contains(&share), "{share}");
        assert_eq!(
            Relative::of(&[[1.0, 2.0], [2.0, 4.0]], 1.0),
            Some(Relative { ratio: 0.5, error: None })
        );
    }
}
