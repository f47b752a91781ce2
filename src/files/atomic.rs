//! Files that appear whole or not at all: written elsewhere, synced, then renamed into place.

use super::{Cancel, disk};
use crate::error::{IoContext, Result};
use std::io::Write;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// How the name of a draft begins.
pub const DRAFT_PREFIX: &str = ".spreadlab-";

/// The extension of a draft.
const WRITING: &str = "tmp";

/// Its extension while it is being committed.
const ANNOUNCED: &str = "ready";

/// A file on its way to `target`. Dropping it leaves no trace.
pub struct Draft {
    pub file: NamedTempFile,
    pub target: PathBuf,
    cancel: Cancel,
}

impl Draft {
    /// `scratch` is a folder, best on the file system of `target`. Random names keep processes
    /// apart, so no lock is needed.
    pub fn new(scratch: &Path, target: &Path, cancel: &Cancel) -> Result<Self> {
        let suffix = format!(".{WRITING}");
        let mut builder = tempfile::Builder::new();
        builder.prefix(DRAFT_PREFIX).suffix(&suffix).rand_bytes(12);
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut unfinished = cancel.hold()?;
        // Not before: a cancelled run would make its temporary folder again.
        disk::create_folder(scratch)?;
        // tempfile's message names its own file, which means nothing to the user.
        let file = builder.tempfile_in(scratch).map_err(|cause| cause.kind().into());
        let file = file.doing("write", target)?;
        unfinished.extend([file.path().into(), file.path().with_extension(ANNOUNCED)]);
        Ok(Self { file, target: target.into(), cancel: cancel.clone() })
    }

    /// The draft with these bytes written to it.
    pub fn holding(self, bytes: &[u8]) -> Result<Self> {
        self.file.as_file().write_all(bytes).doing("write", &self.target)?;
        Ok(self)
    }

    /// Puts the file in place for good.
    pub fn commit(self) -> Result<()> {
        let folder = disk::parent(&self.target).to_owned();
        self.commit_if(|| Ok(()))?;
        disk::sync_folder(&folder)
    }

    /// Puts the file in place if `check` passes. The caller syncs the target's folder.
    ///
    /// There are three steps: a rename that announces the draft, the check, and the rename into
    /// place. Another process may make the check false between the last two. It then calls
    /// [`recall_drafts`], which renames announced drafts back. So the last rename finds no file, and
    /// the steps are repeated.
    pub fn commit_if(self, mut check: impl FnMut() -> Result<()>) -> Result<()> {
        let announced = self.file.path().with_extension(ANNOUNCED);
        self.file.as_file().sync_data().doing("write", &self.target)?;
        disk::create_folder(disk::parent(&self.target))?;
        loop {
            let held = self.cancel.hold()?;
            std::fs::rename(self.file.path(), &announced).doing("write", &self.target)?;
            drop(held);
            check()?;
            let _held = self.cancel.hold()?;
            match disk::move_file(&announced, &self.target) {
                Err(_) if self.file.path().exists() => continue,
                outcome => return outcome.doing("write", &self.target),
            }
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let announced = self.file.path().with_extension(ANNOUNCED);
        for path in [&announced, self.file.path()] {
            _ = std::fs::remove_file(path);
            self.cancel.forget(path);
        }
    }
}

/// Makes every draft in `scratch` that is about to be committed repeat the check of [`Draft::commit_if`].
pub fn recall_drafts(scratch: &Path) -> Result<()> {
    for name in disk::names(scratch)? {
        let path = scratch.join(name);
        if path.extension().is_some_and(|extension| extension == ANNOUNCED) {
            disk::if_found(std::fs::rename(&path, path.with_extension(WRITING)))
                .doing("move", &path)?;
        }
    }
    Ok(())
}

/// Writes a file that belongs to no study.
pub fn write(target: &Path, bytes: &[u8]) -> Result<()> {
    // A pipe or a device cannot be replaced by renaming, and must not be.
    if target.metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(target, bytes).doing("write", target);
    }
    Draft::new(disk::parent(target), target, &Cancel::default())?.holding(bytes)?.commit()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn a_draft_recalled_between_its_check_and_its_rename_is_checked_again() {
        for second_check_passes in [true, false] {
            let folder = tempfile::tempdir().unwrap();
            let (scratch, target) = (folder.path().join("scratch"), folder.path().join("file"));
            let draft = Draft::new(&scratch, &target, &Cancel::default()).unwrap();
            let mut checks = 0;
            let outcome = draft.holding(b"text").unwrap().commit_if(|| {
                checks += 1;
                match checks {
                    1 => recall_drafts(&scratch),
                    _ if second_check_passes => Ok(()),
                    _ => Err(Error::Failed("moved on".into())),
                }
            });
            assert_eq!(checks, 2);
            assert_eq!([outcome.is_ok(), target.exists()], [second_check_passes; 2]);
            assert!(disk::names(&scratch).unwrap().is_empty());
        }
    }
}
