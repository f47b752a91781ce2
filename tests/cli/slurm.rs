//! `submit` and the examples in pipelines/. The ignored tests need the cluster that
//! tests/slurm/cluster starts, with its SLURM_CONF, and Snakemake.

use crate::support::*;
use std::process::Command;
use std::time::Duration;

/// As awkward a folder as a shell and Slurm's file name patterns allow.
const OUT: &str = "it's $(here) 100%j";

fn out() -> String {
    shlex::try_quote(OUT).unwrap().into()
}

#[test]
fn submit_freezes_the_config_fits_the_array_and_resubmits_only_what_is_missing() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    scratch.run("run s.yaml --out whole");
    let submit = format!("submit s.yaml --out {} --shards 5", out());
    let shown =
        ended(0, &mut scratch.on_fake_cluster(&format!("{submit} --dry-run -- --time=5"))).0;
    assert_has(&shown, &["sbatch ", "#!/bin/bash", "--time=5", "afterany"]);
    assert!(!scratch.path(OUT).exists() && scratch.times("jobs").is_empty());

    ended(0, &mut scratch.on_fake_cluster(&format!("{submit} -- --comment 'two words'")));
    assert_has(
        &scratch.read("jobs/1.args"),
        &["--array=0-1\n", "--comment\ntwo words\n", "100%%j/logs/shard-%A_%a.log"],
    );
    assert_has(
        &scratch.read("jobs/2.args"),
        &["--dependency=afterany:1\n", "--kill-on-invalid-dep=yes"],
    );
    scratch.write("s.yaml", "edited, and no config at all");
    let job = |code, script: &str, task: &str| {
        ended(
            code,
            Command::new("bash")
                .arg(scratch.path(script))
                .env("SLURM_ARRAY_TASK_ID", task)
                .env("SLURM_CPUS_PER_TASK", "1"),
        )
        .1
    };
    assert_has(&job(0, "jobs/1.sh", "0"), &["shard 0/5", "shard 2/5", "shard 4/5", "on 1 thread"]);
    assert_has(&job(1, "jobs/2.sh", ""), &["are missing"]);

    scratch.write("s.yaml", CONFIGS[0]);
    ended(0, &mut scratch.on_fake_cluster(&submit));
    assert_has(&scratch.read("jobs/3.sh"), &["shards=(1 3)"]);
    for (script, task) in [("jobs/3.sh", "0"), ("jobs/3.sh", "1"), ("jobs/4.sh", "")] {
        job(0, script, task);
    }
    scratch.assert_same("whole", OUT);
    assert!(!ended(0, &mut scratch.on_fake_cluster(&submit)).0.contains("Array job"));

    // A task that is requeued after the study has moved on must not take it back.
    scratch.run(&format!("run s.yaml --out {} --set masks=ball", out()));
    let before = scratch.times(OUT);
    assert_has(&job(2, "jobs/3.sh", "0"), &["since this job was submitted"]);
    assert_eq!(scratch.times(OUT), before);
}

/// Runs a Slurm client, always with our configuration. Without one, it would search the network.
fn client(scratch: &Scratch, line: &str) -> String {
    let (words, conf) = (
        shlex::split(line).unwrap(),
        std::env::var("SLURM_CONF").expect("SLURM_CONF names the test cluster"),
    );
    let mut command = Command::new(&words[0]);
    command
        .args(words[1..].iter().map(|word| word.replace("$ROOT", ROOT)))
        .current_dir(scratch.path(""));
    ended(0, command.env("SLURM_CONF", conf).env("SPREADLAB", PROGRAM)).0.trim().into()
}

fn wait_for(scratch: &Scratch, job: &str, states: &[&str]) -> String {
    let state = |_| {
        std::thread::sleep(Duration::from_millis(100));
        client(scratch, &format!("squeue --noheader --states=all --format=%T --jobs={job}"))
    };
    (0..3000)
        .map(state)
        .find(|state| states.contains(&state.as_str()))
        .unwrap_or_else(|| panic!("{job} never became {states:?}"))
}

const ENDED: [&str; 3] = ["COMPLETED", "FAILED", "CANCELLED"];

