//! Users' files → observations.
//!
//! Whatever only concerns how a file was saved is absorbed silently. Whatever concerns the data is
//! refused, with the place and the flag that states a policy.

mod archive;
mod coordinates;
mod counts;
mod data;
mod decoding;
mod delimited;
mod grids;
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
pub use maps::MapReader;
pub use raster::to_png;
pub use readable::{Group, Observation, Readable};
pub use remarks::Remarks;
pub use ruler::{Notation, Ruler};
pub use snapshot::SnapshotReader;
pub use time::parse_date;
