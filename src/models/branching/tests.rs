//! The samplers against rejection sampling, and the estimators against grids and closed forms.

use super::forecast::Forecast;
use super::survival::Outlook;
use super::*;
use crate::models::{Estimate, Model, Status};
use crate::stats::moments::Moments;
use crate::stats::stream::{Generator, Stream, digest};
use crate::testing::*;
use rand_distr::{Distribution, Poisson};

const PAPER: &str = "a: [0.01, 0.08], b: [0.05, 0.05]";

fn offspring(setting: &str) -> Offspring {
    Branching::known(&parameters::<Branching>(&format!("{{{setting}}}"))).unwrap()
}

fn simulate(setting: &str, replicate: u64) -> Series {
    let process = process::<Branching>(&format!("{{{setting}}}"));
    Branching::simulate(
        &process,
        &[process.steps() as f64],
        Stream::root(1, "counts").numbered(replicate),
    )
    .unwrap()
}

fn estimate(offspring: &Offspring, series: &Series, name: &str, options: &str) -> Estimate {
    let terms = Terms::new(offspring, series);
    let estimator = estimator::<Branching>(name, options);
    estimator.method().estimate(&terms.between(0..series.steps()), &|| Stream::root(1, "")).estimate
}

/// A plain run with `rand_distr`. With `each_step`, a count that would end it is drawn again.
fn plain_run(
    offspring: &Offspring,
    thetas: &[f64],
    initial: &[i64],
    each_step: bool,
    rng: &mut Generator,
) -> Vec<i64> {
    let mut counts = initial.to_vec();
    for theta in thetas {
        let mean: f64 = (0..initial.len())
            .map(|j| {
                (offspring.a[j] * theta + offspring.b[j]) * counts[counts.len() - 1 - j] as f64
            })
            .sum();
        let mut draws =
            std::iter::repeat_with(|| Poisson::new(mean).map_or(0.0, |law| law.sample(rng)) as i64);
        let others_alive = counts.iter().rev().take(initial.len() - 1).any(|count| *count > 0);
        counts.push(draws.find(|count| !each_step || others_alive || *count > 0).unwrap());
    }
    counts
}

#[test]
fn every_sampler_has_the_law_of_rejection_sampling() {
    let mut rng = Stream::root(2, "plain").generator();
    for (known, initial, phases) in [
        (PAPER, vec![2, 3], vec![(8.0, 12)]),
        ("a: [0.7]", vec![2], vec![(1.0, 8)]),
        ("a: [0, 0.3, 0, 0.5], b: [0.1, 0, 0, 0]", vec![1, 0, 0, 1], vec![(1.6, 5), (0.5, 6)]),
        (PAPER, vec![20, 30], vec![(12.0, 4), (2.0, 9)]),
    ] {
        let (offspring, order) = (offspring(known), initial.len());
        let thetas: Vec<f64> =
            phases.iter().flat_map(|(theta, steps)| vec![*theta; *steps]).collect();
        let phases: Vec<String> = phases
            .iter()
            .map(|(theta, steps)| format!("{{theta: {theta}, steps: {steps}}}"))
            .collect();
        for survival in ["none", "at-end", "each-step"] {
            let process = process::<Branching>(&format!(
                "{{{known}, initial: {initial:?}, phases: [{}], survival: {survival}}}",
                phases.join(",")
            ));
            let ours: Vec<_> = (0..6000)
                .map(|_| process.simulate(thetas.len(), &mut rng).unwrap().counts)
                .collect();
            let plain = std::iter::repeat_with(|| {
                plain_run(&offspring, &thetas, &initial, survival == "each-step", &mut rng)
            });
            let alive = |counts: &Vec<i64>| counts.iter().rev().take(order).any(|count| *count > 0);
            let plain: Vec<_> =
                plain.filter(|counts| survival == "none" || alive(counts)).take(6000).collect();
            assert!(survival == "none" || ours.iter().all(alive));
            for span in [
                order..order + 1,
                order + 4..order + 5,
                thetas.len()..order + thetas.len(),
                0..order + thetas.len(),
            ] {
                let sums = |runs: &[Vec<i64>]| {
                    runs.iter()
                        .map(|counts| counts[span.clone()].iter().sum::<i64>() as f64)
                        .collect()
                };
                assert_same_law(sums(&ours), sums(&plain));
            }
        }
    }
}

