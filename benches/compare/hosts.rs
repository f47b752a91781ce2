//! The whole answer of `fit hosts`, with its figure and its risks, for few hosts and for many.

use crate::program::{measured, new_folder};
use crate::row;
use spreadlab::hosts::{Parameters, Pattern, Process};
use std::fmt::Write;
use std::process::Command;

/// The least seconds of three fits of scattered hosts in five surveys, and their peak megabytes.
fn fitting(hosts: usize) -> (f64, f64) {
    let mut parameters = Parameters::default();
    parameters.lambda = Some(0.15);
    parameters.background = Some(0.02);
    parameters.exponent = Some(3.0);
    parameters.size = Some(vec![100]);
    parameters.hosts = Some(hosts);
    parameters.steps = Some(4);
    parameters.pattern = Some(Pattern::Patches);
    parameters.effect = Some(0.5);
    let run = Process::with_parameters(parameters).unwrap().simulate(1, 0).unwrap();
    let mut text = String::from("t,x,y,soil,state\n");
    for (time, states) in run.states().iter().enumerate() {
        for ((state, [x, y]), soil) in
            states.iter().zip(run.places()).zip(run.covariate("covariate").unwrap())
        {
            writeln!(text, "{time},{x:.5},{y:.5},{soil:.3},{}", *state as u8).unwrap();
        }
    }
    let folder = new_folder();
    std::fs::write(folder.path().join("hosts.csv"), text).unwrap();
    let mut fit = Command::new(env!("CARGO_BIN_EXE_spreadlab"));
    let line = "fit hosts hosts.csv --covariate soil --risk risk.csv --report fit.html --threads 1";
    fit.current_dir(folder.path()).args(line.split(' '));
    let best = (0..3).map(|_| measured(&mut fit)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    assert!(
        std::fs::read_to_string(folder.path().join("fit.html"))
            .unwrap()
            .contains("There is local spread")
    );
    best
}

pub fn all() {
    let [large, small] = [50_000, 1000].map(fitting);
    let cost = |(seconds, megabytes): (f64, f64)| format!("{seconds:.2} s, {megabytes:.0} MB");
    row(
        "time of a whole `fit hosts` on 50,000 hosts in five surveys",
        cost(large),
        format!("1,000 hosts: {}", cost(small)),
        large.0 / small.0,
    );
}
