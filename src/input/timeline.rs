//! A column of times → evenly spaced steps.

use super::number::is_missing;
use super::table::{Role, Table, key};
use super::time::{DateFault, DateOrder, is_date, parse_dates};
use crate::error::{Result, refuse};
use crate::models::branching::{Calendar, Clock};
use crate::text::{counted, shortened};
use chrono::{Datelike, NaiveDate};
use clap::Args;

const NAMES: &[&str] = &[
    "date dates datum data fecha datetime timestamp meldedatum reportdate reportingdate datereported daterep onsetdate dateofonset \
     weekending weekstart yearweek isoweek meldewoche",
    "time t step timestep period survey census zeit tempo temps",
    "day days tag jour dia giorno",
    "week epiweek woche kw semaine semana settimana",
    "month monat mois mes mese",
    "year yr jahr année annee año anno",
];

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Times")]
pub struct TimeOptions {
    /// The column of times or dates, by name or number; `none` takes the rows in order
    #[arg(long, value_name = "COLUMN")]
    pub time: Option<String>,
    /// How to read a date such as 03/04/2021
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
}

impl TimeOptions {
    pub fn role(&self) -> Role<'_> {
        Role { flag: "--time", given: self.time.as_deref(), names: NAMES }
    }

    /// The column with a usual name, or else the only one of dates.
    pub fn column(&self, table: &Table, used: &[Option<usize>]) -> Result<Option<usize>> {
        let dated: Vec<usize> = table
            .unused(used)
            .into_iter()
            .filter(|column| table.cells(*column).take(5).all(is_date))
            .collect();
        Ok(match (table.find(self.role())?, &dated[..]) {
            (named, &[dates])
                if self.time.is_none()
                    && named.is_none_or(|named| !table.cells(named).take(5).all(is_date)) =>
            {
                Some(dates)
            }
            (named, _) => named,
        })
    }
}

/// The times of a table's rows, on a scale of whole numbers.
pub struct Timeline<'a> {
    table: &'a Table<'a>,
    pub column: usize,
    /// The columns of year and month that complete it, if any.
    pub helpers: [Option<usize>; 2],
    /// For each row: a number, or days or months since the year 0.
    pub ticks: Vec<i64>,
    /// The different ticks, rising.
    pub distinct: Vec<i64>,
    /// The least distance between two of them.
    pub step: i64,
    scale: Scale,
}

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    /// A tick is this fraction of the column's unit.
    Numbers(i64),
    Days,
    /// With the earliest date.
    Months(NaiveDate),
}

/// Dates that are given as numbers, as date text: over several columns, run together as 202053, or
/// as day numbers.
fn spelled_out(table: &Table, column: usize) -> Option<(Vec<String>, [Option<usize>; 2])> {
    let tier = |column: usize| {
        NAMES
            .iter()
            .position(|names| names.split(' ').any(|name| name == key(&table.names[column])))
    };
    let find = |wanted: usize| (0..table.names.len()).find(|column| tier(*column) == Some(wanted));
    let numbers = |column: usize| {
        table
            .cells(column)
            .map(|cell| super::Decimal::Point.whole(cell))
            .collect::<Option<Vec<i64>>>()
    };
    let own = numbers(column)?;
    // A spreadsheet's dates, saved as its day numbers: these are 1982 to 2064.
    if tier(column) == Some(0) && own.iter().all(|days| (30_000..60_000).contains(days)) {
        let epoch = NaiveDate::from_ymd_opt(1899, 12, 30)?;
        return Some((
            own.iter().map(|days| (epoch + chrono::Days::new(*days as u64)).to_string()).collect(),
            [None; 2],
        ));
    }
    if own.iter().all(|n| (190_001..=210_053).contains(n) && (1..=53).contains(&(n % 100)))
        && own.iter().any(|n| n / 100 != own[0] / 100)
    {
        let week = if own.iter().any(|n| n % 100 > 12) { "W" } else { "" };
        return Some((
            own.iter().map(|n| format!("{}-{week}{:02}", n / 100, n % 100)).collect(),
            [None; 2],
        ));
    }
    let (year, month) = (find(5)?, find(4).filter(|_| tier(column) == Some(2)));
    let (years, months) = (numbers(year)?, month.and_then(numbers));
    let spell = |row: usize| match (tier(column)?, &months) {
        (2, Some(months)) => Some(format!("{}-{}-{}", years[row], months[row], own[row])),
        (3, _) => Some(format!("{}-W{:02}", years[row], own[row])),
        (4, _) => Some(format!("{}-{:02}", years[row], own[row])),
        _ => None,
    };
    Some(((0..own.len()).map(spell).collect::<Option<_>>()?, [Some(year), month]))
}

