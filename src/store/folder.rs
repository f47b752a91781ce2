//! Where things are in a study's folder.

use crate::config::Design;
use crate::error::Result;
use crate::files::atomic::{self, DRAFT_PREFIX, Draft};
use crate::files::{Cancel, disk};
use serde::{Deserialize, Serialize};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

/// One of the folders of Parquet files in a study.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Dataset {
    /// Each replicate at each look.
    Snapshots,
    /// The share of each snapshot that each mask selects.
    Masks,
    /// Each estimator's answers on each of those.
    Estimates,
    /// In a backtest, which has no other: each forecaster's quantiles from each origin.
    Forecasts,
}

impl Dataset {
    pub(crate) const ALL: [Self; 4] =
        [Self::Snapshots, Self::Masks, Self::Estimates, Self::Forecasts];

    /// The datasets that a study stores, in the order in which they are made.
    pub(crate) fn stored_by(design: &Design) -> &'static [Self] {
        match design.backtest {
            Some(_) => &[Self::Forecasts],
            None if design.keeps_all => &[Self::Snapshots, Self::Masks, Self::Estimates],
            None => &[Self::Estimates],
        }
    }

    /// The dataset from which a study's summary is made.
    pub(crate) fn summarised_by(design: &Design) -> Self {
        if design.backtest.is_some() { Self::Forecasts } else { Self::Estimates }
    }

    /// The name of its folder.
    pub fn name(self) -> &'static str {
        ["snapshots", "masks", "estimates", "forecasts"][self as usize]
    }
}

const SCRATCH: &str = ".tmp";

/// Before it starts a study, the R package saves each function here, with all that it uses.
pub const SAVED_FUNCTIONS: &str = ".functions";
const MARKS: &str = ".damaged";
const REPORT_RECORD: &str = ".report.json";

/// A draft untouched for this long was left by a killed process.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 3600);

/// What the last report wrote, so that the next replaces those files and no others.
#[derive(Default, Serialize, Deserialize)]
pub struct ReportRecord {
    pub fingerprint: String,
    /// Relative to the folder.
    pub files: Vec<String>,
    /// The tables that it printed.
    #[serde(rename = "digest")]
    pub tables: String,
    /// Its sentence on the published values, if any.
    pub outcome: String,
}

/// A study's folder. It knows the paths in it, and nothing of their contents.
#[derive(Clone, Debug)]
pub struct Folder {
    pub root: PathBuf,
    /// Once this is cancelled, no draft of this folder can be started or committed.
    pub cancel: Cancel,
}

