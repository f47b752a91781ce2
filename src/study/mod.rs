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
//!
//! # The types
//!
//! A [`Runner`] holds a config, and [plans](Runner::plan), [runs](Runner::run) or
//! [submits](Runner::submit) it. [`RunOptions`] narrow a run to one [`Stage`] or one [`Shard`]. While it
//! works it sends [`Event`]s, and a [`Cancel`] stops it. It gives a [`Run`], with an [`Outcome`] for each
//! study. A [`Study`] is a folder that has been filled: its rows, its summary and its [`Status`].
//!
//! # What a run does, in order
//!
//! 1. **Load** the config and any observed files. A shard works out which parts are its share.
//! 2. **Plan** every study: scan its folder, and list the parts that are missing. A config that would
//!    discard stored runs is refused here, before anything has changed.
//! 3. **Hand over** every folder: move out the files of an earlier config, and write the manifest.
//! 4. Then, for one study after another:
//!    1. write the missing parts, and commit each as it is finished;
//!    2. plan again, and repeat while a cell is short of its target precision. A shard stops here;
//!    3. remove the outdated files, and check the data if they are observed;
//!    4. aggregate, and write the report.
//! 5. Write the index page of a pipeline.
//!
//! If a study fails or is cancelled before it has committed a file, its handover is undone. A shard
//! never undoes one, as other shards may be at work.
//!
//! # After a kill
//!
//! The folder keeps every part that was committed, and holds no half-written file. The same call
//! does the rest, with the same numbers as if it had never been stopped.
//!
//! **A killed shard** loses the parts that it was writing. No other shard notices, or takes its work
//! over, since shards share nothing but the folder. Those parts, and those that it had not begun,
//! are [missing](Status::missing), and a summary is refused unless it may be
//! [partial](RunOptions::partial). So under Slurm the report job fails at once, and names them. They
//! are done by running that shard again, by a run with no shard, or by submitting again, even with
//! another number of shards.
//!
//! # Submitting
//!
//! [`Runner::submit`] does steps 1 and 2, saves a *frozen* copy of the config in `logs/`, and queues a
//! job array of shards. Only when Slurm has accepted that does it do step 3, and queue the report job.
//!
//! The jobs are [frozen](RunOptions::frozen) too: they refuse a folder that has another config. But a job
//! may start before step 3. For that moment a *ticket* lies beside the frozen config, and allows the
//! jobs this one change of manifest.

// For maintainers: `run.rs` has these steps in order, `load.rs` has step 1, and step 4 is in
// `study_run.rs`. `stages/mod.rs` goes on with plans, handovers and parts, and `store/mod.rs` with
// the files. The ticket is `batch::ticket::Ticket`.

mod checks;
mod event;
mod export;
mod functions;
mod load;
mod notes;
mod options;
mod outcome;
mod plan;
mod run;
mod runner;
mod status;
mod stored;
mod study_run;
mod submit;
#[cfg(test)]
mod tests;

pub use crate::batch::Shard;
pub use crate::batch::queue::{Job, JobKind};
pub use crate::check::Check;
pub use crate::files::Cancel;
pub use crate::stages::Stage;
pub use crate::store::Dataset;
pub use event::Event;
pub use export::{Export, ExportFormat, ExportOptions};
pub use options::RunOptions;
pub use outcome::Outcome;
pub use plan::{Cost, Plan, PlannedCell};
pub use run::Run;
pub use runner::Runner;
pub use status::{MissingPart, Problem, ProblemKind, Status};
pub use stored::Study;
pub use submit::{SubmitOptions, Submitted};

/// The JSON Schema of configs, for editors.
pub fn config_schema() -> String {
    format!("{:#}\n", crate::config::schema::json_schema(crate::input::observed::keys()))
}
