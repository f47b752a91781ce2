//! Whole studies: plan, run or submit a config, and look at the folder that it fills.

mod event;
mod load;
mod plan;
mod run;
mod runner;
mod status;
mod submit;
#[cfg(test)]
mod tests;

pub use crate::batch::Shard;
pub use crate::batch::queue::{Job, JobKind};
pub use crate::store::{Cancel, Dataset};
pub use event::Event;
pub use plan::{Cost, Plan, PlannedCell};
pub use run::{Outcome, Run, RunOptions, Stage};
pub use runner::Runner;
pub use status::{MissingPart, Problem, ProblemKind, Status, Study};
pub use submit::{SubmitOptions, Submitted};
