//! A command as an estimator. These are in sh and awk; tests/python has others, which read Parquet.

use crate::support::*;
use serde_json::{Value, json};
use std::time::{Duration, Instant};

/// `clse` for a = [0.6, 0.4], which notes each of its starts.
pub const CLSE: &str = r#"echo "$SPREADLAB_KNOWN" >> starts.log
awk -F, 'NR > 1 {
    if (!($1 in cases)) { ids[++n] = $1; cases[$1] = 0 }
    if ($5 == 1) { cases[$1] += $4; exposure[$1] += 0.6 * last + 0.4 * before }
    before = last; last = $4
} END {
    print "id,parameter,estimate,status"
    for (i = n; i >= 1; i--) {
        id = ids[i]
        if (exposure[id] > 0) printf "%d,theta,%.17g,\n", id, cases[id] / exposure[id]
        else print id ",theta,NA,no_exposure"
    }
}' "$1" > "$2"
"#;

pub const STUDY: &str = "{name: s, model: branching, replicates: 60, parameters: {a: [0.6, 0.4], initial: [2, 2], steps: 12}, sweep: {theta: [0.7, 1.3]},
    observe: [5, 12], masks: [all, {kind: window, from: 8}, {kind: window, length: 4, stride: 4}],
    estimators: [{name: mine, command: [sh, mine.sh], format: csv, cost: 0.02}, clse]}";

fn study(script: &str) -> Scratch {
    let scratch = Scratch::with_config(STUDY);
    scratch.write("mine.sh", script);
    scratch
}

fn starts(scratch: &Scratch) -> usize {
    std::fs::read_to_string(scratch.path("starts.log")).map_or(0, |log| log.lines().count())
}

fn of(rows: &[Value], estimator: &str) -> Vec<Value> {
    rows.iter().filter(|row| row["estimator"] == estimator).cloned().collect()
}

#[test]
fn a_copy_of_clse_scores_as_clse_however_the_work_is_divided() {
    let scratch = study(CLSE);
    let (_, said) = scratch.run("run s.yaml --out s --threads 2");
    assert_eq!(said.matches("mine: running sh mine.sh INPUT OUTPUT").count(), 1, "{said}");
    assert_eq!(starts(&scratch), scratch.files("s", "estimates").len(), "one start for each part");
    assert!((4..30).contains(&starts(&scratch)));
    let known: Value =
        serde_json::from_str(scratch.read("starts.log").lines().next().unwrap()).unwrap();
    assert_eq!(known, json!({"a": [0.6, 0.4], "b": [0.0, 0.0], "level": 0.95}));
    let summary = scratch.summary("s");
    assert!(summary.iter().any(|row| row["n_failed"] != 0 && row["n_used"] != 0));
    assert_eq!(of(&summary, "mine").len(), of(&summary, "clse").len());
    for (mine, clse) in of(&summary, "mine").iter().zip(of(&summary, "clse")) {
        for column in ["mask_id", "window_start", "observed_at", "truth", "n_used", "n_failed"] {
            assert_eq!(mine[column], clse[column], "{column}");
        }
        // The sums are taken in another order.
        for measure in ["bias", "mse", "relative_efficiency"]
            .into_iter()
            .filter(|measure| !clse[measure].is_null())
        {
            assert_close(&mine[measure], &clse[measure], 1e-9);
        }
    }
    let statuses = |name| {
        of(&scratch.dataset("s", "estimates"), name)
            .iter()
            .map(|row| row["status"] == "empty_mask")
            .collect::<Vec<_>>()
    };
    assert_eq!(statuses("mine"), statuses("clse"));
    scratch.run("run s.yaml --out single --threads 1");
    for line in [
        "run s.yaml --shard 0/3",
        "run s.yaml --shard 2/3",
        "run s.yaml --shard 1/3",
        "report s.yaml",
    ] {
        scratch.run(&format!("{line} --out shards"));
    }
    for stage in ["simulate", "mask", "estimate", "aggregate"] {
        scratch.run(&format!("{stage} s.yaml --out staged"));
    }
    ["single", "shards", "staged"].iter().for_each(|other| scratch.assert_same("s", other));
}

