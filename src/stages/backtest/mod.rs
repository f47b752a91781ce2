//! A backtest's own steps: writing a part of `forecasts/`, and scoring it.
//!
//! A cell is one forecaster at one origin, and its fingerprint is a digest of what was known then. So
//! planning, shards and resuming need to know nothing more, and a new week of data redoes nothing old.

mod forecasts;
mod scores;
mod stored;

pub use forecasts::write;
pub use scores::{Scores, Tally, write_truth};
pub use stored::Stored;
