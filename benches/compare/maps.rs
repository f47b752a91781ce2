//! Maps with infection from outside: what it costs to simulate them, and to fit them.

use crate::{least, row, seconds};
use spreadlab::discrete_contact::{
    BackgroundMple, Boundary, Maps, Mask, Neighbourhood, Parameters, Process,
};
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};

fn process(
    side: usize,
    steps: usize,
    neighbourhood: Neighbourhood,
    lambda: f64,
    background: f64,
) -> Process {
    let mut parameters = Parameters::default();
    parameters.gamma = Some(0.35);
    parameters.lambda = Some(lambda);
    parameters.background = Some(background);
    parameters.neighbourhood = Some(neighbourhood);
    parameters.size = Some(vec![side]);
    parameters.boundary = Boundary::Open;
    parameters.steps = Some(steps);
    parameters.initial_density = Some(0.3);
    Process::with_parameters(parameters).unwrap()
}

fn simulation() {
    for (neighbourhood, lambda) in [(Neighbourhood::Four, 0.25), (Neighbourhood::Eight, 0.12)] {
        let time = |background: f64| {
            let process = process(1024, 99, neighbourhood, lambda, background);
            seconds(|| (0..10).for_each(|run| drop(black_box(process.simulate(1, run)))))
        };
        let [with, without] = least([&mut || time(0.02), &mut || time(0.0)]);
        let work = format!(
            "time to simulate 1024² with background, neighbourhood {}",
            neighbourhood.name()
        );
        row(&work, format!("{with:.2} s"), format!("without: {without:.2} s"), with / without);
    }
}

pub fn simulated(side: usize) -> Maps {
    process(side, 9, Neighbourhood::Eight, 0.12, 0.02).simulate(1, 0).unwrap()
}

/// Writes each of ten maps into a folder as a text matrix, and gives the files' names.
pub fn write_matrices(maps: &Maps, side: usize, folder: &Path) -> Vec<String> {
    let write = |step: usize| {
        let mut text = ("0,".repeat(side - 1) + "0\n").repeat(side).into_bytes();
        for [x, y] in maps.sites(step).unwrap() {
            text[2 * (y as usize * side + x as usize)] = b'1';
        }
        let name = format!("{step}.csv");
        std::fs::write(folder.join(&name), text).unwrap();
        name
    };
    (0..10).map(write).collect()
}

/// The seconds of the estimator alone, and of a whole `fit` of the maps as text matrices.
fn fitting(side: usize) -> [f64; 2] {
    let maps = simulated(side);
    let mut estimator = BackgroundMple::default();
    estimator.neighbourhood = Neighbourhood::Eight;
    let lambda = maps.estimate(Mask::All, estimator.clone()).unwrap()[1];
    assert!((lambda.value.unwrap() - 0.12).abs() < 4.0 * lambda.std_error.unwrap(), "{lambda:?}");
    let folder = crate::program::new_folder();
    let mut fit = Command::new(env!("CARGO_BIN_EXE_spreadlab"));
    fit.args([
        "fit",
        "discrete-contact",
        "--threads",
        "1",
        "--estimator",
        "background-mple(neighbourhood=8)",
    ]);
    fit.current_dir(folder.path()).args(write_matrices(&maps, side, folder.path()));
    fit.stdout(Stdio::null()).stderr(Stdio::null());
    least([&mut || seconds(|| maps.estimate(Mask::All, estimator.clone())), &mut || {
        seconds(|| assert!(fit.status().unwrap().success()))
    }])
}

pub fn all() {
    simulation();
    let [large, small] = [1000, 500].map(fitting);
    for (index, what) in
        ["`background-mple(neighbourhood=8)`", "a whole `fit`, with all candidates,"]
            .into_iter()
            .enumerate()
    {
        let work = format!("time of {what} on ten maps of 1,000²");
        row(
            &work,
            format!("{:.2} s", large[index]),
            format!("500²: {:.2} s", small[index]),
            large[index] / small[index],
        );
    }
}
