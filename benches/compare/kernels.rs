//! The library against a plain loop, EoN, NumPy and EpiEstim.

use crate::{least, plain::Plain, program, row, seconds};
use rand::SeedableRng;
use serde_json::Value;
use spreadlab::{branching, contact, discrete_contact};
use std::hint::black_box;
use std::process::Command;

const EVENTS: u64 = 40_000;
const RUNS: u64 = 500;

/// What a peer's script printed; `None`, with a line that says so, if it cannot run.
fn peer(program: &str, script: &str, arguments: &[String]) -> Option<Value> {
    let mut command = Command::new(program);
    command.arg(format!("{}/benches/peers/{script}", env!("CARGO_MANIFEST_DIR"))).args(arguments);
    // One thread, and the linear algebra library's own choice of kernels.
    command
        .env("OMP_NUM_THREADS", "1")
        .env("OPENBLAS_NUM_THREADS", "1")
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE");
    let answer =
        command.output().ok().and_then(|output| serde_json::from_slice(&output.stdout).ok());
    answer.or_else(|| {
        println!("| {script} | | skipped: it does not run here | |");
        None
    })
}

pub fn python(script: &str, arguments: &[String]) -> Option<Value> {
    peer(&std::env::var("PEER_PYTHON").unwrap_or("python3".into()), script, arguments)
}

pub fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Stops unless the peer's mean is within four standard errors of ours. The errors come from the
/// spread of our runs.
pub fn check_agreement(work: &str, ours: &[f64], theirs: &[f64]) {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let variance = ours.iter().map(|value| (value - mean(ours)).powi(2)).sum::<f64>()
        / (ours.len() - 1) as f64;
    let error = (variance / ours.len() as f64 + variance / theirs.len() as f64).sqrt();
    assert!(
        (mean(ours) - mean(theirs)).abs() < 4.0 * error,
        "{work}: {} against {}",
        mean(ours),
        mean(theirs)
    );
}

/// The seconds that all the runs take. Starts that die count as time, but not as events.
fn our_contact(lambda: f64) -> f64 {
    let process = contact::Process::new(2, lambda, EVENTS).unwrap();
    seconds(|| (0..RUNS).for_each(|run| drop(black_box(process.simulate(1, run)))))
}

fn our_sizes(lambda: f64) -> Vec<f64> {
    let process = contact::Process::new(2, lambda, EVENTS).unwrap();
    (0..RUNS).map(|run| process.simulate(1, run).unwrap().sites().len() as f64).collect()
}

fn event_rate(seconds: f64) -> f64 {
    (RUNS * EVENTS) as f64 / seconds
}

pub fn contact() {
    let mut product = 1.0;
    for lambda in [0.5, 1.0, 2.0, 3.0] {
        let (mut plain, mut sizes) = (Plain::new(), Vec::new());
        let mut plain_runs = || {
            let mut rng = SeedableRng::seed_from_u64(1);
            seconds(|| {
                sizes = (0..RUNS).map(|_| plain.run(lambda, EVENTS, &mut rng) as f64).collect()
            })
        };
        let [ours, theirs] = least([&mut || our_contact(lambda), &mut plain_runs]).map(event_rate);
        let work = format!("contact, λ = {lambda}");
        check_agreement(&work, &our_sizes(lambda), &sizes);
        row(
            &work,
            format!("{:.0} M events/s", ours / 1e6),
            format!("plain loop: {:.0} M", theirs / 1e6),
            ours / theirs,
        );
        product *= ours / theirs;
    }
    row("contact, geometric mean", String::new(), "plain loop".into(), product.powf(0.25));
}

pub fn eon() {
    let Some(eon) = python("eon_contact.py", &[]) else { return };
    let ([ours], theirs) =
        (least([&mut || our_contact(2.0)]).map(event_rate), eon["rate"].as_f64().unwrap());
    check_agreement("EoN", &our_sizes(2.0), &numbers(&eon["answers"]));
    let peer = format!("EoN {}: {:.2} M", eon["version"].as_str().unwrap(), theirs / 1e6);
    row("contact, λ = 2", format!("{:.0} M events/s", ours / 1e6), peer, ours / theirs);
}

