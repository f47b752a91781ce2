//! Files that appear whole or not at all: written elsewhere, synced, then renamed into place.

use crate::error::{IoContext, Result};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::NamedTempFile;

/// The unfinished files of this process.
static PENDING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pending() -> MutexGuard<'static, Vec<PathBuf>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the unfinished files and exits. No other file is begun or renamed meanwhile.
pub fn abandon_and_exit(code: i32) -> ! {
    let pending = pending();
    pending.iter().for_each(|path| _ = std::fs::remove_file(path));
    std::process::exit(code)
}

/// Takes a path off the list when dropped.
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        pending().retain(|path| *path != self.0);
    }
}

/// A file on its way to `target`. Dropping it leaves no trace.
pub struct Draft {
    pub file: NamedTempFile,
    pub target: PathBuf,
    _listed: Listed,
}

impl Draft {
    /// `scratch` is a folder on the file system of `target`. Random names keep processes apart,
    /// so no lock is needed.
    pub fn new(scratch: &Path, target: &Path) -> Result<Self> {
        std::fs::create_dir_all(scratch).doing("create", scratch)?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut pending = pending();
        let file = builder.prefix(".spreadlab-").suffix(".tmp").rand_bytes(12).tempfile_in(scratch);
        // tempfile's message names its own file, which means nothing to the user.
        let file = file.map_err(|cause| cause.kind().into()).doing("write", target)?;
        pending.push(file.path().into());
        Ok(Self { _listed: Listed(file.path().into()), file, target: target.into() })
    }

    pub fn commit(self) -> Result<()> {
        let Self { file, target, _listed } = self;
        file.as_file().sync_data().doing("write", &target)?;
        if let Some(parent) = target.parent() {
            std::fs::create_dir_all(parent).doing("create", parent)?;
        }
        let _not_while_exiting = pending();
        file.persist(&target).map(drop).map_err(|failure| failure.error).doing("write", &target)
    }
}

pub fn write_via(scratch: &Path, target: &Path, bytes: &[u8]) -> Result<()> {
    let draft = Draft::new(scratch, target)?;
    draft.file.as_file().write_all(bytes).doing("write", target)?;
    draft.commit()
}

/// Writes a file that belongs to no study.
pub fn write(target: &Path, bytes: &[u8]) -> Result<()> {
    // A pipe or a device cannot be replaced by renaming, and must not be.
    if target.metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(target, bytes).doing("write", target);
    }
    let folder = target.parent().filter(|folder| *folder != Path::new(""));
    write_via(folder.unwrap_or(Path::new(".")), target, bytes)
}

/// Removes a file. Another process may have been quicker.
pub fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
            Err(cause).doing("remove", path)
        }
        _ => Ok(()),
    }
}
