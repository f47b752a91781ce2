//! Same numbers everywhere; only what changed is redone; nothing is lost or mixed; no failure is hidden.

use crate::support::*;
use serde_json::{Value, json};

/// Each model's study, already run into `whole`.
fn each_study() -> impl Iterator<Item = Scratch> {
    CONFIGS
        .into_iter()
        .map(Scratch::with_config)
        .inspect(|scratch| _ = scratch.run("run s.yaml --out whole --threads 2"))
}

#[test]
fn threads_vector_paths_and_single_stages_give_the_same_numbers() {
    for scratch in each_study() {
        assert!(scratch.files("whole", "estimates").len() >= 4);
        ended(
            0,
            scratch.command("run s.yaml --out one --threads 1").env("SPREADLAB_SIMD", "portable"),
        );
        scratch.assert_same("whole", "one");
        assert_has(
            &scratch.expect(1, "estimate s.yaml --out staged").1,
            &["snapshots are missing", "spreadlab simulate"],
        );
        for stage in ["simulate", "mask", "estimate", "aggregate", "report"] {
            scratch.run(&format!("{stage} s.yaml --out staged"));
        }
        scratch.assert_same("whole", "staged");
        assert_eq!(scratch.read("whole/report.html"), scratch.read("staged/report.html"));
    }
}

#[test]
fn growing_a_study_adds_only_what_is_new_and_ends_the_same() {
    for (scratch, (fewer_cells, fewer_looks)) in each_study().zip([
        ("sweep.lambda=2", "observe=30"),
        ("sweep.lambda=0.3", "observe=3"),
        ("sweep.theta=11", "observe=10"),
    ]) {
        let grow = |settings: &str| scratch.run(&format!("run s.yaml --out grown {settings}")).1;
        grow(&format!(
            "--set replicates=7 --set masks=all --set {fewer_cells} --set {fewer_looks}"
        ));
        assert_has(
            &grow(&format!("--set replicates=7 --set masks=all --set {fewer_cells}")),
            &["(7 replicates simulated)"],
        );
        assert_has(
            &grow(&format!("--set masks=all --set {fewer_cells}")),
            &["(33 replicates simulated)"],
        );
        assert_has(&grow("--set masks=all"), &["(40 replicates simulated)"]);
        let snapshots = scratch.times("grown/snapshots");
        assert_has(&grow(""), &["(0 replicates simulated)"]);
        assert_eq!(scratch.times("grown/snapshots"), snapshots);
        scratch.assert_same("whole", "grown");

        let everything = scratch.times("grown");
        assert_has(&grow(""), &["nothing to do"]);
        assert_eq!(scratch.times("grown"), everything);
    }
}

#[test]
fn shards_may_overlap_change_in_number_and_be_copied_together() {
    for scratch in each_study() {
        let start = |shard: &str| {
            scratch
                .command(&format!("run s.yaml --out here --shard {shard}"))
                .stderr(std::process::Stdio::null())
                .spawn()
                .unwrap()
        };
        let together: Vec<_> = ["0/3", "0/3", "1/3", "1/3", "99/100"].map(start).into();
        together.into_iter().for_each(|mut shard| assert!(shard.wait().unwrap().success()));
        let status = scratch.json("status here");
        assert!(
            status["complete"] == false
                && status["command"] == "spreadlab run here"
                && !scratch.path("here/summary.parquet").exists()
        );
        let missing = status["missing"][0]["cell_id"].as_str().unwrap();
        assert_has(&scratch.expect(1, "aggregate s.yaml --out here").1, &[missing, "--partial"]);
        scratch.run("report s.yaml --out here --partial");
        assert_has(&scratch.read("here/report.html"), &["incomplete"]);

        scratch.run("run s.yaml --out there --shard 2/3");
        scratch.copy(&scratch.path("there"), "here");
        assert_has(&scratch.run("run s.yaml --out here --shard 1/2").1, &["nothing to do"]);
        scratch.run("aggregate s.yaml --out here");
        scratch.assert_same("whole", "here");
    }
}

#[test]
fn a_config_that_would_discard_runs_is_refused_with_what_differs() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    scratch.run("run s.yaml --out s --set parameters.ages=true");
    let before = scratch.times("s");
    for (setting, expected) in [
        ("replicates=30", "more replicates than the 30"),
        ("seed=2", "the seed is 1 in the folder and 2 now"),
        ("sweep.lambda=2", "lambda=0.6"),
        ("observe=2000", "no look at 30"),
        ("parameters.ages=false", "no longer records `ages`"),
        ("keep=estimates", "stores no snapshots"),
    ] {
        let message = scratch
            .expect(2, &format!("run s.yaml --out s --set parameters.ages=true --set {setting}"))
            .1;
        assert_has(&message, &[expected, "--overwrite"]);
    }
    assert_eq!(scratch.times("s"), before);
    let smaller = "--set replicates=30 --set sweep.lambda=2 --set seed=2";
    scratch.run(&format!("run s.yaml --out s {smaller} --overwrite"));
    scratch.run(&format!("run s.yaml --out fresh {smaller}"));
    scratch.assert_same("s", "fresh");
}

#[test]
fn a_folder_that_is_not_a_study_is_never_touched() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    scratch.write("thesis/estimates/mine.parquet", "precious");
    scratch.write("site/manifest.json", "{\"name\": \"a web app\"}");
    for folder in ["thesis", "site"] {
        let before = scratch.times(folder);
        assert_has(
            &scratch.expect(2, &format!("run s.yaml --out {folder} --overwrite")).1,
            &["Nothing was changed"],
        );
        assert_eq!(scratch.times(folder), before);
    }
}

