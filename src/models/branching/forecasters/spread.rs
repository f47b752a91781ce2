//! From past errors to quantiles.
//!
//! An error is a size (the mean absolute error) times a shape. With many past errors the shape is
//! theirs. A few say little about the tails, so it then leans on a law with long tails.

use crate::stats::quantile::normal_quantile;
use libm::{hypot, pow};

/// With this many independent past errors, their shape and the assumed one weigh the same.
const EVEN_EVIDENCE: f64 = 30.0;

/// A guess at the errors' size is worth this many past errors.
const GUESS_EVIDENCE: f64 = 4.0;

/// The size of errors, from the size `seen` in the past and a `guess` that can only raise it.
/// The past errors are worth `evidence` independent ones.
pub fn cautious_size(seen: f64, guess: f64, evidence: f64) -> f64 {
    (evidence * seen + GUESS_EVIDENCE * guess.max(seen)) / (evidence + GUESS_EVIDENCE)
}

/// The quantiles, at `levels`, of an error whose size is thought to be 1.
///
/// `errors` are past absolute errors over their size, and are worth `evidence` independent ones.
/// Errors of either sign are equally likely.
pub fn shape(errors: &mut [f64], evidence: f64, levels: &[f64]) -> Vec<f64> {
    errors.sort_unstable_by(f64::total_cmp);
    let weight = evidence / (evidence + EVEN_EVIDENCE);
    let quantile = |level: &f64| {
        let tails = 2.0 * level.min(1.0 - level);
        let seen = interpolate(errors, 1.0 - tails);
        // The exact prediction for Laplace errors whose size was estimated from n of them.
        let n = evidence + GUESS_EVIDENCE;
        let assumed = n * (pow(tails, -1.0 / n) - 1.0);
        (weight * seen + (1.0 - weight) * assumed).copysign(level - 0.5)
    };
    levels.iter().map(quantile).collect()
}

/// A quantile of sorted values that are not negative; it runs from 0 to the largest of them.
fn interpolate(sorted: &[f64], level: f64) -> f64 {
    let rank = (level * (sorted.len() + 1) as f64).min(sorted.len() as f64);
    let ranked = |rank: f64| (rank as usize).checked_sub(1).map_or(0.0, |index| sorted[index]);
    ranked(rank.floor()) + rank.fract() * (ranked(rank.ceil()) - ranked(rank.floor()))
}

/// The standard normal quantile of each level.
pub fn normal_scores(levels: &[f64]) -> Vec<f64> {
    levels.iter().map(|level| normal_quantile(*level)).collect()
}

/// Moves a quantile with the normal score `score` out to about that of a Poisson count, if it is
/// nearer to `centre`. However regular the past was, counts are not more certain than that.
pub fn at_least_poisson(quantile: f64, centre: f64, score: f64) -> f64 {
    // The square root of a Poisson count has a standard deviation near 1/2.
    let root = (centre.sqrt() + score / 2.0).max(0.0);
    if score < 0.0 { quantile.min(root * root).max(0.0) } else { quantile.max(root * root) }
}

/// Widens a quantile by an independent normal error with the standard deviation `deviation`:
/// their distances from `centre` add as squares.
pub fn widen(quantile: f64, centre: f64, score: f64, deviation: f64) -> f64 {
    centre + hypot(quantile - centre, score * deviation).copysign(score)
}

/// The root of the mean square, or 0 of no values.
pub fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

/// The mean, or 0 of no values.
pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}
