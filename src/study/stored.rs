//! A stored study, and its results as Arrow.

use crate::check::Check;
use crate::config;
use crate::error::{Error, Result};
use crate::files::disk;
use crate::stages::{check_complete, with_needed_replicates};
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder, Manifest, Reader, Scan, Shelf};
use arrow::array::RecordBatch;
use std::borrow::Cow;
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

    /// Scans the datasets. With `verify`, every checksum is checked.
    pub(super) fn inventory(&self, verify: bool) -> Result<Inventory> {
        Scan { verify, ..Scan::new(&self.design, &self.folder, Some(&self.design)) }.inventory()
    }

    /// Scans the folder. Also gives the design, with the replicates that its cells are known to need.
    pub(super) fn progress(&self, verify: bool) -> Result<(Cow<'_, config::Design>, Inventory)> {
        let inventory = self.inventory(verify)?;
        let design =
            with_needed_replicates(Cow::Borrowed(&self.design), &self.folder, &inventory, None)?;
        Ok((design, inventory))
    }

    /// The rows of a dataset, by cell and then by replicate, a few megabytes at a time. Every
    /// file's checksum is verified as it is reached.
    ///
    /// It fails with [`Error::Incomplete`] unless the dataset has every part.
    pub fn read(
        &self,
        dataset: Dataset,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
        let (design, inventory) = self.progress(false)?;
        let parts = design.parts();
        let missing = parts.iter().filter(|part| !inventory.gaps(part, dataset).is_empty()).count();
        if missing > 0 {
            let why = match inventory.datasets.contains(&dataset) {
                true => format!("lacks {missing} of the {} parts of", parts.len()),
                false if design.backtest.is_some() => "is a backtest, and so has no".into(),
                false if dataset == Dataset::Forecasts => "is no backtest, and so has no".into(),
                false => "has `keep: estimates`, and so no".into(),
            };
            return Err(Error::Incomplete(format!(
                "{} {why} {}",
                self.folder.root.display(),
                dataset.name()
            )));
        }
        let stored = inventory.stored(dataset);
        let pieces: Vec<_> =
            (0..design.cells.len()).flat_map(|cell| stored.of_cell(cell)).cloned().collect();
        Ok(Shelf::new(&self.folder).into_batches(pieces))
    }

    /// The summary: a row for each cell, look, mask, estimator and parameter. That of a backtest is
    /// its scores: a row for each forecaster and horizon.
    ///
    /// It fails with [`Error::Incomplete`] if the study has not been aggregated.
    pub fn summary(&self) -> Result<RecordBatch> {
        if !self.folder.summary_of(&self.design).exists() {
            let (design, inventory) = self.progress(false)?;
            check_complete(&design, &inventory, false)?;
            let root = self.folder.root.display();
            return Err(Error::Incomplete(format!("{root} has no summary yet; aggregate it")));
        }
        let mut reader = Reader::open(&self.folder.summary_of(&self.design))?;
        let all: Vec<RecordBatch> =
            std::iter::from_fn(|| reader.next_batch().transpose()).collect::<Result<_>>()?;
        arrow::compute::concat_batches(&reader.schema(), &all)
            .map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))
    }

    /// For a study of observed files that has been aggregated: the checks of its data.
    pub fn checks(&self) -> Result<Vec<Check>> {
        match &self.design.backtest {
            Some(backtest) => Ok(backtest.history.checks.clone()),
            None => super::checks::stored(&self.folder),
        }
    }
}
