//! The whole program against bare simulation, and against itself on more threads and more work.

use crate::{least, row, seconds};
use spreadlab::{contact, discrete_contact};
use std::hint::black_box;
use std::process::Command;

pub const TABLES: &str = "configs/papers/fiocco-van-zwet-tables.yaml";
pub const FIGURE_2: &str = "configs/papers/guyon-pumo-figure-2.yaml";

/// Seconds and peak megabytes (on Linux) of one command in a new folder, which is on the same disk
/// as the build.
fn once(verb: &str, config: &str, settings: &[String], threads: usize) -> (f64, f64) {
    in_folder(new_folder().path(), verb, config, settings, threads)
}

pub fn new_folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

pub fn in_folder(
    out: &std::path::Path,
    verb: &str,
    config: &str,
    settings: &[String],
    threads: usize,
) -> (f64, f64) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_spreadlab"));
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args([verb, config, "--threads", &threads.to_string(), "--out"])
        .arg(out);
    command.args(settings.iter().flat_map(|setting| ["--set", setting]));
    measured(&mut command)
}

/// Seconds and peak megabytes (on Linux) of a command.
pub fn measured(command: &mut Command) -> (f64, f64) {
    let start = std::time::Instant::now();
    let mut child = command
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let status = format!("/proc/{}/status", child.id());
    let watcher = std::thread::spawn(move || {
        let peak = || {
            std::fs::read_to_string(&status)
                .ok()?
                .split_once("VmHWM:")?
                .1
                .split_whitespace()
                .next()?
                .parse::<f64>()
                .ok()
        };
        std::iter::from_fn(peak)
            .inspect(|_| std::thread::sleep(std::time::Duration::from_millis(20)))
            .fold(0.0, f64::max)
    });
    assert!(child.wait().unwrap().success(), "{command:?} failed");
    (start.elapsed().as_secs_f64(), watcher.join().unwrap() * 1024.0 / 1e6)
}

pub fn timed(verb: &str, config: &str, settings: &[String], threads: usize) -> f64 {
    once(verb, config, settings, threads).0
}

fn whole_run(config: &str, replicates: u64, threads: usize) -> f64 {
    timed("run", config, &[format!("replicates={replicates}")], threads)
}

/// `simulate` does one replicate of every cell.
fn against_bare(work: &str, config: &str, replicates: u64, simulate: impl Fn(u64)) {
    let [whole, bare] = least([&mut || whole_run(config, replicates, 1), &mut || {
        seconds(|| (0..replicates).for_each(&simulate))
    }]);
    row(
        &format!("time of a whole `run` of {work}, {replicates} replicates"),
        format!("{whole:.2} s"),
        format!("bare simulation: {bare:.2} s"),
        whole / bare,
    );
}

pub fn studies() {
    let processes =
        [0.42, 1.0, 1.5, 2.0].map(|lambda| contact::Process::new(2, lambda, 40_000).unwrap());
    against_bare("Tables 1–4", TABLES, 200, |run| {
        processes.iter().for_each(|process| drop(black_box(process.simulate(1, run))))
    });
    let process = discrete_contact::Process::new(0.35, 0.25, [64, 64], 99).unwrap();
    against_bare("Figure 2", FIGURE_2, 10_000, |run| drop(black_box(process.simulate(1, run))));
}

pub fn threads() {
    for (work, config, replicates) in [("Tables 1–4", TABLES, 2000), ("Figure 2", FIGURE_2, 10_000)]
    {
        let [one, two] = least([&mut || whole_run(config, replicates, 1), &mut || {
            whole_run(config, replicates, 2)
        }]);
        row(
            &format!("2 threads, {work}, {replicates} replicates"),
            format!("{two:.2} s"),
            format!("1 thread: {one:.2} s"),
            one / two,
        );
    }
}

pub fn scale() {
    let shown = |(seconds, megabytes): (f64, f64)| format!("{seconds:.1} s, {megabytes:.0} MB");
    let run = |config, settings: &str| {
        once("run", config, &settings.split(' ').map(String::from).collect::<Vec<_>>(), 2)
    };
    for (work, config, settings) in [
        (
            "contact runs of 2,000 events",
            "configs/quickstart.yaml",
            "parameters.lambda=1 parameters.events=2000",
        ),
        (
            "branching runs of 100 steps",
            "configs/papers/penisson-figure-2.yaml",
            "parameters.theta=9 parameters.steps=100",
        ),
    ] {
        let [small, large] = [100_000, 1_000_000]
            .map(|replicates| run(config, &format!("{settings} replicates={replicates}")));
        row(
            &format!("time of a million {work}"),
            shown(large),
            format!("100,000: {}", shown(small)),
            large.0 / small.0,
        );
    }
    for (work, config, settings) in [
        (
            "one contact run of 10⁸ events, λ = 2",
            "configs/quickstart.yaml",
            "parameters.lambda=2 parameters.events=1e8",
        ),
        (
            "a 16,384² lattice, 4 steps, stored",
            FIGURE_2,
            "parameters.size=16384 parameters.steps=4",
        ),
        (
            "a 16,384² lattice, 99 steps, `keep: estimates`",
            FIGURE_2,
            "parameters.size=16384 keep=estimates",
        ),
    ] {
        println!("| {work} | {} | | |", shown(run(config, &format!("{settings} replicates=1"))));
    }
}
