//! The papers' numbers and claims, and the coverage of the intervals.

use crate::support::*;
use serde_json::{Value, json};

#[test]
fn the_whole_reproduction_runs_from_the_bundled_files_and_agrees() {
    let scratch = Scratch::new();
    scratch.run("init papers");
    assert_has(&scratch.run("run pipelines/papers.yaml").0, &["302 of 302 published values agree"]);
    assert_has(&scratch.read("results/papers/index.html"), &["./penisson-table-1/report.html"]);
    let comparison = |study: &str| {
        csv_rows(&scratch.read(&format!("results/papers/{study}/tables/comparison.csv")))
    };
    let differing = |study| {
        comparison(study).into_iter().filter(|row| row["verdict"] != "agrees").collect::<Vec<_>>()
    };
    for (study, values) in [
        ("fiocco-van-zwet-tables", 302),
        ("guyon-pumo-table-1", 4),
        ("guyon-pumo-table-2", 60),
        ("guyon-pumo-figure-2", 2),
    ] {
        assert_eq!((comparison(study).len(), differing(study)), (values, Vec::new()), "{study}");
    }
    assert_eq!(differing("guyon-pumo-table-1-as-written").len(), 3);
    assert!(differing("penisson-table-1").iter().all(|row| row["estimator"] == "perron"));

    // Each column of Tables 1–4 has a mean z within ±0.5, and the first misses if it is read as the hull.
    let mean_z = |study, fraction: &Value| {
        let column: Vec<f64> = comparison(study)
            .iter()
            .filter(|row| row["fraction"] == *fraction)
            .map(|row| number(&row["z"]))
            .collect();
        column.iter().sum::<f64>() / column.len() as f64
    };
    let fractions: std::collections::HashSet<Value> =
        comparison("fiocco-van-zwet-tables").iter().map(|row| row["fraction"].clone()).collect();
    fractions.iter().for_each(|fraction| {
        assert!(mean_z("fiocco-van-zwet-tables", fraction).abs() <= 0.5, "{fraction}")
    });
    assert!(mean_z("fiocco-van-zwet-tables-as-written", &"hull".into()) < -0.5);

    // Pénisson's Figures 3–4. The claims are rounded, and carry a Monte Carlo error like ours.
    let summary = scratch.summary("results/papers/penisson-figures-3-4");
    for (estimator, steps, theta, claim) in [
        ("conditioned-clse", 100, 8, 1.28),
        ("conditioned-clse", 10, 8, 0.74),
        ("conditioned-clse", 10, 12, 0.95),
        ("perron", 10, 8, 1.03),
        ("perron", 10, 12, 1.0),
    ] {
        let row = only(
            &summary,
            json!({"estimator": estimator, "param_initial": [5, 5], "param_steps": steps, "param_theta": theta}),
        );
        assert_close(
            &row["relative_efficiency"],
            &claim.into(),
            0.005 + 3.0 * 2f64.sqrt() * number(&row["relative_efficiency_mcse"]),
        );
    }
    for row in summary.iter().filter(|row| row["param_initial"] == json!([500, 500])) {
        assert_close(
            &row["relative_efficiency"],
            &1.into(),
            0.07 + 3.0 * number(&row["relative_efficiency_mcse"]),
        );
    }

    // Windows that start a step early explain the gap between the printed `perron` and `clse`.
    let summary = scratch.summary("results/papers/penisson-table-1-early-windows");
    for (start, gap) in [(51, 0.13), (61, 0.14), (71, 0.35)] {
        let mean = |estimator, start| {
            number(&only(&summary, json!({"estimator": estimator, "window_start": start}))["mean"])
        };
        assert_close(&(mean("perron", start - 1) - mean("clse", start)).into(), &gap.into(), 0.015);
        assert!(mean("perron", start) - mean("clse", start) < 0.04);
    }
}

/// The summary of a bundled study with some settings, over 5,000 replicates.
fn summary_of(study: &str, settings: &[&str]) -> Vec<Value> {
    let (scratch, settings) = (
        Scratch::new(),
        settings.iter().map(|setting| format!(" --set {setting}")).collect::<String>(),
    );
    scratch.run(&format!("run $ROOT/configs/{study}.yaml --out s --set replicates=5000 --set keep=estimates{settings}"));
    scratch.summary("s")
}

#[track_caller]
fn assert_covers<'a>(rows: impl Iterator<Item = &'a Value>, count: usize, least: f64) {
    let coverages: Vec<f64> = rows
        .inspect(|row| assert!(number(&row["n_intervals"]) >= 4990.0))
        .map(|row| number(&row["coverage"]))
        .collect();
    assert!(
        coverages.len() == count
            && coverages.iter().all(|coverage| (least..=0.97).contains(coverage)),
        "{coverages:?}"
    );
}

#[test]
fn split_intervals_cover_and_sigma2_has_its_known_scale() {
    let summary = summary_of(
        "studies/coverage-contact",
        &["sweep.lambda=[0.5,1,1.5,2,3]", "observe=", "estimators=ratio"],
    );
    assert_covers(summary.iter(), 5, 0.93);
    for (lambda, sigma2) in [(0.5, 0.6), (1.0, 4.0), (2.0, 32.0), (3.0, 110.0)] {
        // These are known to one or two digits.
        assert_close(
            &only(&summary, json!({"param_lambda": lambda}))["sigma2"],
            &sigma2.into(),
            0.15 * sigma2,
        );
    }
}

#[test]
fn sandwich_intervals_cover() {
    assert_covers(summary_of("papers/guyon-pumo-table-2", &[]).iter(), 24, 0.93);
    assert_covers(
        summary_of("papers/guyon-pumo-table-1", &["parameters.boundary=open"]).iter(),
        2,
        0.93,
    );
}

#[test]
fn survival_mle_wins_in_long_decays_and_covers() {
    let summary =
        summary_of("studies/survival-mle", &["parameters.initial=10", "parameters.steps=100"]);
    assert_covers(summary.iter().filter(|row| row["estimator"] == "survival-mle"), 9, 0.91);
    assert!(
        number(
            &only(&summary, json!({"estimator": "survival-mle", "param_theta": 8}))["relative_efficiency"]
        ) >= 5.0
    );
}
