//! What each file says of itself in its Parquet footer: what it holds, a fingerprint of all that
//! its contents depend on, and a checksum of its bytes.

use super::Dataset;
use super::footer::Footer;
use super::version::{FORMAT_VERSION, newer_format};
use crate::config::{Design, Part};
use crate::error::Error;
use crate::files::disk;
use crate::stats::stream::digest;
use parquet::file::metadata::ParquetMetaDataReader;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::fs::File;
use std::io;
use std::path::Path;

pub const STAMP_KEY: &str = "spreadlab";

/// A constant part of the fingerprints of masks and estimates.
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
    /// Of estimates and summaries: the latest correction to their estimators that they include.
    #[serde(default)]
    pub revision: u32,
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
    fn blank(study: &Design, dataset: &str, fingerprint: String) -> Self {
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
    pub fn fingerprint(study: &Design, cell: usize, dataset: Dataset) -> String {
        let cell = &study.cells[cell];
        let recorded = cell.changed.iter().filter(|key| !key.rules.sets_law);
        let recorded: Vec<_> = recorded.map(|key| key.name).collect();
        let looks: Vec<u64> = cell.looks.iter().map(|look| look.to_bits()).collect();
        let source = cell.source.as_ref().map(|source| &source.digest);
        let ids = |ids: Vec<String>, from| (dataset >= from).then_some((ANALYSIS_VERSION, ids));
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
                ids(study.mask_ids(), Dataset::Masks),
                ids(study.estimator_ids(), Dataset::Estimates)
            ])
            .to_string(),
        )
    }

    pub fn of_part(study: &Design, part: &Part, dataset: Dataset) -> Self {
        let cell = &study.cells[part.cell];
        Self {
            cell_id: cell.id.clone(),
            params: cell
                .changed
                .iter()
                .map(|key| (key.name.into(), cell.param(key.name).clone()))
                .collect(),
            looks: cell.looks.clone(),
            first_replicate: part.first,
            replicates: part.count,
            revision: if dataset == Dataset::Estimates { study.revision() } else { 0 },
            ..Self::blank(study, dataset.name(), Self::fingerprint(study, part.cell, dataset))
        }
    }

    /// Whether this is a current file of the part, with all its replicates or the first of them.
    pub fn serves(&self, study: &Design, part: &Part, dataset: Dataset) -> bool {
        (study.keeps_all || dataset == Dataset::Estimates)
            && self.first_replicate == part.first
            && self.replicates <= part.count
            && self.fingerprint == Self::fingerprint(study, part.cell, dataset)
    }

    /// `used` holds the number of replicates taken from each part.
    pub fn of_summary(study: &Design, used: &[u64]) -> Self {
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
        let stamp: Option<Self> =
            serde_json::from_value(value).ok().filter(|_| footer.has_checksum());
        let stamp = stamp.ok_or(Fault::Damaged("its footer is corrupt"))?;
        Ok((Self { needs_reseal: footer.has_total_order(), ..stamp }, file))
    }
}
