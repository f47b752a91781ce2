//! The draws of [`poisson`] for many generators at once.
//!
//! Nearly half of the sampler's proposals need logarithms, and no branch predictor can tell which.
//! Here every proposal gets them, roughly and without a branch, on the vector unit. The rare one
//! that is too close to call goes to the exact test, so the draws are the same.

use super::poisson::{Hat, INVERSION_BELOW, poisson};
use super::stream::{Generator, uniform};
use std::f64::consts::{LN_2, TAU};

pub const BATCH: usize = 64;

/// From this count up, and below this mean, both the rough test and the exact one are within 10⁻⁶
/// of the truth: the first by the remainder of Stirling's series, and both by rounding.
const LEAST_COUNT: f64 = 4.0;
const LARGEST_MEAN: f64 = 1e7;
const MARGIN: f64 = 1e-4;

/// The logarithm of p/q, by the series of artanh and with one division. Its error is under 10⁻¹¹,
/// and under 10⁻¹⁵ where the ratio is within a tenth of 1.
#[inline(always)]
fn rough_log_ratio(p: f64, q: f64) -> f64 {
    // The difference of the bits tells the power of 2 that brings q near p. Here 1023 is added to it,
    // as in a float's exponent; the sum with 2⁵² turns it into a float.
    let biased = p.to_bits().wrapping_sub(q.to_bits()).wrapping_add(1.5f64.to_bits()) >> 52;
    let two_52 = (1u64 << 52) as f64;
    let exponent = f64::from_bits(two_52.to_bits() | biased) - (two_52 + 1023.0);
    let near = q * f64::from_bits(biased << 52);
    let s = (p - near) / (p + near);
    let series = [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0]
        .iter()
        .fold(0.0, |sum, odd| sum * (s * s) + 2.0 / odd);
    exponent * LN_2 + s * series
}

/// A proposed count, and a number that is above [`MARGIN`] if it is accepted, and below its
/// negative if it is rejected.
#[inline(always)]
fn rough_attempt(mean: f64, first: f64, second: f64) -> (f64, f64) {
    let hat = Hat::new(mean);
    let (count, edge) = (mean.floor() + hat.offset(first), 0.5 - (first - 0.5).abs());
    // The hat's height times `second` is kept as a numerator and a denominator, because divisions
    // take most of the time.
    let above = second * (1.1239 * (hat.b - 3.4) + 1.1328) * edge * edge;
    let below = (hat.b - 3.4) * (hat.a + hat.b * edge * edge);
    let inverse = count.recip();
    let stirling = inverse * (1.0 / 12.0 - inverse * inverse * (1.0 / 360.0));
    let lead = count - mean + count * rough_log_ratio(mean, count)
        - stirling
        - 0.5 * rough_log_ratio(above * above * TAU * count, below * below);
    let lead = if count >= LEAST_COUNT { lead } else { 0.0 };
    let lead = if (edge < 0.013) & (second > edge) { -1.0 } else { lead };
    let room = (0.9277 - second) * (hat.b - 2.0) - 3.6224;
    let lead = if (edge >= 0.07) & (room > -MARGIN) { room } else { lead };
    (count, if mean < LARGEST_MEAN { lead } else { 0.0 })
}

/// Call this within a [`Kernel`](super::simd::Kernel).
#[inline(always)]
pub fn poisson_batch(rngs: &mut [Generator; BATCH], means: &[f64; BATCH]) -> [i64; BATCH] {
    let mut counts = [0; BATCH];
    // The lanes that still need a count.
    let (mut lanes, mut waiting) = ([0; BATCH], 0);
    for (lane, mean) in means.iter().enumerate() {
        lanes[waiting] = lane;
        waiting += usize::from(*mean >= INVERSION_BELOW);
    }
    if waiting < BATCH {
        for lane in (0..BATCH).filter(|lane| means[*lane] < INVERSION_BELOW) {
            counts[lane] = poisson(&mut rngs[lane], means[lane]);
        }
    }
    let (mut waiting_means, mut firsts, mut seconds) =
        ([INVERSION_BELOW; BATCH], [0.5; BATCH], [0.5; BATCH]);
    let (mut proposed, mut leads) = ([0.0; BATCH], [0.0; BATCH]);
    while waiting > 0 {
        for (index, &lane) in lanes[..waiting].iter().enumerate() {
            waiting_means[index] = means[lane];
            firsts[index] = uniform(&mut rngs[lane]);
            seconds[index] = uniform(&mut rngs[lane]);
        }
        for index in 0..waiting.next_multiple_of(8).min(BATCH) {
            (proposed[index], leads[index]) =
                rough_attempt(waiting_means[index], firsts[index], seconds[index]);
        }
        let mut rejected = 0;
        for index in 0..waiting {
            let lane = lanes[index];
            let (count, is_accepted) = if leads[index].abs() > MARGIN {
                (proposed[index] as i64, leads[index] > 0.0)
            } else {
                let exact = Hat::new(waiting_means[index]).attempt(firsts[index], seconds[index]);
                (exact.unwrap_or(0), exact.is_some())
            };
            counts[lane] = count;
            lanes[rejected] = lane;
            rejected += usize::from(!is_accepted);
        }
        waiting = rejected;
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::stream::Stream;

    #[test]
    fn the_rough_logarithm_is_as_near_as_is_said() {
        for x in (-4000..4000).map(|power| 1.013f64.powi(power)) {
            for q in [1.0, 1.37, 1999.0] {
                let tolerance = if (x - 1.0).abs() < 0.1 { 1e-15 } else { 1e-11 };
                assert!((rough_log_ratio(x * q, q) - x.ln()).abs() < tolerance, "{x}");
            }
        }
    }

    #[test]
    fn a_batch_has_the_draws_of_its_lanes() {
        let stream = Stream::root(1, "batch");
        let mut rngs = std::array::from_fn(|lane| stream.numbered(lane as u64).generator());
        let (mut alone, mut rng) = (rngs.clone(), stream.generator());
        for round in 0..60_000 {
            // Mostly where the tests are close, and now and then up to the largest means.
            let decades = [2.0, 4.0, 8.0, 18.0][round % 4];
            let means = std::array::from_fn(|_| 10f64.powf(decades * uniform(&mut rng)) - 1.0);
            let expected: [i64; BATCH] =
                std::array::from_fn(|lane| poisson(&mut alone[lane], means[lane]));
            assert_eq!(poisson_batch(&mut rngs, &means), expected);
        }
    }
}
