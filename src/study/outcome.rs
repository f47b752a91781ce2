//! The result of running one study.

use crate::check::Check;
use crate::store::Dataset;
use std::path::PathBuf;

/// What a run did for one study.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The study's name.
    pub name: String,
    /// Its folder, which [`Study::open`](super::Study::open) takes.
    pub folder: PathBuf,
    /// The datasets that it keeps.
    pub datasets: Vec<Dataset>,
    /// The replicates that this run simulated or read from observed files. In a backtest, each
    /// forecaster at each origin counts as one.
    pub simulated: u64,
    /// `summary.parquet`, or a backtest's `scores.parquet`, if the run went that far.
    pub summary: Option<PathBuf>,
    /// `report.html`, if the run went that far.
    pub report: Option<PathBuf>,
    /// The report's main tables, laid out for a terminal; empty without a report.
    pub tables: String,
    /// For observed files: the checks of the data. Those that failed have been sent as warnings.
    pub checks: Vec<Check>,
    /// The report's sentence on the published values, if any.
    pub(super) comparison: String,
}
