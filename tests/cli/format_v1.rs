//! Studies as format version 1 stored them. These fixtures are never regenerated.

use crate::support::*;

fn fixture(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for copy in ["stored", "opened"] {
        scratch.copy(format!("{ROOT}/tests/fixtures/format-v1/{name}").as_ref(), copy);
    }
    scratch
}

#[test]
fn each_stored_study_opens_whole() {
    for (name, cell) in [
        ("contact", "lambda=2"),
        ("discrete-contact", "boundary=open"),
        ("branching", "survival=at-end"),
        ("observed", "source=north"),
    ] {
        let scratch = fixture(name);
        assert_eq!(scratch.json("status opened --verify")["complete"], true, "{name}");
        let exported = scratch.run(&format!("export opened --where {cell}")).0;
        assert_eq!(
            exported,
            std::fs::read_to_string(format!("{ROOT}/tests/fixtures/format-v1/{name}.csv")).unwrap()
        );
        if name == "observed" {
            continue;
        }
        // Each dataset can be made again from the one before it, and the first from the seed.
        for (dataset, simulated) in [("estimates", "(0 "), ("masks", "(0 "), ("snapshots", "(6 ")] {
            for path in scratch
                .files("opened", dataset)
                .into_iter()
                .chain([scratch.path("opened/summary.parquet")])
            {
                std::fs::remove_file(path).unwrap();
            }
            assert_has(&scratch.run("run opened").1, &[simulated]);
            scratch.assert_kept("stored", "opened");
        }
    }
}

/// The fixture was written by a build whose simulator version was 0.
#[test]
fn runs_of_another_simulator_are_estimated_again_but_never_added_to() {
    let scratch = fixture("old-simulator");
    assert_has(&scratch.run("run opened --set masks=ball").1, &["(0 replicates simulated)"]);
    scratch.run("export opened --where lambda=2");
    for setting in ["replicates=9", "observe=[10,50,400]"] {
        assert_has(
            &scratch.expect(2, &format!("run opened --set {setting}")).1,
            &["version 0 of the simulator"],
        );
    }
    let states = |study| {
        scratch
            .dataset(study, "snapshots")
            .into_iter()
            .map(|row| [row["state"].clone(), row["ages"].clone()])
    };
    assert!(states("opened").eq(states("stored")));
}

#[test]
fn a_run_redoes_the_stored_estimates_that_a_correction_has_changed() {
    let scratch = fixture("observed");
    assert_eq!(scratch.json("status opened")["renewable"], 4);
    assert_has(&scratch.run("estimate opened").1, &["1 of 1 part done", "(0 replicates read)"]);
    scratch.run("report opened");
    scratch.assert_kept("stored", "opened");
    // Those stages leave the columns of the snapshots and the masks as they are.
    assert_eq!(scratch.json("status opened --verify")["renewable"], 2);
    assert_has(&scratch.run("estimate opened").1, &["nothing to do"]);
}

#[test]
fn a_stored_study_is_topped_up_and_gains_masks_as_if_it_were_new() {
    for (name, mask) in [
        ("contact", "ball"),
        ("discrete-contact", "{kind: box, x: [1, 3], y: [1, 3]}"),
        ("branching", "window(from=2)"),
    ] {
        let scratch = fixture(name);
        scratch.run("run opened");
        scratch.assert_kept("stored", "opened");
        let manifest: serde_json::Value =
            serde_json::from_str(&scratch.read("opened/manifest.json")).unwrap();
        assert_eq!(manifest["format_version"], 2);
        scratch.write("s.yaml", manifest["config"].to_string());
        let masks = manifest["config"]["masks"].to_string().replacen('[', &format!("[{mask}, "), 1);
        let change = format!("--set replicates=5 --set 'masks={masks}'");
        scratch.run(&format!("run s.yaml --out fresh {change}"));
        // At once, and after the migration.
        for study in ["stored", "opened"] {
            assert_has(
                &scratch.run(&format!("run {study} {change}")).1,
                &["(4 replicates simulated)"],
            );
            scratch.assert_same("fresh", study);
        }
    }
}

/// strace kills the program as it is about to make each rename or removal in turn.
#[test]
#[ignore = "needs strace"]
fn traced_a_kill_at_any_point_of_a_migration_loses_nothing() {
    let change = "--set replicates=5 --set masks=[all,window(from=2)] --threads 1";
    let whole = fixture("branching");
    whole.run(&format!("run opened {change}"));
    for calls in ["rename,renameat,renameat2", "unlink,unlinkat"] {
        for number in 1.. {
            let scratch = fixture("branching");
            let run = scratch.command(&format!("run opened {change}"));
            let traced = std::process::Command::new("strace")
                .args([
                    "-f",
                    "-o",
                    "/dev/null",
                    "-e",
                    &format!("inject={calls}:signal=KILL:when={number}"),
                    PROGRAM,
                ])
                .args(run.get_args())
                .current_dir(scratch.path(""))
                .output();
            if traced.unwrap().status.success() {
                assert!(number > 3, "the program was hardly ever killed");
                break;
            }
            for dataset in DATASETS {
                let rows = scratch.dataset("opened", dataset);
                let widths: std::collections::HashSet<_> =
                    rows.iter().map(|row| row.as_object().unwrap().len()).collect();
                assert!(widths.len() <= 1, "{dataset} has two schemas");
            }
            let (_, said) = scratch.run(&format!("run opened {change}"));
            assert!(
                ["(4 rep", "(0 rep", "nothing to do"].iter().any(|phrase| said.contains(phrase)),
                "{said}"
            );
            scratch.copy(&whole.path("opened"), "whole");
            scratch.assert_same("whole", "opened");
        }
    }
}
