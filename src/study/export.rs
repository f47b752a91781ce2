//! One replicate, stored or regenerated, as a table or a picture.

use super::stored::Study;
use crate::config::field::canonical_text;
use crate::config::{Cell, Design, Typed, parse_value, with_typed};
use crate::error::{Error, Result, refuse};
use crate::input::{Readable, to_png};
use crate::report::picture::Drawable;
use crate::stages::Worker;
use crate::store::codec::Codec;
use crate::text::{near_miss, some_of};

/// The form of an exported replicate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A table that `fit` reads.
    #[default]
    Csv,
    /// A figure, with ages or masks.
    Svg,
    /// One black pixel for each site that is infected at the look, which `fit` reads too.
    Png,
}

/// Which replicate to export. The default suits a study of one cell.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The cell, by its id or the start of it.
    pub cell: Option<String>,
    /// The cell, by `NAME=VALUE` for a parameter or for `source`.
    pub filters: Vec<String>,
    /// The replicate, counted from 0.
    pub replicate: u64,
    /// The look; the last if absent.
    pub observed_at: Option<f64>,
    /// The ids of the masks to draw on a figure.
    pub masks: Vec<String>,
    /// The form.
    pub format: ExportFormat,
}

/// An exported replicate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// The contents of the file.
    pub bytes: Vec<u8>,
    /// The name of its model.
    pub model: &'static str,
    /// For CSV: the flags with which `spreadlab fit` reads it back.
    pub fit_flags: Vec<String>,
}

impl ExportOptions {
    fn cell(&self, design: &Design) -> Result<usize> {
        let mut matching: Vec<usize> = (0..design.cells.len()).collect();
        matching.retain(|index| {
            self.cell.as_ref().is_none_or(|id| design.cells[*index].id.starts_with(id))
        });
        for filter in &self.filters {
            let Some((name, wanted)) = filter.split_once('=') else {
                refuse!("--where {filter}: give NAME=VALUE, such as lambda=2")
            };
            let (name, names) = (
                name.trim().trim_start_matches("param_"),
                design.about().parameters.iter().map(|key| key.name),
            );
            if name != "source" && !names.clone().any(|known| known == name) {
                refuse!(
                    "--where: `{name}` is no parameter of {}{}",
                    design.about().name,
                    near_miss(name, names)
                );
            }
            let value = canonical_text(&parse_value(wanted).unwrap_or_default());
            let passes = |cell: &Cell| match &cell.source {
                Some(source) if name == "source" => {
                    source.name == wanted || source.name.ends_with(&format!(": {wanted}"))
                }
                _ => canonical_text(cell.param(name)) == value,
            };
            matching.retain(|index| passes(&design.cells[*index]));
        }
        let name = |index: usize| {
            format!("{} ({})", design.cells[index].id, design.label(&design.cells[index]))
        };
        match matching[..] {
            [index] => Ok(index),
            [] => refuse!(
                "no cell matches; the study has {}",
                some_of(&(0..design.cells.len()).map(name).collect::<Vec<_>>())
            ),
            _ => refuse!(
                "choose one cell with --where NAME=VALUE or --cell ID: {}",
                some_of(&matching.into_iter().map(name).collect::<Vec<_>>())
            ),
        }
    }

    fn look(&self, cell: &Cell) -> Result<usize> {
        let Some(at) = self.observed_at else { return Ok(cell.looks.len() - 1) };
        cell.looks.iter().position(|look| *look == at).ok_or_else(|| {
            Error::Input(format!(
                "--observed-at {at}: the looks are at {}",
                some_of(&cell.looks.iter().map(f64::to_string).collect::<Vec<_>>())
            ))
        })
    }
}

impl Study {
    /// One replicate. If it is not stored, it is simulated again from its seed.
    pub fn export(&self, options: &ExportOptions) -> Result<Export> {
        crate::stats::simd::check_environment()?;
        if self.design.backtest.is_some() {
            refuse!("a backtest has no runs to export; its forecasts are in forecasts/");
        }
        with_typed!(&self.design.typed, typed => self.export_as(typed, options))
    }

    fn export_as<M: Codec + Readable + Drawable>(
        &self,
        typed: &Typed<M>,
        options: &ExportOptions,
    ) -> Result<Export> {
        let design = &self.design;
        let index = options.cell(design)?;
        let cell = &design.cells[index];
        let look = options.look(cell)?;
        let find =
            |id: &String| design.find_mask(id).map_err(|fault| Error::from(fault).at("--mask"));
        let masks: Vec<usize> = options.masks.iter().map(find).collect::<Result<_>>()?;
        let replicate = options.replicate;
        let inventory = self.inventory(false)?;
        let worker = Worker::new(design, typed, index)?;
        let run = worker.fetch(&self.folder, &inventory, replicate)?;
        let (bytes, fit_flags) = match options.format {
            ExportFormat::Svg => {
                let regions = worker.regions(&run).swap_remove(look);
                let overlay = |mask: usize| (design.masks[mask].id.as_str(), &regions[mask]);
                let overlays: Vec<_> = masks.into_iter().map(overlay).collect();
                let mut chart = M::picture(&run, look, cell.looks[look], &overlays);
                chart.title =
                    format!("{}, {}, replicate {replicate}", design.name, design.label(cell));
                (chart.svg().into_bytes(), Vec::new())
            }
            _ if !masks.is_empty() => {
                refuse!("--mask draws on a figure; write one with --output FILE.svg")
            }
            ExportFormat::Png => match M::lattice(&run, look, cell.looks[look]) {
                Some(grid) => (to_png(&grid)?, Vec::new()),
                None => refuse!("{} has no lattice to draw as a PNG; write .svg or .csv", M::NAME),
            },
            ExportFormat::Csv => {
                let (text, flags) = M::write(&typed.parameters[index], &run, &cell.looks, look);
                (text.into_bytes(), flags)
            }
        };
        Ok(Export { bytes, model: M::NAME, fit_flags })
    }
}