#[test]
#[ignore = "needs Slurm"]
fn on_a_cluster_a_cancelled_and_a_requeued_task_change_no_number() {
    let scratch = Scratch::with_config(
        &CONFIGS[0]
            .replace("events: 500000", "events: 20000000")
            .replace("replicates: 40", "replicates: 24"),
    );
    client(&scratch, "sinfo");
    let submit = |shards: u32| -> Vec<String> {
        let printed = scratch
            .run(&format!("submit s.yaml --out {} --shards {shards} -- --requeue --time=10", out()))
            .0;
        printed.lines().filter_map(|line| Some(line.split_once(" job ")?.1.into())).collect()
    };
    let [array, report] = &submit(4)[..] else { panic!("two jobs") };
    for (task, verb) in [(0, "scancel"), (1, "scontrol requeue")] {
        wait_for(&scratch, &format!("{array}_{task}"), &["RUNNING"]);
        client(&scratch, &format!("{verb} {array}_{task}"));
    }
    assert_eq!(wait_for(&scratch, report, &ENDED), "FAILED");
    assert_has(&scratch.read(&format!("{OUT}/logs/report-{report}.log")), &["are missing"]);
    assert_has(
        &client(&scratch, &format!("scontrol show job {array}_1")),
        &["Restarts=1", "JobState=COMPLETED"],
    );

    // More shards than the cluster's MaxArraySize of 4.
    assert_eq!(wait_for(&scratch, &submit(20)[1], &ENDED), "COMPLETED");
    scratch.run("run s.yaml --out whole");
    scratch.assert_same("whole", OUT);
}

#[test]
#[ignore = "needs Slurm"]
fn on_a_cluster_submit_is_refused_tested_quiet_and_repeated() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    client(&scratch, "sinfo");
    scratch.run("run s.yaml --out s");
    let before = scratch.times("s");
    let submit = "submit s.yaml --out s --shards 3 --set 'name=\"a\\_copy\"'";
    assert_has(&scratch.expect(1, &format!("{submit} -- --partition=typo")).1, &["partition"]);
    assert_has(&scratch.run(&format!("{submit} -- --test-only")).1, &["to start at"]);
    assert_eq!(scratch.times("s"), before);

    let (printed, notes) = scratch.run(&format!("{submit} -- --quiet --hold --nodes=2 --ntasks=1"));
    assert_has(&notes, &["can't run 1 processes on 2 nodes"]);
    let ids: Vec<&str> =
        printed.lines().filter_map(|line| Some(line.split_once(" job ")?.1)).collect();
    let [array, report] = ids[..] else { panic!("{printed}") };
    assert_has(&scratch.run(submit).1, &[&format!("Already queued: array job {array}: 3 queued")]);
    client(&scratch, &format!("scancel {array}_2"));
    client(&scratch, &format!("scontrol release {array}_0"));
    assert_eq!(wait_for(&scratch, &format!("{array}_0"), &ENDED), "COMPLETED");
    assert_has(&scratch.run("status s").0, &["1 queued, 1 completed, 1 "]);
    // The job has one CPU, and this cluster sets no affinity.
    assert_has(&scratch.read(&format!("s/logs/shard-{array}_0.log")), &["on 1 thread "]);

    let last = scratch.run(submit).0;
    client(&scratch, &format!("scancel {report}"));
    client(&scratch, &format!("scontrol release {array}_1"));
    let last = last.lines().find_map(|line| line.strip_prefix("Report job ")).unwrap();
    assert_eq!(wait_for(&scratch, last, &ENDED), "COMPLETED");
    assert_eq!(scratch.json("status s")["complete"], true);
}

#[test]
#[ignore = "needs Slurm and Snakemake"]
fn on_a_cluster_the_plain_script_and_the_snakefile_give_the_same_study() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    scratch.run("run s.yaml --out whole");
    let array =
        client(&scratch, "sbatch --parsable --array=0-2 $ROOT/pipelines/study.sbatch s.yaml plain");
    let report = client(
        &scratch,
        &format!(
            "sbatch --parsable --dependency=afterany:{array} --array=0 $ROOT/pipelines/study.sbatch s.yaml plain report"
        ),
    );
    assert_eq!(wait_for(&scratch, &report, &ENDED), "COMPLETED");
    scratch.assert_same("whole", "plain");

    let executor = "--executor cluster-generic --cluster-generic-submit-cmd 'sbatch --parsable' --jobs 3 --seconds-between-status-checks 1";
    client(
        &scratch,
        &format!(
            "snakemake --snakefile $ROOT/pipelines/Snakefile {executor} --config study=s.yaml 'out=by snakemake' shards=3 spreadlab={PROGRAM}"
        ),
    );
    scratch.assert_same("whole", "by snakemake");
}

