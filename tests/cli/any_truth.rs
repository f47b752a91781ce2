//! Runs and truths that come from a user's files or simulator, and estimators that are told wrong.

use crate::support::*;
use serde_json::{Value, json};
use spreadlab::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use std::sync::Arc;

const REPLICATES: usize = 12;

/// A small study, and what another needs to have its runs.
struct Case {
    model: &'static str,
    parameters: &'static str,
    /// The masks and estimators.
    analysis: &'static str,
    /// The keys of `observed` beside the file and its column of runs.
    observed: &'static str,
    /// The header of a simulator's table, and the `awk` fields that make its rows of an exported file.
    table: (&'static str, &'static str),
}

const CASES: [Case; 3] = [
    Case {
        model: "branching",
        parameters: "{a: [0.6, 0.4], initial: 30, steps: 12, theta: 1.1}",
        analysis: "masks: [all, {kind: window, length: 4, stride: 4}], estimators: [clse, {name: mle, rho: true}, smooth]",
        observed: "a: [0.6, 0.4], truth: {theta: 1.1}",
        table: ("id,step,count", "$1, $2"),
    },
    Case {
        model: "discrete-contact",
        parameters: "{gamma: 0.35, lambda: 0.25, size: [12, 9], initial_density: 0.4, steps: 3}",
        analysis: "masks: [all, {kind: window, length: 1, stride: 1}]",
        observed: "boundary: torus, truth: {gamma: 0.35, lambda: 0.25}",
        table: ("id,step,x,y,state", "$1, $2, $3, $4"),
    },
    Case {
        model: "contact",
        parameters: "{lambda: 1.5, events: 3000}",
        analysis: "masks: [hull, peel(0.3)]",
        observed: "truth: {lambda: 1.5}",
        table: ("id,x,y,state", "$1, $2, 1"),
    },
];

impl Case {
    fn config(&self, more: &str) -> String {
        format!("{{name: s, model: {}, {}, {more}}}", self.model, self.analysis)
    }

    fn simulated(&self, more: &str) -> String {
        self.config(&format!("replicates: {REPLICATES}, parameters: {}, {more}", self.parameters))
    }

    /// Runs the study into `original`, and exports each run to `N.csv`.
    fn exported(&self) -> Scratch {
        let scratch = Scratch::with_config(&self.simulated(""));
        scratch.run("run s.yaml --out original");
        for run in 0..REPLICATES {
            scratch.run(&format!("export original --replicate {run} --output {run}.csv"));
        }
        scratch
    }
}

/// Both summaries have the same rows, but for what describes their cells.
#[track_caller]
fn assert_same_measures(scratch: &Scratch, a: &str, b: &str) {
    let measures = |study| {
        let mut rows = scratch.summary(study);
        for row in &mut rows {
            row.as_object_mut().unwrap().retain(|name, _| {
                !name.starts_with("param_")
                    && !["cell_id", "source", "observed_at"].contains(&&**name)
            });
        }
        rows
    };
    assert!(measures(a).iter().all(|row| row["coverage"].is_number()));
    assert_eq!(measures(a), measures(b));
}

#[test]
fn exported_runs_that_are_read_back_give_their_studys_summary() {
    for case in CASES {
        let scratch = case.exported();
        let mut rows = Vec::new();
        for run in 0..REPLICATES {
            let text = scratch.read(&format!("{run}.csv"));
            rows.extend(text.lines().skip(1).map(|line| format!("{line},{run}\n")));
        }
        // The runs are now mixed, and the last comes first.
        rows.reverse();
        rows.sort_by_key(|row| row.split(',').next().unwrap().parse::<i64>().unwrap());
        let header = scratch.read("0.csv").lines().next().unwrap().to_owned();
        scratch.write("runs.csv", format!("{header},run\n{}", rows.concat()));
        let observed = format!("observed: {{files: runs.csv, replicate: run, {}}}", case.observed);
        scratch.write("back.yaml", case.config(&observed));
        scratch.run("run back.yaml --out back");
        assert_same_measures(&scratch, "original", "back");
        assert_has(&scratch.read("back/report.html"), &["12 a cell", "Monte Carlo"]);

        // The truths are stored with the runs, so the later stages need no file.
        scratch.run("simulate back.yaml --out staged");
        std::fs::remove_file(scratch.path("runs.csv")).unwrap();
        for stage in ["mask", "estimate", "report"] {
            scratch.run(&format!("{stage} staged"));
        }
        scratch.assert_same("back", "staged");
    }
}

