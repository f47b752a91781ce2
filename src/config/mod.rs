//! YAML → a checked design of cells and parts. Everything is checked here, before any work starts.
//!
//! [`load`] reads a file, applies each `--set`, and gives a [`Design`]: the study's [`Cell`]s, masks and
//! estimators as plain data that is the same for every model. The same settings in the model's types
//! are the design's [`Typed`], which `with_typed!` opens. A design divides its replicates into
//! [`Part`]s, which are the units of work. In a [`backtest`], a cell is one forecaster at one origin.

pub mod backtest;
mod build;
mod cells;
mod design;
pub mod field;
pub mod flags;
mod grid;
mod labels;
pub mod layout;
mod load;
mod overrides;
pub mod own;
mod parts;
pub mod published;
mod replicates;
pub mod schema;
pub mod simulator;
mod specs;
mod sweep;
#[cfg(test)]
mod tests;
pub mod truth;
mod typed;
pub mod values;
mod yaml;

pub use design::{Cell, Design, ObservedRuns, ObservedSource};
pub use labels::{EstimatorLabel, MaskLabel};
pub use load::{Changes, Document, design, from_text, load};
pub use parts::{Part, Segment};
pub use specs::split_id;
pub use typed::{AnyTyped, ModelKind, RunSource, Typed};
pub(crate) use typed::{for_model, with_typed};
pub use yaml::{parse_file, parse_value, to_yaml};