#[test]
#[ignore = "needs Slurm"]
fn on_a_cluster_ten_thousand_cells_with_a_target_precision_equal_the_local_run() {
    let scratch = Scratch::with_config(
        "{name: s, model: contact, keep: estimates, masks: hull, estimators: ratio(interval=none),
          replicates: {min: 4, max: 14, until: {bias_mcse: 0.03}},
          sweep: {lambda: {from: 1, to: 1.99, step: 0.01}, events: {from: 5000, to: 14900, step: 100}}}",
    );
    let submit = || -> Vec<String> {
        let printed = scratch.run("submit s.yaml --out s --shards 4 -- --requeue --time=10").0;
        printed.lines().filter_map(|line| Some(line.split_once(" job ")?.1.into())).collect()
    };
    let [array, report] = &submit()[..] else { panic!("two jobs") };
    for (task, verb) in [(0, "scancel"), (1, "scontrol requeue")] {
        wait_for(&scratch, &format!("{array}_{task}"), &["RUNNING"]);
        client(&scratch, &format!("{verb} {array}_{task}"));
    }
    assert_eq!(wait_for(&scratch, report, &ENDED), "FAILED");
    assert_has(&client(&scratch, &format!("scontrol show job {array}_1")), &["Restarts=1"]);
    assert_eq!(wait_for(&scratch, &submit()[1], &ENDED), "COMPLETED");
    scratch.run("run s.yaml --out whole");
    scratch.assert_same("whole", "s");
    let counts: std::collections::BTreeSet<_> =
        scratch.summary("s").iter().map(|row| row["n_used"].as_u64()).collect();
    assert!(counts.len() > 2, "the cells stop at several checkpoints");
}

#[test]
#[ignore = "needs Slurm"]
fn on_a_cluster_a_command_gives_the_estimates_that_it_gives_here() {
    let scratch = Scratch::with_config(crate::own::STUDY);
    scratch.write("mine.sh", crate::own::CLSE);
    let printed = client(&scratch, &format!("{PROGRAM} submit s.yaml --out s --shards 3"));
    let report = printed.lines().find_map(|line| line.strip_prefix("Report job ")).unwrap();
    assert_eq!(wait_for(&scratch, report, &ENDED), "COMPLETED");
    scratch.run("run s.yaml --out here");
    scratch.assert_same("s", "here");
}

#[test]
#[ignore = "needs Slurm"]
fn on_a_cluster_submit_just_after_scancel_queues_the_work_again() {
    let scratch = Scratch::with_config(crate::own::STUDY);
    let wait = "until [ -e go ]; do sleep 0.1; done";
    scratch.write("mine.sh", format!("{wait}\n{}", crate::own::CLSE));
    let submit = || -> Vec<String> {
        let printed = client(&scratch, &format!("{PROGRAM} submit s.yaml --out s --shards 1"));
        printed.lines().filter_map(|line| Some(line.split_once(" job ")?.1.into())).collect()
    };
    scratch.write("slow-epilog", "");
    let [array, report] = &submit()[..] else { panic!("two jobs") };
    wait_for(&scratch, array, &["RUNNING"]);
    client(&scratch, &format!("scancel {report} {array}"));
    wait_for(&scratch, array, &["COMPLETING"]);
    let [_, report] = &submit()[..] else { panic!("the work was not queued again") };
    std::fs::remove_file(scratch.path("slow-epilog")).unwrap();
    scratch.write("go", "");
    assert_eq!(wait_for(&scratch, report, &ENDED), "COMPLETED");
    assert_eq!(scratch.json("status s")["complete"], true);
}

#[test]
#[ignore = "needs Slurm"]
fn on_a_cluster_a_killed_and_resubmitted_backtest_equals_the_local_one() {
    use crate::backtest::{MINE, SUMS, Shape, study};
    let forecasters = format!("flat, learned, {}", MINE.replace("csv}", "csv, cost: 1}"));
    let scratch = study(Shape::Versions, &forecasters);
    // The shard that has this origin is held up there, with other parts done or still to do.
    let wait = r#"case $SPREADLAB_KNOWN in *'"origin":"2023-06-03'*)
        [ -e go ] || echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" > held.tmp && mv held.tmp held
        until [ -e go ]; do sleep 0.1; done;; esac"#;
    scratch.write("mine.sh", format!("{wait}\n{SUMS}"));
    let submit = |shards: u32| {
        let printed =
            client(&scratch, &format!("{PROGRAM} submit s.yaml --out s --shards {shards}"));
        printed.lines().find_map(|line| line.strip_prefix("Report job ")).unwrap().to_owned()
    };
    let report = submit(2);
    let is_held = |_| {
        std::thread::sleep(Duration::from_millis(100));
        scratch.path("held").exists()
    };
    assert!((0..3000).any(is_held));
    client(&scratch, &format!("scancel --signal=KILL --full {}", scratch.read("held")));
    assert_eq!(wait_for(&scratch, &report, &ENDED), "FAILED");
    assert_has(
        &scratch.read(&format!("s/logs/report-{report}.log")),
        &["the forecasts of", "are missing"],
    );
    assert!(!scratch.files("s", "forecasts").is_empty());

    scratch.write("go", "");
    assert_eq!(wait_for(&scratch, &submit(3), &ENDED), "COMPLETED");
    scratch.run("run s.yaml --out here");
    scratch.assert_same("s", "here");
    assert_eq!(scratch.read("s/report.html"), scratch.read("here/report.html"));
}
