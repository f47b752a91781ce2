//! The measures against their formulas in the documentation of rsimsum, worked out plainly.

use crate::support::*;
use serde_json::{Value, json};

fn mean_and_error(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let values: Vec<f64> = values.collect();
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    [
        mean,
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n * (n - 1.0))).sqrt(),
    ]
}

fn check(summary: &Value, rows: &[&Value], null_value: f64) {
    let truth = number(&summary["truth"]);
    let mut estimates: Vec<f64> = rows.iter().filter_map(|row| row["estimate"].as_f64()).collect();
    estimates.sort_by(f64::total_cmp);
    let intervals: Vec<(f64, f64)> =
        rows.iter().filter_map(|row| row["ci_low"].as_f64().zip(row["ci_high"].as_f64())).collect();
    let share = |counts: &dyn Fn(f64, f64) -> bool| {
        let n = intervals.len() as f64;
        let share = intervals.iter().filter(|(low, high)| counts(*low, *high)).count() as f64 / n;
        [share, (share * (1.0 - share) / n).sqrt()]
    };
    let n = estimates.len();
    let ranked = |side: f64| {
        estimates[(n as f64 / 2.0 + side * (n as f64).sqrt() / 2.0).round() as usize - 1]
    };
    let [mean, _] = mean_and_error(estimates.iter().copied());
    let [mse, mse_error] = mean_and_error(estimates.iter().map(|value| (value - truth).powi(2)));
    for (measure, [value, error]) in [
        (
            "median_bias",
            [
                (estimates[(n - 1) / 2] + estimates[n / 2]) / 2.0 - truth,
                (ranked(1.0) - ranked(-1.0)) / 2.0,
            ],
        ),
        ("relative_bias", mean_and_error(estimates.iter().map(|value| (value - truth) / truth))),
        ("rmse", [mse.sqrt(), mse_error / (2.0 * mse.sqrt())]),
        ("interval_width", mean_and_error(intervals.iter().map(|(low, high)| high - low))),
        ("bias_eliminated_coverage", share(&|low, high| low <= mean && mean <= high)),
        ("rejection", share(&|low, high| null_value < low || high < null_value)),
    ] {
        // Only the order of the sums differs.
        assert_close(&summary[measure], &json!(value), 1e-11);
        assert_close(&summary[format!("{measure}_mcse")], &json!(error), 1e-11);
    }
    assert_close(&summary["null_value"], &json!(null_value), 1e-15);
}

#[test]
fn the_measures_follow_their_formulas_in_small_cells_and_in_one_of_several_batches() {
    // Runs die out often enough for some estimates and intervals to be missing. The second cell has
    // 270,000 rows: three batches, a temporary file, and two reads of it.
    let scratch = Scratch::with_config(
        "{name: s, model: branching, keep: estimates, parameters: {a: 0.5, initial: 4, steps: 6},
          cells: [{theta: 2.4, replicates: 301}, {theta: 1.8, replicates: 67500}, {theta: 3, replicates: 50}],
          masks: [all, window(length=2)], estimators: clse(rho=true), null_value: {rho: 0.9}}",
    );
    scratch.run("run s.yaml --out s");
    let (summary, estimates) = (scratch.summary("s"), scratch.dataset("s", "estimates"));
    assert!(summary.len() == 12 && summary.iter().any(|row| row["n_failed"] != 0));
    for row in &summary {
        let is_its = |other: &&Value| {
            ["parameter", "mask_id", "cell_id"].iter().all(|name| other[name] == row[name])
        };
        check(
            row,
            &estimates.iter().filter(is_its).collect::<Vec<_>>(),
            if row["parameter"] == "rho" { 0.9 } else { 2.0 },
        );
    }
}

#[test]
fn the_null_value_is_the_critical_one_where_there_is_one() {
    for (config, default) in CONFIGS.iter().zip([json!(0.412), json!(null)]) {
        let scratch = Scratch::with_config(config);
        scratch.run("run s.yaml --out s --set replicates=2");
        assert!(scratch.summary("s").iter().all(|row| row["null_value"] == default));
        assert_has(&scratch.run("run s --set null_value=50").1, &["nothing to do"]);
        let last = scratch.summary("s").pop().unwrap();
        assert_eq!((&last["null_value"], &last["rejection"]), (&json!(50.0), &json!(1.0)));
    }
}
