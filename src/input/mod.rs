//! Users' files → observations.
//!
//! Whatever only concerns how a file was saved is absorbed silently. Whatever concerns the data is
//! refused, with the place and the flag that states a policy.

mod counts;
mod delimited;
mod load;
mod maps;
mod matrix;
mod number;
pub mod observed;
mod picture;
mod plot;
mod serial_interval;
mod sheet;
mod snapshot;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;

pub use load::{is_guarded, name_of};
pub use picture::to_png;
pub use plot::Ruler;
pub use time::parse_date;

use crate::error::Result;
use crate::lattice::{BitGrid, Site};
use crate::models::{Model, Params};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

/// One file, or one group of its rows, as its model's `Run`.
pub struct Observation<M: Model> {
    /// The value of the `--by` column.
    pub group: Option<String>,
    /// What the file and the flags say of the model's parameters.
    pub params: Params,
    pub run: M::Run,
    pub observed_at: f64,
    pub remarks: Remarks,
    /// For maps: how the file's x and y become sites.
    pub rulers: [Ruler; 2],
}

impl<M: Model> Observation<M> {
    fn new(
        group: Option<String>,
        params: Params,
        observed_at: f64,
        run: M::Run,
        remarks: Remarks,
    ) -> Self {
        Self { group, params, run, observed_at, remarks, rulers: [Ruler::SITES; 2] }
    }
}

/// What to tell the user.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What was read, and how.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub trait Readable: Model {
    /// Its flags for reading; a config's `observed` has the same keys.
    type Options: Args + Clone + std::fmt::Debug;

    /// Reads what may be several files (one matrix a time), or hold several groups.
    fn read(files: &[PathBuf], options: &Self::Options) -> Result<Vec<Observation<Self>>>;

    /// The run up to the look at this place, as a CSV file that [`Self::read`] takes back, and the
    /// flags that it needs for that.
    fn write(params: &Params, run: &Self::Run, looks: &[f64], look: usize)
    -> (String, Vec<String>);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

/// How to get a table out of a file.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading the file")]
pub struct FileOptions {
    /// Use only the rows with this value; repeat for several values or columns
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    pub filters: Vec<String>,
    /// Fit each value of this column by itself
    #[arg(long, value_name = "COLUMN")]
    pub by: Option<String>,
    /// The sheet of a workbook [default: the first with data]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The text encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The separator: one character, `tab`, `space` or `none` [default: detected]
    #[arg(long, value_name = "CHAR")]
    pub delimiter: Option<String>,
    /// The decimal mark, where 1.200 or 1,200 could be read either way
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

/// Refuses the flags that only a table of sites can honour.
fn refuse_list_flags(file: &FileOptions, plot: &plot::PlotOptions) -> Result<()> {
    if file.by.is_some() || !file.filters.is_empty() {
        crate::error::refuse!(
            "a matrix has no columns for --where or --by; remove them, or give --layout sites"
        );
    }
    if !plot.size.is_empty() {
        crate::error::refuse!("a matrix is its own frame; remove --size, or give --layout sites");
    }
    Ok(())
}

fn spell_state(infected: &BitGrid, surveyed: Option<&BitGrid>, site: Site) -> &'static str {
    match surveyed {
        Some(surveyed) if !surveyed.get(site) => "NA",
        _ if infected.get(site) => "1",
        _ => "0",
    }
}
