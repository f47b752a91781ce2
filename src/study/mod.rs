//! Whole studies: plan, run or submit a config, and look at the folder that it fills.
//!
//! ```
//! use spreadlab::study::{Dataset, Event, Runner, Study};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let out = scratch.path();
//! let config = "{model: contact, replicates: 20, parameters: {events: 2000}, sweep: {lambda: [1, 2]}}";
//! let runner = Runner::from_yaml(config).out(out).on_event(|event| {
//!     if let Event::Progress { done, .. } = event {
//!         eprint!("\r{:.0}%", 100.0 * done);
//!     }
//! });
//! assert_eq!(runner.plan()?[0].cells.len(), 2);
//! runner.run()?;
//!
//! let study = Study::open(out)?;
//! assert_eq!(study.summary()?.num_rows(), 2);
//! let mut rows = 0;
//! for batch in study.read(Dataset::Estimates)? {
//!     rows += batch?.num_rows();
//! }
//! assert_eq!(rows, 40);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Stages run on the current rayon pool. Aggregation also uses the pool of polars, whose size only
//! `POLARS_MAX_THREADS` sets.

mod checks;
mod event;
mod export;
mod load;
mod outcome;
mod plan;
mod redone;
mod rounds;
mod run;
mod runner;
mod status;
mod stored;
mod submit;
#[cfg(test)]
mod tests;

pub use crate::batch::Shard;
pub use crate::batch::queue::{Job, JobKind};
pub use crate::check::Check;
pub use crate::files::Cancel;
pub use crate::store::Dataset;
pub use event::Event;
pub use export::{Export, ExportFormat, ExportOptions};
pub use outcome::Outcome;
pub use plan::{Cost, Plan, PlannedCell};
pub use run::{Run, RunOptions, Stage};
pub use runner::Runner;
pub use status::{MissingPart, Problem, ProblemKind, Status};
pub use stored::Study;
pub use submit::{SubmitOptions, Submitted};

/// The JSON Schema of configs, for editors.
pub fn config_schema() -> String {
    format!("{:#}\n", crate::config::schema::json_schema(crate::input::observed::keys()))
}
