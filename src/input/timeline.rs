//! A column of times → evenly spaced steps.

use super::number::{is_missing, is_number};
use super::options::{DateOrder, Decimal, TimeOptions, Weeks};
use super::ruler::SurveyTime;
use super::table::{Role, Table, key};
use super::time::{DateFault, is_date, mmwr_week, names_a_day, parse_date, parse_dates};
use crate::error::{Result, refuse};
use crate::models::branching::{Calendar, Clock};
use crate::text::{counted, shortened};
use chrono::{Datelike, NaiveDate, Weekday};

const NAMES: &[&str] = &[
    "date dates datum data fecha datetime timestamp meldedatum reportdate reportingdate datereported daterep onsetdate dateofonset \
     weekending weekstart yearweek isoweek meldewoche",
    "time t step timestep period survey census zeit tempo temps",
    "day days tag jour dia giorno",
    "week epiweek epiwk epidemiologicalweek mmwrweek cdcweek isoweek calendarweek reportweek reportingweek weekno weeknum weeknumber \
     woche kw kalenderwoche meldewoche semaine semana semanaepidemiologica settimana",
    "month calendarmonth reportmonth reportingmonth monthno monthnum monthnumber monat meldemonat mois mes mese",
    "year yr epiyear epiyr epidemiologicalyear mmwryear cdcyear isoyear calendaryear reportyear reportingyear \
     jahr kalenderjahr meldejahr année annee año anno",
];

impl TimeOptions {
    pub(super) fn role(&self) -> Role<'_> {
        Role { flag: "--time", given: self.time.as_deref(), names: NAMES }
    }

    /// The column with a usual name, or else the only one of dates.
    pub(super) fn column(&self, table: &Table, used: &[Option<usize>]) -> Result<Option<usize>> {
        let dated: Vec<usize> = table
            .unused(used)
            .into_iter()
            .filter(|column| starts_with_dates(table, *column))
            .collect();
        // A date that is the same in every row, such as that of the download, is only a label.
        let is_better = |dates: usize, named: usize| {
            !starts_with_dates(table, named)
                && table.cells(dates).any(|cell| cell != table.cell(0, dates))
        };
        Ok(match (table.find_beside(self.role(), used)?, &dated[..]) {
            (named, &[dates])
                if self.time.is_none() && named.is_none_or(|named| is_better(dates, named)) =>
            {
                Some(dates)
            }
            (named, _) => named,
        })
    }
}

/// Whether a word, in [`key`] form, names a time or a unit of time.
pub fn is_time_word(word: &str) -> bool {
    NAMES.iter().any(|names| names.split(' ').any(|name| name == word))
        || ["w", "wk", "d", "dap", "dai"].contains(&word)
}

pub fn starts_with_dates(table: &Table, column: usize) -> bool {
    table.cells(column).take(5).all(is_date)
}

/// The times of a table's rows, on a scale of whole numbers.
pub struct Timeline<'a> {
    table: &'a Table<'a>,
    pub column: usize,
    /// The columns of year and month that complete the column of times, if any.
    pub helpers: [Option<usize>; 2],
    /// The time of each row in ticks, which are plain numbers, or days or months since the year 0.
    pub ticks: Vec<i64>,
    /// The different ticks, rising.
    pub distinct: Vec<i64>,
    /// The least distance between two of them.
    pub step: i64,
    scale: TickUnit,
    /// Whether its weeks were read as MMWR weeks.
    pub is_mmwr: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum TickUnit {
    /// Plain numbers. This many ticks make one unit of the column.
    Numbers(i64),
    Days,
    /// Months. The fields are the earliest date and [`Calendar::keeps_day`].
    Months(NaiveDate, bool),
}

/// The indices in [`NAMES`] of the names of dates and of their parts.
const DATE: usize = 0;
const DAY: usize = 2;
const WEEK: usize = 3;
const MONTH: usize = 4;
const YEAR: usize = 5;

/// Which list of [`NAMES`] a column belongs to. A name in two lists, such as `isoweek`, may hold
/// whole dates or only that part of them.
fn kind_of(table: &Table, column: usize) -> Option<usize> {
    NAMES.iter().rposition(|names| names.split(' ').any(|name| name == key(&table.names[column])))
}