#[test]
fn a_seed_belongs_to_its_observation_and_small_cells_share_a_batch() {
    let scratch = study(
        r#"echo >> starts.log; awk -F, 'BEGIN { print "id,parameter,estimate" } NR > 1 && !seen[$1]++ { print $1 ",theta," $2 }' "$1" > "$2""#,
    );
    scratch.run("run s.yaml --out one --set estimators.0.cost=0");
    assert_eq!(starts(&scratch), 1);
    scratch.run("run s.yaml --out many --set replicates=25");
    scratch.run("run s.yaml --out many");
    scratch.assert_same("one", "many");
    let seeds: Vec<u64> = of(&scratch.dataset("one", "estimates"), "mine")
        .iter()
        .filter_map(|row| row["estimate"].as_f64())
        .map(|seed| seed as u64)
        .collect();
    let different: std::collections::HashSet<_> = seeds.iter().collect();
    assert!(
        seeds.len() > 500
            && different.len() == seeds.len()
            && seeds.iter().all(|seed| *seed < 1 << 31)
    );
}

#[test]
fn a_changed_script_or_file_redoes_its_estimates_and_nothing_else() {
    let scratch = Scratch::with_config(&STUDY.replace(
        ", clse]",
        ", clse, {name: other, command: [sh, other.sh], format: csv, files: [constant.txt]}]",
    ));
    scratch.write("mine.sh", CLSE);
    scratch.write("other.sh", r#"awk -F, -v c="$(cat constant.txt)" 'BEGIN { print "id,parameter,estimate,status" } NR > 1 && !seen[$1]++ { print $1 ",theta," c ",guessed" }' "$1" > "$2""#);
    scratch.write("constant.txt", "1");
    scratch.run("run s.yaml --out s");
    let (started, snapshots, before) =
        (starts(&scratch), scratch.times("s/snapshots"), scratch.dataset("s", "estimates"));
    assert_has(&scratch.run("run s.yaml --out s").1, &["nothing to do"]);
    scratch.write("constant.txt", "2");
    assert_has(&scratch.run("run s").1, &["(0 replicates simulated)", "other: running"]);
    let after = scratch.dataset("s", "estimates");
    assert!(of(&after, "other").iter().all(|row| row["status"] == "empty_mask"
        || (row["estimate"] == 2.0 && row["status"] == "guessed")));
    assert_eq!((starts(&scratch), of(&after, "mine")), (started, of(&before, "mine")));
    scratch.write("mine.sh", CLSE.replace("0.6 * last", "0.7 * last"));
    let (_, said) = scratch.run("run s.yaml --out s");
    assert!(said.contains("mine: running") && !said.contains("other: running"), "{said}");
    scratch.run("run s.yaml --out fresh");
    scratch.assert_same("s", "fresh");
    assert_ne!(of(&scratch.dataset("s", "estimates"), "mine"), of(&before, "mine"));
    assert_eq!(scratch.times("s/snapshots"), snapshots);
}

#[test]
fn a_run_says_why_it_redoes_estimates() {
    let scratch = study(CLSE);
    assert!(!scratch.run("run s.yaml --out s").1.contains("redone"));
    scratch.write("mine.sh", format!("{CLSE}# edited"));
    for (flags, reason) in [
        ("", "a file has changed, among mine.sh"),
        ("--set estimators.0.level=0.9", "its key `level` has changed"),
        ("--set name=other", "the study's name, seed, looks or data have changed"),
    ] {
        let (_, said) = scratch.run(&format!("run s {flags}"));
        assert_has(&said, &[&format!("mine: its estimates are redone, as {reason}")]);
    }
    assert!(!scratch.run("run s --set replicates=70").1.contains("redone"));
}

#[test]
fn dropped_estimates_are_kept_and_come_back() {
    let scratch = study(CLSE);
    scratch.run("run s.yaml --out whole");
    scratch.run("run s.yaml --out s");
    for setting in ["estimators=[clse]", "masks=[all]"] {
        let (_, said) = scratch.run(&format!("run s.yaml --out s --set {setting}"));
        assert_has(&said, &["went to s/kept", "--overwrite"]);
        // They outlast further runs, and the datasets are as if they had never been.
        scratch.run("run s");
        scratch.run(&format!("run s.yaml --out fresh --set {setting} --overwrite"));
        scratch.assert_same("s", "fresh");
        let status = scratch.json("status s");
        assert_eq!((&status["kept"], &status["complete"]), (&json!({"mine": 120}), &json!(true)));
        assert_has(&scratch.run("status s").0, &["estimates of mine for 120 replicates"]);
        let before = starts(&scratch);
        scratch.run("run s.yaml --out s");
        assert_eq!(starts(&scratch), before);
        scratch.assert_same("s", "whole");
        assert!(!scratch.path("s/kept").exists());
    }
}

#[test]
fn kept_estimates_serve_a_config_that_has_changed_meanwhile() {
    let scratch = study(CLSE);
    let mine = "{name: mine, command: [sh, mine.sh], format: csv}";
    let other = mine.replace("name: mine", "name: other");
    let run = |out: &str, estimators: &str| {
        scratch.run(&format!("run s.yaml --out {out} --set 'estimators=[{estimators}]'"))
    };
    run("s", mine);
    run("s", &other);
    run("s", "mle");
    assert_eq!(scratch.json("status s")["kept"], json!({"mine": 120, "other": 120}));
    let (started, all) = (starts(&scratch), format!("clse, {other}, mle, {mine}"));
    run("s", &all);
    assert_eq!(starts(&scratch), started);
    assert_eq!(scratch.json("status s")["kept"], json!({}));
    run("fresh", &all);
    scratch.assert_same("s", "fresh");
}

#[test]
fn only_overwrite_discards_kept_estimates() {
    let scratch = study(CLSE);
    let without = "run s.yaml --out s --set estimators=[clse]";
    scratch.run("run s.yaml --out s");
    scratch.run(without);
    // Not even a damaged file goes unasked.
    let kept = scratch.files("s", "kept");
    std::fs::write(&kept[0], "cut short").unwrap();
    scratch.run(&format!("{without} --set replicates=70"));
    assert_eq!(scratch.files("s", "kept"), kept);
    scratch.run("run s --overwrite");
    assert!(!scratch.path("s/kept").exists() && !scratch.path("s/outdated").exists());
}

#[test]
fn an_interval_with_an_open_end_is_scored() {
    // From the estimate upwards; but for one seed in four, a short interval that never holds θ.
    let scratch = study(
        r#"awk -F, 'BEGIN { print "id,parameter,estimate,ci_low,ci_high" } NR > 1 && !seen[$1]++ {
            x = ($2 % 1000) / 500; print $1 ",theta," x "," ($2 % 4 ? x ",Inf" : "5,6") }' "$1" > "$2""#,
    );
    let figures = "figures=[{name: width, x: theta, y: interval_width}, {name: zip, kind: zip}]";
    scratch
        .run(&format!("run s.yaml --out s --set masks=[all] --set observe=[12] --set '{figures}'"));
    let estimates = of(&scratch.dataset("s", "estimates"), "mine");
    let summary = of(&scratch.summary("s"), "mine");
    assert_eq!(summary.len(), 2);
    for row in summary {
        let covers = |estimate: &&Value| {
            estimate["cell_id"] == row["cell_id"]
                && estimate["ci_high"] == "inf"
                && number(&estimate["estimate"]) <= number(&row["truth"])
        };
        let covering = estimates.iter().filter(covers).count();
        assert!(covering > 5 && row["n_intervals"] == 60, "{row}");
        assert_close(&row["coverage"], &json!(covering as f64 / 60.0), 1e-12);
        assert!(row["interval_width"] == "inf" && row["interval_width_mcse"].is_null());
    }
    assert_has(&scratch.read("s/summary.csv"), &[",inf,,"]);
    assert_has(&scratch.read("s/tables/efficiency.md"), &[" inf "]);
    for figure in ["width", "zip"] {
        let svg = scratch.read(&format!("s/figures/{figure}.svg"));
        let mut words = svg.split(|c: char| !c.is_ascii_alphabetic());
        assert!(!words.any(|word| word.ends_with("inf") || word.ends_with("NaN")), "{svg}");
    }
}

