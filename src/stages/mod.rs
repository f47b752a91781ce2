//! Simulate → mask → estimate → aggregate, for one study, written once for all models.
//!
//! # The words
//!
//! A *cell* is one combination of parameter values, and a *replicate* is one simulated run of it.
//! A *segment* is successive replicates of one cell. A *part* is the unit of work: some segments,
//! which take a few seconds and give one file in each dataset. A *share* is the least that a shard
//! can be given, and most get many: one part, or all the parts of some cells that have a target
//! precision. Shares follow from the config and the program's estimates of cost, so every process of
//! one build finds the same ones. Shards of two builds may leave gaps, which a later run fills.
//!
//! # The types, in the order in which a run meets them
//!
//! 1. A [`RunRequest`] is what the user asks for: a design, a folder, a [`Stage`], and for a shard
//!    its shares.
//! 2. A [`WorkPlan`] compares that with the folder's inventory, and lists the unfinished parts.
//!    Making one changes nothing, and a config that does not fit its folder is refused here.
//! 3. A [`Handover`] makes the folder the config's. It moves out the files that are not current,
//!    replaces the manifest, and then moves back those that are current again.
//! 4. [`execute`] writes the unfinished parts in parallel, and commits each through the store's
//!    `Gate`. Within a part (`part.rs`), for each replicate:
//!    - a `Supply` reads whatever is stored of it, also in outdated files;
//!    - its cell's [`Worker`] simulates, masks and estimates the rest. A run comes from the model's
//!      simulator, or with its truths from the user's simulator or files, a batch at a time;
//!    - its rows stay `Pending` until the user's estimators, if any, have answered for a batch.
//! 5. A new plan then shows the study to be complete, or that a cell with a target precision needs
//!    more replicates (`precision.rs`), in which case step 4 is repeated.
//! 6. [`aggregate`] turns the estimates into the summary.
//!
//! **Why the summary can be trusted.** It reads only files whose stamps the config still gives, and
//! each replicate from one file. Each file's checksum is verified as it is read. A missing replicate
//! is an error, unless a partial summary was asked for.
//!
//! A [`backtest`] goes through the same steps. Its cells are forecasters at origins, step 4 writes
//! `forecasts/`, and step 6 their scores.
//!
//! Two things stand beside this. [`trial`] times a little of step 4 in a temporary folder, for
//! `spreadlab plan`. [`spot_check`] tests whether a function still gives its stored estimates.
//!
//! # After a kill
//!
//! The parts in progress are lost, and nothing else. A replicate's random numbers depend only on the
//! seed, its cell and its number, so whichever process does it later writes the same rows.
//!
//! - **During a handover:** some files have moved, and the manifest is the old or the new one. The
//!   next run, of either config, finds the files where they are and moves the rest.
//! - **Between the files of one part,** which are committed one after the other: the next plan
//!   lists the part again, reads the files that are there, and writes only the others.
//! - **Before an outdated file was removed:** it is removed when the study is complete.
//! - **During aggregation:** the summary's stamp says which estimates it is of, and has the checksum
//!   of `summary.csv`. Whichever of the two is missing or does not match is written again.

mod aggregate;
pub mod backtest;
mod execute;
mod handover;
mod part;
mod pending;
mod plan;
mod precision;
mod request;
mod reuse;
mod spot_check;
mod supply;
mod trial;
mod worker;

pub use aggregate::{aggregate, check_complete, has_summary_csv};
pub use execute::{execute, reseal};
pub use handover::Handover;
pub use plan::WorkPlan;
pub use precision::with_needed_replicates;
pub use request::{RunRequest, Stage};
pub use spot_check::spot_check;
pub use trial::trial;
pub use worker::Worker;