/// The numbering of weeks that a column's name states, as `MMWR Week` does.
fn weeks_by_name(table: &Table, column: usize) -> Option<Weeks> {
    let name = key(&table.names[column]);
    ["mmwr", "cdc"].iter().any(|word| name.starts_with(word)).then_some(Weeks::Mmwr)
}

/// The columns of year and month that a column of days, weeks or months needs, if the table has them.
fn helpers_of(table: &Table, column: usize) -> [Option<usize>; 2] {
    let find = |wanted: usize| {
        (0..table.names.len()).find(|column| kind_of(table, *column) == Some(wanted))
    };
    match (kind_of(table, column), find(YEAR), find(MONTH)) {
        _ if starts_with_dates(table, column) => [None; 2],
        (Some(DAY), Some(year), Some(month)) => [Some(year), Some(month)],
        (Some(WEEK | MONTH), year, _) => [year, None],
        _ => [None; 2],
    }
}

/// Joins dates that are spread over several columns, and returns them as text.
fn joined(table: &Table, column: usize, year: usize, month: Option<usize>) -> Result<Vec<String>> {
    let format_date = |row: usize| {
        if let Some(empty) = [Some(year), month]
            .into_iter()
            .flatten()
            .find(|helper| is_missing(table.cell(row, *helper)))
        {
            return Err(table.fault(row, empty, "but every row needs its whole date; fill it in"));
        }
        let part = |column: usize| table.cell(row, column).trim_end_matches(".0");
        Ok(match month {
            Some(month) => format!("{}-{}-{}", part(year), part(month), part(column)),
            None if kind_of(table, column) == Some(WEEK) => {
                format!("{}-W{}", part(year), part(column).trim_start_matches(char::is_alphabetic))
            }
            None => format!("{}-{}", part(year), part(column)),
        })
    };
    (0..table.rows.len()).map(format_date).collect()
}

/// Converts dates that are given as one number to text. They are a spreadsheet's day numbers, or a
/// year and a week or month, such as 202053.
fn unpacked(table: &Table, column: usize) -> Option<Vec<String>> {
    let numbers: Vec<i64> =
        table.cells(column).map(|cell| Decimal::Point.whole(cell)).collect::<Option<_>>()?;
    // These day numbers are 1982 to 2064.
    if (kind_of(table, column) == Some(DATE) || key(&table.names[column]).ends_with("date"))
        && numbers.iter().all(|days| (30_000..60_000).contains(days))
    {
        let epoch = NaiveDate::from_ymd_opt(1899, 12, 30)?;
        return Some(
            numbers
                .iter()
                .map(|days| (epoch + chrono::Days::new(*days as u64)).to_string())
                .collect(),
        );
    }
    let packed =
        numbers.iter().all(|n| (190_001..=210_053).contains(n) && (1..=53).contains(&(n % 100)))
            && numbers.iter().any(|n| n / 100 != numbers[0] / 100);
    let week = if numbers.iter().any(|n| n % 100 > 12) { "W" } else { "" };
    packed.then(|| numbers.iter().map(|n| format!("{}-{week}{:02}", n / 100, n % 100)).collect())
}

/// The word before the number in times such as "Week 12", if the first row has one.
fn prefix_of<'a>(table: &Table<'a>, column: usize) -> &'a str {
    let first = table.cell(0, column);
    let word = &first[..first.find(|c: char| c.is_ascii_digit()).unwrap_or(0)];
    let is_unit = NAMES.iter().any(|names| names.split(' ').any(|name| name == key(word)))
        || key(word) == "w";
    if is_unit { word } else { "" }
}

