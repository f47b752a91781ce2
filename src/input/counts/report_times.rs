//! When each row of counts was reported: the rows that were in by a day, and their triangle of delays.
//!
//! Times and report times are compared as *instants*: days since the year 0, or the file's own whole numbers.

use super::columns::Columns;
use super::reader::CountReader;
use super::steps::Steps;
use super::values::Sums;
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::number::is_number;
use crate::input::options::{CountLayout, NowcastMethod, PeriodLabel, ReportKind, TimeOptions};
use crate::input::table::Table;
use crate::input::time::parse_date;
use crate::input::timeline::Timeline;
use crate::models::branching::Clock;
use crate::models::branching::nowcast::{MAX_CELLS, MAX_DELAY, Triangle};
use crate::text::{counted, shortened};
use chrono::{Datelike, NaiveDate};

/// Unless `--max-delay` is given, the nowcast follows delays up to this many days, or this many longer periods.
const USUAL_DELAYS: [usize; 2] = [60, 12];

/// It goes further if that leaves more than this share of the cases to come.
const NEGLIGIBLE: f64 = 0.01;

/// The instant of a step of a clock.
pub fn instant_of(clock: &Clock, step: i64) -> Option<i64> {
    match clock.calendar {
        Some(calendar) => Some(calendar.date(clock.time(step))?.num_days_from_ce().into()),
        None => Some(clock.time(step)),
    }
}

/// The report times of a whole file.
pub struct ReportTimes {
    column: usize,
    /// By the row of the sheet.
    pub(super) instants: Vec<i64>,
    is_dated: bool,
    /// The first report, and the instant as of which the file is read.
    first: i64,
    as_of: i64,
    /// The shortest wait from a time to a report of it.
    least_wait: i64,
}

impl ReportTimes {
    fn text(&self, instant: i64) -> String {
        let date = NaiveDate::from_num_days_from_ce_opt(instant as i32).filter(|_| self.is_dated);
        date.map_or(instant.to_string(), |date| date.to_string())
    }

    /// The last time of which a list of cases could have had a report.
    pub fn last_open_time(&self) -> String {
        self.text(self.as_of - self.least_wait.max(0))
    }
}

impl CountReader {
    /// The flag's column of report times, if it names one.
    pub(super) fn report_column(&self, table: &Table) -> Result<Option<usize>> {
        let given = self.counts.report_time.as_deref().filter(|name| *name != "none");
        given.map(|name| table.column("--report-time", name)).transpose()
    }

    /// Refuses flags that need report times and have none, or that cannot go with them.
    fn check_report_flags(&self, has_reports: bool) -> Result<()> {
        let counts = &self.counts;
        let needing = [
            ("--as-of", counts.as_of.is_some()),
            ("--max-delay", counts.max_delay.is_some()),
            ("--report-kind", counts.report_kind != ReportKind::New),
        ];
        let is_nowcast = counts.nowcast != NowcastMethod::None;
        let excluded = [
            (
                "--cumulative",
                counts.cumulative,
                "give each time's new cases; for versions of a file, give --report-kind total",
            ),
            ("--zeros", counts.zeros.is_some(), "remove it"),
            (
                "--incomplete",
                is_nowcast && !(counts.incomplete.is_empty() && counts.incomplete_rows.is_empty()),
                "the nowcast finds those shares; remove it, or give --nowcast none",
            ),
        ];
        if let Some((flag, _)) = needing.iter().find(|(_, is_given)| *is_given && !has_reports) {
            refuse!(
                "{flag} needs the times of reports: give --report-time COLUMN or --layout triangle. To end a plain series earlier, give --to"
            );
        }
        if let Some((flag, _, advice)) =
            excluded.iter().find(|(_, is_given, _)| *is_given && has_reports)
        {
            refuse!("{flag} cannot be used with the times of reports: {advice}");
        }
        Ok(())
    }

