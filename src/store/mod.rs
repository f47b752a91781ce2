//! A study's folder: schemas, Parquet files and the manifest.

pub mod codec;
pub mod columns;
mod condition;
mod fingerprint;
mod folder;
mod footer;
pub mod gate;
pub mod holdings;
pub mod inventory;
mod manifest;
pub mod outdated;
mod reader;
pub mod schema;
mod shelf;
pub mod spelled;
mod stamp;
pub mod typed_row;
mod version;
mod writer;

pub use condition::Condition;
pub use folder::{Dataset, Folder, ReportRecord};
pub use manifest::Manifest;
pub use reader::{Reader, Row};
pub use shelf::Shelf;
pub use stamp::{Entry, Fault, Stamp};
pub use writer::Writer;
