//! A folder that goes from one config to another: nothing is lost, and nothing is mixed.

use crate::backtest::{self, Shape};
use crate::{any_truth, support::*};
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use std::collections::{BTreeSet, HashMap};
use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const CONFIG: &str = "{name: s, model: branching, replicates: 6, parameters: {a: 1, initial: 9, steps: 6}, sweep: {theta: [1, 1.5, 2]}}";

fn finished() -> Scratch {
    let scratch = Scratch::with_config(CONFIG);
    scratch.run("run s.yaml --out s");
    scratch
}

#[test]
fn a_run_that_fails_before_its_first_part_changes_nothing() {
    let scratch = finished();
    let before = scratch.times("s");
    let overflows = "run s.yaml --out s --set parameters.theta=1e9 --overwrite";
    assert_has(&scratch.expect(1, overflows).1, &["too large to hold"]);
    assert_eq!(scratch.times("s"), before);

    // Nor is a later study of a pipeline touched, when an earlier one fails.
    scratch
        .write("hopeless.yaml", CONFIG.replace("name: s", "name: h").replace("1, 1.5, 2", "1e9"));
    scratch.write("p.yaml", "[hopeless.yaml, s.yaml]");
    scratch.expect(1, "run p.yaml --out . --set estimators=mle");
    assert_eq!(scratch.times("s"), before);
}

#[test]
fn results_wait_outside_the_globs_until_they_are_replaced_or_wanted_again() {
    // These runs are so long that each replicate is a part.
    let long =
        CONFIG.replace("replicates: 6", "replicates: 1").replace("9, steps: 6", "0, steps: 1e6");
    let scratch = Scratch::with_config(&long);
    scratch.run("run s.yaml --out s");
    let (estimates, report) = (scratch.dataset("s", "estimates"), scratch.read("s/report.html"));
    scratch.run("run s.yaml --out s --set name=renamed --shard 0/3");
    assert_eq!(scratch.files("s", "estimates").len(), 1);
    assert_eq!(scratch.files("s/outdated", "estimates").len(), 2);
    assert_eq!(scratch.read("s/outdated/report.html"), report);
    // What waits counts as stored.
    let message = scratch.expect(2, "run s.yaml --out s --set sweep.theta=[1,2]").1;
    assert_has(&message, &["theta=1.5", "--overwrite"]);

    assert_has(&scratch.run("run s.yaml --out s").1, &["(1 replicate simulated)"]);
    assert_eq!(scratch.dataset("s", "estimates"), estimates);
    assert!(!scratch.path("s/outdated").exists());
}

#[test]
fn a_running_shard_lands_nothing_in_a_folder_that_has_moved_on() {
    let scratch = finished();
    let slow =
        "--set 'estimators={name: perron, interval: bootstrap, runs: 100000}' --set replicates=12";
    let mut shard = scratch.command(&format!("run s.yaml --out s --shard 0/1 --threads 1 {slow}"));
    let shard = shard.stderr(Stdio::piped()).spawn().unwrap();
    let signal = |name: &str| {
        ended(0, Command::new("sh").args(["-c", &format!("kill -{name} {}", shard.id())]))
    };
    // Once the program has a draft of a part, it is at work, and has seconds of work left.
    while !scratch.read("s/manifest.json").contains("perron") || scratch.times("s/.tmp").is_empty()
    {
        std::thread::sleep(Duration::from_millis(1));
    }
    signal("STOP");
    let other = "--set estimators=mle --set replicates=12";
    scratch.run(&format!("run s.yaml --out s {other}"));
    signal("CONT");
    let output = shard.wait_with_output().unwrap();
    scratch.run(&format!("run s.yaml --out fresh {other}"));
    scratch.assert_same("fresh", "s");
    assert_has(&String::from_utf8_lossy(&output.stderr), &["another config meanwhile"]);
    assert_eq!(scratch.json("status s --verify")["complete"], true);
}