    /// Reads the report times, if there are any, and drops the rows that came after `--as-of`.
    pub(super) fn report_times(
        &self,
        table: &mut Table,
        remarks: &mut Remarks,
    ) -> Result<Option<ReportTimes>> {
        let column = self.report_column(table)?;
        self.check_report_flags(column.is_some())?;
        let Some(column) = column else { return Ok(None) };
        table.claim(column);
        let time = self.times.column(table, &[table.find(self.roles()[0])?])?;
        let Some(time) = time.filter(|time| *time != column) else {
            refuse!(
                "beside the times of reports, there must be a column of the times that they are about; {}. Choose it with --time",
                table.listing()
            )
        };
        let timeline = Timeline::new(table, time, &self.times)?;
        let (clock, is_dated) = (timeline.clock(), timeline.clock().calendar.is_some());
        let Some(times) = timeline.instants() else {
            refuse!(
                "{} has fractions; with the times of reports, give dates or whole numbers",
                table.name(time)
            )
        };
        let reported = if self.counts.layout == Some(CountLayout::Triangle) {
            let of_row = |row: usize| {
                let step = (timeline.ticks[row] - timeline.distinct[0]) / timeline.step + 1;
                instant_of(&clock, step + table.cell(row, column).parse::<i64>().ok()?)
            };
            (0..times.len()).map(of_row).collect()
        } else {
            // A numbering of weeks concerns the reports only if they are given as weeks.
            let weeks = self.times.weeks.filter(|_| table.cell(0, column).contains('W'));
            let options = TimeOptions { weeks, ..self.times.clone() };
            let reports = Timeline::new(table, column, &options)?;
            reports.instants().filter(|_| reports.clock().calendar.is_some() == is_dated)
        };
        let Some(reported): Option<Vec<i64>> = reported else {
            refuse!(
                "{} and {} must both hold dates, or both whole numbers",
                table.name(time),
                table.name(column)
            )
        };
        let limit = match self.counts.as_of.as_deref().map(str::trim) {
            None => None,
            Some(text) if is_dated && let Some(date) = parse_date(text) => {
                Some(date.num_days_from_ce().into())
            }
            Some(text) if !is_dated && let Ok(number) = text.parse::<i32>() => {
                Some(i64::from(number))
            }
            Some(text) => refuse!(
                "--as-of: `{}` is no {}",
                shortened(text),
                if is_dated {
                    "date; write it as 2021-04-03"
                } else {
                    "whole number, as the file's times are"
                }
            ),
        };
        // A triangle may have 0 where a delay has not passed yet.
        let count = table.names.len() - 1;
        let is_news = |row: &usize| {
            !is_number(table.cell(*row, count)) || table.cell(*row, count).parse() != Ok(0.0)
        };
        let end_of_triangle = (self.counts.layout == Some(CountLayout::Triangle))
            .then(|| {
                (0..times.len())
                    .filter(is_news)
                    .map(|row| reported[row])
                    .chain(times.iter().copied())
                    .max()
            })
            .flatten();
        let last = limit.into_iter().chain(end_of_triangle).min().unwrap_or(i64::MAX);
        let kept = || (0..times.len()).filter(|row| reported[*row] <= last);
        let mut report_times = ReportTimes {
            column,
            instants: vec![0; table.sheet.height()],
            is_dated,
            first: reported.iter().copied().min().unwrap_or(0),
            as_of: kept().map(|row| reported[row]).max().unwrap_or(last),
            least_wait: kept().map(|row| reported[row] - times[row]).min().unwrap_or(0),
        };
        if last < report_times.first {
            refuse!(
                "--as-of: nothing was reported by then; the first report is of {}",
                report_times.text(report_times.first)
            );
        }
        // A list has no row for a day on which nothing was reported.
        if self.counts.layout == Some(CountLayout::Cases) {
            report_times.as_of = limit.unwrap_or(report_times.as_of);
        }
        table
            .rows
            .iter()
            .zip(&reported)
            .for_each(|(row, instant)| report_times.instants[*row] = *instant);
        table.rows.retain(|row| report_times.instants[*row] <= last);
        remarks.notes.push(format!(
            "reports from {}, as of {}",
            table.name(column),
            report_times.text(report_times.as_of)
        ));
        Ok(Some(report_times))
    }

