//! Each task of docs/guide.md, by a shell, in an empty folder.

use crate::docs::{blocks, page};
use crate::support::*;
use std::path::Path;
use std::process::Command;

/// Runs the commands of the task whose heading has these words, and holds the guide to what they
/// print and draw.
fn follow(task: &str, figure: Option<(&str, &str)>) -> Scratch {
    let (guide, scratch) = (page("docs/guide.md"), Scratch::new());
    let mut sections = guide.split("\n## ");
    let section = sections.find(|section| section.lines().next().unwrap().contains(task)).unwrap();
    let path = format!(
        "{}:{}",
        Path::new(PROGRAM).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut printed = String::new();
    for line in blocks(section, "sh").concat().replace("\\\n", " ").lines() {
        let mut shell = Command::new("sh");
        shell.args(["-c", line]).env("PATH", &path).current_dir(scratch.path(""));
        let (out, err) = ended(if line.ends_with("# is refused") { 2 } else { 0 }, &mut shell);
        printed.extend([out, err]);
        // The figure is that of the first command that draws it.
        if let Some((drawn, shown)) = figure
            .filter(|(drawn, _)| scratch.path(drawn).exists() && !scratch.path("seen").exists())
        {
            assert!(
                scratch.read(drawn) == page(&format!("docs/figures/{shown}")),
                "{shown} is out of date"
            );
            scratch.write("seen", "");
        }
    }
    let shown: Vec<&str> = blocks(section, "text").iter().map(|block| block.trim_end()).collect();
    assert!(!shown.is_empty() && figure.is_some() == scratch.path("seen").exists());
    assert_has(&printed, &shown);
    scratch
}

#[test]
fn a_table_is_reproduced() {
    assert_eq!(follow("Reproduce a table", None).summary("results/small").len(), 6);
}

#[test]
fn r_is_estimated_from_a_surveillance_file() {
    follow("surveillance file", Some(("guide-r.svg", "guide-r.svg")));
}

#[test]
fn a_line_list_gives_a_nowcast_r_and_a_forecast() {
    follow("line list", Some(("guide-nowcast.svg", "guide-nowcast.svg")));
}

#[test]
fn spread_is_found_in_a_field_plot() {
    follow("field plot", Some(("guide-field.svg", "guide-field.svg")));
}

#[test]
fn forecasters_are_compared() {
    let figure = ("results/backtest/figures/horizons.svg", "guide-backtest.svg");
    follow("Which forecaster", Some(figure));
}

#[test]
#[ignore = "needs Slurm, and python3 with NumPy"]
fn on_a_cluster_an_own_estimator_is_tested() {
    std::env::var("SLURM_CONF").expect("SLURM_CONF names the test cluster");
    let scratch = follow(
        "estimator of your own",
        Some(("results/mean-ratio/figures/mse.svg", "guide-own.svg")),
    );
    let is_reported = |_| {
        std::thread::sleep(std::time::Duration::from_millis(500));
        scratch.path("results/mean-ratio/report.html").exists()
    };
    assert!((0..1200).any(is_reported), "the jobs never finished");
    let summary = scratch.summary("results/mean-ratio");
    assert!(
        summary.iter().all(|row| number(&row["n_used"]) + number(&row["n_failed"]) == 20_000.0)
    );
}
