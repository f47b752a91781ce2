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
pub struct Entry {
    pub cell_id: String,
    /// The cell's parameters that are no default.
    pub params: Map<String, Value>,
    pub looks: Vec<f64>,
    pub first_replicate: u64,
    pub replicates: u64,
    /// Every replicate has the same number of them.
    #[serde(default)]
    pub rows: u64,
    /// The fingerprints of these rows, and of the runs behind them. Format 1 lacks the second.
    pub fingerprint: String,
    #[serde(default)]
    pub runs: String,
}

impl Entry {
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
    pub seed: u64,
    /// In the order of their rows.
    #[serde(default)]
    pub cells: Vec<Entry>,
    /// Of a summary: the checksum of its CSV file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub csv_checksum: Option<String>,
    /// The names of the file's columns.
    #[serde(skip)]
    pub columns: Vec<String>,
    /// Of estimates and summaries: the latest correction to their estimators that they include.
    #[serde(default)]
    pub revision: u32,
    /// Of estimates: the version of each own estimator, by its name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub own_versions: BTreeMap<String, String>,
    /// Whether older readers need the file to be sealed again; see [`Footer::has_total_order`].
    #[serde(skip)]
    pub needs_reseal: bool,
}

/// Why a file cannot be used.
#[derive(Debug)]
pub enum Fault {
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
        let Some(Entry { cell_id, first_replicate, .. }) = self.cells.first() else {
            return String::new();
        };
        match self.format_version {
            1 => format!("{cell_id}-{first_replicate:010}.parquet"),
            _ => format!("{cell_id}-{first_replicate:010}-{}.parquet", self.fingerprint),
        }
    }

    /// A file of format 1 has one cell, whose keys stand among the stamp's own.
    fn parse(value: &Value, rows: u64) -> Option<Self> {
        let mut stamp = Self::deserialize(value).ok()?;
        if stamp.format_version == 1 {
            stamp.cells = vec![Entry { rows, ..Entry::deserialize(value).ok()? }];
        }
        Some(stamp)
    }

    /// Reads the footer, and with `verify` the whole file.
    pub fn read(path: &Path, verify: bool) -> Result<Self, Fault> {
        Self::open(path, verify).map(|(stamp, _)| stamp)
    }

    /// The same, with the open file: a rename meanwhile cannot swap it for another.
    pub(super) fn open(path: &Path, verify: bool) -> Result<(Self, File), Fault> {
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
                io::ErrorKind::NotFound => Fault::Absent,
                io::ErrorKind::IsADirectory => Fault::Foreign,
                _ => Fault::Fatal(Error::Io { action: "read", path: path.into(), cause }),
            })?;
        let footer = footer.ok_or(Fault::Damaged("truncated, or not Parquet"))?;
        // The checksum comes first, so that damage is never taken for a newer format.
        if !sound {
            return Err(Fault::Damaged("its checksum is wrong"));
        }
        let metadata = ParquetMetaDataReader::decode_metadata(footer.metadata())
            .map_err(|_| Fault::Damaged("its footer is corrupt"))?;
        let pairs = metadata.file_metadata().key_value_metadata().into_iter().flatten();
        let text = pairs
            .filter(|pair| pair.key == STAMP_KEY)
            .find_map(|pair| pair.value.as_ref())
            .ok_or(Fault::Foreign)?;
        let value: Value = serde_json::from_str(text).unwrap_or_default();
        if let Some(version) =
            value["format_version"].as_u64().filter(|version| *version > FORMAT_VERSION.into())
        {
            return Err(Fault::Fatal(newer_format(path, version)));
        }
        let about = metadata.file_metadata();
        let stamp = Self::parse(&value, about.num_rows() as u64).filter(|_| footer.has_checksum());
        let stamp = stamp.ok_or(Fault::Damaged("its footer is corrupt"))?;
        let columns = about.schema().get_fields().iter().map(|field| field.name().into()).collect();
        Ok((Self { columns, needs_reseal: footer.has_total_order(), ..stamp }, file))
    }
}
