//! The version of the folder's format.

/// Raising it calls for a migration and a new fixture.
pub const FORMAT_VERSION: u32 = 2;

pub fn newer_format(path: &std::path::Path, version: u64) -> crate::Error {
    crate::Error::NewerFormat(format!(
        "{} has format version {version}, and this spreadlab reads up to {FORMAT_VERSION}. \
         Nothing was changed: upgrade spreadlab to open it",
        path.display()
    ))
}