impl<'a> Timeline<'a> {
    pub fn new(table: &'a Table<'a>, column: usize, options: &TimeOptions) -> Result<Self> {
        if let Some(row) = table.cells(column).position(is_missing) {
            return Err(table.fault(
                row,
                column,
                "but every row needs a time; fill it in, or remove the row",
            ));
        }
        let helpers = helpers_of(table, column);
        let date_texts = match helpers {
            [Some(year), month] => Some(joined(table, column, year, month)?),
            _ => unpacked(table, column),
        };
        let cells: Vec<&str> = date_texts.as_ref().map_or_else(
            || table.cells(column).collect(),
            |cells| cells.iter().map(String::as_str).collect(),
        );
        let numeric = date_texts.is_none()
            && is_number(cells[0].trim_start_matches(prefix_of(table, column)))
            && !cells.iter().take(20).all(|cell| is_date(cell));
        let read = match numeric {
            true => numbers(table, column),
            false => dates(table, column, &cells, options.date_order),
        };
        // The two systems have their 53rd weeks in different years, so the wrong one fails or leaves a gap.
        let span = |ticks: &[i64]| ticks.iter().max().zip(ticks.iter().min()).map(|(a, b)| a - b);
        let mmwr: Option<Vec<i64>> =
            cells.iter().map(|cell| Some(mmwr_week(cell)?.num_days_from_ce().into())).collect();
        if options.weeks == Some(Weeks::Mmwr) && mmwr.is_none() {
            let row = cells.iter().position(|cell| mmwr_week(cell).is_none()).unwrap_or(0);
            return Err(table.fault(
                row,
                column,
                "which is no MMWR week; --weeks mmwr needs a year and a week, such as 2020-W53",
            ));
        }
        let mmwr = mmwr.filter(|ticks| match options.weeks.or(weeks_by_name(table, column)) {
            Some(weeks) => weeks == Weeks::Mmwr,
            None => read.as_ref().ok().is_none_or(|(iso, _)| span(ticks) < span(iso)),
        });
        let is_mmwr = mmwr.is_some();
        let (ticks, scale) = mmwr.map_or(read, |ticks| Ok((ticks, TickUnit::Days)))?;
        // Months 7 to 12, then 1 to 6: sorting would put the new year first.
        let mut falls = (1..ticks.len()).filter(|row| ticks[*row] < ticks[row - 1]);
        if let (Some(row), None) = (falls.next(), falls.next())
            && numeric
            && matches!(kind_of(table, column), Some(WEEK | MONTH))
            && ticks[row - 1] >= 12
            && ticks[row] <= 1
            && ticks[ticks.len() - 1] < ticks[0]
        {
            return Err(table.fault(row, column, "so a new year seems to begin here; add a column `year`, or take the rows in order with --time none"));
        }
        let mut distinct = ticks.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let step = distinct.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(1);
        Ok(Self { table, column, helpers, ticks, distinct, step, scale, is_mmwr })
    }

    /// The times of some of the table's rows. They keep the step and the last time of the whole.
    pub fn of_group(&self, group: &'a Table<'a>) -> Self {
        let tick = |row: &usize| self.ticks[self.table.rows.partition_point(|other| other < row)];
        let ticks: Vec<i64> = group.rows.iter().map(tick).collect();
        let mut distinct: Vec<i64> = ticks.iter().chain(self.distinct.last()).copied().collect();
        distinct.sort_unstable();
        distinct.dedup();
        let scale = match self.scale {
            TickUnit::Months(first, keeps_day) => {
                let time = 1 + (distinct[0] - self.distinct[0]) / self.step;
                let date = self.clock().calendar.and_then(|calendar| calendar.date(time));
                TickUnit::Months(date.unwrap_or(first), keeps_day)
            }
            scale => scale,
        };
        Self { table: group, ticks, distinct, scale, ..*self }
    }

    /// Adds whole steps up to a time or date, if that is after the last row.
    pub fn extend_to(&mut self, time: &str) {
        let tick = match self.scale {
            TickUnit::Numbers(1) => time.trim().parse::<i32>().ok().map(i64::from),
            TickUnit::Numbers(_) => None,
            TickUnit::Days => parse_date(time).map(|date| date.num_days_from_ce().into()),
            TickUnit::Months(..) => parse_date(time).map(month_number),
        };
        let last = self.distinct[self.distinct.len() - 1];
        if let Some(steps @ 1..) = tick.map(|tick| (tick - last) / self.step) {
            self.distinct.push(last + steps * self.step);
        }
    }

    /// Each row's time as a day since the year 0, or as its number if the times are whole numbers.
    pub fn instants(&self) -> Option<Vec<i64>> {
        match self.scale {
            TickUnit::Numbers(1) | TickUnit::Days => Some(self.ticks.clone()),
            TickUnit::Numbers(_) => None,
            TickUnit::Months(..) => self.ticks.iter().map(|tick| self.day(*tick)).collect(),
        }
    }

    /// Whether the dates plainly end their periods: the column's name says so, as `week_ending`
    /// does, or they are the last days of months.
    pub fn has_end_dates(&self) -> bool {
        let name = key(&self.table.names[self.column]);
        let is_named =
            ["ending", "ended", "enddate", "enddt"].iter().any(|word| name.contains(word))
                || name.ends_with("end")
                || name.starts_with("endof");
        let first = self.table.cell(0, self.column);
        match self.scale {
            _ if !names_a_day(first) && !is_number(first) => false,
            TickUnit::Numbers(_) => false,
            TickUnit::Days => is_named,
            TickUnit::Months(first, keeps_day) => is_named || (is_month_end(&first) && !keeps_day),
        }
    }

