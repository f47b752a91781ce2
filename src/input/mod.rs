//! Users' files → observations.
//!
//! Whatever only concerns how a file was saved is absorbed silently. Whatever concerns the data is
//! refused, with the place and the flag that states a policy.

mod archive;
mod counts;
mod data;
mod delimited;
mod load;
mod maps;
mod matrix;
mod number;
pub mod observed;
pub mod options;
mod picture;
mod plot;
mod readable;
mod remarks;
mod ruler;
mod serial_interval;
mod sheet;
mod site_list;
mod snapshot;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;

pub use counts::CountReader;
pub use data::Data;
pub use maps::MapReader;
pub use picture::to_png;
pub use readable::{Group, Observation, Readable};
pub use remarks::Remarks;
pub use ruler::Ruler;
pub use snapshot::SnapshotReader;
pub use time::parse_date;
