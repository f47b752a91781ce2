//! File operations that hold up on network file systems, across file systems, and in a power cut.

use crate::error::{IoContext, Result};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

/// Repeats a read that fails with a stale handle, which NFS gives when another machine has just
/// replaced the file. `read` must open the file anew each time.
pub fn retry_if_stale<T>(mut read: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for milliseconds in [1, 10, 100, 1000] {
        match read() {
            Err(cause) if cause.kind() == ErrorKind::StaleNetworkFileHandle => {
                std::thread::sleep(Duration::from_millis(milliseconds));
            }
            outcome => return outcome,
        }
    }
    read()
}

/// `None` in place of the error that a file does not exist.
pub fn if_found<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The bytes of a file; `None` if there is none.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    if_found(retry_if_stale(|| std::fs::read(path))).doing("read", path)
}

/// The sorted names in a folder; none if the folder is absent.
pub fn names(folder: &Path) -> Result<Vec<String>> {
    let list = || {
        std::fs::read_dir(folder)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect::<io::Result<Vec<_>>>()
    };
    let mut names = if_found(retry_if_stale(list)).doing("read", folder)?.unwrap_or_default();
    names.sort();
    Ok(names)
}

/// The folder that holds a path.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// Makes the renames into a folder durable.
pub fn sync_folder(folder: &Path) -> Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match retry_if_stale(|| std::fs::File::open(folder)?.sync_all()) {
        // Some file systems cannot sync a folder, and a folder may be writable but not readable.
        Err(cause) if matches!(cause.kind(), InvalidInput | Unsupported | PermissionDenied) => {
            Ok(())
        }
        outcome => outcome.doing("sync", folder),
    }
}

/// Creates a folder and its parents, durably.
pub fn create_folder(folder: &Path) -> Result<()> {
    let missing: Vec<&Path> =
        folder.ancestors().take_while(|path| *path != Path::new("") && !path.is_dir()).collect();
    if !missing.is_empty() {
        std::fs::create_dir_all(folder).doing("create", folder)?;
    }
    missing.into_iter().try_for_each(|created| sync_folder(parent(created)))
}

/// Renames a file. To another file system it is copied, and still appears whole or not at all.
pub fn move_file(from: &Path, to: &Path) -> io::Result<()> {
    match std::fs::rename(from, to) {
        Err(cause) if cause.kind() == ErrorKind::CrossesDevices => {
            let copy = tempfile::Builder::new().prefix(".spreadlab-").tempfile_in(parent(to))?;
            std::fs::copy(from, copy.path())?;
            copy.as_file().sync_data()?;
            copy.persist(to)?;
            sync_folder(parent(to)).map_err(io::Error::other)?;
            std::fs::remove_file(from)
        }
        outcome => outcome,
    }
}

/// Removes a file. Another process may have been quicker.
pub fn remove(path: &Path) -> Result<()> {
    if_found(std::fs::remove_file(path)).map(drop).doing("remove", path)
}

/// Whether both paths exist, on different file systems.
#[cfg(unix)]
pub fn on_different_devices(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((a.metadata(), b.metadata()), (Ok(a), Ok(b)) if a.dev() != b.dev())
}

#[cfg(not(unix))]
pub fn on_different_devices(_: &Path, _: &Path) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_stale_handle_is_tried_again() {
        for (kind, expected) in
            [(ErrorKind::StaleNetworkFileHandle, Some(3)), (ErrorKind::PermissionDenied, None)]
        {
            let mut attempts = 0;
            let outcome = retry_if_stale(|| {
                attempts += 1;
                if attempts < 3 { Err(kind.into()) } else { Ok(attempts) }
            });
            assert_eq!(outcome.ok(), expected);
        }
    }
}
