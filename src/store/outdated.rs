//! `outdated/`: where the results of an earlier config wait, outside the datasets' globs, until
//! their replacements are in place. A run of that earlier config takes them back.

use super::holdings::StoredFile;
use super::{Dataset, Folder};
use crate::error::{IoContext, Result};
use crate::files::disk;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Begins the name of a file that `--overwrite` has allowed to be lost.
const DISCARDED: &str = "discarded-";

/// A file of a dataset that waits in `outdated/`, as `[discarded-]FINGERPRINT.NAME`.
#[derive(Clone, Debug)]
pub struct OutdatedFile {
    pub dataset: Dataset,
    /// Its name in the dataset.
    pub name: String,
    pub fingerprint: String,
    /// Whether `--overwrite` has allowed its loss.
    pub discarded: bool,
}

impl OutdatedFile {
    fn parse(dataset: Dataset, file_name: &str) -> Option<Self> {
        let (fingerprint, name) = file_name.trim_start_matches(DISCARDED).split_once('.')?;
        let is_ours = fingerprint.len() == 16
            && fingerprint.bytes().all(|byte| byte.is_ascii_hexdigit())
            && name.ends_with(".parquet");
        is_ours.then(|| Self {
            dataset,
            name: name.into(),
            fingerprint: fingerprint.into(),
            discarded: file_name.starts_with(DISCARDED),
        })
    }

    pub fn path(&self, folder: &Folder) -> PathBuf {
        let prefix = if self.discarded { DISCARDED } else { "" };
        let name = format!("{prefix}{}.{}", self.fingerprint, self.name);
        folder.outdated_dataset(self.dataset).join(name)
    }
}

impl Folder {
    /// `outdated/`, in which the manifest, the summary and the report have their usual names.
    pub fn outdated(&self) -> Folder {
        Folder::new(self.root.join("outdated"))
    }

    /// A dataset on another file system keeps its outdated files there, so that none is copied.
    fn outdated_dataset(&self, dataset: Dataset) -> PathBuf {
        match self.is_elsewhere(dataset) {
            true => self.dataset(dataset).join(".outdated"),
            false => self.outdated().dataset(dataset),
        }
    }

    /// The two places where a file may wait.
    pub(super) fn outdated_paths(&self, file: &StoredFile) -> [PathBuf; 2] {
        [false, true].map(|discarded| {
            let (name, fingerprint) = (file.name.clone(), file.fingerprint.clone());
            OutdatedFile { dataset: file.dataset, name, fingerprint, discarded }.path(self)
        })
    }

    /// Removes a file whose replicates have all been replaced.
    pub fn remove_outdated(&self, file: &StoredFile) -> Result<()> {
        self.outdated_paths(file).iter().try_for_each(|path| self.remove_if_present(path))
    }

    pub fn outdated_files(&self) -> Result<Vec<OutdatedFile>> {
        let mut files = Vec::new();
        for dataset in Dataset::ALL {
            let names = disk::names(&self.outdated_dataset(dataset))?;
            files.extend(names.iter().filter_map(|name| OutdatedFile::parse(dataset, name)));
        }
        Ok(files)
    }

    /// Call this only when every part of the study is in place.
    pub fn remove_outdated_parts(&self) -> Result<()> {
        self.outdated_files()?.iter().try_for_each(|file| disk::remove(&file.path(self)))?;
        self.remove_if_present(&self.outdated().manifest())
    }

    pub fn remove_outdated_summary(&self) -> Result<()> {
        self.remove_if_present(&self.outdated().checks())?;
        self.remove_if_present(&self.outdated().summary())?;
        self.remove_if_present(&self.outdated().summary_csv())
    }

    pub fn remove_outdated_report(&self) -> Result<()> {
        let outdated = self.outdated();
        let files = outdated.report_files();
        files.iter().try_for_each(|file| self.remove_if_present(&outdated.root.join(file)))
    }

    /// Looks first, since on a read-only file system even an absent file cannot be removed.
    fn remove_if_present(&self, path: &Path) -> Result<()> {
        if path.exists() { disk::remove(path) } else { Ok(()) }
    }

    /// Removes the folders of `outdated/` that are empty.
    pub fn prune_outdated(&self) {
        let root = self.outdated().root;
        let datasets = Dataset::ALL.map(|dataset| self.outdated_dataset(dataset));
        for folder in datasets.into_iter().chain([root.join("figures"), root.join("tables"), root])
        {
            _ = std::fs::remove_dir(folder);
        }
    }
}

/// A record of moved files, by which the moves can be made durable or undone.
#[derive(Debug, Default)]
pub struct Moves(Vec<(PathBuf, PathBuf)>);

impl Moves {
    /// Moves a file, and says whether it was there: another process may have been quicker.
    pub fn make(&mut self, from: &Path, to: &Path) -> Result<bool> {
        if from.symlink_metadata().is_err() {
            return Ok(false);
        }
        disk::create_folder(disk::parent(to))?;
        let moved = disk::if_found(disk::move_file(from, to)).doing("move", from)?.is_some();
        self.0.extend(moved.then(|| (from.into(), to.into())));
        Ok(moved)
    }

    /// Moves the files of the last report to `outdated/`.
    pub fn retire_report(&mut self, folder: &Folder) -> Result<()> {
        if !folder.report_record_path().exists() {
            return Ok(());
        }
        // This report has replaced any that still waits there.
        folder.remove_outdated_report()?;
        for file in folder.report_files() {
            self.make(&folder.root.join(&file), &folder.outdated().root.join(&file))?;
        }
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        let folders = self.0.iter().flat_map(|(from, to)| [disk::parent(to), disk::parent(from)]);
        folders.collect::<BTreeSet<_>>().into_iter().try_for_each(disk::sync_folder)
    }

    pub fn undo(self) -> Result<()> {
        let mut back = Self::default();
        self.0.iter().rev().try_for_each(|(from, to)| back.make(to, from).map(drop))?;
        back.sync()
    }
}