#[test]
#[ignore = "needs SMALL_DISK, which .ci/run mounts"]
fn datasets_may_be_links_to_another_file_system() {
    let scratch = Scratch::with_config(CONFIG);
    let far = tempfile::tempdir_in(std::env::var("SMALL_DISK").unwrap()).unwrap();
    assert_ne!(far.path().metadata().unwrap().dev(), scratch.path("").metadata().unwrap().dev());
    let link = |name: &str| {
        std::fs::create_dir_all(far.path().join(name)).unwrap();
        std::os::unix::fs::symlink(far.path().join(name), scratch.path("s").join(name)).unwrap();
    };
    std::fs::create_dir(scratch.path("s")).unwrap();
    link("estimates");
    scratch.run("run s.yaml --out s");
    std::fs::remove_dir_all(scratch.path("s/tables")).unwrap();
    link("tables");
    scratch.write("s/estimates/mine.parquet", "precious");
    for out in ["s", "fresh"] {
        scratch.run(&format!("run s.yaml --out {out} --set estimators=mle"));
    }
    scratch.assert_same("fresh", "s");
    assert_eq!(scratch.read("s/set-aside/estimates-0-mine.parquet"), "precious");
    assert_eq!(scratch.read("s/tables/efficiency.md"), scratch.read("fresh/tables/efficiency.md"));
}

fn traced(scratch: &Scratch, options: &[&str], line: &str) -> String {
    let mut strace = Command::new("strace");
    strace.current_dir(scratch.path("")).args(["-f", "-y", "-o", "trace"]).args(options);
    ended(0, strace.arg(PROGRAM).args(line.split(' ')));
    scratch.read("trace")
}

#[test]
#[ignore = "needs strace"]
fn traced_every_folder_is_synced_after_its_last_rename() {
    let scratch = Scratch::with_config(CONFIG);
    let trace = traced(&scratch, &["-e", "trace=/^rename,fsync"], "run s.yaml --out s --threads 1");
    for folder in ["s", "s/snapshots", "s/masks", "s/estimates", "s/figures", "s/tables"] {
        let lands_there = |line: &str| {
            let target = line.split('"').nth(3).and_then(|path| path.rsplit_once('/'));
            target.is_some_and(|(parent, _)| parent == folder)
        };
        let lines: Vec<&str> = trace.lines().collect();
        let last = lines.iter().rposition(|line| lands_there(line)).unwrap();
        let syncs = |line: &&str| line.contains("fsync(") && line.contains(&format!("/{folder}>"));
        assert!(lines[last..].iter().any(syncs), "{folder}");
    }
}

#[test]
#[ignore = "needs strace"]
fn traced_a_stale_handle_on_the_manifest_is_retried() {
    for (call, nth) in [("openat", 1), ("read", 1), ("openat", 2), ("openat", 3)] {
        let scratch = Scratch::with_config(CONFIG);
        scratch.run("run s.yaml --out s --shard 1/2");
        let fault = format!("inject={call}:error=ESTALE:when={nth}");
        let trace = traced(
            &scratch,
            &["-P", "s/manifest.json", "-e", &fault],
            "run s.yaml --out s --shard 0/2",
        );
        assert!(nth > 1 || trace.contains("ESTALE"), "{trace}");
        assert_eq!(scratch.json("status s")["done"], 1);
    }
}

/// The choices of each setting that the random sequences make.
const SETTINGS: [&[&str]; 7] = [
    &["name=s", "name=t"],
    &["estimators=clse", "estimators=mle", "estimators=[clse,mle]"],
    &["masks=all", "masks=[all,window(length=2)]"],
    &["replicates=4", "replicates=6", "replicates=9"],
    &["sweep.theta=[1,2]", "sweep.theta=[1,1.5,2]"],
    &["keep=all", "keep=all", "keep=estimates"],
    &["seed=1", "seed=1", "seed=1", "seed=2"],
];

/// The same for a user's simulator, whose two scripts give different runs.
const SIMULATOR_SETTINGS: [&[&str]; 5] = [
    &[
        "simulator.command=[sh,grow.sh]",
        "simulator.command=[sh,grow.sh]",
        "simulator.command=[sh,other.sh]",
    ],
    &["estimators=clse", "estimators=[clse,mle]"],
    &["replicates=4", "replicates=6", "replicates=9"],
    &["sweep.extra=[0,50]", "sweep.extra=[0,9,50]"],
    &["keep=all", "keep=all", "keep=estimates"],
];