#[test]
fn a_command_that_replays_runs_gives_their_studys_summary_however_the_work_is_divided() {
    for case in CASES {
        let (scratch, (header, fields)) = (case.exported(), case.table);
        let script = format!(
            r#"echo {header} > "$2"
for id in $(tail -n +2 "$1" | cut -d, -f1); do
  awk -F, -v OFS=, -v id=$id 'NR > 1 {{ print id, {fields} }}' $id.csv >> "$2"
done"#
        );
        scratch.write("replay.sh", script);
        let simulator = "simulator: {command: [sh, replay.sh], format: csv, cost: 0.3}";
        scratch.write("replay.yaml", case.simulated(simulator));
        scratch.run("run replay.yaml --out two --threads 2");
        assert!(scratch.files("two", "estimates").len() > 2);
        assert_same_measures(&scratch, "original", "two");
        scratch.run("run replay.yaml --out one --threads 1");
        for line in ["run --shard 2/3", "run --shard 0/3", "run --shard 1/3", "report"] {
            scratch.run(&format!("{line} replay.yaml --out shards"));
        }
        ["one", "shards"].iter().for_each(|other| scratch.assert_same("two", other));
    }
}

/// One step from 100 cases, whose count is the seed's remainder and `extra`. The truth differs by run.
pub const SIMULATOR: &str = r#"echo "$SPREADLAB_PARAMETERS" >> starts.log
extra=$(echo "$SPREADLAB_PARAMETERS" | sed 's/.*"extra":\([0-9]*\).*/\1/')
awk -F, -v OFS=, -v extra=$extra 'BEGIN { print "id,step,count,theta" }
  NR > 1 { print $1, 0, 100, "NA"; print $1, 1, 90 + $2 % 21 + extra, 1 + $1 % 3 / 10 }' "$1" > "$2"
"#;

pub const OWN: &str = "{name: s, model: branching, replicates: 30, parameters: {a: 1, steps: 1}, sweep: {extra: [0, 50]},
    simulator: {command: [sh, grow.sh], format: csv, parameters: [extra]}}";

fn own_simulator() -> Scratch {
    let scratch = Scratch::with_config(OWN);
    scratch.write("grow.sh", SIMULATOR);
    scratch
}