#[test]
fn a_slow_command_is_pointed_to_cost_while_it_runs() {
    use std::io::{BufRead, BufReader};
    // It goes on only once the note has been read, or else times out.
    let scratch = study(&format!(
        "while [ ! -e told ]; do sleep 0.1; done
{CLSE}"
    ));
    let line = "run s.yaml --out s --set estimators.0.cost=0 --set estimators.0.timeout=30";
    let mut run = scratch.command(line);
    let run = run.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::piped());
    let mut run = run.spawn().unwrap();
    for line in BufReader::new(run.stderr.take().unwrap()).lines() {
        if line.unwrap().contains("set `cost`") {
            scratch.write("told", "");
        }
    }
    assert!(run.wait().unwrap().success());
}

#[test]
fn only_estimating_runs_the_command() {
    let scratch = study(CLSE);
    for line in [
        "plan s.yaml",
        "simulate s.yaml --out s",
        "mask s",
        "status s",
        "export s --where theta=1.3",
    ] {
        scratch.run(line);
    }
    assert_has(
        &ended(0, &mut scratch.on_fake_cluster("submit s --shards 2")).1,
        &["the jobs will run sh mine.sh"],
    );
    scratch.expect(1, "report s");
    assert_eq!(starts(&scratch), 0);
    scratch.run("estimate s");
    // As in a study that came from someone else.
    let started = starts(&scratch);
    scratch.write("mine.sh", "echo >> starts.log");
    for line in ["aggregate s", "report s", "status s --verify", "plan s"] {
        scratch.run(line);
    }
    std::fs::remove_file(scratch.path("mine.sh")).unwrap();
    assert_has(&scratch.run("run s").1, &["nothing to do"]);
    assert_has(&scratch.expect(2, "run s --set replicates=99").1, &["mine.sh is not a file"]);
    assert_eq!(starts(&scratch), started);
}