#[test]
fn survival_probabilities_match_the_reference_and_never_underflow() {
    let paper = offspring(PAPER);
    for line in
        include_str!("../../../tests/fixtures/reference/branching-study.csv").lines().skip(1)
    {
        let cells: Vec<f64> = line.split(',').take(4).map(|cell| cell.parse().unwrap()).collect();
        let found = Outlook::over(cells[2] as usize, &paper.means(cells[0]))
            .log_survival(&[cells[1] as i64 / 2; 2])
            .exp();
        // The reference has four significant digits.
        assert_close(found / cells[3], 1.0, 2e-4);
    }
    // Far below the critical value, each further step multiplies the probability by ρ.
    let log_survival = |steps| Outlook::over(steps, &paper.means(8.0)).log_survival(&[5, 5]);
    assert_close(
        log_survival(50_000) - log_survival(10_000),
        40_000.0 * paper.growth_rate(8.0).unwrap().ln(),
        1e-6,
    );
    let long =
        simulate(&format!("{PAPER}, theta: 8, initial: 10, steps: 50000, survival: at-end"), 0);
    assert!(long.counts.windows(2).all(|pair| pair != [0, 0]));
}

#[test]
fn the_growth_rate_solves_its_quadratic() {
    let paper = offspring(PAPER);
    assert_close(paper.critical_theta(), 10.0, 1e-12);
    for theta in [0.0, 3.0, 10.0, 25.0] {
        let [p, q] = paper.means(theta)[..] else { unreachable!() };
        let rho = (p + (p * p + 4.0 * q).sqrt()) / 2.0;
        assert_close(paper.growth_rate(theta).unwrap(), rho, 1e-12);
        assert_close(paper.theta_for(rho), theta, 1e-10);
        let found =
            paper.growth_estimate(Estimate::new("theta", theta, Status::Ok).with_error(1.0));
        assert_close(
            found.std_error.unwrap(),
            (paper.growth_rate(theta + 1e-6).unwrap() - rho) / 1e-6,
            1e-6,
        );
    }
}

#[test]
fn searches_find_the_best_point_of_a_fine_grid() {
    let paper = offspring(PAPER);
    for replicate in 0..60 {
        let (theta, steps) = [(8, 100), (8, 10), (11, 10)][replicate as usize % 3];
        let series = simulate(
            &format!("{PAPER}, theta: {theta}, initial: 4, steps: {steps}, survival: at-end"),
            replicate,
        );
        let steps_of = |theta: f64| {
            series.counts.windows(3).map(move |x| {
                let (a, b) = (0.01 * x[1] as f64 + 0.08 * x[0] as f64, 0.05 * (x[0] + x[1]) as f64);
                (x[2] as f64, a, a * theta + b, x[1] == 0)
            })
        };
        let squares = |theta| {
            -steps_of(theta)
                .map(|(x, a, mean, last)| {
                    (x - if last { mean / (1.0 - (-mean).exp()) } else { mean }).powi(2) / a
                })
                .sum::<f64>()
        };
        let likelihood =
            |theta| steps_of(theta).map(|(x, _, mean, _)| x * mean.ln() - mean).sum::<f64>();
        let given_survival = |theta| {
            likelihood(theta)
                - Outlook::over(steps, &paper.means(theta)).log_survival(&series.counts[..2])
        };
        let objectives: [(&str, &dyn Fn(f64) -> f64); 3] = [
            ("conditioned-clse", &squares),
            ("mle", &likelihood),
            ("survival-mle", &given_survival),
        ];
        for (name, objective) in objectives {
            let found = estimate(&paper, &series, name, "{}");
            let top = objective(found.value.unwrap());
            assert!(
                (0..1500).all(|step| objective(f64::from(step) / 50.0) <= top + 1e-9),
                "{name}, replicate {replicate}"
            );
            let (low, high) = found.interval.unwrap();
            for end in
                [low, high].into_iter().filter(|end| *end > 0.0 && name != "conditioned-clse")
            {
                assert_close(2.0 * (top - objective(end)), 3.841459, 1e-5);
            }
        }
    }
}

