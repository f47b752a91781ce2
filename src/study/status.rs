//! How far a stored study has come.

use super::stored::Study;
use super::{Dataset, Job};
use crate::batch::queue::{self, JobRecord};
use crate::error::Result;
use crate::stages::summary_csv;
use crate::store::Stamp;
use crate::store::inventory::{Condition, Finding, Inventory, ScanOptions};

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

/// A run of replicates of one cell that is not finished.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MissingPart {
    /// The name of its file in each dataset.
    pub file: String,
    /// The id of its cell.
    pub cell_id: String,
    /// The cell's swept values, or its source.
    pub cell_label: String,
    /// Its replicates.
    pub replicates: std::ops::Range<u64>,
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

fn problem(finding: &Finding) -> Problem {
    let (kind, reason) = match &finding.condition {
        Condition::Damaged(why) => (ProblemKind::Damaged, *why),
        Condition::Surplus(why) => (ProblemKind::Surplus, why.as_str()),
        Condition::Foreign => (ProblemKind::Foreign, "it is not part of this study"),
        Condition::Outdated | Condition::Current(_) => {
            (ProblemKind::Outdated, "it was made under another config")
        }
    };
    Problem { dataset: finding.dataset, file: finding.name.clone(), kind, reason: reason.into() }
}

impl Study {
    /// What is done and what is missing, from the files' footers.
    pub fn status(&self) -> Result<Status> {
        self.examine(false)
    }

    /// The same, after checking every checksum. Bad files are marked, so that the next run
    /// rebuilds them.
    pub fn verify(&self) -> Result<Status> {
        self.examine(true)
    }

    fn examine(&self, verify: bool) -> Result<Status> {
        let Self { design, folder } = self;
        let options = ScanOptions { previous: Some(design), scope: None, verify };
        let inventory = Inventory::take(design, folder, options)?;
        let whole: Vec<u64> = inventory.parts.iter().map(|part| part.count).collect();
        let wanted = Stamp::of_summary(design, &whole).fingerprint;
        let summary = Stamp::read(&folder.summary(), true).ok();
        let mut status = Status {
            parts: inventory.parts.len(),
            datasets: inventory.datasets.to_vec(),
            missing: self.missing(&inventory),
            problems: inventory.findings.iter().map(problem).collect(),
            summarised: summary.is_some_and(|stamp| stamp.fingerprint == wanted)
                && summary_csv(folder)?.1,
            renewable: inventory.renewable(),
            outdated: folder.outdated_files()?.len(),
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

    fn missing(&self, inventory: &Inventory) -> Vec<MissingPart> {
        let labels = self.design.labels();
        let describe = |place: usize| {
            let part = &inventory.parts[place];
            let datasets = inventory.datasets.iter().copied();
            MissingPart {
                file: self.design.file_name(part),
                cell_id: self.design.cells[part.cell].id.clone(),
                cell_label: labels[part.cell].clone(),
                replicates: part.replicates(),
                datasets: datasets.filter(|dataset| !inventory.has(place, *dataset)).collect(),
            }
        };
        inventory.unfinished().into_iter().map(describe).collect()
    }
}
