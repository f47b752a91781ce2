//! Users' files → observations.
//!
//! Whatever only concerns how a file was saved is absorbed silently. Whatever concerns the data is
//! refused, with its line and the flag that states a policy.
//!
//! # A tour
//!
//! A file passes through these types, in this order:
//!
//! 1. [`Data`] names the files, bytes or Arrow tables. Nothing has been read yet.
//! 2. `load` tells the format from the contents, unpacks gzip and zip, and decodes. Text, Parquet and
//!    workbooks become a `Sheet`, which is cells as text. Pictures and rasters become grids of values (`raster/`).
//! 3. A `Table` is a sheet whose header and data rows have been found. It finds the column for a `Role`,
//!    such as the time or the count, by a flag or by its usual names. `--where` filters its rows,
//!    and `--by` cuts it into groups.
//! 4. The model's reader makes an [`Observation`] of each group: [`CountReader`] (`counts/`),
//!    [`MapReader`] (`maps/`), [`HostReader`] (`maps/hosts/`) or [`SnapshotReader`]. They share `Timeline`, which reads a
//!    column of times; those of plots also share the code for lists of sites, matrices and states. Other shapes,
//!    such as a column for each time, are first rewritten as the usual one (`reshape.rs`).
//!
//! An `Observation` has the model's `Run`, just as a simulation would make it, and [`Remarks`]: notes on
//! how it was read, and doubts. A doubt is a failed check. Add one with `Remarks::doubt` wherever
//! a reading is likely but not sure; where it is a toss-up, refuse. `Remarks::grave_doubt` also puts a
//! sentence in the headline, for a doubt that could reverse the answer. For plots, [`Notation`] keeps the
//! file's own coordinates and times, so that answers can be given in them.
//!
//! The flags are declared in `options.rs`. `fit` calls the readers directly, and a study with `observed:`
//! through `observed.rs`. A file of many runs may be too large to hold, so `run_file.rs` sorts its rows
//! by run into a temporary file that has no name, and `runs.rs` gives the readers a few runs at a time.
//! For a backtest (`backtest.rs`), the reader is given only the rows that were known at each origin, and
//! `hub.rs` reads forecasts that were made elsewhere.
//! Nothing else is written, and an interruption here leaves nothing behind.

mod archive;
pub mod backtest;
mod coordinates;
mod counts;
mod data;
mod decoding;
mod delimited;
mod grids;
mod hub;
mod load;
mod maps;
mod matrix;
mod number;
pub mod observed;
pub mod options;
mod pandas;
mod pixels;
mod plot;
mod raster;
mod readable;
mod remarks;
mod ruler;
mod run_file;
mod runs;
mod serial_interval;
mod sheet;
mod site_columns;
mod site_list;
mod snapshot;
mod states;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;
mod workbook;

pub use counts::CountReader;
pub use data::Data;
pub use maps::{HostReader, MapReader};
pub use raster::to_png;
pub use readable::{Group, Observation, Readable};
pub use remarks::Remarks;
pub use ruler::{Notation, Ruler};
pub use serial_interval::NO_SERIAL_INTERVAL;
pub use snapshot::SnapshotReader;
pub use time::parse_date;