#[test]
fn huge_counts_keep_their_precision_and_larger_ones_are_an_error() {
    let (paper, setting) = (offspring(PAPER), format!("{PAPER}, theta: 13, initial: 1000"));
    let series = simulate(&format!("{setting}, steps: 235"), 0);
    assert!(series.counts[236] > 1_000_000_000_000_000);
    let reference = estimate(&paper, &series, "clse", "{}").std_error.unwrap();
    for name in ["clse", "conditioned-clse", "mle", "survival-mle"] {
        let found = estimate(&paper, &series, name, "{}");
        let (low, high) = found.interval.unwrap();
        assert_z(found.value.unwrap(), 13.0, reference);
        // All four are asymptotically the same.
        assert_close((high - low) / (2.0 * 1.959964 * reference), 1.0, 0.01);
    }
    let process = process::<Branching>(&format!("{{{setting}, steps: 400}}"));
    assert!(
        process
            .simulate(400, &mut Stream::root(1, "").generator())
            .unwrap_err()
            .to_string()
            .contains("too large to hold")
    );
}

#[test]
fn awkward_series_get_statuses_and_closed_forms() {
    let renewal = offspring("a: [0, 1]");
    let of = |counts: &[i64], name, options| {
        estimate(&renewal, &Series::new(2, counts.into()), name, options)
    };
    assert_eq!(of(&[0, 0, 0, 0], "clse", "{}").status, Status::NoExposure);
    assert_eq!(of(&[3, 0, 0, 0], "survival-mle", "{}").status, Status::Extinct);
    // No case from an exposure of 3: the likelihood is exp(−3θ).
    let none = of(&[3, 0, 0, 0], "mle", "{}");
    assert_eq!((none.status, none.value), (Status::Boundary, Some(0.0)));
    assert_close(none.interval.unwrap().1, 3.841459 / 6.0, 1e-6);
    // The 5 has no source: least squares skip it, and the posterior keeps it.
    let counts = [2, 0, 4, 5, 8];
    assert_eq!(of(&counts, "clse", "{}").value, Some(2.0));
    let series = Series::new(2, counts.into());
    let terms = Terms::new(&renewal, &series);
    let clse =
        Branching::default_estimator().method().estimate(&terms.between(0..3), &|| unreachable!());
    assert_eq!(clse.details.sourceless_cases, Some(5));
    assert_close(of(&counts, "posterior", "{}").value.unwrap(), 18.0 / 6.2, 1e-12);
    assert_eq!(
        (
            of(&counts, "mle", "{bounds: [0, 1.5]}").status,
            of(&counts, "mle", "{bounds: [0, 1.5]}").value
        ),
        (Status::Boundary, Some(1.5))
    );
    let imported = Series { imported: Some(vec![0, 0, 0, 5, 2]), ..Series::new(2, counts.into()) };
    assert_close(estimate(&renewal, &imported, "mle", "{}").value.unwrap(), 10.0 / 6.0, 1e-12);
    assert_eq!(of(&[3, 0, 0, 0], "clse", "{}").status, Status::Boundary);
    let flickering = Series::new(2, [1, 1].into_iter().chain([1, 0].repeat(6)).collect());
    let edge = estimate(&offspring("a: [0.5, 0.5]"), &flickering, "survival-mle", "{}");
    assert_eq!((edge.value, edge.status), (Some(0.0), Status::Boundary));
    // A negative θ still has its growth rate.
    let single = offspring("a: [0.1], b: [0.5]");
    let rho = single.growth_estimate(estimate(
        &single,
        &Series::new(1, vec![100, 30, 10, 3]),
        "perron",
        "{}",
    ));
    assert_close(rho.value.unwrap(), 43.0 / 140.0, 1e-12);
    // A closed form is reported as it comes, even below 0.
    assert!(
        estimate(&offspring(PAPER), &Series::new(2, vec![50, 50, 0, 0]), "clse", "{}")
            .value
            .unwrap()
            < 0.0
    );
}

