//! simulate → mask → estimate → aggregate, written once for all models.

mod aggregate;
mod moments;
mod part;
mod prepare;
mod trial;

pub use aggregate::{aggregate, check_complete, summary_csv};
pub use part::Worker;
pub use prepare::{Plan, Request, Stage, prepare};
pub use trial::trial;

use crate::config::{Part, Study};
use crate::error::{Error, Result};
use crate::models::for_model;
use crate::store::atomic::Draft;
use crate::store::{Folder, Stamp};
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

/// Puts a file in place, unless a run of more replicates has meanwhile put a longer one there.
fn commit(draft: Draft) -> Result<()> {
    let surpassed = Stamp::read(&draft.target, false).is_ok_and(|theirs| {
        Stamp::read(draft.file.path(), false).is_ok_and(|ours| {
            theirs.fingerprint == ours.fingerprint && theirs.replicates > ours.replicates
        })
    });
    if surpassed { Ok(()) } else { draft.commit() }
}

/// Does the tasks on rayon's threads, and reports expected nanoseconds of work as they are done.
pub fn execute(
    study: &Study,
    folder: &Folder,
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
        let committer = scope.spawn(|| waiting.into_iter().flatten().try_for_each(commit));
        let worked = tasks.iter().par_bridge().try_for_each(|task| {
            let drafts = for_model!(study.model, M => {
                Worker::<M>::new(study, task.part.cell, observations)?.write(folder, task, progress)?
            });
            finished.send(drafts).map_err(|_| Error::Failed("files can no longer be put in place".into()))
        });
        drop(finished);
        committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(worked)
    })
}
