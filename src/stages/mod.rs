//! simulate → mask → estimate → aggregate, written once for all models.

mod aggregate;
mod handover;
mod moments;
mod part;
mod prepare;
mod trial;

pub use aggregate::{aggregate, check_complete, summary_csv};
pub use handover::Handover;
pub use part::Worker;
pub use prepare::{Plan, Request, Stage, prepare};
pub use trial::trial;

use crate::config::{Part, Study};
use crate::error::{Error, Result};
use crate::models::for_model;
use crate::store::Reader;
use crate::store::atomic::Draft;
use crate::store::gate::Gate;
use crate::store::inventory::Inventory;
use rayon::prelude::*;
use std::any::Any;
use std::sync::Arc;

/// The observation of each cell of a study of observed files, as its model's `Run`.
pub type Observations = Vec<Arc<dyn Any + Send + Sync>>;

/// What is to be done for one part.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub part: Part,
    /// Which of the three datasets to write.
    pub writes: [bool; 3],
    /// The replicates to take from stored snapshots, and whether to take stored masks.
    pub stored_runs: u64,
    pub stored_masks: bool,
}

/// Seals again the current files that older readers cannot open. Their values stay the same.
pub fn reseal(study: &Study, gate: &Gate, inventory: &Inventory) -> Result<()> {
    inventory.unsealed.par_iter().try_for_each(|&(part, dataset)| {
        let reader = Reader::of_part(study, gate.folder, &inventory.parts[part], dataset)?;
        gate.land_parts([reader.resealed(gate.folder)?])
    })
}

/// Does the tasks on rayon's threads, and reports expected nanoseconds of work as they are done.
pub fn execute(
    study: &Study,
    gate: &Gate,
    observations: &Observations,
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
            let drafts = for_model!(study.model, M => {
                Worker::<M>::new(study, task.part.cell, observations)?.write(gate.folder, task, progress)?
            });
            finished.send(drafts).map_err(|_| Error::Failed("files can no longer be put in place".into()))
        });
        drop(finished);
        committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(worked)
    })
}