impl Folder {
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into(), cancel: Cancel::default() }
    }

    pub fn manifest(&self) -> PathBuf {
        self.root.join("manifest.json")
    }

    /// The summary of any study but a backtest.
    pub fn summary(&self) -> PathBuf {
        self.root.join("summary.parquet")
    }

    /// A study's summary. That of a backtest is its scores.
    pub fn summary_of(&self, design: &Design) -> PathBuf {
        if design.backtest.is_some() { self.root.join("scores.parquet") } else { self.summary() }
    }

    pub fn summary_csv(&self, design: &Design) -> PathBuf {
        self.summary_of(design).with_extension("csv")
    }

    /// The outcomes that a backtest's forecasts were scored against.
    pub fn truth(&self) -> PathBuf {
        self.root.join("truth.parquet")
    }

    /// Every file that a summary of either kind may come with. The summaries themselves are last.
    pub fn summary_files(&self) -> [PathBuf; 6] {
        let file = |name: &str| self.root.join(name);
        [
            file("summary.csv"),
            file("scores.csv"),
            self.checks(),
            self.truth(),
            self.summary(),
            file("scores.parquet"),
        ]
    }

    /// The checks of the data, which only a study of observed files has.
    pub fn checks(&self) -> PathBuf {
        self.root.join("checks.json")
    }

    pub fn dataset(&self, dataset: Dataset) -> PathBuf {
        self.root.join(dataset.name())
    }

    pub fn file(&self, dataset: Dataset, name: &str) -> PathBuf {
        self.dataset(dataset).join(name)
    }

    /// Whether a dataset is a link to another file system, so that no rename can reach it.
    pub fn is_elsewhere(&self, dataset: Dataset) -> bool {
        disk::on_different_devices(&self.root, &self.dataset(dataset))
    }

    /// A folder for temporary files: the study's `.tmp/` if that can be written, else the system's.
    pub fn scratch(&self) -> PathBuf {
        let scratch = self.root.join(SCRATCH);
        if tempfile::tempfile_in(&scratch).is_ok() { scratch } else { std::env::temp_dir() }
    }

    /// Every folder that may hold drafts.
    fn scratch_folders(&self) -> impl Iterator<Item = PathBuf> {
        let elsewhere = Dataset::ALL.into_iter().filter(|dataset| self.is_elsewhere(*dataset));
        let homes = elsewhere.map(|dataset| self.dataset(dataset)).chain([self.root.clone()]);
        homes.map(|home| home.join(SCRATCH))
    }

    /// Starts a file that will become `target`, in a `.tmp/` on the same file system.
    pub fn draft(&self, target: &Path) -> Result<Draft> {
        let parent = disk::parent(target);
        let in_linked_dataset =
            |dataset: &Dataset| parent == self.dataset(*dataset) && self.is_elsewhere(*dataset);
        let home = if Dataset::ALL.iter().any(in_linked_dataset) { parent } else { &self.root };
        Draft::new(&home.join(SCRATCH), target, &self.cancel)
    }

    /// Makes every process that is about to commit a file here check the manifest once more.
    pub fn recall_drafts(&self) -> Result<()> {
        self.scratch_folders().try_for_each(|scratch| atomic::recall_drafts(&scratch))
    }

    /// Every name that the dataset's glob matches.
    pub fn list(&self, dataset: Dataset) -> Result<Vec<String>> {
        let mut names = disk::names(&self.dataset(dataset))?;
        names.retain(|name| name.ends_with(".parquet"));
        Ok(names)
    }

    /// The name of a file or folder that shows this folder to be in use; `None` if it counts as empty.
    /// Datasets may be laid out beforehand, as empty folders or links to them.
    pub fn unexpected_entry(&self) -> Result<Option<String>> {
        let harmless = [SCRATCH, SAVED_FUNCTIONS, "logs", "lost+found", ".DS_Store", ".gitkeep"];
        let is_harmless = |name: &String| harmless.contains(&name.as_str());
        let is_empty_dataset = |name: &String| {
            Dataset::ALL.iter().any(|dataset| dataset.name() == name)
                && disk::names(&self.root.join(name))
                    .is_ok_and(|inside| inside.iter().all(is_harmless))
        };
        let mut names = disk::names(&self.root)?.into_iter();
        Ok(names.find(|name| !is_harmless(name) && !is_empty_dataset(name)))
    }

    /// Removes the drafts that killed processes left. A recent one may belong to a running shard.
    pub fn remove_abandoned_drafts(&self) {
        for scratch in self.scratch_folders() {
            for name in disk::names(&scratch).unwrap_or_default() {
                let path = scratch.join(&name);
                let age = || path.metadata().ok()?.modified().ok()?.elapsed().ok();
                if name.starts_with(DRAFT_PREFIX) && age().is_some_and(|age| age > ABANDONED_AFTER)
                {
                    _ = std::fs::remove_file(path);
                }
            }
        }
    }

    fn mark(&self, dataset: Dataset, name: &str) -> PathBuf {
        self.root.join(MARKS).join(format!("{}-{name}", dataset.name()))
    }

    /// Asks the next run to check this file's checksum. Runs read only footers otherwise.
    pub fn suspect(&self, dataset: Dataset, name: &str) -> Result<()> {
        self.draft(&self.mark(dataset, name))?.commit()
    }

    pub fn clear_suspicion(&self, dataset: Dataset, name: &str) -> Result<()> {
        disk::remove(&self.mark(dataset, name))
    }

    pub fn has_suspects(&self) -> bool {
        disk::names(&self.root.join(MARKS)).is_ok_and(|marks| !marks.is_empty())
    }

    /// A test of whether a file of a dataset has been marked by [`Self::suspect`].
    pub fn suspects(&self) -> Result<impl Fn(Dataset, &str) -> bool + Sync + use<>> {
        let marks = disk::names(&self.root.join(MARKS))?;
        Ok(move |dataset: Dataset, name: &str| {
            marks.binary_search(&format!("{}-{name}", dataset.name())).is_ok()
        })
    }

    /// Where damaged and foreign files go.
    pub fn set_aside(&self) -> PathBuf {
        self.root.join("set-aside")
    }

    pub fn report_record_path(&self) -> PathBuf {
        self.root.join(REPORT_RECORD)
    }

    pub fn report_record(&self) -> ReportRecord {
        let bytes = disk::read(&self.report_record_path()).ok().flatten().unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    /// The files of the last report, relative to the folder, with its record last.
    pub fn report_files(&self) -> Vec<String> {
        let mut files = self.report_record().files;
        files
            .retain(|file| Path::new(file).components().all(|c| matches!(c, Component::Normal(_))));
        files.push(REPORT_RECORD.into());
        files
    }
}
