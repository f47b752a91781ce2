//! The stamps that a study gives its files. A fingerprint is a digest of all that some rows depend on.

use super::stamp::{Stamp, StampEntry};
use super::version::FORMAT_VERSION;
use super::{Dataset, schema};
use crate::config::{Design, Segment};
use crate::stats::stream::digest;
use serde_json::json;

/// A constant part of the fingerprints of masks and estimates.
const ANALYSIS_VERSION: u32 = 1;

/// The fingerprint of a cell's rows in a dataset, for any of its replicates. The runs are those of
/// `design`, and the masks and estimators those of `analysis`, which is usually the same design.
///
/// Stored files of every format carry this fingerprint, so it must never change.
pub fn of_rows(design: &Design, cell: usize, dataset: Dataset, analysis: &Design) -> String {
    let cell = &design.cells[cell];
    let recorded = cell.changed.iter().filter(|key| !key.rules.sets_law);
    let recorded: Vec<_> = recorded.map(|key| key.name).collect();
    let looks: Vec<u64> = cell.looks.iter().map(|look| look.to_bits()).collect();
    let source = cell.source.as_ref().map(|source| &source.digest);
    let source = source.or(design.simulator.as_ref().map(|simulator| &simulator.version));
    let run = json!([
        design.name,
        design.simulator_version,
        design.seed,
        cell.id,
        recorded,
        looks,
        source
    ]);
    let masks = (dataset >= Dataset::Masks).then(|| (ANALYSIS_VERSION, analysis.mask_ids()));
    let estimators =
        (dataset >= Dataset::Estimates).then(|| (ANALYSIS_VERSION, analysis.estimator_versions()));
    digest(json!([dataset.name(), run, masks, estimators]).to_string())
}

/// The fingerprint of a cell's runs, which does not depend on masks or estimators.
pub fn of_runs(design: &Design, cell: usize) -> String {
    of_rows(design, cell, Dataset::Snapshots, design)
}

fn of_all_estimates(design: &Design) -> Vec<String> {
    (0..design.cells.len()).map(|cell| of_rows(design, cell, Dataset::Estimates, design)).collect()
}

/// The fingerprint of a complete summary of format 1. `files` has the replicates in each file.
pub fn of_format_1_summary(design: &Design, files: &[u64]) -> String {
    let replicates = design.cells.first().map(|cell| cell.replicates);
    digest(json!([of_all_estimates(design), replicates, files, design.baseline]).to_string())
}

impl Stamp {
    fn blank(design: &Design, dataset: &str, fingerprint: String) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            dataset: dataset.into(),
            fingerprint,
            model: design.about().name.into(),
            simulator_version: design.simulator_version,
            own_simulator: design.simulator.as_ref().map(|simulator| simulator.version.clone()),
            seed: design.seed,
            ..Self::default()
        }
    }

    /// The stamp of a file with these replicates. The numbers of rows are 0 until it is written.
    pub fn of_segments(design: &Design, segments: &[Segment], dataset: Dataset) -> Self {
        let entry = |segment: &Segment| {
            let cell = &design.cells[segment.cell];
            let changed = cell.changed.iter();
            StampEntry {
                cell_id: cell.id.clone(),
                params: changed
                    .map(|key| (key.name.into(), cell.param(key.name).clone()))
                    .collect(),
                looks: cell.looks.clone(),
                first_replicate: segment.replicates.start,
                replicates: segment.count(),
                rows: 0,
                fingerprint: of_rows(design, segment.cell, dataset, design),
                runs: of_runs(design, segment.cell),
            }
        };
        let cells: Vec<StampEntry> = segments.iter().map(entry).collect();
        let revision = if dataset == Dataset::Estimates { design.revision() } else { 0 };
        let held: Vec<_> = cells
            .iter()
            .map(|entry| (&entry.fingerprint, entry.first_replicate, entry.replicates))
            .collect();
        let fingerprint =
            digest(json!([held, schema::column_names(design, dataset), revision]).to_string());
        let estimators = design.own_estimators().iter().filter(|_| dataset == Dataset::Estimates);
        let own_versions = estimators
            .map(|estimator| (estimator.keys.name.clone(), estimator.version.clone()))
            .collect();
        Self { cells, revision, own_versions, ..Self::blank(design, dataset.name(), fingerprint) }
    }

    /// The stamp of a summary. `used` has the number of replicates that it takes from each cell.
    pub fn of_summary(design: &Design, used: &[u64]) -> Self {
        let columns = schema::summary(design).iter().map(|field| field.name().clone()).collect();
        Self::of_summary_with(design, used, columns)
    }

    fn of_summary_with(design: &Design, used: &[u64], columns: Vec<String>) -> Self {
        let wanted: Vec<_> =
            design.cells.iter().map(|cell| (cell.replicates, cell.rule.written())).collect();
        // Absent null values are left out, so that a new estimand changes no fingerprint.
        let null_values = design.about().estimands.iter().zip(&design.null_values);
        let null_values: Vec<_> = null_values.filter(|(_, value)| value.is_some()).collect();
        let mut sources =
            json!([of_all_estimates(design), wanted, used, design.baseline, null_values, columns]);
        if let Some(backtest) = &design.backtest {
            sources = json!([sources, backtest.keys, *backtest.history]);
        }
        Self { columns, ..Self::blank(design, "summary", digest(sources.to_string())) }
    }

    /// Whether this is the stamp of a summary of all the replicates that the study now wants. It
    /// may lack columns of a later version.
    pub fn summarises(&self, design: &Design) -> bool {
        let whole: Vec<u64> = design.cells.iter().map(|cell| cell.replicates).collect();
        self.fingerprint == Self::of_summary_with(design, &whole, self.columns.clone()).fingerprint
    }
}
