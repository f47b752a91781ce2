//! Where the results of an earlier config wait, outside the datasets' globs. A run of that config
//! takes them back.
//!
//! Those in `outdated/` go once their replacements are in place. Those in `kept/` hold estimates of
//! the user's own that nothing will replace, and stay until `--overwrite`.

use super::holdings::StoredFile;
use super::{Dataset, Folder, Reader, Stamp};
use crate::config::Design;
use crate::error::{IoContext, Result};
use crate::files::disk;
use arrow::array::AsArray;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Begins the name of a file that `--overwrite` has allowed to be lost.
const DISCARDED: &str = "discarded-";

/// What is to become of a file that the config does not want as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is removed once other files hold its replicates.
    Replaced,
    /// Likewise, and `--overwrite` has allowed the loss of what they will not hold.
    Discarded,
    /// It stays in `kept/`.
    Kept,
}

/// A file of a dataset that waits in `outdated/` or `kept/`, as `[discarded-]FINGERPRINT.NAME`.
#[derive(Clone, Debug)]
pub struct OutdatedFile {
    pub dataset: Dataset,
    /// Its name in the dataset.
    pub name: String,
    pub fingerprint: String,
    pub fate: Fate,
}

impl OutdatedFile {
    /// `fate` is that of the files of its folder, unless its name says otherwise.
    fn parse(dataset: Dataset, file_name: &str, fate: Fate) -> Option<Self> {
        let (fingerprint, name) = file_name.trim_start_matches(DISCARDED).split_once('.')?;
        let is_ours = fingerprint.len() == 16
            && fingerprint.bytes().all(|byte| byte.is_ascii_hexdigit())
            && name.ends_with(".parquet");
        is_ours.then(|| Self {
            dataset,
            name: name.into(),
            fingerprint: fingerprint.into(),
            fate: if file_name.starts_with(DISCARDED) { Fate::Discarded } else { fate },
        })
    }

    pub fn path(&self, folder: &Folder) -> PathBuf {
        let name = format!("{}.{}", self.fingerprint, self.name);
        match self.fate {
            Fate::Replaced => folder.outdated_dataset(self.dataset).join(name),
            Fate::Discarded => {
                folder.outdated_dataset(self.dataset).join(format!("{DISCARDED}{name}"))
            }
            Fate::Kept => folder.kept().join(name),
        }
    }
}

/// The own estimators of which the file at `path` holds estimates that the study will not make
/// again, as it lacks the estimator or one of the masks.
pub fn dropped_estimators<'a>(design: &Design, stamp: &'a Stamp, path: &Path) -> Vec<&'a str> {
    // A file that cannot be read just now is not given up.
    let lacks_mask = std::cell::LazyCell::new(|| has_other_mask(design, path).unwrap_or(true));
    let is_dropped = |(name, version): &(&String, &String)| {
        let estimator = design.own().iter().find(|estimator| estimator.keys.name == **name);
        estimator.is_none_or(|estimator| estimator.accepts(version) && *lacks_mask)
    };
    stamp.own_versions.iter().filter(is_dropped).map(|(name, _)| name.as_str()).collect()
}

/// Whether a file of estimates has a mask that the study has not.
fn has_other_mask(design: &Design, path: &Path) -> Result<bool> {
    let wanted: BTreeSet<&str> = design.masks.iter().map(|mask| mask.id.as_str()).collect();
    let mut reader = Reader::open(path)?.select(&["mask_id"]);
    while let Some(batch) = reader.next_batch()? {
        let ids = batch.columns().iter().filter_map(|column| column.as_string_opt::<i32>());
        if ids.flatten().flatten().any(|id| !wanted.contains(id)) {
            return Ok(true);
        }
    }
    Ok(false)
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

    /// `kept/`, which holds only estimates, and like their outdated files stays on their file system.
    pub fn kept(&self) -> PathBuf {
        match self.is_elsewhere(Dataset::Estimates) {
            true => self.dataset(Dataset::Estimates).join(".kept"),
            false => self.root.join("kept"),
        }
    }

    /// Where a file with this fate waits.
    pub(super) fn outdated_path(&self, file: &StoredFile, fate: Fate) -> PathBuf {
        let (name, fingerprint) = (file.name.clone(), file.fingerprint.clone());
        OutdatedFile { dataset: file.dataset, name, fingerprint, fate }.path(self)
    }

    /// Removes a file whose replicates have all been replaced, unless it is kept.
    pub fn remove_outdated(&self, file: &StoredFile) -> Result<()> {
        [Fate::Replaced, Fate::Discarded]
            .into_iter()
            .try_for_each(|fate| self.remove_if_present(&self.outdated_path(file, fate)))
    }

    /// The files in `outdated/`, and then those in `kept/`.
    pub fn outdated_files(&self) -> Result<Vec<OutdatedFile>> {
        let outdated =
            Dataset::ALL.map(|dataset| (dataset, self.outdated_dataset(dataset), Fate::Replaced));
        let kept = (Dataset::Estimates, self.kept(), Fate::Kept);
        let mut files = Vec::new();
        for (dataset, folder, fate) in outdated.into_iter().chain([kept]) {
            let names = disk::names(&folder)?;
            files.extend(names.iter().filter_map(|name| OutdatedFile::parse(dataset, name, fate)));
        }
        Ok(files)
    }

    /// Call this only when every part of the study is in place.
    pub fn remove_outdated_parts(&self) -> Result<()> {
        for file in self.outdated_files()?.iter().filter(|file| file.fate != Fate::Kept) {
            disk::remove(&file.path(self))?;
        }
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