#[test]
fn every_failure_is_explained_and_can_be_tried_again() {
    let edited = |edit: &str| {
        format!(
            "{CLSE}\necho 'last words' >&2; sed '{edit}' \"$2\" > \"$2.new\"; mv \"$2.new\" \"$2\""
        )
    };
    for (script, said) in [
        ("seq 500 >&2; echo 'last words' >&2; exit 3".into(), "exit status: 3"),
        ("echo 'last words' >&2; kill -9 $$".into(), "SIGKILL"),
        ("echo 'last words' >&2; sleep 60".into(), "timed out"),
        ("echo 'last words' >&2".into(), "wrote no table"),
        (edited("$d"), "left the id 0 missing"),
        (edited("$p"), "repeated the id 0"),
        (edited("$s/^0,/70000,/"), "the unknown id 70000"),
        (edited("$s/^0,/0.5,/"), "the unknown id 0.5"),
        (edited("$s/theta,[^,]*/theta,high/"), "`high` as the `estimate`"),
        (edited("s/theta/R/"), "the parameter `R`; this model has theta, rho"),
        (edited("1s/estimate/value/"), "no column `estimate`"),
        (edited("$s/$/,1,2/"), "no csv"),
        (edited("1s/status/std_error/; s/,$/,-1/; s/no_exposure//"), "negative `std_error`"),
    ] {
        let scratch = study(&script);
        let timeout = if said == "timed out" { 0.5 } else { 100.0 };
        let (_, error) = scratch.expect(
            1,
            &format!("run s.yaml --out s --threads 1 --set estimators.0.timeout={timeout}"),
        );
        assert_has(
            &error,
            &["the estimator `mine`", said, "  last words", "replicate 0 of theta="],
        );
        assert!(error.lines().count() < 30, "{error}");
        // With the script mended, the command in the message works.
        scratch.write("mine.sh", CLSE);
        ended(0, std::process::Command::new("sh").args(["-c", error.lines().last().unwrap()]));
        let output = error.split_whitespace().last().unwrap();
        assert_has(&std::fs::read_to_string(output).unwrap(), &["0,theta,"]);
        scratch.run("run s.yaml --out s");
    }
    let scratch = study(CLSE);
    assert_has(
        &scratch.expect(1, "run s.yaml --set estimators.0.command=[no-such-program]").1,
        &["could not be started: no-such-program"],
    );
    assert_has(&scratch.expect(1, "run s.yaml --set estimators.0.command=[cp,mine.sh] --set estimators.0.format=parquet").1, &["ended with", "if it reads CSV, set `format: csv`"]);
}

#[test]
fn what_may_be_a_slip_is_said_once() {
    for (edit, said) in [
        ("echo 'a warning' >&2", "it printed:\n  a warning"),
        ("sed -i 's/theta,[^,]*/theta,NaN/' \"$2\"", "no estimate for a whole batch"),
        ("sed -i '1s/$/,ci_low,ci_high/; 2,$s/$/,0,NA/' \"$2\"", "have a missing end"),
    ] {
        let (_, notes) = study(&format!("{CLSE}{edit}")).run("run s.yaml --out s");
        assert_eq!(notes.matches(said).count(), 1, "{notes}");
    }
    let scratch = study(CLSE);
    assert_eq!(scratch.run("run s.yaml --out s").1.matches("mine: ").count(), 1);
    assert_has(&scratch.run("run s.yaml --out s").1, &["only a change in mine.sh redoes it"]);
}

