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
//! 1. **Load** the config and any observed files, which give a backtest its origins.
//!    A shard works out which parts are its own.
//! 2. **Plan** every study: scan its folder, and list the parts that are missing. A config that would
//!    discard stored runs is refused here, before anything has changed.
//! 3. **Hand over** every folder: move out the files of an earlier config, and write the manifest.
//! 4. Then, for one study after another:
//!    1. write the missing parts, and commit each as it is finished;
//!    2. plan again, and repeat while a cell is short of its target precision;
//!    3. remove the outdated files that have been replaced, and check the data if they are observed.
//!       A shard stops here;
//!    4. aggregate, or score a backtest's forecasts, and write the report.
//! 5. Write the index page of a pipeline.
//!
//! If a study fails or is cancelled before it has committed a file, its handover is undone; a new
//! folder keeps its manifest. A shard never undoes one, as other shards may be at work, and a signal
//! may end the process first. Nothing is lost by that: the next run, of either config, finds its files.
//!
//! # After a kill
//!
//! The folder keeps every part that was committed, and no dataset holds a half-written file. The same
//! call does the rest, with the same numbers as if it had never been stopped.
//!
//! On SIGTERM, SIGINT or SIGHUP the program ends the user's commands and removes its drafts first.
//! After SIGKILL, a watchdog ends those commands, and the drafts stay in `.tmp/`, where nothing reads them.
//!
//! **A killed shard** loses the parts that it was writing. No other shard takes its work over, since
//! shards share nothing but the folder. (If there are more shards than an array may have tasks, a task
//! does several in turn, and its later ones never start.) Those parts, and those that it had not begun,
//! are [missing](Status::missing), and a summary is refused unless it may be
//! [partial](RunOptions::partial). So under Slurm the report job, which starts when the whole array has
//! ended, fails and names them, as [`Status`] does. You need not know which shard it was: submit again,
//! with any number of shards, or run with no shard.
//!
//! # Submitting
//!
//! [`Runner::submit`] does steps 1 and 2, saves a copy of the config in `logs/`, and queues a job array
//! of the shards that have missing parts. Only when Slurm has accepted that does it do step 3, and
//! queue the report job.
//!
//! The jobs read that copy, and are [frozen](RunOptions::frozen): they refuse a folder that has another
//! config. But a job may start before step 3. For that moment a *ticket* lies beside the copy, and
//! allows the jobs this one change of manifest.
//!
//! Submitting again while jobs are active queues only the shards with a missing part that no active
//! task has, and a report job that waits for all the arrays. An earlier report job is left alone, and
//! may fail without harm. With another number of shards, a part may be done twice, with the same result.

// For maintainers: `run.rs` has these steps in order, `load.rs` has step 1, and step 4 is in
// `study_run.rs`. `stages/mod.rs` goes on with plans, handovers and parts, and `store/mod.rs` with
// the files. The ticket is `batch::ticket::Ticket`. `logs/job-ID.json` says which shards an array's
// tasks have. SIGINT and SIGTERM are handled in `cli/progress.rs`, and the rest in `files/signals.rs`.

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
#[cfg(feature = "cli")]
pub(crate) use crate::store::columns::value_at;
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
