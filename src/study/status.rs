//! How far a stored study has come.

use super::stored::Study;
use super::{Dataset, Job};
use crate::batch::queue::{self, JobRecord};
use crate::config::{Design, Part};
use crate::error::Result;
use crate::stages::has_summary_csv;
use crate::store::holdings::{Holdings, Piece};
use crate::store::inventory::{Inventory, Misplaced};
use crate::store::{Condition, Folder, Location, Stamp, StoredFile, dropped_estimators};
use std::collections::BTreeMap;

/// What a study's folder holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// The study's parts, which are its units of work.
    pub parts: usize,
    /// The datasets that it keeps.
    pub datasets: Vec<Dataset>,
    /// The parts that lack a file in some dataset.
    pub missing: Vec<MissingPart>,
    /// The files that do not belong in their dataset.
    pub problems: Vec<Problem>,
    /// Whether the summary is that of the whole study.
    pub summarised: bool,
    /// The files that can be used, but that a run would renew, for older readers or after a
    /// correction.
    pub renewable: usize,
    /// The results of earlier configs that wait in `outdated/` for their replacements.
    pub outdated: usize,
    /// By the name of an estimator of your own: the number of replicates whose estimates wait in
    /// `kept/`, because the config has dropped the estimator or a mask.
    pub kept: BTreeMap<String, u64>,
    /// Unless the study is complete: the Slurm jobs of its last submission, and any earlier ones
    /// that have not ended.
    pub jobs: Vec<Job>,
    /// What could not be found out or done.
    pub warnings: Vec<String>,
}

impl Status {
    /// Whether every part and the summary are there, and nothing else.
    pub fn is_complete(&self) -> bool {
        self.missing.is_empty() && self.problems.is_empty() && self.summarised
    }
}

/// A part that is not finished. Small cells share a part; this names the first that lacks replicates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MissingPart {
    /// The name of the file that the last of these datasets would get for the whole part.
    pub file: String,
    /// The id of its cell.
    pub cell_id: String,
    /// The cell's swept values, or its source.
    pub cell_label: String,
    /// The first replicates that it lacks.
    pub replicates: std::ops::Range<u64>,
    /// The number of cells that lack some.
    pub cells: usize,
    /// The datasets that lack it.
    pub datasets: Vec<Dataset>,
}

/// A file that does not belong in its dataset.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The dataset.
    pub dataset: Dataset,
    /// The file's name.
    pub file: String,
    /// What is wrong with it.
    pub kind: ProblemKind,
    /// The same, in words.
    pub reason: String,
}

/// What is wrong with a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// It is truncated or corrupt.
    Damaged,
    /// It holds runs that the study does not have.
    Surplus,
    /// It is not this study's.
    Foreign,
    /// It was made under another config.
    Outdated,
}

impl ProblemKind {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Damaged => "damaged",
            Self::Surplus => "surplus",
            Self::Foreign => "foreign",
            Self::Outdated => "outdated",
        }
    }
}

fn problem(Misplaced { file, condition, .. }: &Misplaced) -> Problem {
    let (kind, reason) = match condition {
        Condition::Damaged(why) => (ProblemKind::Damaged, *why),
        Condition::Surplus(why) => (ProblemKind::Surplus, why.as_str()),
        Condition::Foreign => (ProblemKind::Foreign, "it is not part of this study"),
        Condition::Repeated => (ProblemKind::Outdated, "other files hold some of its replicates"),
        Condition::Outdated | Condition::Current => {
            (ProblemKind::Outdated, "it was made under another config")
        }
    };
    Problem { dataset: file.dataset, file: file.name.clone(), kind, reason: reason.into() }
}

impl Study {
    /// What is done and what is missing, from the files' footers.
    pub fn status(&self) -> Result<Status> {
        self.examine(false)
    }

    /// As [`Self::status`], after checking every checksum. Bad files are marked, so that the next run
    /// rebuilds them.
    pub fn verify(&self) -> Result<Status> {
        self.examine(true)
    }

    fn examine(&self, verify: bool) -> Result<Status> {
        let (folder, (design, inventory)) = (&self.folder, self.progress(verify)?);
        let parts = design.parts();
        let summary = Stamp::read(&folder.summary_of(&design), true).ok();
        let summary = summary.filter(|stamp| inventory.is_summarised_by(&design, stamp));
        let (kept, outdated): (Vec<_>, Vec<_>) =
            folder.waiting_files()?.into_iter().partition(|file| file.location == Location::Kept);
        let mut status = Status {
            parts: parts.len(),
            datasets: inventory.datasets.to_vec(),
            missing: missing(&design, &inventory, &parts),
            problems: inventory.misplaced.iter().map(problem).collect(),
            summarised: summary
                .as_ref()
                .map(|stamp| has_summary_csv(&design, folder, stamp))
                .transpose()?
                == Some(true),
            renewable: inventory.renewable
                + usize::from(summary.is_some_and(|stamp| {
                    stamp.columns != inventory.summary_stamp(&design).columns
                })),
            outdated: outdated.len(),
            kept: kept_replicates(&design, folder, kept),
            jobs: Vec::new(),
            warnings: Vec::new(),
        };
        for Problem { dataset, file, kind, .. } in &status.problems {
            if verify
                && matches!(kind, ProblemKind::Damaged | ProblemKind::Foreign)
                && let Err(error) = folder.suspect(*dataset, file)
            {
                status.warnings.push(format!(
                    "remove {file} by hand, as it cannot be marked for the next run: {error}"
                ));
            }
        }
        if !status.is_complete() {
            match JobRecord::of_study(&folder.root).and_then(|records| queue::look_up(&records)) {
                Ok(jobs) => status.jobs = queue::recent(jobs),
                Err(error) => status.warnings.push(format!("its jobs are not shown: {error}")),
            }
        }
        Ok(status)
    }
}

/// For each of the user's estimators: the number of replicates with dropped estimates in these files.
fn kept_replicates(
    design: &Design,
    folder: &Folder,
    files: Vec<StoredFile>,
) -> BTreeMap<String, u64> {
    let mut kept: BTreeMap<String, Holdings> = BTreeMap::new();
    for file in files {
        let path = folder.path_of(&file);
        let Ok(stamp) = Stamp::read(&path, false) else { continue };
        let file = file.stamped(&stamp);
        let pieces = Piece::all(&file, &stamp, |entry| design.cell_index(&entry.cell_id));
        for name in dropped_estimators(design, &stamp, &path) {
            let holdings = kept.entry(name.into()).or_default();
            pieces.iter().for_each(|piece| holdings.fill(piece));
        }
    }
    let count = |holdings: Holdings| holdings.pieces().map(|piece| piece.segment.count()).sum();
    kept.into_iter().map(|(name, holdings)| (name, count(holdings))).collect()
}

fn missing(design: &Design, inventory: &Inventory, parts: &[Part]) -> Vec<MissingPart> {
    let labels = design.labels();
    let describe = |part: &Part| {
        let datasets = inventory.datasets.iter().copied();
        let datasets: Vec<Dataset> =
            datasets.filter(|dataset| !inventory.gaps(part, *dataset).is_empty()).collect();
        let gaps = inventory.gaps(part, *datasets.last()?);
        Some(MissingPart {
            file: Stamp::of_segments(design, &part.segments, *datasets.last()?).file_name(),
            cell_id: design.cells[gaps[0].cell].id.clone(),
            cell_label: labels[gaps[0].cell].clone(),
            replicates: gaps[0].replicates.clone(),
            cells: gaps.chunk_by(|a, b| a.cell == b.cell).count(),
            datasets,
        })
    };
    parts.iter().filter_map(describe).collect()
}
