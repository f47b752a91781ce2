//! Quantiles and tails of the distributions behind the intervals.

use super::solve::root;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

pub fn normal_quantile(p: f64) -> f64 {
    Normal::standard().inverse_cdf(p)
}

/// The multiple of a standard error that gives a two-sided normal interval. Nearly every estimate
/// asks for the same one, so each thread remembers its last.
pub fn normal_multiplier(level: f64) -> f64 {
    thread_local!(static LAST: Cell<(f64, f64)> = const { Cell::new((f64::NAN, f64::NAN)) });
    if LAST.get().0 != level {
        LAST.set((level, normal_quantile(0.5 + level / 2.0)));
    }
    LAST.get().1
}

/// The multiple of a standard error that gives a two-sided interval under Student's t. Working it
/// out is slow, so each thread remembers its recent answers.
pub fn student_multiplier(level: f64, degrees: f64) -> f64 {
    const REMEMBERED: usize = 10_000;
    thread_local!(static KNOWN: RefCell<BTreeMap<(u64, u64), f64>> = RefCell::default());
    KNOWN.with_borrow_mut(|known| {
        if known.len() == REMEMBERED {
            known.clear();
        }
        *known.entry((level.to_bits(), degrees.to_bits())).or_insert_with(|| {
            StudentsT::new(0.0, 1.0, degrees).map_or(f64::NAN, |t| t.inverse_cdf(0.5 + level / 2.0))
        })
    })
}

/// P(|t| > |statistic|).
pub fn student_tails(statistic: f64, degrees: f64) -> f64 {
    StudentsT::new(0.0, 1.0, degrees).map_or(f64::NAN, |t| 2.0 * t.sf(statistic.abs()))
}

/// P(χ² > statistic).
pub fn chi_square_tail(statistic: f64, degrees: f64) -> f64 {
    checked_gamma_ur(degrees / 2.0, statistic / 2.0).unwrap_or(f64::from(statistic <= 0.0))
}

/// The quantile of Gamma(shape, 1) at probability `p`, whose normal score is `z`.
///
/// From a shape of 1,000 up, the Cornish–Fisher series is good to about 1e-13, and the incomplete
/// gamma function is slow. Below that the series is only the first guess.
pub fn gamma_quantile(shape: f64, p: f64, z: f64) -> f64 {
    let (s, zz) = (shape.sqrt(), z * z);
    let terms = [
        z * s,
        (zz - 1.0) / 3.0,
        z * (zz - 7.0) / (36.0 * s),
        -((3.0 * zz + 7.0) * zz - 16.0) / (810.0 * shape),
        z * ((9.0 * zz + 256.0) * zz - 433.0) / (38_880.0 * shape * s),
        (((12.0 * zz - 243.0) * zz - 923.0) * zz + 1472.0) / (204_120.0 * shape * shape),
    ];
    let guess = shape + terms.iter().sum::<f64>();
    if shape >= 1000.0 {
        return guess;
    }
    let gap = |x: f64| checked_gamma_lr(shape, x).unwrap_or(0.0) - p;
    let width = 0.01 / (shape * shape);
    root(gap, guess * (1.0 - width), guess * (1.0 + width))
        .or_else(|| root(gap, 0.0, 2.0 * shape + 100.0))
        .unwrap_or(f64::NAN)
}

/// The least count that a negative binomial one, of variance mean + mean²/size, stays within with
/// probability `p`. From a mean of 200 up it is that of the gamma law with the same two moments.
pub fn negative_binomial_quantile(mean: f64, size: f64, p: f64) -> f64 {
    if mean >= 200.0 {
        let scale = 1.0 + mean / size;
        return (scale * gamma_quantile(mean / scale, p, normal_quantile(p))).round();
    }
    let odds = mean / (mean + size);
    let mut chance = libm::exp(-size * libm::log1p(mean / size));
    let (mut count, mut below) = (0.0, chance);
    while below < p && chance > 0.0 {
        chance *= odds * (count + size) / (count + 1.0);
        (count, below) = (count + 1.0, below + chance);
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_negative_binomial_of_size_1_has_the_geometric_quantiles() {
        for mean in [0.0, 0.3, 7.0, 199.0, 200.0, 1e6] {
            for p in [0.01, 0.25, 0.5, 0.975] {
                let exact =
                    (libm::log1p(-p) / libm::log(mean / (mean + 1.0)) - 1.0).ceil().max(0.0);
                // The gamma law is continuous, so it may be a count off.
                let tolerance = if mean < 200.0 { 0.0 } else { 1.0 };
                assert_close(negative_binomial_quantile(mean, 1.0, p), exact, tolerance);
            }
        }
    }

    #[test]
    fn gamma_quantiles_invert_the_distribution_function() {
        for shape in [0.3, 1.0, 4.0, 55.5, 999.0, 1000.0, 20_000.0] {
            for p in [0.005, 0.025, 0.5, 0.975] {
                let x = gamma_quantile(shape, p, normal_quantile(p));
                // The incomplete gamma function itself is good to about 1e-11 at these shapes.
                assert_close(checked_gamma_lr(shape, x).unwrap(), p, 1e-9);
            }
        }
        assert_close(gamma_quantile(1.0, 0.5, 0.0), std::f64::consts::LN_2, 1e-14);
    }

    #[test]
    fn multipliers_match_printed_tables() {
        assert_close(normal_multiplier(0.95), 1.959964, 1e-6);
        assert_close(student_multiplier(0.95, 15.0), 2.131450, 1e-6);
        assert_close(chi_square_tail(12.5916, 6.0), 0.05, 1e-5);
    }
}
