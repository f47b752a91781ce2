//! The one error type of the crate.

use std::io;
use std::path::{Path, PathBuf};

/// What went wrong. The message says what, where, and how to mend it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A config, flag, argument or input file is at fault.
    #[error("{0}")]
    Input(String),
    /// The request was well formed, but could not be carried out.
    #[error("{0}")]
    Failed(String),
    /// A file or folder could not be read or written.
    #[error("cannot {action} {}: {cause}{}", path.display(), advice(cause))]
    #[non_exhaustive]
    Io {
        /// What was being done.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The config would discard stored runs, and was not allowed to overwrite them.
    #[error("{0}")]
    WouldDiscard(String),
    /// Another command has given the study's folder another config.
    #[error("{0}")]
    FolderChanged(String),
    /// Parts of the study that the request needs have not been run.
    #[error("{0}")]
    Incomplete(String),
    /// A later version of spreadlab wrote the study.
    #[error("{0}")]
    NewerFormat(String),
    /// The run was cancelled. Its finished parts are kept.
    #[error("the run was cancelled; its finished parts are kept")]
    Cancelled,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

fn advice(cause: &io::Error) -> &'static str {
    use io::ErrorKind::*;
    match cause.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => {
            ". Finished parts are safe: free some space, then repeat the command to go on"
        }
        PermissionDenied | ReadOnlyFilesystem => {
            ". Nothing was lost: mend the permissions or choose another place, then repeat the command"
        }
        _ => "",
    }
}

impl Error {
    /// Puts `place` before the message.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            Self::Failed(message) => Self::Failed(format!("{place}: {message}")),
            other => other,
        }
    }
}

/// Names the path and the action of a failed file operation.
pub(crate) trait IoContext<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { action, path: path.to_owned(), cause })
    }
}

/// Returns early with an [`Error::Input`].
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::Input(format!($($message)*))) };
}

/// Returns early with an [`Error::Failed`].
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::error::Error::Failed(format!($($message)*))) };
}

pub(crate) use {fail, refuse};
