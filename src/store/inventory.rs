//! What a folder holds of a study, as told by the files alone.

use super::holdings::{Holdings, Piece};
use super::{Condition, Dataset, Location, Stamp, StoredFile, fingerprint};
use crate::config::{Design, Part, Segment};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A file that is not where the study wants it.
#[derive(Clone, Debug)]
pub struct Misplaced {
    pub file: Arc<StoredFile>,
    pub condition: Condition,
    pub destination: Location,
}

/// The result of a scan. The default is that of an empty folder.
#[derive(Default)]
pub struct Inventory {
    /// The datasets that the study stores.
    pub datasets: &'static [Dataset],
    /// By dataset: the replicates in current files.
    pub(super) stored: [Holdings; Dataset::ALL.len()],
    /// By dataset: the replicates in other files whose rows can be used again. Several such files
    /// may hold one replicate, each with other masks or estimators, so there are several layers.
    pub(super) reusable: [Vec<Holdings>; Dataset::ALL.len()],
    /// The files that a handover must move.
    pub misplaced: Vec<Misplaced>,
    /// For each file that is or will be in `outdated/` or `kept/`: its pieces of the study's cells.
    pub replaceable: Vec<Vec<Piece>>,
    /// By cell: one more than the highest replicate in any file that is not being discarded.
    pub begun: Vec<u64>,
    /// The number of current files that a run would write again, for a column, a correction or a
    /// footer that they lack.
    pub renewable: usize,
    /// The current files whose footers polars 1.20 to 1.42 cannot read.
    pub unsealed: Vec<Arc<StoredFile>>,
}

impl Inventory {
    /// The replicates in a dataset's current files.
    pub fn stored(&self, dataset: Dataset) -> &Holdings {
        &self.stored[dataset as usize]
    }

    /// The replicates in a dataset's current files, and then each layer of the reusable ones.
    pub fn usable(&self, dataset: Dataset) -> impl Iterator<Item = &Holdings> {
        [self.stored(dataset)].into_iter().chain(&self.reusable[dataset as usize])
    }

    /// The versions of a user's estimator that have stored estimates for this study's runs.
    pub fn own_versions(&self, name: &str) -> BTreeSet<&str> {
        let pieces = self.usable(Dataset::Estimates).flat_map(Holdings::pieces);
        pieces.filter_map(|piece| piece.file.own_versions.get(name)).map(String::as_str).collect()
    }

    /// The pieces that hold a replicate, among the files that are not current but can be used again.
    pub fn reusable(
        &self,
        dataset: Dataset,
        cell: usize,
        replicate: u64,
    ) -> impl Iterator<Item = &Piece> {
        self.reusable[dataset as usize].iter().filter_map(move |layer| layer.find(cell, replicate))
    }

    /// The replicates of a part that a dataset lacks.
    pub fn gaps(&self, part: &Part, dataset: Dataset) -> Vec<Segment> {
        part.segments.iter().flat_map(|segment| self.stored(dataset).gaps(segment)).collect()
    }

    /// Whether every dataset has all that the study now wants.
    pub fn is_complete(&self, design: &Design) -> bool {
        let has_all = |dataset| {
            (0..design.cells.len()).all(|cell| self.stored(dataset).holds(&design.whole(cell)))
        };
        self.datasets.iter().copied().all(has_all)
    }

    /// The stamp that a summary of the current files of estimates would get.
    pub fn summary_stamp(&self, design: &Design) -> Stamp {
        let estimates = self.stored(Dataset::summarised_by(design));
        let used: Vec<u64> = (0..design.cells.len()).map(|cell| estimates.count(cell)).collect();
        let pieces = (0..design.cells.len()).flat_map(|cell| estimates.of_cell(cell));
        let revision = pieces.map(|piece| piece.file.revision).fold(design.revision(), u32::min);
        Stamp { revision, ..Stamp::of_summary(design, &used) }
    }

    /// Whether a summary, of either format, is that of the whole study.
    pub fn is_summarised_by(&self, design: &Design, stamp: &Stamp) -> bool {
        let pieces =
            (0..design.cells.len()).flat_map(|cell| self.stored(Dataset::Estimates).of_cell(cell));
        let files: Vec<u64> = pieces.map(|piece| piece.segment.count()).collect();
        match stamp.format_version {
            1 => stamp.fingerprint == fingerprint::of_format_1_summary(design, &files),
            _ => stamp.summarises(design),
        }
    }
}