    /// The origin of each row's report; then those of the file's first report and of its latest.
    /// Origins are counted as periods are, from 0.
    fn origins(
        &self,
        steps: &Steps,
        timeline: &Timeline,
        reports: &ReportTimes,
    ) -> Result<(Vec<i64>, [i64; 2])> {
        let table = steps.table;
        let clock = timeline.clock();
        let instants: Vec<i64> = table.rows.iter().map(|row| reports.instants[*row]).collect();
        // A group that is absent from the latest version of a file is as of its own latest.
        let as_of = match self.counts.report_kind {
            ReportKind::Total => instants.iter().copied().max().unwrap_or(reports.as_of),
            _ => reports.as_of,
        };
        let (start, length) = (instant_of(&clock, 1).unwrap_or(0), timeline.step);
        // A period that is named by its end may be reported on before that.
        let is_early = reports.least_wait < 0 && self.period_label(timeline) == PeriodLabel::End;
        let origin_of = |instant: i64| match clock.calendar {
            Some(calendar) if calendar.months > 0 => {
                let date = NaiveDate::from_num_days_from_ce_opt(instant as i32);
                date.map_or(0, |date| {
                    calendar.time(date) - 1
                        + i64::from(is_early && calendar.date(calendar.time(date)) != Some(date))
                })
            }
            // Each origin is a whole period that ends as the last does, so that all have had equally long.
            _ => {
                let lead = if is_early { length - 1 } else { 0 };
                (as_of + lead - start).div_euclid(length) - (as_of - instant).div_euclid(length)
            }
        };
        let times = timeline.instants().unwrap_or_default();
        let allowance = if is_early {
            length * if clock.calendar.is_some_and(|calendar| calendar.months > 0) { 31 } else { 1 }
                - 1
        } else {
            0
        };
        let too_early = (0..times.len()).find(|row| instants[*row] < times[*row] - allowance);
        if let Some(row) = too_early.filter(|_| self.counts.negative.is_none()) {
            refuse!(
                "{} was reported before its time, as {} is `{}`. Mend it, or take such rows as reported at once with --negative zero",
                steps.place(row),
                table.name(reports.column),
                shortened(table.cell(row, reports.column))
            );
        }
        let origins = instants
            .iter()
            .zip(&steps.of_row)
            .map(|(instant, period)| origin_of(*instant).max(*period as i64));
        Ok((
            origins.collect(),
            [origin_of(reports.first), origin_of(as_of).max(steps.length as i64 - 1)],
        ))
    }