pub fn discrete() {
    for (side, runs, peer_runs) in [(64, 5000, 100), (1024, 20, 1)] {
        let Some(numpy) = python("numpy_discrete.py", &[side.to_string(), peer_runs.to_string()])
        else {
            return;
        };
        let process = discrete_contact::Process::new(0.35, 0.25, [side, side], 99).unwrap();
        let density = |run| {
            process.simulate(1, run).unwrap().sites(99).unwrap().len() as f64 / (side * side) as f64
        };
        check_agreement(
            "NumPy",
            &(0..runs).map(density).collect::<Vec<_>>(),
            &numbers(&numpy["answers"]),
        );
        let settings = [format!("replicates={runs}"), format!("parameters.size={side}")];
        let [kernel, stage] = least([
            &mut || seconds(|| (0..runs).for_each(|run| drop(black_box(process.simulate(1, run))))),
            &mut || program::timed("simulate", program::FIGURE_2, &settings, 1),
        ]);
        let theirs = numpy["rate"].as_f64().unwrap();
        for (what, seconds) in [("kernel", kernel), ("`simulate` stage", stage)] {
            let ours = (side * side * 99) as f64 * runs as f64 / seconds;
            let peer =
                format!("NumPy {}: {:.2} G", numpy["version"].as_str().unwrap(), theirs / 1e9);
            row(
                &format!("discrete contact, {side}², {what}"),
                format!("{:.1} G updates/s", ours / 1e9),
                peer,
                ours / theirs,
            );
        }
    }
}

pub fn branching() {
    if let Some(epiestim) = peer("Rscript", "epiestim.R", &[]) {
        let weights = numbers(&epiestim["weights"]);
        let estimator = branching::Estimator::new(
            branching::Method::Posterior,
            &weights,
            &vec![0.0; weights.len()],
        )
        .unwrap();
        // Zeros and the first day are the history.
        let with_history = |days: &[f64]| {
            vec![0; weights.len() - 1]
                .into_iter()
                .chain(days.iter().map(|count| *count as u64))
                .collect()
        };
        let series: Vec<Vec<u64>> =
            numbers(&epiestim["series"]).chunks(100).map(with_history).collect();
        for (counts, theirs) in series.iter().zip(numbers(&epiestim["answers"]).chunks(3)) {
            let estimate = estimator.estimate(counts).unwrap();
            let ours = [
                estimate.value.unwrap(),
                estimate.interval.unwrap().0,
                estimate.interval.unwrap().1,
            ];
            assert!(
                ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-9),
                "EpiEstim: {ours:?} against {theirs:?}"
            );
        }
        let fit_all = || {
            series
                .iter()
                .cycle()
                .take(100_000)
                .for_each(|counts| drop(black_box(estimator.estimate(counts))))
        };
        let [taken] = least([&mut || seconds(fit_all)]);
        let (ours, theirs) = (1e5 / taken, epiestim["rate"].as_f64().unwrap());
        let peer = format!("EpiEstim {}: {theirs:.0}", epiestim["version"].as_str().unwrap());
        row("branching, fit a series of 100", format!("{ours:.0} series/s"), peer, ours / theirs);
    }
    let survivors = |theta: u32| {
        let settings = [
            format!("parameters.theta={theta}"),
            "parameters.initial=10".into(),
            "parameters.steps=100".into(),
            "replicates=50000".into(),
        ];
        program::timed("simulate", "configs/papers/penisson-figure-2.yaml", &settings, 1)
    };
    let [rare, common] = least([&mut || survivors(8), &mut || survivors(12)]);
    row(
        "branching, time to simulate survivors at θ = 8",
        format!("{rare:.2} s"),
        format!("θ = 12: {common:.2} s"),
        rare / common,
    );
}

/// Noisy counts with weekday effects, and every window of 7 days.
pub fn smooth() {
    let weights = branching::serial_interval(4.7, 2.9).unwrap();
    let mut parameters = branching::Parameters::default();
    parameters.initial = Some(vec![200; weights.len()]);
    parameters.a = Some(weights.clone());
    (parameters.theta, parameters.wave_amplitude, parameters.wave_period) =
        (Some(1.01), Some(0.3), Some(70.0));
    parameters.weekday_factors = Some(vec![1.35, 1.2, 1.1, 1.05, 1.0, 0.7, 0.6]);
    parameters.report_noise = Some(50.0);
    let [year, decade] = [365, 3650].map(|days| {
        parameters.steps = Some(days);
        let counts = branching::Process::with_parameters(parameters.clone())
            .unwrap()
            .simulate(1, 0)
            .unwrap();
        let counts = branching::Counts::of_outbreak(&counts[weights.len()..], &weights).unwrap();
        let mut window = branching::Window::default();
        (window.length, window.stride) = (Some(7), Some(1));
        let fit = || {
            assert_eq!(
                counts.estimate(window, branching::Smooth::default(), 1).unwrap().len(),
                days - 7
            )
        };
        least([&mut || seconds(fit)])[0]
    });
    row(
        "time of `smooth` on 3,650 days, with all windows",
        format!("{:.0} ms", 1e3 * decade),
        format!("365 days: {:.1} ms", 1e3 * year),
        decade / year,
    );
}
