//! What each file says of itself in its Parquet footer: what it holds, a fingerprint of all that
//! its contents depend on, and a checksum of its bytes.

use super::footer::Footer;
use super::version::{FORMAT_VERSION, newer_format};
use crate::error::Error;
use crate::files::disk;
use parquet::file::metadata::ParquetMetaDataReader;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

pub const STAMP_KEY: &str = "spreadlab";

/// Successive replicates of one cell within a file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StampEntry {
    pub cell_id: String,
    /// The cell's parameters that are not at their default.
    pub params: Map<String, Value>,
    pub looks: Vec<f64>,
    pub first_replicate: u64,
    pub replicates: u64,
    /// The number of rows of all these replicates together. Each has equally many.
    #[serde(default)]
    pub rows: u64,
    /// A digest of all that these rows depend on.
    pub fingerprint: String,
    /// The same for the runs behind the rows, whatever the masks and estimators. Empty in format 1.
    #[serde(default)]
    pub runs: String,
}

impl StampEntry {
    pub fn range(&self) -> Range<u64> {
        self.first_replicate..self.first_replicate.saturating_add(self.replicates)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub format_version: u32,
    pub program_version: String,
    pub dataset: String,
    pub fingerprint: String,
    pub model: String,
    pub simulator_version: u32,
    /// The version of the user's simulator, if the runs are from one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_simulator: Option<String>,
    pub seed: u64,
    /// The replicates that the file holds, in the order of its rows.
    #[serde(default)]
    pub cells: Vec<StampEntry>,
    /// Of a summary: the checksum of its CSV file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub csv_checksum: Option<String>,
    /// The names of the file's columns.
    #[serde(skip)]
    pub columns: Vec<String>,
    /// Of estimates and summaries: the latest correction to their estimators that they include.
    #[serde(default)]
    pub revision: u32,
    /// Of estimates: the version of each of the user's estimators, by its name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub own_versions: BTreeMap<String, String>,
    /// Whether its footer is one of spreadlab 0.1, which polars 1.20 to 1.42 cannot read.
    #[serde(skip)]
    pub needs_reseal: bool,
}

/// Why a file gives no stamp.
#[derive(Debug)]
pub enum Unreadable {
    Absent,
    Damaged(&'static str),
    /// A sound Parquet file that is not ours.
    Foreign,
    /// Reading failed, or the format is too new: nothing can be said of the file.
    Fatal(Error),
}

impl Stamp {
    /// The name that a file with this stamp has in its dataset.
    pub fn file_name(&self) -> String {
        let Some(StampEntry { cell_id, first_replicate, .. }) = self.cells.first() else {
            return String::new();
        };
        match self.format_version {
            1 => format!("{cell_id}-{first_replicate:010}.parquet"),
            _ => format!("{cell_id}-{first_replicate:010}-{}.parquet", self.fingerprint),
        }
    }

    /// A file of format 1 has one entry, whose keys are at the top level of the JSON.
    fn parse(value: &Value, rows: u64) -> Option<Self> {
        let mut stamp = Self::deserialize(value).ok()?;
        if stamp.format_version == 1 {
            stamp.cells = vec![StampEntry { rows, ..StampEntry::deserialize(value).ok()? }];
        }
        Some(stamp)
    }

    /// Reads the footer, and with `verify` the whole file.
    pub fn read(path: &Path, verify: bool) -> Result<Self, Unreadable> {
        Self::open(path, verify).map(|(stamp, _)| stamp)
    }

    /// As [`Self::read`], but also gives the open file, which no later rename can swap for another.
    pub(super) fn open(path: &Path, verify: bool) -> Result<(Self, File), Unreadable> {
        let open = || {
            let mut file = File::open(path)?;
            let footer = Footer::read(&mut file)?;
            let sound = match &footer {
                Some(footer) if verify && footer.has_checksum() => {
                    footer.checksum_holds(&mut file)?
                }
                _ => true,
            };
            Ok((file, footer, sound))
        };
        let (file, footer, sound) =
            disk::retry_if_stale(open).map_err(|cause| match cause.kind() {
                io::ErrorKind::NotFound => Unreadable::Absent,
                io::ErrorKind::IsADirectory => Unreadable::Foreign,
                _ => Unreadable::Fatal(Error::Io { action: "read", path: path.into(), cause }),
            })?;
        let footer = footer.ok_or(Unreadable::Damaged("truncated, or not Parquet"))?;
        // The checksum comes first, so that damage is never taken for a newer format.
        if !sound {
            return Err(Unreadable::Damaged("its checksum is wrong"));
        }
        let metadata = ParquetMetaDataReader::decode_metadata(footer.metadata())
            .map_err(|_| Unreadable::Damaged("its footer is corrupt"))?;
        let pairs = metadata.file_metadata().key_value_metadata().into_iter().flatten();
        let text = pairs
            .filter(|pair| pair.key == STAMP_KEY)
            .find_map(|pair| pair.value.as_ref())
            .ok_or(Unreadable::Foreign)?;
        let value: Value = serde_json::from_str(text).unwrap_or_default();
        if let Some(version) =
            value["format_version"].as_u64().filter(|version| *version > FORMAT_VERSION.into())
        {
            return Err(Unreadable::Fatal(newer_format(path, version)));
        }
        let about = metadata.file_metadata();
        let stamp = Self::parse(&value, about.num_rows() as u64).filter(|_| footer.has_checksum());
        let stamp = stamp.ok_or(Unreadable::Damaged("its footer is corrupt"))?;
        let columns = about.schema().get_fields().iter().map(|field| field.name().into()).collect();
        Ok((Self { columns, needs_reseal: footer.has_total_order(), ..stamp }, file))
    }
}