    /// The day of the week, if the times are dates that lie whole weeks apart.
    pub fn weekday(&self) -> Option<Weekday> {
        let is_weekly = self.scale == TickUnit::Days
            && self.distinct.len() > 1
            && self.first_break(|distance| distance % 7 == 0).is_none();
        let first = NaiveDate::from_num_days_from_ce_opt(self.distinct[0] as i32);
        first.filter(|_| is_weekly).map(|date| date.weekday())
    }

    /// A row as messages name it: its line and its time.
    pub fn place(&self, row: usize) -> String {
        let columns = self.helpers.iter().flatten().chain([&self.column]);
        let time: Vec<String> =
            columns.map(|column| shortened(self.table.cell(row, *column))).collect();
        format!(
            "line {} ({} {})",
            self.table.line(row),
            self.table.name(self.column).trim_matches('`'),
            time.join("/")
        )
    }

    pub fn survey_time(&self, row: usize) -> SurveyTime {
        let tick = self.ticks[row];
        let date = match self.scale {
            TickUnit::Numbers(_) => None,
            TickUnit::Days => NaiveDate::from_num_days_from_ce_opt(tick as i32),
            TickUnit::Months(first, _) => {
                first.checked_add_months(chrono::Months::new((tick - self.distinct[0]) as u32))
            }
        };
        let label = match date {
            Some(date) if self.scale == TickUnit::Days => date.to_string(),
            Some(date) => date.format("%Y-%m").to_string(),
            None => shortened(self.table.cell(row, self.column)),
        };
        SurveyTime { label, number: (self.scale == TickUnit::Numbers(1)).then_some(tick), date }
    }

    /// Names the first row with this tick, for a message.
    pub fn place_of(&self, tick: i64) -> String {
        self.place(self.ticks.iter().position(|other| *other == tick).unwrap_or(0))
    }

    /// A number of ticks, in words.
    pub fn length(&self, ticks: i64) -> String {
        match self.scale {
            TickUnit::Numbers(fraction) => (ticks as f64 / fraction as f64).to_string(),
            TickUnit::Days => counted(ticks, "day"),
            TickUnit::Months(..) => counted(ticks, "month"),
        }
    }

    /// Makes the step one day, unless the times are whole weeks apart or are not dates.
    pub fn step_by_days(&mut self) {
        if self.scale == TickUnit::Days
            && self.distinct.iter().any(|tick| (tick - self.distinct[0]) % 7 != 0)
        {
            self.step = 1;
        }
    }

    /// A tick as a number of days. A plain number counts days, unless its column is named as weeks.
    pub fn day(&self, tick: i64) -> Option<i64> {
        match (self.scale, kind_of(self.table, self.column)) {
            (TickUnit::Days, _) => Some(tick),
            (TickUnit::Months(..), _) => {
                let date = self
                    .clock()
                    .calendar?
                    .date(1 + (tick - self.distinct[0]).div_euclid(self.step))?;
                Some(date.num_days_from_ce().into())
            }
            (TickUnit::Numbers(1), Some(WEEK)) => Some(7 * tick - 6),
            (TickUnit::Numbers(1), kind) if !matches!(kind, Some(MONTH | YEAR)) => Some(tick),
            (TickUnit::Numbers(_), _) => None,
        }
    }

    /// The daily clock whose step 1 is `day`, counted as [`Self::day`] counts.
    pub fn daily_clock(&self, day: i64) -> Clock {
        let first = NaiveDate::from_num_days_from_ce_opt(day as i32)
            .filter(|_| !matches!(self.scale, TickUnit::Numbers(_)));
        match first {
            Some(first) => Clock {
                calendar: Some(Calendar { first, days: 1, months: 0, keeps_day: false }),
                ..Clock::STEPS
            },
            None => Clock { origin: day - 1, ..Clock::STEPS },
        }
    }

    pub fn is_fractional(&self) -> bool {
        matches!(self.scale, TickUnit::Numbers(2..))
    }

