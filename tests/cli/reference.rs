//! Against the worked examples and Monte Carlo values of a separate implementation.

use crate::support::*;
use serde_json::{Value, json};

const FOLDER: &str = "$ROOT/tests/fixtures/reference";

/// The reference prints about seven digits.
const TOLERANCE: f64 = 1e-5;

fn expected(file: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("../fixtures/reference/expected.json")).unwrap()
        [file]
        .take()
}

#[test]
fn masks_estimates_and_errors_of_the_snapshot() {
    for (mask, expected) in expected("snapshot.csv").as_object().unwrap() {
        let flags: String = ["--mask", "--fraction", "--rule"]
            .iter()
            .zip(mask.split(' '))
            .map(|(flag, word)| format!(" {flag} {word}"))
            .collect();
        let row = &Scratch::new().json(&format!("fit contact {FOLDER}/snapshot.csv{flags}"))[0];
        for (ours, theirs) in
            [("n", "n"), ("k", "k"), ("estimate", "ratio"), ("mask_size", "mask_size")]
        {
            assert_eq!(row[ours], expected[theirs], "{mask}: {ours}");
        }
        match mask.as_str() {
            "all" => assert!(row["std_error"].is_null()),
            _ => assert_close(&row["std_error"], &expected["split_se"], TOLERANCE),
        }
    }
}

#[test]
fn estimates_and_sandwich_errors_of_the_maps() {
    for (boundary, expected) in expected("maps.csv").as_object().unwrap() {
        let rows = Scratch::new()
            .json(&format!("fit discrete-contact {FOLDER}/maps.csv --boundary {boundary}"));
        for (row, name) in rows.as_array().unwrap().iter().zip(["gamma", "lambda"]) {
            assert_close(&row["estimate"], &expected[name], TOLERANCE);
            assert_close(&row["std_error"], &expected[format!("{name}_se")], TOLERANCE);
            assert_eq!(row["informative_sites"], expected["informative_sites"]);
        }
    }
}

#[test]
fn every_estimator_of_the_counts() {
    let (expected, fit) = (
        expected("counts.csv"),
        format!("fit branching {FOLDER}/counts.csv --a 0.01,0.08 --b 0.05,0.05"),
    );
    let rows = Scratch::new().json(&fit);
    let row = |name: &str| only(rows.as_array().unwrap(), json!({"estimator": name}));
    for name in ["perron", "clse", "conditioned-clse", "mle", "survival-mle"] {
        assert_close(&row(name)["estimate"], &expected[name], TOLERANCE);
    }
    for name in ["clse", "conditioned-clse"] {
        assert_close(&row(name)["std_error"], &expected[format!("{name}_se")], TOLERANCE);
    }
    for name in ["mle", "survival-mle"] {
        assert_close(&row(name)["ci_low"], &expected[format!("{name}_interval")][0], TOLERANCE);
        assert_close(&row(name)["ci_high"], &expected[format!("{name}_interval")][1], TOLERANCE);
    }
    for flags in ["--window 10", "--breaks 21,11", "--from 11 --to 20"] {
        let windows = Scratch::new().json(&format!("{fit} --estimator clse {flags}"));
        let window =
            only(windows.as_array().unwrap(), json!({"window_start": 11, "window_end": 20}));
        assert_close(&window["estimate"], &expected["clse, window 11 to 20"], TOLERANCE);
    }
}

/// Both sides have Monte Carlo error; four of their joint standard errors are allowed.
#[test]
fn the_contact_study() {
    let scratch = Scratch::new();
    scratch.run("run $ROOT/configs/quickstart.yaml --out s --set replicates=2000 --set 'masks=[all, hull, {kind: peel, fraction: 0.3}]'");
    let summary = scratch.summary("s");
    for theirs in csv_rows(include_str!("../fixtures/reference/contact-study.csv")) {
        let ours = only(
            &summary,
            json!({"param_lambda": theirs["lambda"], "observed_at": theirs["events"], "mask": theirs["mask"].as_str().unwrap().split(' ').next()}),
        );
        for measure in ["mean", "empirical_se"] {
            let joint = number(&ours[format!("{measure}_mcse")])
                * (1.0 + 2000.0 / number(&theirs["replicates"])).sqrt();
            assert_close(&ours[measure], &theirs[measure], 4.0 * joint);
        }
    }
}

#[test]
fn the_branching_study() {
    let scratch = Scratch::new();
    scratch.run(
        "run $ROOT/configs/papers/penisson-figures-3-4.yaml --out s --set sweep.theta=[8,10,12]",
    );
    let summary = scratch.summary("s");
    for theirs in csv_rows(include_str!("../fixtures/reference/branching-study.csv")) {
        let half = number(&theirs["initial"]) as i64 / 2;
        let ours = only(
            &summary,
            json!({"param_theta": theirs["theta"], "param_initial": [half, half], "param_steps": theirs["steps"], "estimator": theirs["estimator"]}),
        );
        assert_close(
            &ours["mse"],
            &theirs["mse"],
            4.0 * number(&ours["mse_mcse"]).hypot(number(&theirs["mse_mcse"])),
        );
    }
}
