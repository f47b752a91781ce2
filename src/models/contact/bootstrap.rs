//! The `simulation` standard error: the scatter of estimates over runs like the observed one.

use super::chain::Goal;
use super::masks::{Mask, Peel, regions};
use super::process::Process;
use super::tally::Tally;
use crate::models::Region;
use crate::stats::moments::Moments;
use crate::stats::stream::Stream;

/// Runs stop at the size that this many events typically reach, if the snapshot is larger. The
/// variance is then scaled by the sizes of the masks, as √|C| (λ̂ − λ) has a limit law.
const MAX_EVENTS: u64 = 300_000;

/// The runs always grow to the size of a snapshot that is no larger than this, even at a λ̂ that
/// seldom lasts that long.
const ALWAYS_MATCHED: u64 = 200;

/// Past this many starts for each run, λ̂ is too low for such runs to stand for the snapshot.
const MAX_STARTS: i64 = 5_000;

fn affordable_size(dimension: usize, lambda: f64, stream: Stream) -> Option<u64> {
    let process = Process::from_origin(dimension, lambda, Goal::Events(MAX_EVENTS));
    let size = |run| {
        let snapshot = process.simulate(&[MAX_EVENTS as f64], stream.numbered(run)).ok()?.pop()?;
        (snapshot.starts? <= MAX_STARTS).then(|| snapshot.infected.count())
    };
    Some((0..5).map(size).sum::<Option<u64>>()? / 5)
}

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
    let size = match observed {
        ..=ALWAYS_MATCHED => observed,
        _ => observed.min(affordable_size(dimension, lambda, stream.named("pilot"))?),
    };
    // A filled plot is in equilibrium throughout, like the core of a growing blob.
    let stand_in = if mask == Mask::Interior { Peel::new(0.5).into() } else { mask };
    let process = Process::from_origin(dimension, lambda, Goal::Size(size as usize));
    let (mut estimates, mut sizes) = (Moments::default(), Moments::default());
    let mut starts = 0;
    for run in 0..runs {
        let snapshot = process.simulate(&[size as f64], stream.numbered(run)).ok()?.pop()?;
        starts += snapshot.starts?;
        if starts > MAX_STARTS * (run as i64 + 10) {
            return None;
        }
        let (tally, region) = (Tally::new(&snapshot), regions(&snapshot, &[stand_in]).pop()?);
        if let Some(estimate) = tally.of_region(&region).ratio() {
            estimates.add(estimate);
            sizes.add(region.size.unwrap_or(size) as f64);
        }
    }
    let alike = size == observed && stand_in == mask;
    let scale = if alike { 1.0 } else { sizes.mean / region.size.unwrap_or(observed) as f64 };
    estimates.variance().filter(|_| 2 * estimates.count >= runs).map(|v| (v * scale).sqrt())
}
