//! A stored study, and its results as Arrow.

use crate::check::Check;
use crate::config;
use crate::error::{Error, Result};
use crate::files::disk;
use crate::stages::check_complete;
use crate::store::inventory::{Inventory, ScanOptions};
use crate::store::{Dataset, Folder, Manifest, Reader};
use arrow::array::RecordBatch;
use std::path::{Path, PathBuf};

/// A study's folder, open for reading. Nothing here runs a stage.
#[derive(Clone, Debug)]
pub struct Study {
    pub(super) design: config::Design,
    pub(super) folder: Folder,
}

impl Study {
    /// Opens the folder of a study.
    pub fn open(folder: impl Into<PathBuf>) -> Result<Self> {
        let folder = Folder::new(folder);
        Ok(Self { design: Manifest::open(&folder)?, folder })
    }

    /// Opens the studies in the folder of a pipeline, in order of name; none if it is not one.
    pub fn open_pipeline(folder: impl AsRef<Path>) -> Result<Vec<Self>> {
        let folder = folder.as_ref();
        if !folder.is_dir() || Folder::new(folder).manifest().exists() {
            return Ok(Vec::new());
        }
        let inside = disk::names(folder)?.into_iter().map(|name| folder.join(name));
        inside.filter(|root| Folder::new(root).manifest().is_file()).map(Self::open).collect()
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.design.name
    }

    /// Its folder.
    pub fn folder(&self) -> &Path {
        &self.folder.root
    }

    pub(super) fn inventory(&self, scope: Option<&[bool]>) -> Result<Inventory> {
        let options = ScanOptions { previous: Some(&self.design), scope, verify: false };
        Inventory::take(&self.design, &self.folder, options)
    }

    /// The rows of a dataset, by cell and then by replicate, a few megabytes at a time. Every
    /// file's checksum is verified as it is reached.
    ///
    /// It fails with [`Error::Incomplete`] unless the dataset has every part.
    pub fn read(
        &self,
        dataset: Dataset,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
        let inventory = self.inventory(None)?;
        let missing =
            (0..inventory.parts.len()).filter(|part| !inventory.has(*part, dataset)).count();
        if missing > 0 {
            let why = match inventory.datasets.contains(&dataset) {
                true => format!("lacks {missing} of the {} parts of", inventory.parts.len()),
                false => "has `keep: estimates`, and so no".into(),
            };
            return Err(Error::Incomplete(format!(
                "{} {why} {}",
                self.folder.root.display(),
                dataset.name()
            )));
        }
        let Self { design, folder } = self.clone();
        let readers = inventory
            .parts
            .into_iter()
            .map(move |part| Reader::of_part(&design, &folder, &part, dataset));
        Ok(readers.flat_map(batches))
    }

    /// The summary: a row for each cell, look, mask, estimator and parameter.
    ///
    /// It fails with [`Error::Incomplete`] if the study has not been aggregated.
    pub fn summary(&self) -> Result<RecordBatch> {
        if !self.folder.summary().exists() {
            check_complete(&self.design, &self.inventory(None)?, false)?;
            let root = self.folder.root.display();
            return Err(Error::Incomplete(format!("{root} has no summary yet; aggregate it")));
        }
        let reader = Reader::open(&self.folder.summary())?;
        let schema = reader.schema();
        let all: Vec<RecordBatch> = batches(Ok(reader)).collect::<Result<_>>()?;
        arrow::compute::concat_batches(&schema, &all)
            .map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))
    }

    /// For a study of observed files that has been aggregated: the checks of its data.
    pub fn checks(&self) -> Result<Vec<Check>> {
        super::checks::stored(&self.folder)
    }
}

/// The batches of a file, up to the first error.
fn batches(reader: Result<Reader>) -> impl Iterator<Item = Result<RecordBatch>> {
    let mut reader = Some(reader);
    std::iter::from_fn(move || {
        let next = reader.take()?.and_then(|mut open| {
            let batch = open.next_batch()?;
            reader = Some(Ok(open));
            Ok(batch)
        });
        next.transpose()
    })
}
