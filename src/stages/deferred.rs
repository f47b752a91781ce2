//! Replicates whose rows wait for own estimators, which are asked once for a whole batch.

use super::reuse::Found;
use super::worker::Worker;
use crate::config::own::Own;
use crate::error::Result;
use crate::models::{Detailed, Estimate, Job, Region, Slot, Status};
use crate::own::{Answer, Answers, Calls, Observations, Question, Tabular, View};
use crate::store::codec::Codec;
use serde_json::Value;

/// A batch is asked for once its table has this many rows, or this many estimates wait.
const BATCH_ROWS: usize = 2_000_000;
const WAITING_ESTIMATES: usize = 200_000;

/// One replicate.
pub struct Waiting<M: Codec> {
    /// The place of its worker.
    pub worker: usize,
    pub replicate: u64,
    pub found: Vec<Found<M>>,
}

/// An estimate that is wanted.
struct Request {
    /// The place of its replicate among those that wait.
    waiting: usize,
    slot: Slot,
    region: Region,
}

/// An empty mask has its answer already, so no estimator is given one.
pub fn is_asked(region: &Region) -> bool {
    region.size != Some(0)
}

#[derive(Default)]
struct Batch {
    table: Observations,
    requests: Vec<Request>,
}

pub struct Deferred<'a, M: Codec> {
    own: &'a [Own],
    /// Absent in a trial, which runs no own estimator, and so gives none of their rows.
    calls: Option<&'a Calls<'a>>,
    waiting: Vec<Waiting<M>>,
    estimates: usize,
    /// One for each own estimator.
    batches: Vec<Batch>,
}

impl<'a, M: Codec + Tabular> Deferred<'a, M> {
    pub fn new(own: &'a [Own], calls: Option<&'a Calls<'a>>) -> Self {
        Self {
            own,
            calls,
            waiting: Vec::new(),
            estimates: 0,
            batches: own.iter().map(|_| Batch::default()).collect(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.estimates >= WAITING_ESTIMATES
            || self.batches.iter().any(|batch| batch.table.rows() >= BATCH_ROWS)
    }

    /// Puts observations into the tables of the own estimators. [`Self::wait`] must follow.
    ///
    /// `is_wanted` is given a slot and the number of a place of its mask, which is 0 unless it slides.
    pub fn request(&mut self, job: &Job<M>, is_wanted: impl Fn(Slot, u64) -> bool) -> Result<()> {
        for (own, batch) in self.own.iter().zip(&mut self.batches) {
            for (look, observed_at) in job.looks.iter().copied().enumerate() {
                for (index, (id, mask)) in job.masks.iter().enumerate() {
                    let slot = Slot { look, mask: index, estimator: own.place };
                    let view =
                        &View { known: job.known, run: job.run, look: (look, observed_at), mask };
                    let stream = job.stream.named(id).numbered(observed_at.to_bits());
                    let places = M::places(view, &job.regions[look][index]).into_iter().zip(0..);
                    for (region, number) in places.filter(|(_, number)| is_wanted(slot, *number)) {
                        if is_asked(&region) {
                            M::tabulate(view, &region, &mut batch.table)?;
                            let stream = if number == 0 { stream } else { stream.numbered(number) };
                            batch.table.end(stream.words()[0] as u32);
                        }
                        batch.requests.push(Request { waiting: self.waiting.len(), slot, region });
                        self.estimates += 1;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn wait(&mut self, waiting: Waiting<M>) {
        self.estimates += waiting.found.len();
        self.waiting.push(waiting);
    }

    /// Asks each estimator, and gives the replicates with all their rows. Their workers must agree on what is known.
    pub fn answer(&mut self, workers: &[Worker<M>]) -> Result<Vec<Waiting<M>>> {
        let Self { own, calls, mut waiting, batches, .. } =
            std::mem::replace(self, Self::new(self.own, self.calls));
        for (own, Batch { table, requests }) in own.iter().zip(batches) {
            let (Some(calls), Some(first)) = (calls, requests.first()) else { continue };
            let Waiting { worker, replicate, .. } = waiting[first.waiting];
            let worker = &workers[worker];
            let mut known: Value = M::told(&worker.known);
            known["level"] = own.keys.level.into();
            let Answers { parameters, rows, .. } = calls.ask(&Question {
                own,
                observations: table.len,
                table: (table.len > 0).then(|| table.into_arrow()).transpose()?,
                known: &known.to_string(),
                estimands: M::ESTIMANDS,
                main_estimand: M::MAIN_ESTIMAND,
                label: &format!("replicate {replicate} of {}", worker.design.label(worker.cell)),
                tag: &format!("{}-{replicate}", worker.cell.id),
            })?;
            let mut rows = rows.into_iter();
            for Request { waiting: place, slot, region } in requests {
                let Waiting { worker, found, .. } = &mut waiting[place];
                for parameter in &parameters {
                    let empty = Answer {
                        estimate: Estimate::missing(parameter, Status::EmptyMask),
                        status: None,
                    };
                    let Answer { estimate, status } =
                        is_asked(&region).then(|| rows.next()).flatten().unwrap_or(empty);
                    let (truth, details) =
                        (workers[*worker].truth(&region, parameter), M::Details::default());
                    found.push(Found {
                        slot,
                        region: region.clone(),
                        truth,
                        detailed: Detailed { estimate, details },
                        status,
                    });
                }
            }
        }
        Ok(waiting)
    }
}
