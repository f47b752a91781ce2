//! Races between runs, made certain: the second run starts at a chosen point within the first.

use super::{Cancel, Event, RunOptions, Runner, Shard, Stage, Study};
use crate::Error;
use std::path::Path;
use std::sync::Once;

const CONFIG: &str = "{name: s, model: branching, replicates: 8, parameters: {a: 1, initial: 9, steps: 5}, sweep: {theta: [1, 2]}}";

fn runner(out: &Path, settings: &[&str]) -> Runner {
    let runner = Runner::from_yaml(CONFIG).out(out);
    settings.iter().fold(runner, |runner, setting| runner.set(setting).unwrap())
}

/// Calls `meanwhile` once the runner has planned its work, and before it has committed any file.
fn interrupted(runner: Runner, meanwhile: impl Fn() + Send + Sync + 'static) -> Runner {
    let once = Once::new();
    runner.on_event(move |event| {
        if matches!(event, Event::Progress { .. }) {
            once.call_once(&meanwhile);
        }
    })
}

fn is_complete(out: &Path) -> bool {
    Study::open(out).unwrap().verify().unwrap().is_complete()
}

#[test]
fn a_part_is_committed_only_if_the_folders_new_config_wants_it() {
    let shard = RunOptions { shard: Some(Shard::new(0, 1).unwrap()), ..RunOptions::default() };
    // A shorter part would repeat replicates of the longer one, but a new title stops nobody.
    for (setting, is_committed) in
        [("estimators=mle", false), ("replicates=20", false), ("title=T", true)]
    {
        let out = tempfile::tempdir().unwrap();
        let other = runner(out.path(), &[setting]);
        let slow = interrupted(runner(out.path(), &[]), move || _ = other.run().unwrap());
        match slow.run_with(&shard) {
            Ok(_) => assert!(is_committed, "{setting}"),
            Err(error) => {
                assert!(!is_committed && matches!(error, Error::FolderChanged(_)), "{error}")
            }
        }
        assert!(is_complete(out.path()), "{setting}");
    }
}

#[test]
fn a_summary_is_not_committed_once_the_folder_has_moved_on() {
    let out = tempfile::tempdir().unwrap();
    let other = runner(out.path(), &["replicates=20"]);
    let slow = interrupted(runner(out.path(), &[]), move || _ = other.run().unwrap());
    assert!(matches!(slow.run(), Err(Error::FolderChanged(_))));
    assert!(is_complete(out.path()) && out.path().join("report.html").exists());
}

#[test]
fn a_file_that_another_shard_has_renewed_since_the_inventory_stays() {
    let out = tempfile::tempdir().unwrap();
    runner(out.path(), &[]).run().unwrap();
    let late = runner(out.path(), &["estimators=mle"]);
    let work = late.load(Stage::All).unwrap();
    let plans = work.plans().unwrap();
    assert_eq!(plans[0].inventory.misplaced.len(), 1);
    late.run().unwrap();
    assert_eq!(late.hand_over(&plans[0]).unwrap().outdated, 0);
    assert!(is_complete(out.path()));
}

#[test]
fn each_study_of_a_pipeline_is_planned_at_its_turn() {
    // Another process finishes the second study, or takes its folder, while the first one runs.
    for (setting, simulated) in [("seed=1", Some(0)), ("estimators=mle", None)] {
        let scratch = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &str| std::fs::write(scratch.path().join(name), text).unwrap();
        write("first.yaml", &CONFIG.replace("name: s", "name: first"));
        write("s.yaml", CONFIG);
        write("both.yaml", "[first.yaml, s.yaml]");
        let out = scratch.path().join("out");
        let other = runner(&out.join("s"), &[setting]);
        let pipeline = Runner::new(scratch.path().join("both.yaml")).out(&out);
        let run = interrupted(pipeline, move || _ = other.run().unwrap()).run();
        assert_eq!(run.ok().map(|run| run.studies[1].simulated), simulated);
        assert!(is_complete(&out.join("s")));
    }
}

#[test]
fn a_cancelled_run_leaves_no_draft_and_can_be_finished() {
    let (out, cancel) = (tempfile::tempdir().unwrap(), Cancel::default());
    let cancelled = runner(out.path(), &[]).cancel_with(&cancel);
    let outcome = interrupted(cancelled, move || cancel.cancel()).run();
    assert!(matches!(outcome, Err(Error::Cancelled)));
    assert_eq!(std::fs::read_dir(out.path().join(".tmp")).unwrap().count(), 0);
    assert_eq!(runner(out.path(), &[]).run().unwrap().studies[0].simulated, 16);
}
