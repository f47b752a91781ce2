//! The `simulation` standard error: the scatter of estimates over runs like the observed one.

use super::chain::Goal;
use super::tally::Tally;
use super::{Mask, Process, regions};
use crate::lattice::Rule;
use crate::models::Region;
use crate::stats::moments::Moments;
use crate::stats::stream::Stream;

/// Runs stop at this many infected sites, in 1, 2 and 3 dimensions. For a larger snapshot the
/// variance is scaled by the sizes of the masks, as √|C| (λ̂ − λ) has a limit law.
const MAX_SIZE: [u64; 3] = [2_000, 20_000, 20_000];

/// Grows `runs` infections at `lambda` until as many sites are infected as were observed. `None`
/// if they do not get that far, as happens below the critical value.
pub fn simulation_error(
    tally: &Tally,
    mask: Mask,
    region: &Region,
    lambda: f64,
    runs: u64,
    stream: Stream,
) -> Option<f64> {
    let (dimension, observed) = (tally.snapshot.dimension, tally.snapshot.infected.count());
    let size = observed.min(MAX_SIZE[dimension - 1]);
    // A filled plot is in equilibrium throughout, like the core of a growing blob.
    let stand_in = if mask == Mask::Interior { Mask::Peel(0.5, Rule::AtLeast) } else { mask };
    let process = Process::from_origin(dimension, lambda, Goal::Size(size as usize));
    let (mut estimates, mut sizes) = (Moments::default(), Moments::default());
    for run in 0..runs {
        let snapshot = process.simulate(&[size as f64], stream.numbered(run)).ok()?.pop()?;
        let (tally, region) = (Tally::new(&snapshot), regions(&snapshot, &[stand_in]).pop()?);
        if let Some(estimate) = super::ratio::counts(&tally, &region).ratio() {
            estimates.add(estimate);
            sizes.add(region.size.unwrap_or(size) as f64);
        }
    }
    let alike = size == observed && stand_in == mask;
    let scale = if alike { 1.0 } else { sizes.mean / region.size.unwrap_or(observed) as f64 };
    estimates.variance().filter(|_| 2 * estimates.count >= runs).map(|v| (v * scale).sqrt())
}
