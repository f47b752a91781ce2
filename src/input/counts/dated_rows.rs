//! A file of counts whose rows each know when they became known, so that it can be read as it stood
//! at any earlier time. The reader never sees a later row.

use super::reader::CountReader;
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::data::Input;
use crate::input::options::{self, CountLayout, MissingCounts, ReportKind};
use crate::input::readable::Group;
use crate::input::sheet::Sheet;
use crate::input::table::Table;
use crate::input::time::parse_date;
use crate::input::timeline::Timeline;
use crate::models::branching::predictions::NowcastMethod;
use crate::models::branching::{Branching, Clock, Parameters};
use chrono::Datelike;
use std::collections::HashMap;
use xxhash_rust::xxh3::Xxh3;

/// One row of the file.
struct Dated {
    /// The instant of its report, or of its time if the file has no report times.
    known_at: i64,
    /// Its index in the sheet.
    row: usize,
    /// A hash of it and all the rows before it here, whatever their order.
    running_hash: u64,
}

pub struct DatedRows {
    name: String,
    sheet: Sheet,
    /// The names of the sheet's columns.
    columns: Vec<String>,
    reader: CountReader,
    pub weights: Parameters,
    /// In order of when they became known.
    rows: Vec<Dated>,
    /// Its steps are the file's periods.
    pub clock: Clock,
    pub has_report_times: bool,
}

/// Which rows of a file of versions say something new. Most only repeat the version before, and to
/// read those again at every origin would take most of a backtest's time.
///
/// Each version keeps its latest time in each group, which shows that the group is in that version.
fn news(
    table: &Table,
    group: Option<usize>,
    report: usize,
    times: &[i64],
    known_at: &[i64],
) -> Vec<bool> {
    let group_of = |row: usize| group.map_or("", |column| table.cell(row, column));
    let mut numbers = HashMap::new();
    let mut number = |row: usize| {
        let next = numbers.len();
        *numbers.entry(group_of(row)).or_insert(next)
    };
    let mut keys: Vec<_> =
        (0..times.len()).map(|row| (number(row), times[row], known_at[row], row)).collect();
    keys.sort_unstable();
    let (mut is_news, mut latest) = (vec![true; times.len()], HashMap::new());
    let reports: Vec<&[_]> = keys.chunk_by(|a, b| (a.0, a.1, a.2) == (b.0, b.1, b.2)).collect();
    for pair in reports.windows(2) {
        if let ([before], [after]) = (pair[0], pair[1])
            && (before.0, before.1) == (after.0, after.1)
        {
            let differs =
                |column: usize| table.cell(before.3, column) != table.cell(after.3, column);
            is_news[after.3] =
                (0..table.names.len()).any(|column| column != report && differs(column));
        }
    }
    keys.iter().for_each(|(group, _, version, row)| _ = latest.insert((group, version), *row));
    latest.into_values().for_each(|row| is_news[row] = true);
    is_news
}

impl DatedRows {
    /// Whether a time with no row had no case, and will never have one reported late.
    pub fn absent_rows_are_zero(&self) -> bool {
        self.reader.counts.missing == Some(MissingCounts::Zero) && !self.has_report_times
    }

