//! `export`: one replicate, stored or regenerated, as a table or a picture.

use super::output::{note, print};
use crate::Error;
use crate::files::atomic;
use crate::study::{ExportFormat, ExportOptions, Study};
use crate::text::typed;
use clap::{Args, ValueEnum};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum FileFormat {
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
    format: Option<FileFormat>,
}

impl ExportArgs {
    fn format(&self) -> Result<FileFormat, Error> {
        match (self.format, self.output.as_ref().and_then(|path| path.extension()?.to_str())) {
            (Some(format), _) => Ok(format),
            (None, None | Some("txt")) => Ok(FileFormat::Csv),
            (None, Some(extension)) => FileFormat::from_str(extension, true).map_err(|_| {
                Error::Input(format!("--output: cannot write .{extension}; use .csv, .svg or .png"))
            }),
        }
    }
}

pub fn export(args: &ExportArgs) -> Result<(), Error> {
    let study = Study::open(&args.folder)?;
    let format = args.format()?;
    let export = study.export(&ExportOptions {
        cell: args.cell.clone(),
        filters: args.filters.clone(),
        replicate: args.replicate,
        observed_at: args.observed_at,
        masks: args.mask.clone(),
        format: match format {
            FileFormat::Csv => ExportFormat::Csv,
            FileFormat::Svg => ExportFormat::Svg,
            FileFormat::Png => ExportFormat::Png,
        },
    })?;
    if format == FileFormat::Csv {
        let file = args.output.as_deref().map_or("-".into(), typed);
        let flags = export.fit_flags.join(" ");
        note(format!("To fit it: spreadlab fit {} {file} {flags}", export.model).trim_end());
    }
    match &args.output {
        Some(path) if path != "-" => atomic::write(path, &export.bytes),
        _ => print(export.bytes),
    }
}
