//! Estimate how fast an infection spreads, and measure how good such estimates are.
//!
//! A replicate here is the same replicate as in a study of the `spreadlab` program.
//!
//! ```
//! use spreadlab::contact::{Mask, Process};
//!
//! let process = Process::new(2, 1.5, 40_000)?; // dimension, λ, events
//! let snapshot = process.simulate(1, 0)?; // seed, replicate
//! let estimate = snapshot.mask(Mask::Peel(0.3))?.ratio();
//! let (low, high) = estimate.interval.expect("the mask is large enough");
//! assert!(low < 1.5 && 1.5 < high);
//! # Ok::<(), spreadlab::Error>(())
//! ```
//!
//! | module | what it offers | feature |
//! |---|---|---|
//! | [`contact`] | one snapshot (Fiocco & van Zwet), in memory | none |
//! | [`discrete_contact`] | successive maps (Guyon & Pumo), in memory | none |
//! | [`hosts`] | surveys of hosts that stand anywhere, in memory | none |
//! | [`branching`] | case counts (Pénisson), in memory | none |
//! | `fit` | your files or Arrow tables → estimates, checks and a figure | `study` |
//! | `study` | plan, run and submit whole studies, and read their results as Arrow | `study` |
//!
//! The default feature, `cli`, adds the program to `study`. With `default-features = false` the
//! crate is the mathematics alone, and builds in seconds.
//!
//! Structs of options are `#[non_exhaustive]`, so that they can grow: start from `default()`, and
//! set the fields that you need.

#![warn(missing_docs)]
// Much of what a model offers is used only by the stages.
#![cfg_attr(not(feature = "study"), allow(dead_code, unused_imports))]

mod api;
mod error;
mod lattice;
mod models;
mod settings;
mod stats;
#[cfg(test)]
mod testing;
mod text;

#[cfg(feature = "study")]
mod batch;
#[cfg(feature = "study")]
mod check;
#[cfg(feature = "study")]
mod config;
#[cfg(feature = "study")]
mod files;
#[cfg(feature = "study")]
pub mod fit;
#[cfg(feature = "study")]
mod input;
#[cfg(feature = "study")]
mod own;
#[cfg(feature = "study")]
mod report;
#[cfg(feature = "study")]
mod stages;
#[cfg(feature = "study")]
mod store;
#[cfg(feature = "study")]
pub mod study;

#[cfg(feature = "cli")]
mod cli;

pub use api::{branching, contact, discrete_contact, hosts};
pub use error::Error;
pub use models::{Estimate, Status};

/// The version of Arrow whose tables this crate takes and gives. Use it through this name, as a
/// later release may move to a later version.
#[cfg(feature = "study")]
pub use arrow;

/// The program's `main`. It is no part of the promised API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use {cli::CommandLine, cli::command_line, files::SignalGuard};