    /// Advice for a gap at New Year, which may only mean that weeks are numbered another way.
    pub fn week_advice(&self) -> &'static str {
        match self.scale == TickUnit::Days && kind_of(self.table, self.column) == Some(WEEK) {
            true => ". If the weeks are numbered another way, give --weeks iso or --weeks mmwr",
            false => "",
        }
    }

    /// Whether steps are known to be something other than days.
    pub fn is_coarse(&self) -> bool {
        matches!(self.scale, TickUnit::Months(..))
            || (self.scale == TickUnit::Days && self.step > 1)
    }

    /// The first two successive ticks whose distance fails the test.
    pub fn first_break(&self, even: impl Fn(i64) -> bool) -> Option<[i64; 2]> {
        self.distinct
            .windows(2)
            .find(|pair| !even(pair[1] - pair[0]))
            .map(|pair| [pair[0], pair[1]])
    }

    /// Describes two successive ticks that are not one step apart.
    pub fn describe_break(&self, [before, after]: [i64; 2]) -> String {
        let (gap, step) = (self.length(after - before), self.length(self.step));
        format!(
            "{} comes {gap} after {}, where the shortest step is {step}",
            self.place_of(after),
            self.place_of(before)
        )
    }

    /// The clock whose step 1 is the earliest time. Dates and fractions are counted from 1.
    pub fn clock(&self) -> Clock {
        let calendar = match self.scale {
            TickUnit::Numbers(1) => {
                return Clock {
                    origin: self.distinct[0] - self.step,
                    stride: self.step,
                    calendar: None,
                };
            }
            TickUnit::Numbers(_) => None,
            TickUnit::Days => NaiveDate::from_num_days_from_ce_opt(self.distinct[0] as i32)
                .map(|first| Calendar { first, days: self.step, months: 0, keeps_day: false }),
            TickUnit::Months(first, keeps_day) => {
                Some(Calendar { first, days: 0, months: self.step, keeps_day })
            }
        };
        Clock { calendar, ..Clock::STEPS }
    }
}

fn is_month_end(date: &NaiveDate) -> bool {
    date.day() == u32::from(date.num_days_in_month())
}

/// The months since the year 0.
fn month_number(date: NaiveDate) -> i64 {
    i64::from(date.year()) * 12 + i64::from(date.month0())
}

fn numbers(table: &Table, column: usize) -> Result<(Vec<i64>, TickUnit)> {
    let (decimal, prefix) = (table.decimal(column, true)?, prefix_of(table, column));
    let read = |(row, cell): (usize, &str)| {
        decimal
            .real(cell.trim_start_matches(prefix))
            .filter(|x| x.abs() < 1e14)
            .ok_or_else(|| table.fault(row, column, "which is not a time like those before it"))
    };
    let values: Vec<f64> = table.cells(column).enumerate().map(read).collect::<Result<_>>()?;
    let fraction = if values.iter().all(|x| x.fract() == 0.0) { 1 } else { 10_000 };
    Ok((
        values.iter().map(|x| (x * fraction as f64).round() as i64).collect(),
        TickUnit::Numbers(fraction),
    ))
}

fn dates(
    table: &Table,
    column: usize,
    cells: &[&str],
    order: Option<DateOrder>,
) -> Result<(Vec<i64>, TickUnit)> {
    let dates = parse_dates(cells, order).map_err(|fault| match fault {
        DateFault::Unreadable(row) => {
            let problem = "which is no number, date or ISO week, or is written unlike the others; write dates as 2021-04-03, choose another column with --time, or take the rows in order with --time none";
            table.fault(row, column, problem)
        }
        DateFault::Ambiguous(row, readings) => {
            let [a, b] = readings.map(|(order, date)| format!("{date} (--date-order {})", order.name()));
            table.fault(row, column, format_args!("which could be {a} or {b}, and no other row settles it; give one of those flags"))
        }
    })?;
    let Some(&first) = dates.iter().min() else { refuse!("has no rows of data") };
    let monthly = dates.iter().any(|date| *date != first)
        && (dates.iter().all(is_month_end) || dates.iter().all(|date| date.day() == first.day()));
    Ok(match monthly {
        true => (
            dates.iter().copied().map(month_number).collect(),
            TickUnit::Months(first, is_month_end(&first) && !dates.iter().all(is_month_end)),
        ),
        false => {
            (dates.iter().map(|date| date.num_days_from_ce().into()).collect(), TickUnit::Days)
        }
    })
}