fn starts(scratch: &Scratch) -> Vec<Value> {
    let log = std::fs::read_to_string(scratch.path("starts.log")).unwrap_or_default();
    log.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_run_is_judged_against_its_own_truth() {
    let scratch = own_simulator();
    scratch.run("run s.yaml --out s");
    let mut rows = scratch.dataset("s", "estimates");
    rows.retain(|row| row["param_extra"] == 0.0);
    let column = |of: &dyn Fn(&Value) -> f64| rows.iter().map(of).collect::<Vec<f64>>();
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let truths = column(&|row| number(&row["truth"]));
    assert_eq!(truths[..4], [1.0, 1.1, 1.2, 1.0]);
    let mut errors = column(&|row| number(&row["estimate"]) - number(&row["truth"]));
    errors.sort_by(f64::total_cmp);
    let bias = mean(&errors);
    let spread = (errors.iter().map(|error| (error - bias).powi(2)).sum::<f64>() / 29.0).sqrt();
    let covers = |shift: f64| {
        let holds = |row: &Value| {
            let interval = number(&row["ci_low"])..=number(&row["ci_high"]);
            f64::from(interval.contains(&(number(&row["truth"]) + shift)))
        };
        mean(&column(&holds))
    };
    let summary = scratch.summary("s");
    let row = only(&summary, json!({"param_extra": 0}));
    for (measure, expected) in [
        ("truth", 1.1),
        ("mean", 1.1 + bias),
        ("bias", bias),
        ("bias_mcse", spread / 30f64.sqrt()),
        ("empirical_se", spread),
        ("median_bias", (errors[14] + errors[15]) / 2.0),
        ("relative_bias", bias / 1.1),
        ("coverage", covers(0.0)),
        ("bias_eliminated_coverage", covers(bias)),
    ] {
        // The sums are taken in another order.
        assert!((number(&row[measure]) - expected).abs() < 1e-12, "{measure}");
    }
    assert!(covers(0.0) < covers(bias));
}

#[test]
fn a_simulator_is_started_once_a_batch_and_only_by_a_run() {
    let scratch = own_simulator();
    assert_has(&scratch.run("plan s.yaml --out s").0, &["extra=50", "CPU time"]);
    assert!(starts(&scratch).is_empty());
    scratch.run("run s.yaml --out s --threads 1");
    let told = json!({"a": [1.0], "b": [0.0], "steps": 1, "survival": "none", "extra": 50});
    assert!(starts(&scratch).len() == 2 && starts(&scratch).contains(&told));
    scratch.run("run s.yaml --out s --set estimators=[clse,mle]");
    for line in ["status s", "report s", "export s --where extra=50", "plan s --set replicates=99"]
    {
        scratch.run(line);
    }
    assert_eq!(starts(&scratch).len(), 2);

    scratch.run("run s.yaml --out lean --set keep=estimates");
    assert_has(&scratch.expect(1, "export lean --where extra=0").1, &["is not stored"]);
    assert_eq!(starts(&scratch).len(), 4);

    let precise = "--set 'replicates={min: 30, max: 900, until: {bias_mcse: 0.01}}'";
    scratch.run(&format!("run s {precise}"));
    for row in scratch.summary("s") {
        assert!(row["stopped_by"] == "precision" && number(&row["n_used"]) > 30.0);
    }

    scratch.write("grow.sh", SIMULATOR.replace("90", "91"));
    let before = scratch.times("s");
    assert_has(&scratch.expect(2, "run s").1, &["the simulator has changed", "--overwrite"]);
    assert_eq!(scratch.times("s"), before);
    scratch.run("run s.yaml --out s --overwrite");
    scratch.run("run s.yaml --out fresh");
    scratch.assert_same("s", "fresh");
}

#[test]
fn a_simulators_faults_are_named() {
    let scratch = own_simulator();
    for (setting, expected) in [
        ("simulator.parameters=[extra,theta]", "`theta` is a parameter of the model `branching`"),
        ("simulator.parameters=[extra,lambda]", "`lambda` is a parameter of the model `contact`"),
        ("simulator.parameters=[extra,level]", "another meaning"),
        ("parameters.extre=1", "did you mean `extra`?"),
        ("parameters.steps=", "parameters.steps: missing"),
    ] {
        assert_has(&scratch.expect(2, &format!("run s.yaml --set {setting}")).1, &[expected]);
    }
    for (old, new, expected) in [
        ("NR > 1 {", "$1 == 17 { exit 3 } NR > 1 {", "That was on replicate 17 of extra="),
        ("print $1, 1,", "if ($1 != 4) print $1, 1,", "each step from 0 to 1 once"),
        ("NR > 1", "NR > 2", "no rows for the id 0"),
        ("90 +", "90.5 +", "whole number"),
        ("step,count", "step,cases", "no column `count`"),
    ] {
        scratch.write("grow.sh", SIMULATOR.replace(old, new));
        let message = scratch.expect(1, "run s.yaml --out s").1;
        assert_has(&message, &["the simulator", expected, "SPREADLAB_PARAMETERS="]);
    }
}

/// Two scenarios of 70 runs, in order of time. θ is 2 in step 1, and the run's number in step 2.
fn write_parquet(scratch: &Scratch) {
    let rows = || (0..3i64).flat_map(|day| (0..140i64).map(move |run| (day, run / 70, run % 70)));
    let columns: [(&str, ArrayRef); 5] = [
        (
            "scenario",
            Arc::new(StringArray::from_iter_values(
                rows().map(|row| ["low", "high"][row.1 as usize]),
            )),
        ),
        ("run", Arc::new(Int64Array::from_iter_values(rows().map(|row| row.2)))),
        ("day", Arc::new(Int64Array::from_iter_values(rows().map(|row| row.0)))),
        (
            "cases",
            Arc::new(Int64Array::from_iter_values(
                rows().map(|(day, high, _)| [10, 30, 7 + high][day as usize]),
            )),
        ),
        (
            "true_r",
            Arc::new(Float64Array::from_iter(
                rows().map(|(day, _, run)| [None, Some(2.0), Some(run as f64)][day as usize]),
            )),
        ),
    ];
    let table = RecordBatch::try_from_iter(columns).unwrap();
    let file = std::fs::File::create(scratch.path("runs.parquet")).unwrap();
    let mut writer = parquet::arrow::ArrowWriter::try_new(file, table.schema(), None).unwrap();
    writer.write(&table).unwrap();
    writer.close().unwrap();
}

#[test]
fn a_truth_that_changes_is_weighted_by_exposure() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, masks: [all, {kind: window, length: 1}],
          observed: {files: runs.parquet, by: scenario, replicate: run, truth: {theta: true_r}, a: 1}}",
    );
    write_parquet(&scratch);
    scratch.run("run s.yaml --out s");
    let rows = scratch.dataset("s", "estimates");
    assert_eq!(rows.len(), 2 * 70 * 2);
    for row in &rows {
        let run = number(&row["replicate"]);
        let expected = if row["mask"] == "all" { (10.0 * 2.0 + 30.0 * run) / 40.0 } else { run };
        assert_eq!(number(&row["truth"]), expected);
    }
    only(&rows, json!({"source": "runs.parquet: high", "replicate": 69, "estimate": 38.0 / 40.0}));
    scratch.run("run s.yaml --out low --set observed.where=scenario=low");
    assert_eq!(scratch.summary("low").len(), 2);
}

