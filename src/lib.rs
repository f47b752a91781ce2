//! Estimate how fast an infection spreads, and measure how good such estimates are.
//!
//! The library simulates, masks and estimates in memory, with no files. Whole studies are the job
//! of the `spreadlab` program, and a replicate here is the same replicate there.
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
//! | module | data | paper |
//! |---|---|---|
//! | [`contact`] | one snapshot | Fiocco & van Zwet |
//! | [`discrete_contact`] | successive maps | Guyon & Pumo |
//! | [`branching`] | case counts | Pénisson |

#![warn(missing_docs)]

mod api;
mod batch;
mod cli;
mod config;
mod error;
mod fit;
mod input;
mod lattice;
mod models;
mod report;
mod stages;
mod stats;
mod store;
pub mod study;
#[cfg(test)]
mod testing;
mod text;

pub use api::{branching, contact, discrete_contact};
pub use error::Error;
pub use models::{Estimate, Status};

/// The body of the program's `main`. It is no part of the promised API.
#[doc(hidden)]
pub use cli::main as command_line;
