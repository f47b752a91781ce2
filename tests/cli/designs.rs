//! Listed cells, target precisions, sliding windows, and studies of many cells.

use crate::support::*;
use serde_json::json;

const SMALL: &str = "name: s, model: branching, parameters: {a: 1, initial: 20, steps: 10}";

/// The first cell needs few replicates, the second several rounds, and the last more than it may have.
pub const TO_PRECISION: &str =
    "{name: s, model: branching, parameters: {a: 1, theta: 1, steps: 10},
  cells: [{initial: 5000}, {initial: 100}, {initial: 200, replicates: 7}, {initial: 10}],
  replicates: {min: 20, max: 700, until: {bias_mcse: 0.002}},
  estimators: [clse, 'perron(interval=bootstrap,runs=300)']}";

#[test]
fn a_listed_cell_is_the_same_cell_as_in_a_grid() {
    let scratch = Scratch::with_config(&format!(
        "{{{SMALL}, replicates: 3, cells: [{{theta: 1}}, {{theta: 2, steps: 4, replicates: 5}}], sweep: {{b: [0, 0.1]}}}}"
    ));
    scratch.run("run s.yaml --out listed");
    let summary = scratch.summary("listed");
    let counts: Vec<_> = summary
        .iter()
        .map(|row| json!([row["param_theta"], row["param_steps"], row["n_used"]]))
        .collect();
    assert_eq!(json!(counts), json!([[1.0, 10, 3], [1.0, 10, 3], [2.0, 4, 5], [2.0, 4, 5]]));
    scratch.write(
        "grid.yaml",
        format!("{{{SMALL}, replicates: 5, sweep: {{theta: 2, b: [0, 0.1]}}}}"),
    );
    scratch.run("run grid.yaml --out grid --set parameters.steps=4");
    assert_eq!(scratch.summary("grid"), summary[2..]);
    assert_has(&scratch.run("run listed").1, &["nothing to do"]);
}

#[test]
fn a_faulty_design_is_refused_at_its_place() {
    for (design, parts) in [
        ("replicates: 2, cells: [{theta: 1}, {theta: -1}]", &["cells[1].theta"][..]),
        ("replicates: 2, cells: [{theta: 1}, {theta: 1.0}]", &["cells[1]", "same law"]),
        ("replicates: 2, cells: [{theta: 1, replicats: 3}]", &["cells[0]", "replicates"]),
        ("replicates: 2, cells: [{steps: 3}]", &["cells[0].theta", "missing"]),
        ("replicates: 2, cells: []", &["cells", "list"]),
        ("replicates: 2, cells: [{theta: 1}], sweep: {theta: [2]}", &["sweep.theta", "cells[0]"]),
        ("cells: [{theta: 1, replicates: 2}, {theta: 2}]", &["replicates", "missing"]),
        (
            "sweep: {theta: 1}, replicates: {min: 9, max: 5, until: {bias_mcse: 1}}",
            &["replicates.min"],
        ),
        ("sweep: {theta: 1}, replicates: {max: 5, until: {bias: 1}}", &["until", "bias_mcse"]),
        (
            "sweep: {theta: 1}, replicates: {max: 5, until: {bias_mcse: 0}}",
            &["until.bias_mcse", "above 0"],
        ),
        ("sweep: {theta: 1}, replicates: {max: 5}", &["replicates.until"]),
        ("sweep: {theta: 1}, replicates: 2, null_value: {lambda: 1}", &["null_value", "theta"]),
        ("sweep: {theta: 1}, replicates: 2, masks: window(stride=2)", &["stride", "length"]),
        (
            "sweep: {theta: 1}, replicates: 2, masks: 'window(length=11,stride=2)'",
            &["steps 1 to 10"],
        ),
    ] {
        assert_has(
            &Scratch::with_config(&format!("{{{SMALL}, {design}}}")).expect(2, "plan s.yaml").1,
            parts,
        );
    }
}