impl<'a> Timeline<'a> {
    pub fn new(table: &'a Table<'a>, column: usize, options: &TimeOptions) -> Result<Self> {
        if let Some(place) = table.cells(column).position(is_missing) {
            return Err(table.fault(
                place,
                column,
                "but every row needs a time; fill it in, or remove the row",
            ));
        }
        let (spelled, helpers) = spelled_out(table, column)
            .map_or((None, [None; 2]), |(cells, helpers)| (Some(cells), helpers));
        let cells: Vec<&str> = spelled.as_ref().map_or_else(
            || table.cells(column).collect(),
            |cells| cells.iter().map(String::as_str).collect(),
        );
        let numeric =
            super::number::is_number(cells[0]) && !cells.iter().take(20).all(|cell| is_date(cell));
        let (ticks, scale) = if numeric {
            numbers(table, column)?
        } else {
            dates(table, column, &cells, options.date_order)?
        };
        let mut distinct = ticks.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let step = distinct.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(1);
        Ok(Self { table, column, helpers, ticks, distinct, step, scale })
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

    /// The first row with this tick.
    pub fn place_of(&self, tick: i64) -> String {
        self.place(self.ticks.iter().position(|own| *own == tick).unwrap_or(0))
    }

    /// A number of ticks, in words.
    pub fn length(&self, ticks: i64) -> String {
        match self.scale {
            Scale::Numbers(fraction) => (ticks as f64 / fraction as f64).to_string(),
            Scale::Days => counted(ticks, "day"),
            Scale::Months(_) => counted(ticks, "month"),
        }
    }

    /// Whether steps are known to be something other than days.
    pub fn is_coarse(&self) -> bool {
        matches!(self.scale, Scale::Months(_)) || (self.scale == Scale::Days && self.step > 1)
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
            Scale::Numbers(1) => {
                return Clock {
                    origin: self.distinct[0] - self.step,
                    stride: self.step,
                    calendar: None,
                };
            }
            Scale::Numbers(_) => None,
            Scale::Days => NaiveDate::from_num_days_from_ce_opt(self.distinct[0] as i32)
                .map(|first| Calendar { first, days: self.step, months: 0 }),
            Scale::Months(first) => Some(Calendar { first, days: 0, months: self.step }),
        };
        Clock { calendar, ..Clock::STEPS }
    }
}

fn numbers(table: &Table, column: usize) -> Result<(Vec<i64>, Scale)> {
    let decimal = table.decimal(column, true)?;
    let read = |(place, cell): (usize, &str)| {
        decimal
            .real(cell)
            .filter(|x| x.abs() < 1e14)
            .ok_or_else(|| table.fault(place, column, "which is not a time like those before it"))
    };
    let values: Vec<f64> = table.cells(column).enumerate().map(read).collect::<Result<_>>()?;
    let fraction = if values.iter().all(|x| x.fract() == 0.0) { 1 } else { 10_000 };
    Ok((
        values.iter().map(|x| (x * fraction as f64).round() as i64).collect(),
        Scale::Numbers(fraction),
    ))
}

fn dates(
    table: &Table,
    column: usize,
    cells: &[&str],
    order: Option<DateOrder>,
) -> Result<(Vec<i64>, Scale)> {
    let dates = parse_dates(cells, order).map_err(|fault| match fault {
        DateFault::Unreadable(place) => {
            let problem = "which is no number, date or ISO week, or is written unlike the others; write dates as 2021-04-03, or choose another column with --time";
            table.fault(place, column, problem)
        }
        DateFault::Ambiguous(place, readings) => {
            let [a, b] = readings.map(|(order, date)| format!("{date} (--date-order {})", format!("{order:?}").to_lowercase()));
            table.fault(place, column, format_args!("which could be {a} or {b}, and no other row settles it; give one of those flags"))
        }
    })?;
    let Some(&first) = dates.iter().min() else { refuse!("has no rows of data") };
    let month_end = |date: &NaiveDate| date.day() == u32::from(date.num_days_in_month());
    let monthly = dates.iter().any(|date| *date != first)
        && (dates.iter().all(month_end) || dates.iter().all(|date| date.day() == first.day()));
    Ok(match monthly {
        true => (
            dates
                .iter()
                .map(|date| i64::from(date.year()) * 12 + i64::from(date.month0()))
                .collect(),
            Scale::Months(first),
        ),
        false => (dates.iter().map(|date| date.num_days_from_ce().into()).collect(), Scale::Days),
    })
}