#[test]
fn a_hopeless_cell_stops_the_run_and_can_be_removed_without_loss() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    assert_has(
        &scratch.expect(1, "run s.yaml --out s --set sweep.lambda=[2,0.05]").1,
        &["lambda=0.05", "no run survived"],
    );
    scratch.run("run s.yaml --out s");

    // A pipeline that stops early still shows the studies that it never began.
    scratch.write(
        "hopeless.yaml",
        "{model: contact, replicates: 1, parameters: {lambda: 0.05, events: 9000}}",
    );
    scratch.write("p.yaml", "[hopeless.yaml, s.yaml]");
    scratch.expect(1, "run p.yaml");
    assert_has(&scratch.run("status results/p").0, &["To finish: spreadlab run results/p/s"]);
}

#[test]
fn estimates_that_do_not_exist_are_rows_and_are_counted() {
    let scratch = Scratch::with_config(CONFIGS[1]);
    scratch.run("run s.yaml --out s");
    let first_step: Vec<Value> = scratch
        .dataset("s", "estimates")
        .into_iter()
        .filter(|row| row["observed_at"] == 1.0)
        .collect();
    assert_eq!(first_step.len(), 2 * 40 * 2 * 2);
    assert!(
        first_step.iter().all(|row| row["status"] == "unidentifiable" && row["estimate"].is_null())
    );
    let summary = scratch.summary("s");
    let row = only(
        &summary,
        json!({"observed_at": 1, "param_lambda": 0.1, "mask": "all", "parameter": "gamma"}),
    );
    assert_eq!(
        (&row["n_used"], &row["n_failed"], &row["bias"]),
        (&json!(0), &json!(40), &Value::Null)
    );
}

#[test]
fn a_replicate_that_was_not_kept_is_regenerated_and_fits_to_its_stored_estimate() {
    for (scratch, (cell, estimate)) in
        each_study().zip([("lambda=2", "peel(0.3)"), ("lambda=0.3", "all"), ("theta=11", "all")])
    {
        scratch.run("run s.yaml --out lean --set keep=estimates");
        assert!(
            scratch.files("lean", "snapshots").is_empty()
                && scratch.files("lean", "masks").is_empty()
        );
        assert_eq!(scratch.dataset("lean", "estimates"), scratch.dataset("whole", "estimates"));
        assert_has(&scratch.expect(2, "run lean --set masks=all").1, &["no snapshots are kept"]);
        let advice =
            scratch.run(&format!("export lean --where {cell} --replicate 33 --output one.csv")).1;
        assert_eq!(
            scratch.read("one.csv"),
            scratch.run(&format!("export whole --where {cell} --replicate 33")).0
        );

        let fitted = scratch.json(advice.split_once("spreadlab ").unwrap().1);
        let (name, value) = cell.split_once('=').unwrap();
        let last = scratch.summary("whole").pop().unwrap()["observed_at"].clone();
        let ours = fitted
            .as_array()
            .unwrap()
            .iter()
            .find(|row| {
                row["estimator"] != "perron" && !row["estimator"].as_str().unwrap().contains("clse")
            })
            .unwrap();
        let wanted = json!({format!("param_{name}"): value.parse::<f64>().unwrap(), "replicate": 33, "observed_at": last, "mask_id": estimate, "estimator": ours["estimator"], "parameter": ours["parameter"]});
        let stored = scratch.dataset("whole", "estimates");
        let stored = only(&stored, wanted).as_object().unwrap();
        let is_of_the_simulator = |name: &&String| {
            name.starts_with("param_report_delay_") || *name == "param_offspring_dispersion"
        };
        assert!(
            stored
                .keys()
                .filter(|name| !is_of_the_simulator(name))
                .eq(ours.as_object().unwrap().keys()),
            "`fit` has the columns of estimates/"
        );
        ["estimate", "std_error", "ci_low", "status"]
            .iter()
            .for_each(|column| assert_eq!(stored[*column], ours[column]));
    }
}

#[test]
fn the_library_gives_the_replicates_of_a_study() {
    let scratch = Scratch::new();
    scratch.run("run $ROOT/configs/quickstart.yaml --out s --set replicates=3");
    let snapshot =
        spreadlab::contact::Process::new(2, 2.0, 20_000).unwrap().simulate(1, 2).unwrap();
    let estimate = snapshot.mask(spreadlab::contact::Mask::Peel(0.3)).unwrap().ratio();
    only(
        &scratch.dataset("s", "estimates"),
        json!({"param_lambda": 2, "replicate": 2, "estimate": estimate.value, "std_error": estimate.std_error}),
    );
    assert!(
        spreadlab::contact::Process::new(2, f64::NAN, 10)
            .unwrap_err()
            .to_string()
            .contains("lambda")
    );
}

#[test]
fn plan_checks_and_forecasts_but_writes_nothing() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    assert_has(
        &scratch.run("plan s.yaml --set replicates=1e6").0,
        &["2 cells", "CPU time", "memory", "disk", "--shards"],
    );
    assert_has(
        &scratch.expect(2, "plan s.yaml --set parameters.evnts=5").1,
        &["s.yaml", "did you mean `events`?"],
    );
    assert!(!scratch.path("results").exists());
}