    /// The count of each period as it stands, and its triangle unless `--nowcast none` is given.
    pub(super) fn late_reports(
        &self,
        steps: &Steps,
        columns: &Columns,
        reports: &ReportTimes,
        remarks: &mut Remarks,
    ) -> Result<(Sums, Option<Triangle>)> {
        let table = steps.table;
        let is_even = |timeline: &&Timeline| {
            let span = timeline.distinct[timeline.distinct.len() - 1] - timeline.distinct[0];
            span % timeline.step == 0 && span / timeline.step + 1 == steps.length as i64
        };
        let Some(timeline) = steps.timeline.as_ref().filter(is_even) else {
            refuse!(
                "with the times of reports, the times must be evenly spaced; if some are absent, give --missing zero or --missing unknown"
            )
        };
        if let Some(imported) = columns.imported {
            refuse!(
                "imported cases cannot be nowcast; give --imported none to leave {} aside",
                table.name(imported)
            );
        }
        let (origins, [first_origin, origin]) = self.origins(steps, timeline, reports)?;

        // A report is all the rows that have one time and one report time.
        let key = |row: usize| (steps.of_row[row], reports.instants[table.rows[row]]);
        let mut order: Vec<usize> = (0..table.rows.len()).collect();
        order.sort_by_key(|row| key(*row));
        let rows_of_reports: Vec<&[usize]> = order.chunk_by(|a, b| key(*a) == key(*b)).collect();
        let twice = rows_of_reports.iter().find(|rows| rows.len() > 1);
        if let Some(rows) = twice.filter(|_| self.counts.repeated.is_none()) {
            let keys: Vec<_> = (0..table.rows.len()).map(key).collect();
            let used =
                [columns.time, Some(columns.count), timeline.helpers[0], timeline.helpers[1]];
            refuse!(
                "{} repeats the time and the report of line {}.{} To add such rows up, give --repeated sum; if each is one case, --layout cases",
                steps.place(rows[1]),
                table.line(rows[0]),
                table.tell_apart([rows[0], rows[1]], &used, &keys)
            );
        }
        let mut report_of_row = vec![0; table.rows.len()];
        for (report, rows) in rows_of_reports.iter().enumerate() {
            rows.iter().for_each(|row| report_of_row[*row] = report);
        }
        let sums = self.sums(
            steps,
            (&report_of_row, rows_of_reports.len()),
            columns.count,
            columns.reported,
        )?;

        // Each period's count after each of its reports, and how much the counts changed at each delay.
        let is_version = self.counts.report_kind == ReportKind::Total;
        let mut histories: Vec<Vec<Standing>> = vec![Vec::new(); steps.length];
        let mut changes = vec![0.0; MAX_DELAY + 2];
        for (report, rows) in rows_of_reports.iter().enumerate() {
            let (row, period) = (rows[0], steps.of_row[rows[0]]);
            let (delay, before) =
                ((origins[row] - period as i64) as usize, histories[period].last().copied());
            let value = sums.values[report].map(|(value, _)| value);
            let count = match (is_version, before) {
                _ if sums.is_withheld[report] => None,
                (false, Some(before)) => {
                    before.count.map(|count| count.saturating_add(value.unwrap_or(0)))
                }
                _ => value,
            };
            // The first sight of an old period does not say when its cases came in.
            let is_timed =
                before.is_some() || origins[row] > first_origin && !is_version || delay == 0;
            let change = count
                .unwrap_or(0)
                .saturating_sub(before.and_then(|before| before.count).unwrap_or(0));
            changes[delay.min(MAX_DELAY + 1)] += if is_timed { (change as f64).abs() } else { 0.0 };
            histories[period].push(Standing { delay, count, row });
        }
        let is_daily = steps.clock.is_daily() && steps.periods.is_none();
        let max_delay = self
            .counts
            .max_delay
            .unwrap_or_else(|| usual_max_delay(&changes, is_daily, is_version));
        if self.counts.max_delay.is_some() {
            let mut late = 0;
            for history in &mut histories {
                // A period that was first seen later than that keeps its first version.
                let is_first_sight = history
                    .first()
                    .is_some_and(|first| is_version || origins[first.row] <= first_origin);
                let kept = history
                    .partition_point(|standing| standing.delay <= max_delay)
                    .max(usize::from(is_first_sight));
                late += history.len() - kept;
                match history.first().copied().filter(|_| kept == 0) {
                    Some(first) => *history = vec![Standing { delay: 0, count: Some(0), ..first }],
                    None => history.truncate(kept),
                }
            }
            remarks.notes.extend(
                (late > 0).then(|| {
                    format!("{} later than --max-delay left out", counted(late, "report"))
                }),
            );
        }
        let latest =
            |history: &Vec<Standing>| history.last().and_then(|last| Some((last.count?, last.row)));
        let is_withheld = |history: &Vec<Standing>| {
            history
                .iter()
                .rev()
                .take(if is_version { 1 } else { usize::MAX })
                .any(|standing| sums.is_withheld[report_of_row[standing.row]])
        };
        let standing = Sums {
            values: histories.iter().map(latest).collect(),
            is_withheld: histories.iter().map(is_withheld).collect(),
            ..sums
        };
        if self.counts.nowcast == NowcastMethod::None {
            return Ok((standing, None));
        }
        if steps.length * (max_delay + 1) > MAX_CELLS {
            refuse!(
                "{} with delays to {max_delay} are over the limit of {MAX_CELLS} counts; give a smaller --max-delay",
                counted(steps.length, "time")
            );
        }
        let mut versions = origins;
        versions.sort_unstable();
        versions.dedup();
        let is_seen = |at: i64| {
            (first_origin..=origin).contains(&at)
                && (!is_version || versions.binary_search(&at).is_ok())
        };
        let mut totals = Vec::with_capacity(steps.length * (max_delay + 1));
        for (period, history) in histories.iter().enumerate() {
            let total = |delay: usize| {
                let count = match history
                    [..history.partition_point(|standing| standing.delay <= delay)]
                    .last()
                {
                    Some(standing) => standing.count?,
                    None if is_version => return None,
                    None => 0,
                };
                is_seen((period + delay) as i64).then_some(count.max(0))
            };
            totals.extend((0..=max_delay).map(|delay| total(delay).unwrap_or(Triangle::UNKNOWN)));
        }
        let end = |period: usize| {
            steps.periods.as_ref().map_or(period + 1, |days| days[period + 1]) as i64
        };
        let ends = (0..steps.length).map(end).collect();
        remarks.notes.push(format!(
            "delays of up to {}",
            counted(max_delay, if is_daily { "step" } else { "period" })
        ));
        Ok((
            standing,
            Some(Triangle { ends, max_delay, origin: origin as usize, is_daily, totals }),
        ))
    }
}

/// A period's count after one of its reports.
#[derive(Clone, Copy)]
struct Standing {
    delay: usize,
    /// `None` if it is not known.
    count: Option<i64>,
    row: usize,
}

/// The delay after which next to nothing changes, from how much changed at each delay. Versions of a
/// file are revised for years, and that is no late reporting.
fn usual_max_delay(changes: &[f64], is_daily: bool, is_version: bool) -> usize {
    let longest = changes.iter().rposition(|change| *change > 0.0).unwrap_or(0);
    let usual = longest.min(USUAL_DELAYS[usize::from(!is_daily)]);
    let negligible = NEGLIGIBLE * changes.iter().sum::<f64>();
    let is_enough =
        |delay: &usize| is_version || changes[delay + 1..].iter().sum::<f64>() <= negligible;
    (usual..MAX_DELAY).find(is_enough).unwrap_or(MAX_DELAY)
}
