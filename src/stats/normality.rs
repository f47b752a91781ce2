//! Pearson's χ² test of normality on equiprobable classes, as Guyon & Pumo use it.

use super::moments::Moments;
use super::quantile::{chi_square_tail, normal_quantile};

pub const CLASSES: usize = 9;

/// The degrees of freedom: the number of classes, less one, less two for the fitted mean and
/// variance.
pub const DEGREES: f64 = CLASSES as f64 - 3.0;

/// The statistic and its p-value; `None` with under five values a class, or without spread.
pub fn chi_square_normality(values: &[f64]) -> Option<(f64, f64)> {
    let moments = Moments::of(values.iter().copied());
    let sd = moments.sd().filter(|sd| *sd > 0.0 && values.len() >= 5 * CLASSES)?;
    let cuts: Vec<f64> = (1..CLASSES)
        .map(|class| moments.mean + sd * normal_quantile(class as f64 / CLASSES as f64))
        .collect();
    let mut counts = [0.0; CLASSES];
    values.iter().for_each(|value| counts[cuts.partition_point(|cut| cut < value)] += 1.0);
    let expected = values.len() as f64 / CLASSES as f64;
    let statistic = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    Some((statistic, chi_square_tail(statistic, DEGREES)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_scores_pass_and_two_points_give_the_value_by_hand() {
        let scores: Vec<f64> =
            (0..900).map(|i| normal_quantile((i as f64 + 0.5) / 900.0)).collect();
        assert!(chi_square_normality(&scores).unwrap().0 < 0.1);
        // Two classes hold 45 and seven hold 0, against 10 each: 2·35²/10 + 7·10.
        let two: Vec<f64> = (0..90).map(|i| f64::from(i % 2)).collect();
        assert_eq!(chi_square_normality(&two).unwrap().0, 315.0);
    }
}
