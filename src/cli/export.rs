//! `export`: one replicate, stored or regenerated, as a table or a picture.

use super::output::{note, print};
use crate::config::field::spelling;
use crate::config::{Cell, Study, parse_value};
use crate::error::{Error, Result, refuse};
use crate::input::{Readable, to_png};
use crate::models::for_model;
use crate::models::keys::near_miss;
use crate::report::picture::Drawable;
use crate::stages::Worker;
use crate::store::codec::Codec;
use crate::store::inventory::{Inventory, ScanOptions};
use crate::store::{Folder, Manifest, atomic};
use crate::text::{some_of, typed};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A table that `fit` reads
    Csv,
    /// A figure, with ages or masks
    Svg,
    /// One black pixel for each site that is infected at the look, which `fit` reads too
    Png,
}

#[derive(Args)]
pub struct ExportArgs {
    /// The study's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The cell, by its id or the start of it
    #[arg(long, value_name = "CELL_ID")]
    cell: Option<String>,
    /// The cell, by a parameter or by `source`; repeat for several
    #[arg(long = "where", value_name = "NAME=VALUE")]
    filters: Vec<String>,
    /// The replicate, counted from 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    replicate: u64,
    /// The look [default: the last]
    #[arg(long, value_name = "AT", visible_alias = "at")]
    observed_at: Option<f64>,
    /// A mask to draw on the figure, by its id; repeat for several
    #[arg(long, value_name = "MASK_ID")]
    mask: Vec<String>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE", visible_alias = "out")]
    output: Option<PathBuf>,
    /// The form to write [default: by the file's extension, or csv]
    #[arg(long)]
    format: Option<Format>,
}

impl ExportArgs {
    fn cell(&self, study: &Study) -> Result<usize> {
        let mut places: Vec<usize> = (0..study.cells.len()).collect();
        places.retain(|place| {
            self.cell.as_ref().is_none_or(|id| study.cells[*place].id.starts_with(id))
        });
        for filter in &self.filters {
            let Some((name, wanted)) = filter.split_once('=') else {
                refuse!("--where {filter}: give NAME=VALUE, such as lambda=2")
            };
            let (name, names) = (
                name.trim().trim_start_matches("param_"),
                study.about().parameters.iter().map(|key| key.name),
            );
            if name != "source" && !names.clone().any(|known| known == name) {
                refuse!(
                    "--where: `{name}` is no parameter of {}{}",
                    study.about().name,
                    near_miss(name, names)
                );
            }
            let value = spelling(&parse_value(wanted).unwrap_or_default());
            let passes = |cell: &Cell| match &cell.source {
                Some(source) if name == "source" => {
                    source.name == wanted || source.name.ends_with(&format!(": {wanted}"))
                }
                _ => spelling(cell.params.get(name)) == value,
            };
            places.retain(|place| passes(&study.cells[*place]));
        }
        let name = |place: usize| {
            format!("{} ({})", study.cells[place].id, study.label(&study.cells[place]))
        };
        match places[..] {
            [place] => Ok(place),
            [] => refuse!(
                "no cell matches; the study has {}",
                some_of(&(0..study.cells.len()).map(name).collect::<Vec<_>>())
            ),
            _ => refuse!(
                "choose one cell with --where NAME=VALUE or --cell ID: {}",
                some_of(&places.into_iter().map(name).collect::<Vec<_>>())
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

    fn masks(&self, study: &Study) -> Result<Vec<usize>> {
        let place =
            |id: &String| study.find_mask(id).map_err(|fault| Error::from(fault).at("--mask"));
        self.mask.iter().map(place).collect()
    }

    fn format(&self) -> Result<Format> {
        match (self.format, self.output.as_ref().and_then(|path| path.extension()?.to_str())) {
            (Some(format), _) => Ok(format),
            (None, None | Some("txt")) => Ok(Format::Csv),
            (None, Some(extension)) => Format::from_str(extension, true).map_err(|_| {
                Error::Input(format!("--output: cannot write .{extension}; use .csv, .svg or .png"))
            }),
        }
    }
}

pub fn export(args: &ExportArgs) -> Result<()> {
    let folder = Folder::new(&args.folder);
    let study = Manifest::open(&folder)?;
    let bytes = for_model!(study.model, M => render::<M>(args, &study, &folder)?);
    match &args.output {
        Some(path) if path != "-" => atomic::write(path, &bytes),
        _ => print(bytes),
    }
}

fn render<M: Codec + Readable + Drawable>(
    args: &ExportArgs,
    study: &Study,
    folder: &Folder,
) -> Result<Vec<u8>> {
    let (index, format, masks) = (args.cell(study)?, args.format()?, args.masks(study)?);
    let cell = &study.cells[index];
    let (look, no_observations) = (args.look(cell)?, Vec::new());
    let scope: Vec<bool> = study
        .parts()
        .iter()
        .map(|part| part.cell == index && part.replicates().contains(&args.replicate))
        .collect();
    let inventory = Inventory::take(
        study,
        folder,
        ScanOptions { previous: Some(study), scope: Some(&scope), verify: false },
    )?;
    let worker = Worker::<M>::new(study, index, &no_observations)?;
    let run = worker.fetch(folder, &inventory, args.replicate)?;
    match format {
        Format::Svg => {
            let (regions, ids) = (worker.regions(&run).swap_remove(look), &args.mask);
            let overlays: Vec<_> =
                ids.iter().zip(masks).map(|(id, mask)| (id.as_str(), &regions[mask])).collect();
            let mut chart = M::picture(&run, look, cell.looks[look], &overlays);
            chart.title =
                format!("{}, {}, replicate {}", study.name, study.label(cell), args.replicate);
            Ok(chart.svg().into_bytes())
        }
        _ if !masks.is_empty() => {
            refuse!("--mask draws on a figure; write one with --output FILE.svg")
        }
        Format::Png => match M::lattice(&run, look, cell.looks[look]) {
            Some(grid) => to_png(&grid),
            None => {
                refuse!("{} has no lattice to draw as a PNG; write .svg or .csv", M::ABOUT.name)
            }
        },
        Format::Csv => {
            let (text, flags) = M::write(&cell.params, &run, &cell.looks, look);
            let file = args.output.as_deref().map_or("-".into(), typed);
            note(
                format!("To fit it: spreadlab fit {} {file} {}", M::ABOUT.name, flags.join(" "))
                    .trim_end(),
            );
            Ok(text.into_bytes())
        }
    }
}