#[test]
fn the_bootstrap_error_is_the_spread_of_the_estimates() {
    let (paper, setting) =
        (offspring(PAPER), format!("{PAPER}, theta: 10, initial: 1000, steps: 10"));
    let spread = Moments::of((0..2000).map(|replicate| {
        estimate(&paper, &simulate(&setting, replicate), "perron", "{}").value.unwrap()
    }));
    // Each is good to about 2%, and the error moves by a few percent with the estimate.
    assert_close(
        estimate(&paper, &simulate(&setting, 0), "perron", "{interval: bootstrap}")
            .std_error
            .unwrap()
            / spread.sd().unwrap(),
        1.0,
        0.12,
    );
}

#[test]
fn forecasts_match_the_exact_extinction_probabilities() {
    let (paper, history) = (offspring(PAPER), [2, 1]);
    let forecast = Forecast {
        offspring: &paper,
        history: &history,
        theta: 12.0,
        theta_sd: 0.0,
        dispersion: 1.0,
    };
    let extinct =
        |steps| 1.0 - Outlook::over(steps, &paper.means(12.0)).log_survival(&history).exp();
    for (prediction, steps) in forecast.run(12, Stream::root(1, "")).iter().zip(1..) {
        assert_z(prediction.quiet, extinct(steps + 2), 0.5 / (forecast::PATHS as f64).sqrt());
        assert_z(prediction.extinct, extinct(steps), 0.5 / (forecast::PATHS as f64).sqrt());
    }
    assert_close(forecast.eventual_extinction(Stream::root(1, "")), extinct(5000), 1e-9);
    let wide = Forecast { dispersion: 3.0, ..forecast };
    assert_z(
        wide.run(80, Stream::root(1, ""))[79].extinct,
        wide.eventual_extinction(Stream::root(1, "")),
        0.005,
    );
}

#[test]
fn a_discretised_serial_interval_keeps_its_mean_and_matches_epiestim() {
    let weights = discretised_serial_interval(2.6, 1.5).unwrap();
    assert_close(weights.iter().sum(), 1.0, 1e-10);
    assert_close(weights.iter().zip(1..).map(|(w, lag)| w * f64::from(lag)).sum(), 2.6, 1e-9);
    // EpiEstim 2.2: discr_si(1:4, 2.6, 1.5).
    weights
        .iter()
        .zip([0.233172125408, 0.358579400316, 0.198110828540, 0.103342655428])
        .for_each(|(found, expected)| assert_close(*found, expected, 1e-11));
}

#[test]
fn the_draws_are_pinned() {
    let runs = ["none", "at-end", "each-step"].map(|survival| {
        [9, 12].map(|theta| {
            simulate(
                &format!("{PAPER}, theta: {theta}, initial: 10, steps: 150, survival: {survival}"),
                0,
            )
            .counts
        })
    });
    // A change here must raise `simulator_version`.
    assert_eq!(digest(format!("{runs:?}")), "d83a5521c31e1b41");
}

#[test]
fn runs_that_are_simulated_together_are_those_simulated_alone() {
    use crate::models::Model;
    // Means from 0, through both samplers, to past 2⁵³; the last process overflows.
    for (theta, initial) in [
        (0.0, "3"),
        (0.9, "30"),
        (1.1, "5"),
        (1.0, "2000"),
        (1.0, "1e15"),
        (1.1, "1e15"),
        (9.0, "9"),
    ] {
        let process = process::<Branching>(&format!(
            "{{theta: {theta}, a: [0.5, 0.3, 0.2], initial: {initial}, steps: 60}}"
        ));
        for block in 0..4 {
            let streams: Vec<_> = (0..64)
                .map(|lane| crate::stats::stream::Stream::root(block, "lanes").numbered(lane))
                .collect();
            let together = Branching::simulate_many(&process, &[60.0], &streams);
            for (run, stream) in together.into_iter().zip(streams) {
                assert_eq!(run.ok(), Branching::simulate(&process, &[60.0], stream).ok());
            }
        }
    }
}
