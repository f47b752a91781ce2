//! Where things are in a study's folder.

use super::atomic::{self, Draft};
use crate::error::{IoContext, Result};
use serde::{Deserialize, Serialize};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dataset {
    Snapshots,
    Masks,
    Estimates,
}

impl Dataset {
    pub const ALL: [Self; 3] = [Self::Snapshots, Self::Masks, Self::Estimates];

    pub fn name(self) -> &'static str {
        ["snapshots", "masks", "estimates"][self as usize]
    }
}

const SCRATCH: &str = ".tmp";
const MARKS: &str = ".damaged";
const REPORT_RECORD: &str = ".report.json";

/// A draft untouched for this long was left by a killed process.
const STALE: Duration = Duration::from_secs(7 * 24 * 3600);

/// What the last report wrote, so that the next replaces those files and no others.
#[derive(Default, Serialize, Deserialize)]
pub struct ReportRecord {
    pub fingerprint: String,
    /// Relative to the folder.
    pub files: Vec<String>,
    /// What it printed.
    pub digest: String,
    /// Its sentence on the published values, if any.
    pub outcome: String,
}

#[derive(Clone, Debug)]
pub struct Folder {
    pub root: PathBuf,
}

impl Folder {
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    pub fn manifest(&self) -> PathBuf {
        self.root.join("manifest.json")
    }

    pub fn summary(&self) -> PathBuf {
        self.root.join("summary.parquet")
    }

    pub fn summary_csv(&self) -> PathBuf {
        self.root.join("summary.csv")
    }

    pub fn file(&self, dataset: Dataset, name: &str) -> PathBuf {
        self.root.join(dataset.name()).join(name)
    }

    pub fn draft(&self, target: &Path) -> Result<Draft> {
        Draft::new(&self.root.join(SCRATCH), target)
    }

    pub fn write(&self, target: &Path, bytes: &[u8]) -> Result<()> {
        atomic::write_via(&self.root.join(SCRATCH), target, bytes)
    }

    /// The sorted names in one of its folders; none if that is absent.
    fn names(&self, folder: &str) -> Result<Vec<String>> {
        let folder = self.root.join(folder);
        let entries = match std::fs::read_dir(&folder) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.doing("read", &folder)?,
        };
        let names = entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
        let mut names = names.collect::<std::io::Result<Vec<_>>>().doing("read", &folder)?;
        names.sort();
        Ok(names)
    }

    /// Every name that the dataset's glob matches.
    pub fn list(&self, dataset: Dataset) -> Result<Vec<String>> {
        Ok(self
            .names(dataset.name())?
            .into_iter()
            .filter(|name| name.ends_with(".parquet"))
            .collect())
    }

    /// Something in the folder that a study about to start would not have, if there is any.
    pub fn stranger(&self) -> Result<Option<String>> {
        let harmless = [SCRATCH, "logs", "lost+found", ".DS_Store", ".gitkeep"];
        Ok(self.names("")?.into_iter().find(|name| !harmless.contains(&name.as_str())))
    }

    /// Removes the drafts that killed processes left. A recent one may belong to a running shard.
    pub fn sweep_drafts(&self) {
        for name in self
            .names(SCRATCH)
            .unwrap_or_default()
            .iter()
            .filter(|name| name.starts_with(".spreadlab-"))
        {
            let path = self.root.join(SCRATCH).join(name);
            let age = path
                .metadata()
                .and_then(|found| found.modified())
                .ok()
                .and_then(|time| time.elapsed().ok());
            if age.is_some_and(|age| age > STALE) {
                _ = std::fs::remove_file(path);
            }
        }
    }

    fn mark(&self, dataset: Dataset, name: &str) -> PathBuf {
        self.root.join(MARKS).join(format!("{}-{name}", dataset.name()))
    }

    /// Asks the next run to check this file's checksum. Runs read only footers otherwise.
    pub fn suspect(&self, dataset: Dataset, name: &str) -> Result<()> {
        self.write(&self.mark(dataset, name), b"")
    }

    pub fn has_suspects(&self) -> bool {
        self.names(MARKS).is_ok_and(|marks| !marks.is_empty())
    }

    pub fn suspects(&self) -> Result<impl Fn(Dataset, &str) -> bool + Sync + use<>> {
        let marks = self.names(MARKS)?;
        Ok(move |dataset: Dataset, name: &str| {
            marks.binary_search(&format!("{}-{name}", dataset.name())).is_ok()
        })
    }

    /// Moves a file out of its dataset's glob, without losing it.
    pub fn set_aside(&self, dataset: Dataset, name: &str) -> Result<()> {
        let (from, folder) = (self.file(dataset, name), self.root.join("set-aside"));
        std::fs::create_dir_all(&folder).doing("create", &folder)?;
        let mut places = (0..).map(|copy| folder.join(format!("{}-{copy}-{name}", dataset.name())));
        match std::fs::rename(&from, places.find(|place| !place.exists()).unwrap_or_default()) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cause).doing("move", &from),
            _ => atomic::remove(&self.mark(dataset, name)),
        }
    }

    pub fn report_record(&self) -> ReportRecord {
        let bytes = std::fs::read(self.root.join(REPORT_RECORD)).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    pub fn record_report(&self, record: &ReportRecord) -> Result<()> {
        self.write(&self.root.join(REPORT_RECORD), &serde_json::to_vec(record).unwrap_or_default())
    }

    /// Removes the files of the last report.
    pub fn remove_report(&self) -> Result<()> {
        let inside = |file: &&String| {
            Path::new(file).components().all(|c| matches!(c, std::path::Component::Normal(_)))
        };
        for file in self.report_record().files.iter().filter(inside) {
            atomic::remove(&self.root.join(file))?;
        }
        atomic::remove(&self.root.join(REPORT_RECORD))
    }
}
