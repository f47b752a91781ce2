//! The stamps that a study gives its files. A fingerprint is a digest of all that some rows depend on.

use super::stamp::{Entry, Stamp};
use super::version::FORMAT_VERSION;
use super::{Dataset, schema};
use crate::config::{Design, Segment};
use crate::stats::stream::digest;
use serde_json::json;

/// A constant part of the fingerprints of masks and estimates.
const ANALYSIS_VERSION: u32 = 1;

/// Of a cell's rows in a dataset, whichever replicates they are, under the masks and estimators of
/// `analysis`. Stored files of every format have this one, so it must never change.
pub fn of_rows(study: &Design, cell: usize, dataset: Dataset, analysis: &Design) -> String {
    let cell = &study.cells[cell];
    let recorded = cell.changed.iter().filter(|key| !key.rules.sets_law);
    let recorded: Vec<_> = recorded.map(|key| key.name).collect();
    let looks: Vec<u64> = cell.looks.iter().map(|look| look.to_bits()).collect();
    let source = cell.source.as_ref().map(|source| &source.digest);
    let run =
        json!([study.name, study.simulator_version, study.seed, cell.id, recorded, looks, source]);
    let masks = (dataset >= Dataset::Masks).then(|| (ANALYSIS_VERSION, analysis.mask_ids()));
    let estimators =
        (dataset >= Dataset::Estimates).then(|| (ANALYSIS_VERSION, analysis.estimator_versions()));
    digest(json!([dataset.name(), run, masks, estimators]).to_string())
}

/// Of a cell's runs, which masks and estimators leave alone.
pub fn of_runs(study: &Design, cell: usize) -> String {
    of_rows(study, cell, Dataset::Snapshots, study)
}

fn of_all_estimates(study: &Design) -> Vec<String> {
    (0..study.cells.len()).map(|cell| of_rows(study, cell, Dataset::Estimates, study)).collect()
}

/// That of a whole summary of format 1, whose files held these numbers of replicates.
pub fn of_format_1_summary(study: &Design, files: &[u64]) -> String {
    let replicates = study.cells.first().map(|cell| cell.replicates);
    digest(json!([of_all_estimates(study), replicates, files, study.baseline]).to_string())
}

impl Stamp {
    fn blank(study: &Design, dataset: &str, fingerprint: String) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            dataset: dataset.into(),
            fingerprint,
            model: study.about().name.into(),
            simulator_version: study.simulator_version,
            seed: study.seed,
            ..Self::default()
        }
    }

    /// Of a file with these replicates. Its writer counts the rows.
    pub fn of_segments(study: &Design, segments: &[Segment], dataset: Dataset) -> Self {
        let entry = |segment: &Segment| {
            let cell = &study.cells[segment.cell];
            let changed = cell.changed.iter();
            Entry {
                cell_id: cell.id.clone(),
                params: changed
                    .map(|key| (key.name.into(), cell.param(key.name).clone()))
                    .collect(),
                looks: cell.looks.clone(),
                first_replicate: segment.replicates.start,
                replicates: segment.count(),
                rows: 0,
                fingerprint: of_rows(study, segment.cell, dataset, study),
                runs: of_runs(study, segment.cell),
            }
        };
        let cells: Vec<Entry> = segments.iter().map(entry).collect();
        let revision = if dataset == Dataset::Estimates { study.revision() } else { 0 };
        let held: Vec<_> = cells
            .iter()
            .map(|own| (&own.fingerprint, own.first_replicate, own.replicates))
            .collect();
        let fingerprint =
            digest(json!([held, schema::column_names(study, dataset), revision]).to_string());
        let own = study.own().iter().filter(|_| dataset == Dataset::Estimates);
        let own_versions = own.map(|own| (own.keys.name.clone(), own.version.clone())).collect();
        Self { cells, revision, own_versions, ..Self::blank(study, dataset.name(), fingerprint) }
    }

    /// Of a summary that takes `used` replicates from each cell.
    pub fn of_summary(study: &Design, used: &[u64]) -> Self {
        let columns =
            schema::summary(&study.about()).iter().map(|field| field.name().clone()).collect();
        Self::of_summary_with(study, used, columns)
    }

    fn of_summary_with(study: &Design, used: &[u64], columns: Vec<String>) -> Self {
        let wanted: Vec<_> =
            study.cells.iter().map(|cell| (cell.replicates, cell.rule.written())).collect();
        // Only those that are given, so that a model may gain an estimand.
        let null_values = study.about().estimands.iter().zip(&study.null_values);
        let null_values: Vec<_> = null_values.filter(|(_, value)| value.is_some()).collect();
        let sources =
            json!([of_all_estimates(study), wanted, used, study.baseline, null_values, columns]);
        Self { columns, ..Self::blank(study, "summary", digest(sources.to_string())) }
    }

    /// Whether this is the stamp of a summary of all the replicates that the study now wants. It
    /// may lack columns of a later version.
    pub fn summarises(&self, study: &Design) -> bool {
        let whole: Vec<u64> = study.cells.iter().map(|cell| cell.replicates).collect();
        self.fingerprint == Self::of_summary_with(study, &whole, self.columns.clone()).fingerprint
    }
}
