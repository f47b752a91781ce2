//! What a model provides so that its observations can be read.

use super::data::Data;
use super::remarks::Remarks;
use super::ruler::Notation;
use super::table::Table;
use crate::config::flags::FlagSet;
use crate::error::{Result, refuse};
use crate::models::Model;
use crate::models::branching::{Branching, Series};
use crate::text::shortened;
use std::ops::RangeInclusive;
use std::path::Path;

/// One file, or one group of its rows, as its model's `Run`.
pub struct Observation<M: Model> {
    /// The value of the `--by` column.
    pub group: Option<String>,
    /// What the file and the flags say of the model's parameters.
    pub params: M::Parameters,
    pub run: M::Run,
    pub observed_at: f64,
    pub remarks: Remarks,
    /// For a plot: how the file names its sites and surveys.
    pub notation: Notation,
    pub counts: CountFacts,
}

/// What a fit of counts must know of their file, beyond the series.
#[derive(Clone, Default)]
pub struct CountFacts {
    /// The rows of the file that are part of the history.
    pub history_rows: usize,
    /// Where a step has several days: whether its date is the last of them.
    pub dates_end_periods: bool,
    pub has_report_times: bool,
    /// The value of the only `--where`, which names the place as a group's value would.
    pub selection: Option<String>,
}

impl<M: Model> Observation<M> {
    pub fn new(
        group: Option<String>,
        params: M::Parameters,
        observed_at: f64,
        run: M::Run,
        remarks: Remarks,
    ) -> Self {
        Self {
            group,
            params,
            run,
            observed_at,
            remarks,
            notation: Notation::default(),
            counts: CountFacts::default(),
        }
    }
}

impl Observation<Branching> {
    /// The series with the file's first row as its step 1, for the methods that need no history.
    pub fn series_of_all_rows(&self) -> Series {
        let (history_rows, mut series) = (self.counts.history_rows, self.run.clone());
        for counts in series.imported.iter_mut().chain([&mut series.counts]) {
            counts.splice(0..0, vec![0; history_rows]);
        }
        series.clock.origin -= history_rows as i64 * series.clock.stride;
        series
    }
}

/// The name of a group, and its observation or why it has none.
pub type Group<M> = (Option<String>, Result<Observation<M>>);

/// Reads each group of a table, and names the group in its error.
pub(super) fn in_groups<M: Model>(
    table: Table,
    read: impl Fn(Option<String>, &Table) -> Result<Observation<M>>,
) -> Result<Vec<Group<M>>> {
    let one = |(group, table): (Option<String>, Table)| {
        let observation = read(group.clone(), &table).map_err(|error| match &group {
            Some(group) => error.at(format_args!("group `{}`", shortened(group))),
            None => error,
        });
        (group, observation)
    };
    Ok(table.filtered()?.groups()?.into_iter().map(one).collect())
}

pub trait Readable: Model {
    /// Its options for reading; a config's `observed` has the same keys.
    type Reader: FlagSet + Send + Sync + 'static;

    /// Reads what may be several files (one map each), or hold several groups. A fault in one group
    /// need not stop the others.
    fn read_groups(data: &Data, reader: &Self::Reader) -> Result<Vec<Group<Self>>>;

    /// The steps, counted from 1, that each row of an observation's table is about. A truth that
    /// changes within a run needs them.
    fn steps_of_rows(
        _table: &Table,
        _reader: &Self::Reader,
        _observation: &Observation<Self>,
    ) -> Result<Vec<RangeInclusive<i64>>> {
        refuse!("the model `{}` takes one value for a whole run", Self::NAME)
    }

    /// Makes the paths among the options start at `folder`.
    fn start_paths_at(_reader: &mut Self::Reader, _folder: &Path) {}

    /// The run up to the look at this place, as a CSV file that [`Self::read_groups`] takes back, and the
    /// flags that it needs for that.
    fn write(
        params: &Self::Parameters,
        run: &Self::Run,
        looks: &[f64],
        look: usize,
    ) -> (String, Vec<String>);
}
