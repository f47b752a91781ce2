//! What is stored is used again, however it is divided among files.

use crate::support::*;

/// Each config with other masks and estimators: some kept, in another order, and some new.
const CHANGES: [&str; 3] = [
    "--set masks=[ball,peel(0.3),all] --set estimators=[ratio(parts=4),ratio]",
    "--set 'masks=[interior, {kind: box, x: [2, 40], y: [1, 5]}, all]' --set estimators=[mple(interval=naive),mple]",
    "--set 'masks=[window(length=5), {kind: window, length: 3, stride: 4}, all]' --set 'estimators=[clse, {name: perron, interval: bootstrap, runs: 10, rho: true}, mle]'",
];

#[test]
fn estimates_that_are_partly_reused_equal_fresh_ones() {
    for (config, change) in CONFIGS.iter().zip(CHANGES) {
        for keep in ["all", "estimates"] {
            let scratch = Scratch::with_config(config);
            let run = |rest: &str| scratch.run(&format!("run s.yaml --set keep={keep} {rest}"));
            run("--out reused --set replicates=5");
            run(&format!("--out reused --set replicates=11 {change}"));
            run(&format!("--out fresh --set replicates=11 {change}"));
            scratch.assert_same("fresh", "reused");
            assert!(!scratch.path("reused/outdated").exists());
        }
    }
}

#[test]
fn reordering_needs_no_run_even_when_none_is_stored() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    let run = |rest: &str| {
        scratch.run(&format!("run s.yaml --set keep=estimates --set replicates=4 {rest}")).1
    };
    run("--out s");
    assert_has(&run("--out s --set masks=[peel(0.3),all]"), &["(0 replicates simulated)"]);
    run("--out fresh --set masks=[peel(0.3),all]");
    scratch.assert_same("fresh", "s");
}

#[test]
fn a_damaged_outdated_file_is_done_without() {
    let scratch = Scratch::with_config(CONFIGS[2]);
    scratch.run("run s.yaml --out s");
    for file in ["masks", "estimates"].map(|dataset| scratch.files("s", dataset).remove(0)) {
        let mut bytes = std::fs::read(&file).unwrap();
        bytes[40] ^= 1;
        std::fs::write(file, bytes).unwrap();
    }
    for out in ["s", "fresh"] {
        scratch.run(&format!("run s.yaml --out {out} {}", CHANGES[2]));
    }
    scratch.assert_same("fresh", "s");
}

#[test]
fn cells_come_and_go_without_the_others_in_their_files_being_simulated_again() {
    let scratch = Scratch::with_config(
        "{name: s, model: branching, replicates: 6, parameters: {a: 1, initial: 9, steps: 5}, sweep: {theta: [1, 2, 3]}}",
    );
    scratch.run("run s.yaml --out s");
    assert_eq!(scratch.files("s", "snapshots").len(), 1);
    assert_has(
        &scratch.run("run s --set sweep.theta=[3,0.5,1,2]").1,
        &["(6 replicates simulated)"],
    );
    let fewer = "--set sweep.theta=[0.5,2] --set replicates=4";
    assert_has(
        &scratch.run(&format!("run s {fewer} --overwrite")).1,
        &["(0 replicates simulated)"],
    );
    scratch.run(&format!("run s.yaml --out fresh {fewer}"));
    scratch.assert_same("fresh", "s");
}

#[test]
fn merged_folders_whose_files_overlap_end_with_each_replicate_once() {
    let scratch = Scratch::with_config(CONFIGS[2]);
    scratch.run("run s.yaml --out fresh");
    scratch.run("run s.yaml --out merged --set replicates=13");
    scratch.copy(&scratch.path("fresh"), "merged");
    assert_has(&scratch.run("status merged").0, &["other files hold some of its replicates"]);
    assert_has(&scratch.run("run merged").1, &["outdated file"]);
    scratch.assert_same("fresh", "merged");
    assert_eq!(scratch.json("status merged --verify")["complete"], true);
}
