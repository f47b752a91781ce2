//! Commits results to a study's folder, but only while its manifest still wants them.
//!
//! No lock is taken. A draft is renamed twice: first to a name that announces it, then, after the
//! check, into place. A process that changes the manifest renames all announced drafts back. Their
//! second rename then fails, and they are checked again, against the new manifest.

use super::{Dataset, Folder, Manifest, Stamp};
use crate::config::Design;
use crate::error::{Error, IoContext, Result};
use crate::files::atomic::Draft;
use crate::files::disk;
use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

/// Tells one manifest from the next without reading it: its length, time and inode.
type Identity = (u64, Option<SystemTime>, u64);

/// The manifest as it was last read.
struct SeenManifest {
    identity: Identity,
    /// Absent while it describes the study being run. Once it describes another: the names of the
    /// files that the other study plans.
    successor: Option<HashSet<String>>,
}

/// One for each study of a run, shared by its threads.
pub struct Gate<'a> {
    /// The manifest of the study being run.
    ours: Manifest,
    pub folder: &'a Folder,
    seen: Mutex<Option<SeenManifest>>,
    used: AtomicBool,
}

/// The error for a run whose folder has been given another config meanwhile.
pub fn moved_on(folder: &Folder) -> Error {
    Error::FolderChanged(format!(
        "another command has given {} another config meanwhile, so this one stopped, and added nothing that does not belong there. To keep both studies, give each its own --out",
        folder.root.display()
    ))
}

impl<'a> Gate<'a> {
    pub fn new(design: &Design, folder: &'a Folder) -> Self {
        Self {
            ours: Manifest::of(design),
            folder,
            seen: Mutex::new(None),
            used: AtomicBool::new(false),
        }
    }

    /// Whether any file has been committed.
    pub fn was_used(&self) -> bool {
        self.used.load(Ordering::Relaxed)
    }

    /// Fails unless the manifest describes the study being run, or one that plans this very file.
    fn check(&self, file: Option<&str>) -> Result<()> {
        let path = self.folder.manifest();
        // NFS fetches a file's attributes anew when it is opened, but not for a bare `stat`.
        let found = disk::retry_if_stale(|| std::fs::File::open(&path)?.metadata());
        let found = disk::if_found(found).doing("read", &path)?;
        let found = found.ok_or_else(|| moved_on(self.folder))?;
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(&found);
        #[cfg(not(unix))]
        let inode = 0;
        let identity = (found.len(), found.modified().ok(), inode);
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        if seen.as_ref().is_none_or(|seen| seen.identity != identity) {
            let manifest = Manifest::read(self.folder)?.ok_or_else(|| moved_on(self.folder))?;
            let changed = !manifest.agrees_with(&self.ours);
            let successor = changed.then(|| manifest.design(self.folder)).transpose()?;
            *seen =
                Some(SeenManifest { identity, successor: successor.as_ref().map(planned_files) });
        }
        match seen.as_ref().and_then(|seen| seen.successor.as_ref()) {
            Some(successor) if !file.is_some_and(|name| successor.contains(name)) => {
                Err(moved_on(self.folder))
            }
            _ => Ok(()),
        }
    }

    /// Fails unless the manifest still describes the study being run.
    pub fn check_open(&self) -> Result<()> {
        self.check(None)
    }

    /// Commits files of the datasets. Each passes also under a new config, if that plans the same file.
    pub fn commit_parts(&self, drafts: impl IntoIterator<Item = Draft>) -> Result<()> {
        let mut committed = Vec::new();
        for draft in drafts {
            let name = draft.target.file_name().unwrap_or_default().to_string_lossy().into_owned();
            committed.push(draft.target.clone());
            draft.commit_if(|| self.check(Some(&name)))?;
            self.used.store(true, Ordering::Relaxed);
        }
        sync_folders_of(&committed)
    }

    /// Commits files that describe the whole study, such as its summary, in order.
    pub fn commit(&self, drafts: impl IntoIterator<Item = Result<Draft>>) -> Result<()> {
        let mut committed = Vec::new();
        for draft in drafts {
            let draft = draft?;
            committed.push(draft.target.clone());
            draft.commit_if(|| self.check_open())?;
            self.used.store(true, Ordering::Relaxed);
        }
        sync_folders_of(&committed)
    }
}

fn sync_folders_of(files: &[PathBuf]) -> Result<()> {
    let folders: BTreeSet<_> = files.iter().map(|file| disk::parent(file)).collect();
    folders.into_iter().try_for_each(disk::sync_folder)
}

fn planned_files(design: &Design) -> HashSet<String> {
    let parts = design.parts();
    let names = |dataset| {
        parts
            .iter()
            .map(move |part| Stamp::of_segments(design, &part.segments, dataset).file_name())
    };
    Dataset::stored_by(design).iter().copied().flat_map(names).collect()
}
