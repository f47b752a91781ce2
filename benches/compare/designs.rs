//! Large designs on one thread: many cells, slow estimators, many rows and many runs.

use crate::kernels::{check_agreement, numbers, python};
use crate::program::{in_folder, new_folder};
use crate::{least, row};
use spreadlab::arrow::array::AsArray;
use spreadlab::arrow::datatypes::Float64Type;
use spreadlab::study::{Dataset, Runner, Study};
use std::path::Path;

fn config(name: &str) -> String {
    format!("{}/benches/configs/{name}.yaml", env!("CARGO_MANIFEST_DIR"))
}

/// Seconds and peak megabytes.
fn run_in(out: &Path, name: &str, settings: &[&str]) -> (f64, f64) {
    let settings: Vec<String> = settings.iter().map(|setting| (*setting).into()).collect();
    in_folder(out, "run", &config(name), &settings, 1)
}

fn run(name: &str, settings: &[&str]) -> f64 {
    run_in(new_folder().path(), name, settings).0
}

/// The number of files that a run leaves, and their megabytes.
fn left_by(name: &str, settings: &[&str]) -> (usize, f64) {
    let out = new_folder();
    run_in(out.path(), name, settings);
    let paths = glob::glob(&format!("{}/**/*", out.path().display())).unwrap().flatten();
    let sizes: Vec<u64> =
        paths.filter(|path| path.is_file()).map(|path| path.metadata().unwrap().len()).collect();
    (sizes.len(), sizes.iter().sum::<u64>() as f64 / 1e6)
}

fn many_cells() {
    let one_cell = ["sweep.lambda=1.75", "replicates=15000"];
    let [many, one] = least([&mut || run("many-cells", &[]), &mut || run("many-cells", &one_cell)]);
    let files = left_by("many-cells", &[]).0;
    row(
        "time of 1,500 cells × 10 replicates",
        format!("{many:.2} s, {files} files"),
        format!("one cell: {one:.2} s"),
        many / one,
    );
}

fn changed_analysis() {
    for (work, setting) in [
        ("time to add `clse` beside a bootstrap", "estimators=[perron(interval=bootstrap),clse]"),
        ("time to reorder its masks", "masks=[window(length=20),all]"),
    ] {
        let again = &mut || {
            let out = new_folder();
            run_in(out.path(), "slow-estimator", &[]);
            run_in(out.path(), "slow-estimator", &[setting]).0
        };
        let [again, first] = least([again, &mut || run("slow-estimator", &[])]);
        row(work, format!("{again:.2} s"), format!("the first run: {first:.2} s"), again / first);
    }
    let runner = Runner::new(config("slow-estimator")).out(new_folder().path());
    let plan = runner.set("replicates=20000").unwrap().plan().unwrap().remove(0);
    let each = plan.cost.unwrap().cpu_seconds / plan.parts as f64;
    println!("| parts of 20,000 such replicates, by `plan` | {} of {each:.1} s | | |", plan.parts);
}

fn many_rows() {
    let out = new_folder();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let plan = one_thread.install(|| Runner::new(config("many-rows")).out(out.path()).plan());
    let cost = plan.unwrap()[0].cost.unwrap();
    let (seconds, megabytes) = run_in(out.path(), "many-rows", &[]);
    let planned = format!("`plan`: {:.0} s, {} MB", cost.seconds, cost.memory_bytes / 1_000_000);
    row(
        "time of a million summary rows",
        format!("{seconds:.0} s, {megabytes:.0} MB"),
        planned,
        seconds / cost.seconds,
    );
}

fn many_runs() {
    let Some(numpy) = python("numpy_branching.py", &[]) else { return };
    let out = new_folder();
    run_in(out.path(), "many-runs", &[]);
    let mut estimates = Vec::new();
    for batch in Study::open(out.path()).unwrap().read(Dataset::Estimates).unwrap() {
        estimates.extend(batch.unwrap()["estimate"].as_primitive::<Float64Type>().iter().flatten());
    }
    check_agreement("branching runs", &estimates, &numbers(&numpy["answers"]));
    let ([ours], theirs) =
        (least([&mut || run("many-runs", &[])]), numpy["seconds"].as_f64().unwrap());
    let peer = format!("NumPy {}: {theirs:.2} s", numpy["version"].as_str().unwrap());
    row(
        "a whole `run` of 200,000 branching runs with `clse`",
        format!("{ours:.2} s"),
        peer,
        theirs / ours,
    );
}

fn sliding() {
    let short = ["parameters.steps=1000"];
    let [long_time, short_time] =
        least([&mut || run("sliding", &[]), &mut || run("sliding", &short)]);
    let shown = |seconds: f64, settings| {
        format!("{seconds:.2} s, {:.1} MB on disk", left_by("sliding", settings).1)
    };
    row(
        "time of a window that slides over 10,000 steps",
        shown(long_time, &[]),
        format!("1,000: {}", shown(short_time, &short)),
        long_time / short_time,
    );
}

pub fn all() {
    many_cells();
    changed_analysis();
    many_rows();
    many_runs();
    sliding();
}
