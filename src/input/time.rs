//! Times as people write them. The order of day and month is settled for a whole column at once.

use super::number::is_number;
use super::options::DateOrder;
use chrono::{NaiveDate, Weekday};

/// The months in English, German, French, Spanish, Italian, Portuguese and Dutch, and in the
/// Nordic and other languages whose names begin like those.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari január janúar",
    "february februar février fevrier febrero febbraio fevereiro februari február febrúar febrer februarie",
    "march märz maerz marz mrz mars marzo março marco maart mrt marts marzec marca marec martie maret març",
    "april avril abril aprile aprilie apríl",
    "may mai mayo maggio maio mei maig mayıs",
    "june juni juin junio giugno junho juny junij",
    "july juli juillet julio luglio julho juliol julij",
    "august août aout agosto augustus augusti augusztus",
    "september septembre septiembre setiembre settembre setembro setembre septembrie",
    "october oktober octobre octubre ottobre outubro octombrie",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro decembrie",
];

const WEEKDAYS: &str = "monday tuesday wednesday weds thursday friday saturday sunday montag";
const FILLERS: [&str; 6] = ["st", "nd", "rd", "th", "of", "de"];

/// Whether a word is one of these names, or its first three letters or more. A longer word that
/// only begins like one, as Marburg does, is not.
fn abbreviates(word: &str, names: &str) -> bool {
    word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

fn is_month_name(word: &str) -> bool {
    MONTHS.iter().any(|names| abbreviates(&word.to_lowercase(), names))
}

/// The text before any time of day.
fn without_clock(text: &str) -> &str {
    let Some(colon) = text.find(':') else { return text };
    text[..colon]
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .trim_end_matches(['T', ' ', ',', '_'])
}

/// Runs of digits and runs of letters.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_alphanumeric());
        let digits = rest.chars().next()?.is_ascii_digit();
        let end = rest
            .find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != digits)
            .unwrap_or(rest.len());
        let token;
        (token, rest) = rest.split_at(end);
        Some(token)
    })
}

/// Reads a date, a month, a quarter or an ISO week, and returns its first day. `order` decides only
/// what the text leaves open: a month's name and a four-digit year are recognised wherever they
/// stand.
pub fn parse_in_order(text: &str, order: DateOrder) -> Option<NaiveDate> {
    // Numbers, with how many digits each has.
    let (mut numbers, mut count) = ([(0u32, 0); 3], 0);
    let (mut month, mut unit) = (None, None);
    for token in tokens(without_clock(text)) {
        if let Ok(number) = token.parse() {
            *numbers.get_mut(count)? = (number, token.len());
            count += 1;
            continue;
        }
        let word = token.to_lowercase();
        match word.as_str() {
            "w" | "kw" | "wk" | "week" => unit = Some('w'),
            "q" => unit = Some('q'),
            "m" => {}
            _ if FILLERS.contains(&word.as_str()) || abbreviates(&word, WEEKDAYS) => {}
            _ => {
                // "jui" could be June or July.
                let mut fits = (1..).zip(MONTHS).filter(|(_, names)| abbreviates(&word, names));
                month = Some(fits.next().filter(|_| fits.next().is_none())?.0);
            }
        }
    }
    let year = |(number, digits): (u32, usize)| match digits {
        4 => Some(number as i32),
        2 => Some(number as i32 + if number < 69 { 2000 } else { 1900 }),
        _ => None,
    };
    let date = |y, month, day| NaiveDate::from_ymd_opt(year(y)?, month, day);
    match (unit, month, &numbers[..count]) {
        (Some('w'), None, &[y @ (_, 4), (week, _)] | &[(week, _), y @ (_, 4)]) => {
            NaiveDate::from_isoywd_opt(year(y)?, week, Weekday::Mon)
        }
        (Some('w'), None, &[y @ (_, 4), (week, _), (day @ 1..=7, 1)]) => {
            NaiveDate::from_isoywd_opt(year(y)?, week, Weekday::try_from(day as u8 - 1).ok()?)
        }
        (
            Some('q'),
            None,
            &[y @ (_, 4), (quarter @ 1..=4, _)] | &[(quarter @ 1..=4, _), y @ (_, 4)],
        ) => date(y, 3 * quarter - 2, 1),
        (None, Some(month), &[y @ (_, 4)]) => date(y, month, 1),
        (None, Some(month), &[y @ (_, 4), (day, _)]) => date(y, month, day),
        (None, Some(month), &[y, (day, 1..=2)]) if order == DateOrder::Ymd => date(y, month, day),
        (None, Some(month), &[(day, _), y]) => date(y, month, day),
        (None, None, &[(number, 8)]) => {
            date((number / 10_000, 4), number / 100 % 100, number % 100)
                .filter(|_| (1500..2200).contains(&(number / 10_000)))
        }
        (None, None, &[y @ (_, 4), (month, 1..=2)] | &[(month, 1..=2), y @ (_, 4)])
            if !is_number(text) =>
        {
            date(y, month, 1)
        }
        (None, None, &[y @ (_, 4), (month, _), (day, _)]) => date(y, month, day),
        (None, None, &[a, b, c]) => match order {
            DateOrder::Ymd => date(a, b.0, c.0).filter(|_| c.1 <= 2),
            DateOrder::Dmy => date(c, b.0, a.0),
            DateOrder::Mdy => date(c, a.0, b.0),
        },
        _ => None,
    }
}

