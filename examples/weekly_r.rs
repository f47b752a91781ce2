//! The reproduction number in each week of some daily counts, with a 90% interval.
//!
//! `cargo run --release --no-default-features --example weekly_r`

use spreadlab::branching::{Counts, Posterior, Window, serial_interval};

fn main() -> Result<(), spreadlab::Error> {
    let daily = [2, 1, 3, 4, 4, 7, 9, 12, 15, 21, 24, 30, 28, 33, 27, 25, 22, 16, 15, 9, 10, 6];
    let counts = Counts::of_outbreak(&daily, &serial_interval(2.6, 1.5)?)?;
    let mut posterior = Posterior::default();
    posterior.level = 0.9;
    for first in [2, 9, 16] {
        let last = first + 6;
        let r = counts.estimate(Window::between(first, last), posterior.clone(), 1)?[0];
        if let (Some(value), Some((low, high))) = (r.value, r.interval) {
            println!("days {first} to {last}: R = {value:.2} ({low:.2} to {high:.2})");
        }
    }
    Ok(())
}
