//! `outdated/` and `kept/`, where the results of an earlier config wait outside the datasets' globs.
//! A run of that config takes them back.
//!
//! A waiting file is named `FINGERPRINT.NAME`, so that files of several configs can share a name.

use super::{Dataset, Folder, Location, StoredFile};
use crate::error::{IoContext, Result};
use crate::files::disk;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Begins the name of a file in `outdated/` that `--overwrite` has allowed to be lost.
const DISCARDED: &str = "discarded-";

/// The file that has this name in the folder of `location`; `None` if we give no such names.
fn waiting_file(dataset: Dataset, location: Location, file_name: &str) -> Option<StoredFile> {
    let (fingerprint, name) = file_name.trim_start_matches(DISCARDED).split_once('.')?;
    let is_ours = fingerprint.len() == 16
        && fingerprint.bytes().all(|byte| byte.is_ascii_hexdigit())
        && name.ends_with(".parquet");
    let location = if file_name.starts_with(DISCARDED) { Location::Discarded } else { location };
    is_ours.then(|| StoredFile::listed(dataset, name, fingerprint, location))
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

    /// `kept/`. If the estimates are on another file system, so is this folder.
    pub fn kept(&self) -> PathBuf {
        match self.is_elsewhere(Dataset::Estimates) {
            true => self.dataset(Dataset::Estimates).join(".kept"),
            false => self.root.join("kept"),
        }
    }

    /// The path that a file has at `location`. In `set-aside/` that is a name not yet taken.
    pub fn path_at(&self, location: Location, file: &StoredFile) -> PathBuf {
        let StoredFile { dataset, name, fingerprint, .. } = file;
        match location {
            Location::Dataset => self.file(*dataset, name),
            Location::Outdated => {
                self.outdated_dataset(*dataset).join(format!("{fingerprint}.{name}"))
            }
            Location::Discarded => {
                self.outdated_dataset(*dataset).join(format!("{DISCARDED}{fingerprint}.{name}"))
            }
            Location::Kept => self.kept().join(format!("{fingerprint}.{name}")),
            Location::SetAside => {
                let path =
                    |copy| self.set_aside().join(format!("{}-{copy}-{name}", dataset.name()));
                (0..).map(path).find(|path| !path.exists()).unwrap_or_default()
            }
        }
    }

    /// The path at which a file was found.
    pub fn path_of(&self, file: &StoredFile) -> PathBuf {
        self.path_at(file.location, file)
    }

    /// The files of datasets that are in `outdated/`, and then those in `kept/`.
    pub fn waiting_files(&self) -> Result<Vec<StoredFile>> {
        let outdated = Dataset::ALL
            .map(|dataset| (dataset, Location::Outdated, self.outdated_dataset(dataset)));
        let kept = (Dataset::Estimates, Location::Kept, self.kept());
        let mut files = Vec::new();
        for (dataset, location, folder) in outdated.into_iter().chain([kept]) {
            let names = disk::names(&folder)?;
            files.extend(names.iter().filter_map(|name| waiting_file(dataset, location, name)));
        }
        Ok(files)
    }

    /// Removes a file from `outdated/`, if it is there. New files must hold all its replicates.
    pub fn remove_outdated(&self, file: &StoredFile) -> Result<()> {
        [Location::Outdated, Location::Discarded]
            .into_iter()
            .try_for_each(|location| self.remove_if_present(&self.path_at(location, file)))
    }

    /// Removes the datasets' files and the manifest from `outdated/`. The study must be complete.
    pub fn remove_outdated_parts(&self) -> Result<()> {
        for file in self.waiting_files()?.iter().filter(|file| file.location != Location::Kept) {
            disk::remove(&self.path_of(file))?;
        }
        self.remove_if_present(&self.outdated().manifest())
    }

    pub fn remove_outdated_summary(&self) -> Result<()> {
        self.outdated().summary_files().iter().try_for_each(|file| self.remove_if_present(file))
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

    /// Removes the folders of `outdated/` that are empty, and `kept/` if it is.
    pub fn prune_outdated(&self) {
        let root = self.outdated().root;
        let datasets = Dataset::ALL.map(|dataset| self.outdated_dataset(dataset));
        let others = [root.join("figures"), root.join("tables"), root, self.kept()];
        for folder in datasets.into_iter().chain(others) {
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
