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
            scratch.assert_same("stored", "opened");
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
    assert_eq!(scratch.dataset("opened", "snapshots"), scratch.dataset("stored", "snapshots"));
}

#[test]
fn a_run_redoes_the_stored_estimates_that_a_correction_has_changed() {
    let scratch = fixture("observed");
    assert_eq!(scratch.json("status opened")["renewable"], 3);
    assert_has(&scratch.run("estimate opened").1, &["1 of 1 part done", "(0 replicates read)"]);
    scratch.run("report opened");
    scratch.assert_same("stored", "opened");
    assert_eq!(scratch.json("status opened --verify")["renewable"], 0);
    assert_has(&scratch.run("estimate opened").1, &["nothing to do"]);
}
