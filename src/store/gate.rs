//! The one way for a result into a study's folder: it lands only while the manifest wants it.
//!
//! No lock is taken. See [`Draft::commit_if`] for why a change of manifest cannot slip between the
//! check and the rename.

use super::{Dataset, Folder, Manifest, Stamp};
use crate::config::Design;
use crate::error::{Error, IoContext, Result};
use crate::files::atomic::Draft;
use crate::files::disk;
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

/// Tells one manifest from the next without reading it: its length, time and inode.
type Identity = (u64, Option<SystemTime>, u64);

/// The manifest as it was last read.
struct Seen {
    identity: Identity,
    /// The study that it describes, if that is no longer the one being run.
    successor: Option<Design>,
}

pub struct Gate<'a> {
    study: &'a Design,
    pub folder: &'a Folder,
    seen: Mutex<Option<Seen>>,
    /// By the path of a part's file: the outdated files that it will replace.
    replaced: HashMap<PathBuf, Vec<PathBuf>>,
    used: AtomicBool,
}

pub fn moved_on(folder: &Folder) -> Error {
    Error::FolderChanged(format!(
        "another command has given {} another config meanwhile, so this one stopped, and added nothing that does not belong there. To keep both studies, give each its own --out",
        folder.root.display()
    ))
}

impl<'a> Gate<'a> {
    pub fn new(study: &'a Design, folder: &'a Folder) -> Result<Self> {
        let mut replaced: HashMap<PathBuf, Vec<PathBuf>> = HashMap::new();
        for file in folder.outdated_files()? {
            let target = folder.file(file.dataset, &file.name);
            replaced.entry(target).or_default().push(file.path(folder));
        }
        Ok(Self { study, folder, seen: Mutex::new(None), replaced, used: AtomicBool::new(false) })
    }

    /// Whether any file has landed.
    pub fn was_used(&self) -> bool {
        self.used.load(Ordering::Relaxed)
    }

    /// Fails unless the manifest describes the study being run, or one that wants this part too.
    fn check(&self, part: Option<&Stamp>) -> Result<()> {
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
            let changed = !manifest.agrees_with(&Manifest::of(self.study));
            let successor = changed.then(|| manifest.study(self.folder)).transpose()?;
            *seen = Some(Seen { identity, successor });
        }
        match seen.as_ref().and_then(|seen| seen.successor.as_ref()) {
            Some(successor) if !part.is_some_and(|stamp| is_wanted(stamp, successor)) => {
                Err(moved_on(self.folder))
            }
            _ => Ok(()),
        }
    }

    /// Fails unless the manifest still describes the study being run.
    pub fn check_open(&self) -> Result<()> {
        self.check(None)
    }

    /// Puts files of parts in place, then removes the outdated files that they replace.
    pub fn land_parts(&self, drafts: impl IntoIterator<Item = Draft>) -> Result<()> {
        let mut landed = Vec::new();
        for draft in drafts {
            let stamp = Stamp::read(draft.file.path(), false).ok();
            // A run of more replicates may meanwhile have put a longer file there.
            let surpassed = Stamp::read(&draft.target, false).is_ok_and(|theirs| {
                stamp.as_ref().is_some_and(|ours| {
                    theirs.fingerprint == ours.fingerprint && theirs.replicates > ours.replicates
                })
            });
            if !surpassed {
                landed.push(draft.target.clone());
                draft.commit_if(|| self.check(stamp.as_ref()))?;
                self.used.store(true, Ordering::Relaxed);
            }
        }
        sync_folders_of(&landed)?;
        let mut replaced = landed.iter().filter_map(|target| self.replaced.get(target)).flatten();
        replaced.try_for_each(|path| disk::remove(path))
    }

    /// Puts files that describe the whole study in place, in order.
    pub fn land(&self, drafts: impl IntoIterator<Item = Result<Draft>>) -> Result<()> {
        let mut landed = Vec::new();
        for draft in drafts {
            let draft = draft?;
            landed.push(draft.target.clone());
            draft.commit_if(|| self.check_open())?;
            self.used.store(true, Ordering::Relaxed);
        }
        sync_folders_of(&landed)
    }
}

fn sync_folders_of(files: &[PathBuf]) -> Result<()> {
    let folders: BTreeSet<_> = files.iter().map(|file| disk::parent(file)).collect();
    folders.into_iter().try_for_each(disk::sync_folder)
}

fn is_wanted(stamp: &Stamp, study: &Design) -> bool {
    let dataset = Dataset::ALL.into_iter().find(|dataset| dataset.name() == stamp.dataset);
    let parts = study.parts();
    let mut of_cell = parts.iter().filter(|part| study.cells[part.cell].id == stamp.cell_id);
    dataset.is_some_and(|dataset| of_cell.any(|part| stamp.serves(study, part, dataset)))
}
