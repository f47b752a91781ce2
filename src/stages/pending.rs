//! The replicates whose estimates are not written yet.
//!
//! A user's estimator is called once for a whole batch of observations, so replicates wait here
//! until the batch is large enough. In a study with no such estimator, none has to wait.

use super::reuse::Estimated;
use super::worker::Worker;
use crate::config::own::OwnEstimator;
use crate::config::truth::RunAndTruths;
use crate::error::Result;
use crate::models::{Detailed, Estimate, Job, Region, Slot, Status};
use crate::own::{Calls, MaskedLook, Observations, OwnAnswer, Question, Tabular};
use crate::store::codec::Codec;
use serde_json::Value;

/// A batch is large enough once a table of observations has this many rows, or this many estimates
/// are pending.
const BATCH_ROWS: usize = 2_000_000;
const PENDING_ESTIMATES: usize = 200_000;

pub struct PendingReplicate<'a, M: Codec> {
    pub worker: &'a Worker<'a, M>,
    pub replicate: u64,
    /// Its estimates so far.
    pub rows: Vec<Estimated<M>>,
}

/// What one of the user's estimators will be asked.
#[derive(Default)]
struct Requests {
    table: Observations,
    /// Those whose regions are not empty are the table's observations, in order.
    regions: Vec<Request>,
}

/// One region to estimate on.
struct Request {
    /// The index of its replicate among the pending ones.
    replicate: usize,
    slot: Slot,
    region: Region,
    /// For each of the model's estimands. The run is gone by the time that the answer comes.
    truths: Vec<Option<f64>>,
}

pub struct Pending<'a, M: Codec> {
    estimators: &'a [OwnEstimator],
    /// Absent in a trial, which calls none of the estimators, and leaves their rows out.
    calls: Option<&'a Calls<'a>>,
    replicates: Vec<PendingReplicate<'a, M>>,
    /// The number of estimates that the replicates have, or have asked for.
    estimate_count: usize,
    /// One for each of `estimators`.
    requests: Vec<Requests>,
}

/// Whether an estimator is asked about this region. An empty one has the status `empty_mask`.
pub fn is_asked(region: &Region) -> bool {
    region.size != Some(0)
}

impl<'a, M: Codec + Tabular> Pending<'a, M> {
    pub fn new(estimators: &'a [OwnEstimator], calls: Option<&'a Calls<'a>>) -> Self {
        let requests = estimators.iter().map(|_| Requests::default()).collect();
        Self { estimators, calls, replicates: Vec::new(), estimate_count: 0, requests }
    }

    pub fn is_empty(&self) -> bool {
        self.replicates.is_empty()
    }

    /// Whether it is time for [`Self::finish`].
    pub fn is_due(&self) -> bool {
        self.estimators.is_empty()
            || self.estimate_count >= PENDING_ESTIMATES
            || self.requests.iter().any(|requests| requests.table.rows() >= BATCH_ROWS)
    }

    /// Adds a replicate's observations to the estimators' tables. [`Self::push`] of that replicate
    /// must follow.
    ///
    /// `is_wanted` chooses among them, by slot and by the number of the window. That number is 0
    /// unless the mask is a sliding window.
    pub fn request(
        &mut self,
        worker: &Worker<M>,
        run: &RunAndTruths<M>,
        job: &Job<M>,
        is_wanted: impl Fn(Slot, u64) -> bool,
    ) -> Result<()> {
        for (estimator, requests) in self.estimators.iter().zip(&mut self.requests) {
            for (look, observed_at) in job.looks.iter().copied().enumerate() {
                for (index, (id, mask)) in job.masks.iter().enumerate() {
                    let slot = Slot { look, mask: index, estimator: estimator.index };
                    let view = &MaskedLook {
                        known: job.known,
                        run: job.run,
                        look: (look, observed_at),
                        mask,
                    };
                    let stream = job.stream.named(id).numbered(observed_at.to_bits());
                    let windows = M::windows(view, &job.regions[look][index]).into_iter().zip(0..);
                    for (region, number) in windows.filter(|(_, number)| is_wanted(slot, *number)) {
                        if is_asked(&region) {
                            M::tabulate(view, &region, &mut requests.table)?;
                            let stream = if number == 0 { stream } else { stream.numbered(number) };
                            requests.table.end(stream.words()[0] as u32);
                        }
                        let truth = |estimand: &&str| worker.truth(run, look, &region, estimand);
                        let truths = M::ESTIMANDS.iter().map(truth).collect();
                        let replicate = self.replicates.len();
                        requests.regions.push(Request { replicate, slot, region, truths });
                        self.estimate_count += 1;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn push(&mut self, replicate: PendingReplicate<'a, M>) {
        self.estimate_count += replicate.rows.len();
        self.replicates.push(replicate);
    }

    /// Calls each estimator, and gives back the replicates, now with all their rows. What an
    /// estimator is told of the model must be the same for all of them.
    pub fn finish(&mut self) -> Result<Vec<PendingReplicate<'a, M>>> {
        let Self { estimators, calls, mut replicates, requests, .. } =
            std::mem::replace(self, Self::new(self.estimators, self.calls));
        for (estimator, Requests { table, regions }) in estimators.iter().zip(requests) {
            let Some(calls) = calls.filter(|_| !regions.is_empty()) else { continue };
            let (parameters, answers) = ask(calls, estimator, table, &regions, &replicates)?;
            let mut answers = answers.into_iter();
            for Request { replicate, slot, region, truths } in regions {
                let rows = &mut replicates[replicate].rows;
                for parameter in &parameters {
                    let empty = OwnAnswer {
                        estimate: Estimate::missing(parameter, Status::EmptyMask),
                        status: None,
                    };
                    let OwnAnswer { estimate, status } =
                        is_asked(&region).then(|| answers.next()).flatten().unwrap_or(empty);
                    rows.push(Estimated {
                        slot,
                        region: region.clone(),
                        truth: M::ESTIMANDS
                            .iter()
                            .position(|name| name == parameter)
                            .and_then(|index| truths[index]),
                        detailed: Detailed { estimate, details: M::Details::default() },
                        status,
                    });
                }
            }
        }
        Ok(replicates)
    }
}

/// Calls an estimator on the table of some requests, of which there is at least one.
fn ask<M: Codec + Tabular>(
    calls: &Calls,
    estimator: &OwnEstimator,
    observations: Observations,
    requests: &[Request],
    replicates: &[PendingReplicate<M>],
) -> Result<(Vec<&'static str>, Vec<OwnAnswer>)> {
    let mut known: Value = M::told(&replicates[requests[0].replicate].worker.known);
    known["level"] = estimator.keys.level.into();
    let asked: Vec<&Request> =
        requests.iter().filter(|request| is_asked(&request.region)).collect();
    calls.ask(Question {
        estimator,
        observations,
        known: &known.to_string(),
        estimands: M::ESTIMANDS,
        main_estimand: M::MAIN_ESTIMAND,
        name_of: &|id| {
            let PendingReplicate { worker, replicate, .. } = &replicates[asked[id].replicate];
            let label = format!("replicate {replicate} of {}", worker.design.label(worker.cell));
            (label, format!("{}-{replicate}", worker.cell.id))
        },
    })
}