#[test]
fn a_failure_keeps_the_finished_parts() {
    let scratch = study(&format!(
        "if [ -e starts.log ] && [ ! -e mended ] && [ $(wc -l < starts.log) -ge 3 ]; then exit 1; fi\n{CLSE}"
    ));
    scratch.expect(1, "run s.yaml --out s --threads 1");
    assert_eq!(scratch.json("status s")["done"], 3);
    scratch.write("mended", "");
    scratch.run("run s.yaml --out s");
    assert_eq!(starts(&scratch), scratch.files("s", "estimates").len(), "no part was done twice");
}

#[test]
fn a_bad_entry_is_refused_before_any_work() {
    let scratch = study(CLSE);
    for (setting, said) in [
        ("name=clse", "is a built-in estimator"),
        ("name=../up", "is not allowed"),
        ("command=sh mine.sh", "there is no shell, so give a list of words, as in [sh, mine.sh]"),
        ("format=json", "one of parquet, csv"),
        ("files=[gone.R]", "gone.R is not a file"),
        ("parameters=[lambda]", "`lambda` is unknown"),
        ("timout=5", "did you mean `timeout`"),
    ] {
        assert_has(
            &scratch.expect(2, &format!("run s.yaml --out s --set 'estimators.0.{setting}'")).1,
            &[said],
        );
    }
    let misspelt = "run s.yaml --out s --set 'estimators=[{name: mine, comand: [sh, mine.sh]}]'";
    assert_has(&scratch.expect(2, misspelt).1, &["did you mean `command`"]);
    assert!(!scratch.path("s").exists());
    scratch.run("run s.yaml --out s --set baseline.estimator=clse");
    assert_eq!(scratch.summary("s")[0]["baseline_estimator_id"], "clse");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_leaves_no_child_running_and_no_file_behind() {
    let scratch =
        study("trap '' INT TERM; sleep 600 & echo $$ $! $1 > pids.new; mv pids.new pids; wait");
    let mut run = scratch
        .command("run s.yaml --out s --threads 1")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let wait_for = |done: &dyn Fn() -> bool| {
        let start = Instant::now();
        while !done() {
            assert!(start.elapsed() < Duration::from_secs(60), "it hangs");
            std::thread::sleep(Duration::from_millis(10));
        }
    };
    wait_for(&|| scratch.path("pids").exists());
    ended(0, std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", run.id())]));
    assert_eq!(run.wait().unwrap().code(), Some(1));
    let noted = scratch.read("pids");
    let [shell, sleep, input] = noted.split_whitespace().collect::<Vec<_>>()[..] else {
        panic!("{noted}")
    };
    for pid in [shell, sleep] {
        // A zombie has ended, though nobody has collected it yet.
        wait_for(&|| {
            std::fs::read_to_string(format!("/proc/{pid}/stat"))
                .map_or(true, |stat| stat.contains(") Z "))
        });
    }
    assert!(!std::path::Path::new(input).parent().unwrap().exists());
}

#[test]
#[ignore = "needs R with EpiEstim, and python3 with NumPy"]
fn shipped_estimators_are_scored_beside_ours() {
    let scratch = Scratch::new();
    scratch.run("init epiestim mean-ratio");
    let (table, _) = scratch.run("run configs/own/epiestim.yaml --out r --set estimators.0.level=0.8 --set 'estimators.1=posterior(level=0.8)'");
    assert_has(&table, &["epiestim", "posterior", "smooth"]);
    let summary = scratch.summary("r");
    for (theirs, ours) in of(&summary, "epiestim").iter().zip(of(&summary, "posterior")) {
        // R writes 15 digits.
        ["bias", "model_se", "coverage", "interval_width"]
            .iter()
            .for_each(|measure| assert_close(&theirs[measure], &ours[measure], 1e-9));
    }
    assert_eq!(of(&summary, "epiestim").len(), 2);
    scratch.run("run configs/own/mean-ratio.yaml --out n");
    let summary = scratch.summary("n");
    // As growth puts most cases in the last days, a mean that weighs all days alike wastes them.
    let growing = only(&summary, json!({"estimator": "mean-ratio", "param_theta": 1.3}));
    assert!(number(&growing["relative_efficiency"]) < 0.7);
    assert_close(&growing["coverage"], &json!(0.94), 0.03);
}
