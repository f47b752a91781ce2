//! What each file says of itself in its Parquet footer: what it holds, a fingerprint of all that
//! its contents depend on, and a checksum of its bytes.

use super::{Dataset, FORMAT_VERSION, newer_format};
use crate::config::{Part, Study};
use crate::error::Error;
use crate::models::Spec;
use crate::stats::stream::digest;
use parquet::file::metadata::ParquetMetaDataReader;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3;

pub const STAMP_KEY: &str = "spreadlab";
pub const CHECKSUM_KEY: &str = "spreadlab.checksum";

/// The checksum is the XXH3-64 of the whole file with this in the checksum's place.
pub const BLANK_CHECKSUM: &str = "xxh3:0000000000000000";

/// Raise this when a correction changes masks or estimates, so that stored ones are redone.
const ANALYSIS_VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub format_version: u32,
    pub program_version: String,
    pub dataset: String,
    pub fingerprint: String,
    pub model: String,
    pub simulator_version: u32,
    pub seed: u64,
    pub cell_id: String,
    /// The cell's parameters that are no default.
    pub params: Map<String, Value>,
    pub looks: Vec<f64>,
    pub first_replicate: u64,
    pub replicates: u64,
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
    fn blank(study: &Study, dataset: &str, fingerprint: String) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            dataset: dataset.into(),
            fingerprint,
            model: study.about().name.into(),
            simulator_version: study.simulator_version,
            seed: study.seed,
            ..Self::default()
        }
    }

    /// Of all that a cell's files in a dataset depend on, but for which replicates they hold.
    pub fn fingerprint(study: &Study, cell: usize, dataset: Dataset) -> String {
        let cell = &study.cells[cell];
        let recorded: Vec<_> = cell
            .params
            .changed()
            .filter(|(key, _)| !key.sets_law)
            .map(|(key, _)| key.name)
            .collect();
        let looks: Vec<u64> = cell.looks.iter().map(|look| look.to_bits()).collect();
        let source = cell.source.as_ref().map(|source| &source.digest);
        let ids = |specs: &[Spec], from| {
            (dataset >= from)
                .then(|| (ANALYSIS_VERSION, specs.iter().map(Spec::id).collect::<Vec<_>>()))
        };
        let run = json!([
            study.name,
            study.simulator_version,
            study.seed,
            cell.id,
            recorded,
            looks,
            source
        ]);
        digest(
            json!([
                dataset.name(),
                run,
                ids(&study.masks, Dataset::Masks),
                ids(&study.estimators, Dataset::Estimates)
            ])
            .to_string(),
        )
    }

    pub fn of_part(study: &Study, part: &Part, dataset: Dataset) -> Self {
        let cell = &study.cells[part.cell];
        Self {
            cell_id: cell.id.clone(),
            params: cell
                .params
                .changed()
                .map(|(key, value)| (key.name.into(), value.clone()))
                .collect(),
            looks: cell.looks.clone(),
            first_replicate: part.first,
            replicates: part.count,
            ..Self::blank(study, dataset.name(), Self::fingerprint(study, part.cell, dataset))
        }
    }

    /// Whether this is a current file of the part, with all its replicates or the first of them.
    pub fn serves(&self, study: &Study, part: &Part, dataset: Dataset) -> bool {
        (study.keeps_all || dataset == Dataset::Estimates)
            && self.first_replicate == part.first
            && self.replicates <= part.count
            && self.fingerprint == Self::fingerprint(study, part.cell, dataset)
    }

    /// `used` holds the number of replicates taken from each part.
    pub fn of_summary(study: &Study, used: &[u64]) -> Self {
        let cells: Vec<_> = (0..study.cells.len())
            .map(|cell| Self::fingerprint(study, cell, Dataset::Estimates))
            .collect();
        let fingerprint =
            digest(json!([cells, study.replicates, used, study.baseline]).to_string());
        Self { replicates: study.replicates, ..Self::blank(study, "summary", fingerprint) }
    }

    /// Reads the footer, and with `verify` the whole file.
    pub fn read(path: &Path, verify: bool) -> Result<Self, Fault> {
        Self::open(path, verify).map(|(stamp, _)| stamp)
    }

    /// The same, with the open file: a rename meanwhile cannot swap it for another.
    pub(super) fn open(path: &Path, verify: bool) -> Result<(Self, File), Fault> {
        let io_fault = |cause: io::Error| match cause.kind() {
            io::ErrorKind::NotFound => Fault::Absent,
            io::ErrorKind::IsADirectory => Fault::Foreign,
            _ => Fault::Fatal(Error::Io { action: "read", path: path.into(), cause }),
        };
        let mut file = File::open(path).map_err(io_fault)?;
        let (start, footer) = footer(&mut file)
            .map_err(io_fault)?
            .ok_or(Fault::Damaged("truncated, or not Parquet"))?;
        let place = checksum_place(&footer);
        // The checksum comes first, so that damage is never taken for a newer format.
        let mut sound = || {
            place
                .map_or(Ok(false), |place| checksum_holds(&mut file, start, &footer, place))
                .map_err(io_fault)
        };
        if verify && place.is_some() && !sound()? {
            return Err(Fault::Damaged("its checksum is wrong"));
        }
        let metadata = ParquetMetaDataReader::decode_metadata(&footer[..footer.len() - 8])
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
        let stamp = serde_json::from_value(value).ok().filter(|_| place.is_some());
        Ok((stamp.ok_or(Fault::Damaged("its footer is corrupt"))?, file))
    }
}

/// Where the footer starts, and its bytes through the end of the file. `None` if there is none.
pub(super) fn footer(file: &mut File) -> io::Result<Option<(u64, Vec<u8>)>> {
    let (length, mut tail) = (file.metadata()?.len(), [0; 8]);
    if length < 12 {
        return Ok(None);
    }
    file.seek(SeekFrom::End(-8))?;
    file.read_exact(&mut tail)?;
    let size = u64::from(u32::from_le_bytes([tail[0], tail[1], tail[2], tail[3]])) + 8;
    if !tail.ends_with(b"PAR1") || size > length {
        return Ok(None);
    }
    let mut bytes = vec![0; size as usize];
    file.seek(SeekFrom::Start(length - size))?;
    file.read_exact(&mut bytes)?;
    Ok(Some((length - size, bytes)))
}

/// Where in the footer the checksum is. It is the last of the footer's pairs, after all user text.
pub(super) fn checksum_place(footer: &[u8]) -> Option<usize> {
    footer.windows(BLANK_CHECKSUM.len()).rposition(|window| window.starts_with(b"xxh3:"))
}

pub(super) fn checksum_text(hasher: &Xxh3) -> String {
    format!("xxh3:{:016x}", hasher.digest())
}

fn checksum_holds(file: &mut File, start: u64, footer: &[u8], place: usize) -> io::Result<bool> {
    let (mut hasher, mut buffer) = (Xxh3::new(), vec![0; start.min(1 << 18) as usize]);
    file.rewind()?;
    let mut body = file.take(start);
    while let length @ 1.. = body.read(&mut buffer)? {
        hasher.update(&buffer[..length]);
    }
    let end = place + BLANK_CHECKSUM.len();
    [&footer[..place], BLANK_CHECKSUM.as_bytes(), &footer[end..]]
        .iter()
        .for_each(|bytes| hasher.update(bytes));
    Ok(checksum_text(&hasher).as_bytes() == &footer[place..end])
}
