//! Fits a file of maps, and prints the estimates and the checks of the data.
//!
//! `cargo run --release --example fit_file data/examples/simulated-maps.csv`

use spreadlab::fit::{Data, DiscreteContact, Fit};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("give the path of a file of maps")?;
    let mut options = DiscreteContact::default();
    options.estimation.level = 0.9;
    let answer = options.fit(&Data::path(path))?;
    for estimate in answer.estimates() {
        println!("{}: {:.3?} in {:.3?}", estimate.parameter, estimate.value, estimate.interval);
    }
    for check in answer.checks() {
        let outcome = if check.passed { "passed" } else { "FAILED" };
        println!("{} {outcome}: {}", check.check, check.message);
    }
    Ok(())
}