#[test]
fn each_cell_stops_at_the_first_checkpoint_that_is_precise_enough() {
    let scratch = Scratch::with_config(TO_PRECISION);
    let (_, said) = scratch.run("run s.yaml --out s");
    assert_has(&said, &["1 cell reached `max`", "(initial=[10])"]);
    let (summary, estimates) = (scratch.summary("s"), scratch.dataset("s", "estimates"));
    let checkpoints = [20, 30, 45, 68, 102, 153, 230, 345, 518, 700];
    for (initial, reason) in [(5000, "precision"), (100, "precision"), (10, "max")] {
        let error = |estimator: &str, count: u64| {
            let matching = estimates.iter().filter(|row| {
                row["param_initial"][0] == initial
                    && row["estimator"] == estimator
                    && row["replicate"].as_u64() < Some(count)
            });
            let values: Vec<f64> = matching.filter_map(|row| row["estimate"].as_f64()).collect();
            let (n, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt()
        };
        let enough = checkpoints
            .into_iter()
            .find(|count| error("clse", *count).max(error("perron", *count)) <= 0.002);
        let row = only(&summary, json!({"param_initial": [initial], "estimator": "clse"}));
        assert_eq!(
            (&row["n_used"], &row["stopped_by"]),
            (&json!(enough.unwrap_or(700)), &json!(reason))
        );
    }
    let fixed = only(&summary, json!({"param_initial": [200], "estimator": "clse"}));
    assert_eq!((&fixed["n_used"], &fixed["stopped_by"]), (&json!(7), &json!(null)));
    assert_eq!(scratch.json("status s --verify")["complete"], true);
    assert_has(&scratch.run("run s").1, &["nothing to do"]);

    // A looser target discards nothing, and a higher `max` goes on from where the cell was.
    assert_has(&scratch.run("run s --set replicates.until.bias_mcse=1").1, &["nothing to do"]);
    assert_eq!(scratch.dataset("s", "estimates"), estimates);
    assert_has(&scratch.run("run s.yaml --out s --set replicates.max=750").1, &["(50 replicates"]);
    assert_has(&scratch.expect(2, "run s.yaml --out s").1, &["more replicates than the 700"]);
}

#[test]
fn threads_shards_stages_and_lost_files_change_no_decision() {
    let scratch = Scratch::with_config(TO_PRECISION);
    scratch.run("run s.yaml --out whole --threads 1");
    for shard in 0..3 {
        scratch.run(&format!("run s.yaml --out shard{shard} --shard {shard}/3"));
        scratch.copy(&scratch.path(&format!("shard{shard}")), "merged");
    }
    scratch.run("aggregate merged");
    scratch.assert_same("whole", "merged");

    let mut rounds = 0;
    while rounds == 0 || scratch.json("status staged")["missing"] != json!([]) {
        for stage in ["simulate", "mask", "estimate"] {
            scratch.run(&format!("{stage} s.yaml --out staged"));
        }
        rounds += 1;
    }
    assert_eq!(rounds, 10);
    for dataset in DATASETS {
        scratch
            .files("staged", dataset)
            .iter()
            .step_by(3)
            .for_each(|file| std::fs::remove_file(file).unwrap());
    }
    scratch.run("run staged --threads 2");
    scratch.assert_same("whole", "staged");
}

#[test]
fn a_target_that_nothing_measures_is_told() {
    let scratch = Scratch::with_config(&format!(
        "{{{SMALL}, sweep: {{theta: 1}}, estimators: perron, replicates: {{min: 5, max: 99, until: {{coverage_mcse: 0.01}}}}}}"
    ));
    assert_has(&scratch.run("run s.yaml --out s").1, &["no value of a measure"]);
    only(&scratch.summary("s"), json!({"n_used": 5, "stopped_by": "unmeasured"}));
}

#[test]
fn a_sliding_window_gives_the_estimates_of_its_windows_one_by_one() {
    let scratch = Scratch::with_config(&format!(
        "{{{SMALL}, sweep: {{theta: 1.2}}, replicates: 9, estimators: [clse, posterior]}}"
    ));
    scratch
        .run("run s.yaml --out slid --set 'masks={kind: window, from: 2, length: 4, stride: 2}'");
    scratch.run("run s.yaml --out looks --set masks=window(length=4) --set observe=[5,7,9]");
    assert_eq!(scratch.dataset("slid", "snapshots").len(), 9);
    let columns = [
        "window_start",
        "window_end",
        "estimator_id",
        "truth",
        "mean",
        "coverage",
        "relative_efficiency",
        "mean_mask_size",
    ];
    let [slid, looks] = ["slid", "looks"].map(|study| {
        let line = |row: &serde_json::Value| columns.map(|name| row[name].to_string());
        scratch.summary(study).iter().map(line).collect::<std::collections::BTreeSet<_>>()
    });
    assert_eq!((slid.len(), slid), (6, looks));
    assert_has(&scratch.read("slid/figures/bias.svg"), &["window end"]);
}

#[test]
fn many_small_cells_share_files_and_get_an_overview() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, replicates: 10, parameters: {a: 1, initial: 9},
          sweep: {theta: {from: 0.5, to: 1.48, step: 0.02}, steps: {from: 1, to: 30}},
          figures: [{name: map, kind: heatmap, x: theta, y: steps, colour: rmse},
                    {name: zip, kind: zip, where: {theta: 1, steps: 5}}]}",
    );
    assert_has(&scratch.run("run s.yaml --out s").0, &["Over all 1500 cells"]);
    assert!(DATASETS.iter().all(|dataset| scratch.files("s", dataset).len() < 100));
    // A tile for each cell, and a bar for each replicate.
    assert_eq!(scratch.read("s/figures/map.svg").matches('V').count(), 1500);
    assert_eq!(scratch.read("s/figures/zip.svg").matches('V').count(), 10);
    scratch.run("run s.yaml --out one --set sweep.theta=1.1 --set sweep.steps=7");
    let alone = &scratch.summary("one")[0];
    assert_eq!(only(&scratch.summary("s"), json!({"cell_id": alone["cell_id"]})), alone);
    scratch.run("report s --set figures=null");
    assert_has(&scratch.read("s/figures/coverage.svg"), &["Colour: coverage"]);
}
