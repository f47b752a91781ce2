//! A small simulation study in memory: the mean of λ̂ under three masks.
//!
//! `cargo run --release --no-default-features --example bias_of_masks`

use spreadlab::contact::{Mask, Process};

fn main() -> Result<(), spreadlab::Error> {
    let (lambda, seed) = (2.0, 1);
    let process = Process::new(2, lambda, 20_000)?;
    let snapshots: Vec<_> =
        (0..100).map(|replicate| process.simulate(seed, replicate)).collect::<Result<_, _>>()?;
    for mask in [Mask::Hull, Mask::Scale(0.3), Mask::Peel(0.3)] {
        let mut estimates = Vec::new();
        for snapshot in &snapshots {
            estimates.extend(snapshot.mask(mask)?.ratio().value);
        }
        let mean = estimates.iter().sum::<f64>() / estimates.len() as f64;
        println!("{mask:?}: the mean of {} estimates of {lambda} is {mean:.3}", estimates.len());
    }
    Ok(())
}
