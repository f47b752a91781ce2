//! A study's folder: schemas, Parquet files, the manifest and atomic writes.

pub mod atomic;
mod cancel;
pub mod codec;
pub mod columns;
pub mod disk;
mod folder;
mod footer;
pub mod gate;
pub mod inventory;
mod manifest;
pub mod outdated;
mod reader;
pub mod rows;
pub mod schema;
pub mod spelled;
mod stamp;
mod writer;

pub use cancel::Cancel;
pub use folder::{Dataset, Folder, ReportRecord};
pub use manifest::Manifest;
pub use reader::{Reader, Row};
pub use stamp::{Fault, Stamp};
pub use writer::Writer;

/// The version of the folder's format. Raising it calls for a migration and a new fixture.
pub const FORMAT_VERSION: u32 = 1;

fn newer_format(path: &std::path::Path, version: u64) -> crate::Error {
    crate::Error::NewerFormat(format!(
        "{} has format version {version}, and this spreadlab reads up to {FORMAT_VERSION}. \
         Nothing was changed: upgrade spreadlab to open it",
        path.display()
    ))
}
