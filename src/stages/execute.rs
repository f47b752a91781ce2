//! Does the tasks of a plan in parallel, and lands their files.

use super::part::{self, Context, Written};
use super::task::Task;
use crate::config::{Design, Segment, with_typed};
use crate::error::{Error, Result};
use crate::own::Calls;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder, Reader};
use rayon::prelude::*;
use std::collections::HashMap;

/// Seals again the current files that older readers cannot open. Their values stay the same.
pub fn reseal(gate: &Gate, inventory: &Inventory) -> Result<()> {
    inventory.unsealed.par_iter().try_for_each(|file| {
        gate.commit_parts([Reader::of_file(gate.folder, file)?.resealed(gate.folder)?])
    })
}

/// Removes each outdated file once its replicates are replaced, so that a rerun needs little room.
struct Sweeper<'a> {
    inventory: &'a Inventory,
    /// For each replaceable file: its replicates that the dataset still lacks.
    lacking: Vec<u64>,
    /// By dataset and cell: those replicates, after the place of their file.
    gaps: HashMap<(Dataset, usize), Vec<(usize, Segment)>>,
}

impl<'a> Sweeper<'a> {
    fn new(inventory: &'a Inventory) -> Self {
        let mut sweeper =
            Self { inventory, lacking: vec![0; inventory.replaceable.len()], gaps: HashMap::new() };
        for (place, pieces) in inventory.replaceable.iter().enumerate() {
            for piece in pieces {
                for gap in inventory.stored(piece.file.dataset).gaps(&piece.segment) {
                    sweeper.lacking[place] += gap.count();
                    sweeper
                        .gaps
                        .entry((piece.file.dataset, gap.cell))
                        .or_default()
                        .push((place, gap));
                }
            }
        }
        sweeper
    }

    fn committed(&mut self, folder: &Folder, task: &Task) -> Result<()> {
        for dataset in Dataset::ALL {
            for Segment { cell, replicates } in task.segments_of(dataset) {
                for (place, gap) in self.gaps.get(&(dataset, cell)).into_iter().flatten() {
                    let start = replicates.start.max(gap.replicates.start);
                    let filled = replicates.end.min(gap.replicates.end).saturating_sub(start);
                    self.lacking[*place] -= filled;
                    if filled > 0 && self.lacking[*place] == 0 {
                        folder.remove_outdated(&self.inventory.replaceable[*place][0].file)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Does the tasks on rayon's threads, and reports expected nanoseconds of work as they are done.
/// Gives the number of replicates that were simulated, or taken from observed files.
pub fn execute(
    design: &Design,
    gate: &Gate,
    inventory: &Inventory,
    tasks: &[Task],
    calls: &Calls,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<u64> {
    let context = Context { design, folder: gate.folder, inventory, calls: Some(calls), progress };
    // The longest first, so that no thread is left alone with one at the end.
    let mut tasks: Vec<&Task> = tasks.iter().collect();
    tasks.sort_by_cached_key(|task| std::cmp::Reverse(design.cost(task.segments()) as u128));
    // Syncing is all waiting, for the disk or the network, so the workers leave it to a thread of its own.
    let (finished, waiting) =
        std::sync::mpsc::sync_channel::<(&Task, Written)>(2 * rayon::current_num_threads());
    std::thread::scope(|scope| {
        let committer = scope.spawn(move || {
            let (mut sweeper, mut produced) = (Sweeper::new(inventory), 0);
            for first in &waiting {
                // All that has come meanwhile lands together, and shares the syncs of its folders.
                let (tasks, written): (Vec<_>, Vec<_>) =
                    [first].into_iter().chain(waiting.try_iter().take(16)).unzip();
                produced += written.iter().map(|own| own.produced).sum::<u64>();
                gate.commit_parts(written.into_iter().flat_map(|own| own.drafts))?;
                tasks.into_iter().try_for_each(|task| sweeper.committed(gate.folder, task))?;
            }
            Ok(produced)
        });
        let worked = tasks.into_iter().par_bridge().try_for_each(|task| {
            let written = with_typed!(&design.typed, typed => part::write(context, typed, task)?);
            finished
                .send((task, written))
                .map_err(|_| Error::Failed("files can no longer be put in place".into()))
        });
        drop(finished);
        let produced: Result<u64> =
            committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        produced.and_then(|produced| worked.map(|()| produced))
    })
}
