//! What the unit tests share. Every test is seeded, so it passes or fails for good; the tolerances
//! say how unlikely it is that correct code would fail with some other seed.

use crate::stats::moments::Moments;
use crate::stats::quantile::chi_square_tail;
use proptest::test_runner::{Config, RngSeed};

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// Four standard errors: 6 chances in 100,000.
#[track_caller]
pub fn assert_z(found: f64, expected: f64, std_error: f64) {
    assert_close(found, expected, 4.0 * std_error);
}

/// Whether two samples have one mean, to four standard errors.
#[track_caller]
pub fn assert_same_mean(a: &Moments, b: &Moments) {
    assert_z(a.mean, b.mean, a.sem().unwrap().hypot(b.sem().unwrap()));
}

/// Pearson's test at 1 in 10,000, with the rare classes pooled. What is impossible must not occur.
#[track_caller]
pub fn assert_frequencies(counts: &[u64], probabilities: &[f64]) {
    let total = counts.iter().sum::<u64>() as f64;
    let (mut classes, mut rare) = (Vec::new(), (0.0, 0.0));
    for (count, p) in counts.iter().zip(probabilities) {
        assert!(*p > 0.0 || *count == 0, "an impossible outcome occurred");
        match total * p >= 10.0 {
            true => classes.push((*count as f64, total * p)),
            false => rare = (rare.0 + *count as f64, rare.1 + total * p),
        }
    }
    classes.extend(Some(rare).filter(|rare| rare.1 >= 2.0));
    assert!(classes.len() > 1);
    let statistic: f64 =
        classes.iter().map(|(found, expected)| (found - expected).powi(2) / expected).sum();
    let p = chi_square_tail(statistic, classes.len() as f64 - 1.0);
    assert!(p > 1e-4, "χ² = {statistic} on {} classes, p = {p}", classes.len());
}

/// The two-sample Kolmogorov–Smirnov test at 1 in 10,000; ties only make it more lenient.
#[track_caller]
pub fn assert_same_law(mut a: Vec<f64>, mut b: Vec<f64>) {
    a.sort_by(f64::total_cmp);
    b.sort_by(f64::total_cmp);
    let below =
        |sample: &[f64], x: f64| sample.partition_point(|y| *y <= x) as f64 / sample.len() as f64;
    let gap = a.iter().chain(&b).map(|x| (below(&a, *x) - below(&b, *x)).abs()).fold(0.0, f64::max);
    assert!(
        gap < 2.23 * (1.0 / a.len() as f64 + 1.0 / b.len() as f64).sqrt(),
        "the distributions are {gap} apart"
    );
    assert_same_mean(&Moments::of(a), &Moments::of(b));
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[cfg(feature = "study")]
pub use from_yaml::*;

/// Settings as a config gives them.
#[cfg(feature = "study")]
mod from_yaml {
    use crate::config::{Design, parse_value, values};
    use crate::models::Model;

    pub fn parameters<M: Model>(yaml: &str) -> M::Parameters {
        let mut parameters = values::read(&parse_value(yaml).unwrap()).unwrap();
        M::resolve(&mut parameters).unwrap();
        parameters
    }

    pub fn process<M: Model>(yaml: &str) -> M::Process {
        M::process(&parameters::<M>(yaml)).unwrap()
    }

    pub fn estimator<M: Model>(name: &str, options: &str) -> M::Estimator {
        values::read_variant(name, parse_value(options).unwrap().as_object().unwrap()).unwrap()
    }

    pub fn try_study(yaml: &str) -> crate::error::Result<Design> {
        crate::config::design(parse_value(yaml)?, "test.yaml".as_ref(), &Default::default())
    }

    pub fn study(yaml: &str) -> Design {
        try_study(yaml).unwrap()
    }
}
