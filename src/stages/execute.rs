//! Does the tasks of a plan in parallel, and lands their files.

use super::part::{Task, Worker};
use crate::config::{Design, with_typed};
use crate::error::{Error, Result};
use crate::files::atomic::Draft;
use crate::store::Reader;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use rayon::prelude::*;

/// Seals again the current files that older readers cannot open. Their values stay the same.
pub fn reseal(study: &Design, gate: &Gate, inventory: &Inventory) -> Result<()> {
    inventory.unsealed.par_iter().try_for_each(|&(part, dataset)| {
        let reader = Reader::of_part(study, gate.folder, &inventory.parts[part], dataset)?;
        gate.land_parts([reader.resealed(gate.folder)?])
    })
}

/// Does the tasks on rayon's threads, and reports expected nanoseconds of work as they are done.
pub fn execute(
    study: &Design,
    gate: &Gate,
    tasks: &[Task],
    progress: &(dyn Fn(f64) + Sync),
) -> Result<()> {
    // The longest first, so that no thread is left alone with one at the end.
    let mut tasks = tasks.to_vec();
    tasks.sort_by(|a, b| study.cost(&b.part).total_cmp(&study.cost(&a.part)));
    // Syncing is all waiting, for the disk or the network, so the workers leave it to a thread of its own.
    let (finished, waiting) =
        std::sync::mpsc::sync_channel::<Vec<Draft>>(rayon::current_num_threads());
    std::thread::scope(|scope| {
        let committer = scope.spawn(move || {
            // All that has come meanwhile lands together, and shares the syncs of its folders.
            waiting.iter().try_for_each(|first| {
                let more: Vec<_> = waiting.try_iter().take(16).collect();
                gate.land_parts(first.into_iter().chain(more.into_iter().flatten()))
            })
        });
        let worked = tasks.iter().par_bridge().try_for_each(|task| {
            let drafts = with_typed!(&study.typed, typed => {
                Worker::new(study, typed, task.part.cell)?.write(gate.folder, task, progress)?
            });
            finished
                .send(drafts)
                .map_err(|_| Error::Failed("files can no longer be put in place".into()))
        });
        drop(finished);
        committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(worked)
    })
}
