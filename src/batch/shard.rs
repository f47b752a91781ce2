//! Which shard does which part. Every shard works this out alone, from the config.

use crate::config::Design;
use crate::error::{Error, Result, refuse};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// One of several workers among which a study's parts are divided.
/// Each shard works out the same division alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl Shard {
    /// Shard `index` of `count`, counted from 0.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        if index >= count {
            refuse!("give I/N with I from 0 to N − 1, such as 0/8");
        }
        Ok(Self { index, count })
    }
}

/// From `I/N`.
impl std::str::FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (index, count) = text.split_once('/').unwrap_or_default();
        Self::new(index.trim().parse().unwrap_or(usize::MAX), count.trim().parse().unwrap_or(0))
    }
}

/// By study and then by share: the shard that does it. The costliest share is given out first, each
/// to the shard with the least work so far. What is done already plays no role, as shards would see
/// that at different moments.
pub fn assign(designs: &[&Design], shards: usize) -> Vec<Vec<usize>> {
    let (mut work, mut owners) = (Vec::new(), Vec::new());
    for (study, design) in designs.iter().enumerate() {
        let shares = design.shares();
        let costs = shares.iter().map(|share| Reverse(design.cost(share) as u128));
        work.extend(costs.enumerate().map(|(share, cost)| (cost, study, share)));
        owners.push(vec![0; shares.len()]);
    }
    work.sort_unstable();
    let mut loads: BinaryHeap<_> =
        (0..shards.min(work.len())).map(|shard| Reverse((0, shard))).collect();
    for (Reverse(cost), study, share) in work {
        if let Some(mut lightest) = loads.peek_mut() {
            let Reverse((load, shard)) = *lightest;
            owners[study][share] = shard;
            *lightest = Reverse((load + cost, shard));
        }
    }
    owners
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::study;

    #[test]
    fn shards_are_balanced_by_cost_for_any_count() {
        let study = study(
            "{model: contact, replicates: 100000, parameters: {lambda: 1}, sweep: {events: [1e4, 1e5, 1e6]}}",
        );
        let parts = study.shares();
        let longest = parts.iter().map(|part| study.cost(part)).fold(0.0, f64::max);
        for count in [1, 2, 7, 64, 100_000] {
            let mut loads = vec![0.0; count];
            for (part, shard) in parts.iter().zip(&assign(&[&study], count)[0]) {
                loads[*shard] += study.cost(part);
            }
            loads.sort_by(f64::total_cmp);
            // The greedy rule leaves no shard more than one part ahead of another.
            assert!(loads[count - 1] - loads[0] <= longest, "{count} shards");
        }
    }
}