#[test]
fn faults_in_a_file_of_runs_are_named() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, observed: {files: runs.csv, replicate: run, truth: {theta: r}, a: 1}}",
    );
    let good = "run,day,cases,r\n1,1,5,1\n1,2,6,1\n1,3,6,1\n2,1,4,1\n2,2,8,1\n2,3,9,1\n";
    for (old, new, expected) in [
        ("2,3,9,1\n", "", "run `2`: has 1 steps to fit, but the first run has 2"),
        ("2,2,8,1", "2,2,-8,1", "run `2`: line 6"),
        ("2,2,8,1", "2,2,8,high", "line 6: `r` is `high`"),
        ("2,2,8,1", ",2,8,1", "line 6: `run` is empty"),
        ("cases,r", "cases,true_r", "truth: there is no column `r`"),
    ] {
        scratch.write("runs.csv", good.replace(old, new));
        assert_has(&scratch.expect(2, "run s.yaml").1, &[expected]);
    }
    assert_has(
        &scratch.expect(2, "run s.yaml --set observed.truth.r=1").1,
        &["allowed: theta, rho"],
    );
}

#[test]
fn an_estimator_uses_the_weights_that_it_is_told() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, replicates: 3, parameters: {a: [0.5, 0.5], initial: [20, 30], theta: 1.1, steps: 9},
          estimators: [clse, {name: clse, a: [0.8, 0.2]}, {name: clse, a: [1], b: [0.25]}, {name: mle, a: [0.2, 0.3, 0.5], rho: true}]}",
    );
    scratch.run("run s.yaml --out s");
    let (rows, snapshot) =
        (scratch.dataset("s", "estimates"), scratch.dataset("s", "snapshots").remove(0));
    let counts = snapshot["counts"].as_array().unwrap().iter().map(number);
    let counts: Vec<f64> = [0.0, 20.0, 30.0].into_iter().chain(counts).collect();
    let lagged = |lag: usize| counts[3 - lag..12 - lag].iter().sum::<f64>();
    for (id, a, b) in [
        ("clse", [0.5, 0.5, 0.0], 0.0),
        ("clse(a=[0.8,0.2])", [0.8, 0.2, 0.0], 0.0),
        ("clse(a=[1],b=[0.25])", [1.0, 0.0, 0.0], 0.25),
        ("mle(rho=true,a=[0.2,0.3,0.5])", [0.2, 0.3, 0.5], 0.0),
    ] {
        let exposure: f64 = a.iter().zip(1..).map(|(weight, lag)| weight * lagged(lag)).sum();
        let row = only(
            &rows,
            json!({"replicate": 0, "estimator_id": id, "parameter": "theta", "truth": 1.1}),
        );
        assert_close(&row["estimate"], &json!((lagged(0) - b * lagged(1)) / exposure), 1e-9);
    }
    // The true growth rate solves ρ² = 0.55ρ + 0.55, whatever the estimator is told.
    let rho = only(&rows, json!({"replicate": 0, "parameter": "rho"}));
    assert_close(&rho["truth"], &json!((0.55 + (0.55f64 * 0.55 + 2.2).sqrt()) / 2.0), 1e-9);
    let refused = scratch.expect(2, "run s.yaml --set 'estimators={name: posterior, b: [0.1]}'").1;
    assert_has(&refused, &["needs b = 0"]);
}