/// The Sunday that begins an MMWR week such as 2020-W53. Week 1 is the one that holds 4 January.
pub fn mmwr_week(text: &str) -> Option<NaiveDate> {
    let parts: Vec<&str> = tokens(text).take(4).collect();
    let [year, unit, week] = parts[..] else { return None };
    let is_week = year.len() == 4 && ["w", "wk", "week"].contains(&unit.to_lowercase().as_str());
    let (year, week): (i32, u64) =
        (year.parse().ok().filter(|_| is_week)?, week.parse().ok().filter(|week| *week <= 53)?);
    let first = |year| Some(NaiveDate::from_ymd_opt(year, 1, 4)?.week(Weekday::Sun).first_day());
    let sunday = first(year)? + chrono::Days::new(7 * week.checked_sub(1)?);
    (sunday < first(year + 1)?).then_some(sunday)
}

/// A date that can be read in one way only.
pub fn parse_date(text: &str) -> Option<NaiveDate> {
    let mut readings = [DateOrder::Dmy, DateOrder::Mdy]
        .into_iter()
        .filter_map(|order| parse_in_order(text, order));
    readings.next().filter(|first| readings.all(|other| other == *first))
}

pub fn is_date(text: &str) -> bool {
    [DateOrder::Ymd, DateOrder::Dmy, DateOrder::Mdy]
        .iter()
        .any(|order| parse_in_order(text, *order).is_some())
}

/// Whether a date names its day, unlike a week, a month or a quarter.
pub fn names_a_day(text: &str) -> bool {
    let parts: Vec<&str> = tokens(without_clock(text)).collect();
    let is_unit =
        |part: &&str| ["w", "kw", "wk", "week", "q", "m"].contains(&&*part.to_lowercase());
    let is_one_number = matches!(parts[..], [number] if number.len() != 6);
    (parts.len() >= 3 || is_one_number) && !parts.iter().any(is_unit)
}

/// Why a column is not dates, with the index of a cell that shows it.
pub enum DateFault {
    Unreadable(usize),
    /// A cell can be read in two ways, which are both given.
    Ambiguous(usize, [(DateOrder, NaiveDate); 2]),
}

pub fn parse_dates(cells: &[&str], stated: Option<DateOrder>) -> Result<Vec<NaiveDate>, DateFault> {
    use DateOrder::*;
    let first = without_clock(cells.first().copied().unwrap_or_default());
    let orders: &[DateOrder] = match &stated {
        Some(order) => std::slice::from_ref(order),
        // Nobody writes the month first with points, and a month's name leaves no doubt of it.
        None if first.contains('.') => &[Dmy],
        None if tokens(first).any(is_month_name) => &[Dmy],
        None if first.contains('/') => &[Dmy, Mdy],
        None if cells.iter().all(|cell| {
            cell.get(..4).is_some_and(|year| year.bytes().all(|b| b.is_ascii_digit()))
        }) =>
        {
            &[Ymd]
        }
        None => &[Dmy, Mdy, Ymd],
    };
    let (mut found, mut furthest) = (None::<(DateOrder, Vec<NaiveDate>)>, 0);
    for &order in orders {
        let read =
            cells.iter().enumerate().map(|(index, cell)| parse_in_order(cell, order).ok_or(index));
        match (read.collect::<Result<Vec<_>, _>>(), &found) {
            (Err(index), _) => furthest = furthest.max(index),
            (Ok(dates), None) => found = Some((order, dates)),
            (Ok(dates), Some((earlier, those))) => {
                if let Some(index) = those.iter().zip(&dates).position(|(a, b)| a != b) {
                    return Err(DateFault::Ambiguous(
                        index,
                        [(*earlier, those[index]), (order, dates[index])],
                    ));
                }
            }
        }
    }
    let (order, dates) = found.ok_or(DateFault::Unreadable(furthest))?;
    // A short year comes last by custom. But 21-Mar-01, 21-Mar-02, … are more likely days than years.
    let year_first = (stated.is_none() && order != Ymd)
        .then(|| cells.iter().map(|cell| parse_in_order(cell, Ymd)).collect::<Option<Vec<_>>>());
    let span = |dates: &[NaiveDate]| Some(*dates.iter().max()? - *dates.iter().min()?);
    if let Some(others) = year_first.flatten().filter(|others| span(others) < span(&dates))
        && let Some(row) = dates.iter().zip(&others).position(|(a, b)| a != b)
    {
        return Err(DateFault::Ambiguous(row, [(order, dates[row]), (Ymd, others[row])]));
    }
    Ok(dates)
}