/// For runs and truths from a file.
const RUNS_SETTINGS: [&[&str]; 4] = [
    &["observed.truth.theta=r", "observed.truth.theta=1.5"],
    &["estimators=clse", "estimators=[clse,mle]"],
    &["masks=all", "masks=[all,window(length=2)]"],
    &["keep=all", "keep=all", "keep=estimates"],
];

/// For a backtest.
const BACKTEST_SETTINGS: [&[&str]; 5] = [
    &["backtest.to=2023-05-20", "backtest.to=2023-05-27"],
    &["backtest.horizon=1", "backtest.horizon=2", "backtest.horizon=3"],
    &["backtest.total=1", "backtest.total=2", "backtest.total=3"],
    &["observed.nowcast=ladder", "observed.nowcast=none"],
    &[
        "forecasters=[flat,{name: mine, command: [sh, mine.sh], format: csv, cost: 1}]",
        "forecasters=[{name: mine, command: [sh, mine.sh], format: csv, cost: 2},flat]",
        "forecasters=[flat,{name: mine, command: [sh, mine.sh], format: csv},{name: flat, nowcast: none}]",
    ],
];

/// The replicates that have snapshots, estimates or forecasts anywhere in the folder, except those that
/// `--overwrite` has given up.
fn simulated_data(scratch: &Scratch) -> BTreeSet<String> {
    let mut files = Vec::new();
    for (folder, dataset) in ["s", "s/outdated"]
        .iter()
        .flat_map(|f| [(f, "snapshots"), (f, "estimates"), (f, "forecasts")])
    {
        files.extend(scratch.files(folder, dataset));
    }
    files.retain(|file| !file.file_name().unwrap().to_string_lossy().starts_with("discarded-"));
    let replicate = |row: Value| format!("{} {}", row["cell_id"], row["replicate"]);
    files.iter().flat_map(|file| rows(file)).map(replicate).collect()
}

/// A run of the same config from nothing, by its settings.
struct Fresh(HashMap<String, String>);

impl Fresh {
    fn of(&mut self, scratch: &Scratch, settings: &str) -> &str {
        let out = format!("fresh{}", self.0.len());
        self.0.entry(settings.into()).or_insert_with(|| {
            scratch.run(&format!("run s.yaml --out {out} {settings}"));
            out
        })
    }
}

/// Whether the rows of every glob are those of one of the configs so far: some of its replicates,
/// each whole.
fn is_unmixed(scratch: &Scratch, fresh: &Fresh) -> bool {
    let datasets = [&DATASETS[..], &["forecasts"]].concat();
    let found: Vec<_> = datasets.iter().map(|dataset| scratch.dataset("s", dataset)).collect();
    let summary = scratch.summary_path("s").exists().then(|| scratch.summary("s"));
    let replicate = |row: &Value| format!("{} {}", row["cell_id"], row["replicate"]);
    let sorted = |rows: Vec<Value>| rows.iter().map(Value::to_string).collect::<BTreeSet<_>>();
    let summary = summary.map(sorted);
    fresh.0.values().any(|out| {
        datasets.iter().zip(&found).all(|(dataset, found)| {
            let replicates: BTreeSet<String> = found.iter().map(replicate).collect();
            let mut expected = scratch.dataset(out, dataset);
            expected.retain(|row| replicates.contains(&replicate(row)));
            expected == *found
        }) && summary.as_ref().is_none_or(|summary| *summary == sorted(scratch.summary(out)))
    })
}

#[test]
fn no_sequence_of_commands_loses_or_mixes_results() {
    try_sequences(8, &SETTINGS, || Scratch::with_config(CONFIG));
}

#[test]
fn no_sequence_of_commands_loses_or_mixes_the_runs_of_a_simulator() {
    try_sequences(3, &SIMULATOR_SETTINGS, || {
        let scratch = Scratch::with_config(any_truth::OWN);
        scratch.write("grow.sh", any_truth::SIMULATOR);
        scratch.write("other.sh", any_truth::SIMULATOR.replace("90", "70"));
        scratch
    });
}