#[test]
fn offspring_is_negative_binomial_and_a_case_keeps_its_infectiousness() {
    let parameters =
        "{a: [0.5, 0.5], theta: 2, initial: [0, 1], steps: 2, offspring_dispersion: 0.5}";
    let process =
        spreadlab::branching::Process::with_parameters(parameters.parse().unwrap()).unwrap();
    let runs: Vec<Vec<u64>> = (0..40_000).map(|run| process.simulate(1, run).unwrap()).collect();
    let share =
        |holds: fn(&Vec<u64>) -> bool| runs.iter().filter(|run| holds(run)).count() as f64 / 4e4;
    // No offspring of mean m has the chance (1 + m/k)^−k. Each share has a standard error of 0.0025.
    assert!((share(|run| run[2] == 0) - 3f64.powf(-0.5)).abs() < 0.01);
    // With a new factor at each lag this would be 1/3.
    assert!((share(|run| run[2] + run[3] == 0) - 5f64.powf(-0.5)).abs() < 0.01);
}

const FRAGILE: &str = "{name: s, model: branching, replicates: 20, parameters: {a: 1, initial: 3, steps: 1}, sweep: {theta: [0.5, 1]},
    estimators: [clse, {name: mine, command: [sh, mine.sh], format: csv}]}";

#[test]
fn a_failure_in_one_replicate_is_named_or_recorded() {
    // It fails where step 1 has no case: by crashing, or by saying so.
    for failure in ["exit 1", r#"print $1 ",,,no cases"; next"#] {
        let scratch = Scratch::with_config(FRAGILE);
        let script = format!(
            r#"awk -F, 'BEGIN {{ print "id,parameter,estimate,exception" }} $3 == 1 {{ if ($4 == 0) {{ {failure} }} print $1 ",theta," $4 "," }}' "$1" > "$2""#
        );
        scratch.write("mine.sh", script);
        let said = scratch.run("run s.yaml --out s --set estimators.1.on_error=record").1;
        assert_has(&said, &["mine: its failures are recorded"]);
        let (rows, mut failed) = (scratch.dataset("s", "estimates"), Vec::new());
        for [clse, mine] in rows.as_chunks().0 {
            let cases = (3.0 * number(&clse["estimate"])).round();
            assert_eq!(mine["estimate"].as_f64(), Some(cases).filter(|cases| *cases > 0.0));
            assert_eq!(mine["status"] == "error", cases == 0.0);
            failed.extend(
                (cases == 0.0 && mine["param_theta"] == 0.5).then(|| mine["replicate"].clone()),
            );
        }
        only(
            &scratch.summary("s"),
            json!({"estimator": "mine", "param_theta": 0.5, "n_failed": failed.len()}),
        );
        let message = scratch.expect(1, "run s.yaml --out stopped").1;
        assert_has(&message, &[&format!("That was on replicate {} of theta=0.5.", failed[0])]);
    }
}

#[test]
fn an_estimator_is_told_what_was_reported_and_a_simulator_can_say_so() {
    let config = "{name: s, model: branching, replicates: 1, parameters: {a: 1, initial: 50, theta: 1, steps: 28, report_days: [3, 7], report_missing: 0.3},
        estimators: [smooth, {name: mine, command: [sh, mine.sh], format: csv}]}";
    let scratch = Scratch::with_config(config);
    scratch.write(
        "mine.sh",
        r#"cp "$1" seen.csv; printf 'id,parameter,estimate\n0,theta,1\n' > "$2""#,
    );
    scratch.run("run s.yaml --out s");
    let (seen, snapshot) =
        (csv_rows(&scratch.read("seen.csv")), scratch.dataset("s", "snapshots").remove(0));
    let list =
        |name: &str| snapshot[name].as_array().unwrap().iter().map(number).collect::<Vec<_>>();
    let reports: Vec<(f64, f64)> =
        list("report_firsts").into_iter().zip(list("report_lasts")).collect();
    assert!((2..8).contains(&reports.len()));
    for row in &seen {
        let step = number(&row["step"]);
        let covering = reports.iter().find(|(first, last)| (first..=last).contains(&&step));
        let length =
            covering.filter(|(_, last)| *last == step).map_or(0.0, |(first, _)| step - first + 1.0);
        assert_eq!(
            [&row["reported"], &row["report_steps"], &row["share"]].map(number),
            [f64::from(covering.is_some()), length, 1.0]
        );
    }
    std::fs::rename(scratch.path("seen.csv"), scratch.path("run.csv")).unwrap();
    scratch.run("run s.yaml --out replayed --set 'simulator={command: [sh, -c, cp run.csv $1], format: csv}'");
    let estimate = |study| scratch.dataset(study, "estimates").remove(0)["estimate"].clone();
    assert_eq!(number(&estimate("replayed")), number(&estimate("s")));
}
