//! spreadlab against its peers, on one thread and the same work. Run it through `benches/run`.

mod designs;
mod earlier;
mod hosts;
mod kernels;
mod maps;
mod own;
mod plain;
mod program;
mod real_time;

use std::time::Instant;

/// The program's allocator, so that bare simulation is measured as the program does it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

/// Times each piece of work five times, in turn, and returns its least time. Noise from the machine
/// only ever adds time, and it comes in bursts.
pub fn least<const N: usize>(mut timings: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..5 {
        best.iter_mut().zip(&mut timings).for_each(|(best, timing)| *best = best.min(timing()));
    }
    best
}

pub fn row(work: &str, ours: String, other: String, ratio: f64) {
    println!("| {work} | {ours} | {other} | {ratio:.*}× |", if ratio < 100.0 { 2 } else { 0 });
}

fn main() {
    let asked: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if let [word, input, output] = &asked[..]
        && word == own::AS_ESTIMATOR
    {
        return own::estimate(input, output);
    }
    let sections: [(&str, fn()); 15] = [
        ("contact", kernels::contact),
        ("eon", kernels::eon),
        ("discrete", kernels::discrete),
        ("maps", maps::all),
        ("hosts", hosts::all),
        ("branching", kernels::branching),
        ("smooth", kernels::smooth),
        ("real-time", real_time::all),
        ("backtests", real_time::backtests),
        ("studies", program::studies),
        ("designs", designs::all),
        ("own", own::handover),
        ("threads", program::threads),
        ("scale", program::scale),
        ("earlier", earlier::all),
    ];
    println!("| work | ours | compared with | ratio |\n|---|--:|--:|--:|");
    for (_, section) in sections
        .iter()
        .filter(|(name, _)| asked.is_empty() || asked.iter().any(|word| word == name))
    {
        section();
    }
}