#[test]
fn no_sequence_of_commands_loses_or_mixes_runs_from_a_file() {
    try_sequences(3, &RUNS_SETTINGS, || {
        let scratch = Scratch::with_config(
            "{name: s, model: branching, observed: {files: runs.csv, by: group, replicate: run, a: 1}}",
        );
        let row = |row: u32| {
            format!("{},{},{},{},1.{}\n", row % 2, row / 2 % 5, row / 10, 20 + row % 7, row % 3)
        };
        scratch.write(
            "runs.csv",
            format!("group,run,day,cases,r\n{}", (0..40).map(row).collect::<String>()),
        );
        scratch
    });
}

#[test]
fn no_sequence_of_commands_loses_or_mixes_the_forecasts_of_a_backtest() {
    try_sequences(3, &BACKTEST_SETTINGS, || backtest::study(Shape::Versions, "flat"));
}

/// Gives random commands to the study of `prepare`, with random choices of its settings.
///
/// The sequences are seeded. The moments of the kills are seeded shares of a run's time.
fn try_sequences(sequences: usize, choices: &[&[&str]], prepare: impl Fn() -> Scratch) {
    let (mut refusals, mut waits) = (0, 0);
    for seed in 0..sequences as u64 {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let (scratch, mut fresh) = (prepare(), Fresh(HashMap::new()));
        let mut chosen: Vec<&str> = choices.iter().map(|choices| choices[0]).collect();
        let (mut settings, mut history) = (String::new(), Vec::new());
        let start = Instant::now();
        scratch.run("run s.yaml --out timed");
        let span = start.elapsed();
        for _ in 0..25 {
            if rng.random_bool(0.6) {
                let setting = rng.random_range(0..choices.len());
                chosen[setting] = choices[setting][rng.random_range(0..choices[setting].len())];
            }
            settings = chosen.iter().map(|setting| format!("--set '{setting}' ")).collect();
            fresh.of(&scratch, &settings);
            let overwrite = if rng.random_bool(0.15) { "--overwrite" } else { "" };
            let (verb, flags) = [
                ("run", ""),
                ("run", "--shard 1/2"),
                ("kill", ""),
                ("kill", ""),
                ("simulate", ""),
                ("mask", ""),
                ("estimate", ""),
                ("report", ""),
                ("submit", "--shards 2"),
                ("submit", "--shards 2 -- --partition=typo"),
                ("task", ""),
            ][rng.random_range(0..11)];
            let line = format!(
                "{} s.yaml --out s {settings} {overwrite} {flags}",
                verb.replace("kill", "run")
            );
            let mut command = match (verb, scratch.fake_jobs()) {
                ("task", 0) => continue,
                ("task", jobs) => scratch.fake_task(jobs - rng.random_range(0..jobs.min(4)), 0),
                _ => scratch.on_fake_cluster(&line),
            };
            history.push(format!("{verb}: {command:?}"));
            let (data, files) = (simulated_data(&scratch), scratch.times("s"));
            let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            if verb == "kill" {
                std::thread::sleep(span.mul_f64(rng.random()));
                child.kill().unwrap();
            }
            let code = child.wait().unwrap().code();
            assert!(matches!(code, None | Some(0..=2)), "{history:#?}");
            if matches!(code, Some(1 | 2)) {
                assert_eq!(scratch.times("s"), files, "a failure changed the folder: {history:#?}");
                refusals += 1;
            }
            if overwrite.is_empty() || verb == "task" {
                assert!(data.is_subset(&simulated_data(&scratch)), "data was lost: {history:#?}");
            }
            assert!(is_unmixed(&scratch, &fresh), "configs are mixed: {history:#?}");
            waits += usize::from(
                ["estimates", "forecasts"]
                    .iter()
                    .any(|name| scratch.path("s/outdated").join(name).exists()),
            );
        }
        scratch.run(&format!("run s.yaml --out s {settings} --overwrite"));
        let out = fresh.of(&scratch, &settings);
        scratch.assert_same(out, "s");
        assert_eq!(scratch.read("s/report.html"), scratch.read(&format!("{out}/report.html")));
        assert!(!scratch.path("s/outdated").exists(), "{:#?}", scratch.times("s/outdated"));
    }
    // The sequences met both. How often files wait depends on where the kills fall.
    assert!(
        refusals > sequences && waits > 0,
        "{refusals} refusals, and {waits} steps with files waiting"
    );
}
