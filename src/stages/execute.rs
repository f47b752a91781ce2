//! Writes the unfinished parts of a plan in parallel, and commits their files.

use super::backtest;
use super::part::{self, Written};
use super::plan::WorkPlan;
use crate::config::{Part, Segment, with_typed};
use crate::error::{Error, Result};
use crate::own::Calls;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Reader};
use rayon::prelude::*;
use std::collections::HashMap;

/// Renews the footers that polars 1.20 to 1.42 cannot read. The values in the files stay the same.
pub fn reseal(gate: &Gate, inventory: &Inventory) -> Result<()> {
    inventory.unsealed.par_iter().try_for_each(|file| {
        gate.commit_parts([Reader::of_file(gate.folder, file)?.resealed(gate.folder)?])
    })
}

/// Removes each outdated file once its replicates are replaced, so that a rerun needs little room.
struct Sweeper<'a> {
    plan: &'a WorkPlan<'a>,
    /// For each of the inventory's replaceable files: how many of its replicates are not replaced yet.
    lacking: Vec<u64>,
    /// By dataset and cell: those replicates, each range with the index of its file.
    gaps: HashMap<(Dataset, usize), Vec<(usize, Segment)>>,
}

impl<'a> Sweeper<'a> {
    fn new(plan: &'a WorkPlan) -> Self {
        let inventory = &plan.inventory;
        let (mut lacking, mut gaps) =
            (vec![0; inventory.replaceable.len()], HashMap::<_, Vec<_>>::new());
        for (file, pieces) in inventory.replaceable.iter().enumerate() {
            for piece in pieces {
                for gap in inventory.stored(piece.file.dataset).gaps(&piece.segment) {
                    lacking[file] += gap.count();
                    gaps.entry((piece.file.dataset, gap.cell)).or_default().push((file, gap));
                }
            }
        }
        Self { plan, lacking, gaps }
    }

    /// Call this once the files of `part` have been committed.
    fn sweep_after(&mut self, part: &Part) -> Result<()> {
        let WorkPlan { folder, inventory, .. } = self.plan;
        for dataset in Dataset::ALL {
            for Segment { cell, replicates } in self.plan.contents(part, dataset) {
                for (file, gap) in self.gaps.get(&(dataset, cell)).into_iter().flatten() {
                    let start = replicates.start.max(gap.replicates.start);
                    let filled = replicates.end.min(gap.replicates.end).saturating_sub(start);
                    self.lacking[*file] -= filled;
                    if filled > 0 && self.lacking[*file] == 0 {
                        folder.remove_outdated(&inventory.replaceable[*file][0].file)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Does the plan's unfinished parts on rayon's threads. `progress` is given the expected nanoseconds
/// of each bit of work as it is done. Gives the number of replicates that were simulated, or taken
/// from observed files.
pub fn execute(
    plan: &WorkPlan,
    gate: &Gate,
    calls: &Calls,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<u64> {
    // The longest first, so that no thread is left alone with one at the end.
    let mut parts: Vec<&Part> = plan.todo.iter().collect();
    parts.sort_by_cached_key(|part| std::cmp::Reverse(plan.design.cost(&part.segments) as u128));
    // Committing is mostly waiting for the disk or the network, so it has a separate thread.
    let (finished, uncommitted) =
        std::sync::mpsc::sync_channel::<(&Part, Written)>(2 * rayon::current_num_threads());
    std::thread::scope(|scope| {
        let committer = scope.spawn(move || {
            let (mut sweeper, mut produced) = (Sweeper::new(plan), 0);
            for first in &uncommitted {
                // Parts that are ready together are committed together, with one sync of each folder.
                let (parts, written): (Vec<_>, Vec<_>) =
                    [first].into_iter().chain(uncommitted.try_iter().take(16)).unzip();
                produced += written.iter().map(|files| files.produced).sum::<u64>();
                gate.commit_parts(written.into_iter().flat_map(|files| files.drafts))?;
                parts.into_iter().try_for_each(|part| sweeper.sweep_after(part))?;
            }
            Ok(produced)
        });
        let worked = parts.into_iter().par_bridge().try_for_each(|part| {
            let written = match &plan.design.backtest {
                Some(settings) => backtest::write(plan, settings, part, calls, progress)?,
                None => with_typed!(&plan.design.typed, typed => {
                    part::write(plan, typed, part, Some(calls), progress)?
                }),
            };
            finished
                .send((part, written))
                .map_err(|_| Error::Failed("files can no longer be put in place".into()))
        });
        drop(finished);
        let produced: Result<u64> =
            committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        produced.and_then(|produced| worked.map(|()| produced))
    })
}