    /// `name` is the file's, for messages.
    pub fn read(
        name: String,
        file: &Input,
        reader: &CountReader,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let weights = reader.offspring.read(remarks)?;
        let (sheet, reader) = reader.tidy_sheet(file, remarks)?;
        let mut table = Table::new(&sheet, &reader.roles(), &reader.file)?.filtered()?;
        let reports = reader.report_times(&mut table, remarks)?;
        let group = reader.file.by.as_ref().map(|by| table.column("--by", by)).transpose()?;
        group.into_iter().for_each(|column| table.claim(column));
        let Some(time) = reader.columns(&table, &mut Remarks::default())?.time else {
            refuse!("a backtest needs a column of dates or times; name it with --time")
        };
        let mut timeline = Timeline::new(&table, time, &reader.times)?;
        if reader.counts.layout == Some(CountLayout::Cases) {
            timeline.step_by_days();
        }
        let is_even = timeline.first_break(|distance| distance % timeline.step == 0).is_none();
        let Some(times) = timeline.instants().filter(|_| is_even && reader.counts.uneven.is_none())
        else {
            refuse!("a backtest needs evenly spaced dates or whole numbers in {}", table.name(time))
        };
        let known_at: Vec<i64> = match &reports {
            Some(reports) => table.rows.iter().map(|row| reports.instants[*row]).collect(),
            None => times.clone(),
        };
        let is_news = match reader.report_column(&table)? {
            Some(report) if reader.counts.report_kind == ReportKind::Total => {
                news(&table, group, report, &times, &known_at)
            }
            _ => vec![true; times.len()],
        };
        let dated = |index: usize| {
            let (row, mut hasher) = (table.rows[index], Xxh3::new());
            for cell in sheet.cells(row) {
                hasher.update(cell.as_bytes());
                hasher.update(&[0xff]);
            }
            Dated { known_at: known_at[index], row, running_hash: hasher.digest() }
        };
        let mut rows: Vec<Dated> =
            (0..times.len()).filter(|index| is_news[*index]).map(dated).collect();
        rows.sort_by_key(|row| row.known_at);
        for index in 1..rows.len() {
            rows[index].running_hash =
                rows[index].running_hash.wrapping_add(rows[index - 1].running_hash);
        }
        let (clock, columns, has_report_times) =
            (timeline.clock(), table.names.clone(), reports.is_some());
        Ok(Self { name, sheet, columns, reader, weights, rows, clock, has_report_times })
    }

    /// Whether each report is a whole version of the file.
    pub fn is_of_versions(&self) -> bool {
        self.reader.counts.report_kind == ReportKind::Total
    }

    /// The instants at which its first and its last row became known.
    pub fn span(&self) -> (i64, i64) {
        (self.rows[0].known_at, self.rows[self.rows.len() - 1].known_at)
    }

    fn until(&self, instant: i64) -> &[Dated] {
        &self.rows[..self.rows.partition_point(|row| row.known_at <= instant)]
    }

    /// Of the rows that were known by an instant, if any: when the last of them came, their number,
    /// and a digest of them.
    pub fn known_by(&self, instant: i64) -> Option<(i64, u64, String)> {
        let rows = self.until(instant);
        let digest = format!("{:?} {:x}", self.columns, rows.last()?.running_hash);
        Some((rows.last()?.known_at, rows.len() as u64, digest))
    }

    /// A date or a time of the user's as an instant, if it is written as the file's are.
    pub fn parse(&self, text: &str) -> Option<i64> {
        match self.clock.calendar {
            Some(_) => parse_date(text.trim()).map(|date| date.num_days_from_ce().into()),
            None => text.trim().parse::<i32>().ok().map(i64::from),
        }
    }

    /// Reads each group from the rows that were known at a time, given as an instant and as text.
    pub fn groups(
        &self,
        (instant, text): (i64, &str),
        nowcast: Option<NowcastMethod>,
    ) -> Result<Vec<Group<Branching>>> {
        let mut reader = self.reader.clone();
        reader.counts.as_of = self.has_report_times.then(|| text.into());
        reader.counts.nowcast = match nowcast {
            Some(NowcastMethod::Ladder) => options::NowcastMethod::Ladder,
            Some(NowcastMethod::None) => options::NowcastMethod::None,
            None => reader.counts.nowcast,
        };
        reader.counts.exclude.retain(|time| self.parse(time).is_none_or(|time| time <= instant));
        let mut known: Vec<usize> = self.until(instant).iter().map(|row| row.row).collect();
        known.sort_unstable();
        let mut table = Table::of_rows(&self.sheet, self.columns.clone(), known, &reader.file);
        let fixed = table.filters()?.into_iter().filter(|(_, values)| values.len() == 1);
        fixed.for_each(|(column, _)| table.claim(column));
        reader.read_table(&self.name, table, &self.weights, Remarks::default(), Some(text))
    }
}
