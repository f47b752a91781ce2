//! Quantiles and tails of the distributions behind the intervals.

use super::solve::root;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};
use std::cell::RefCell;
use std::collections::BTreeMap;

pub fn normal_quantile(p: f64) -> f64 {
    Normal::standard().inverse_cdf(p)
}

/// The multiple of a standard error that gives a two-sided normal interval.
pub fn normal_multiplier(level: f64) -> f64 {
    normal_quantile(0.5 + level / 2.0)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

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
