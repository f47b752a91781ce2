//! A column of counts → the new cases of each step, under the stated policies.

use super::columns::truth;
use super::reader::CountReader;
use super::steps::Steps;
use crate::error::{Error, Result, refuse};
use crate::input::Remarks;
use crate::input::number::{is_missing, suppressed_count};
use crate::input::options::MissingCounts;
use crate::text::{counted, shortened};
use std::cmp::Ordering;

/// The largest count; sums of them stay exact.
pub const MAX_COUNT: i64 = 4_000_000_000_000_000_000;

/// An empty cell, or a mark for one. The CDC writes X.
pub fn is_blank(cell: &str) -> bool {
    is_missing(cell) || cell == "X"
}

/// The new cases of each step.
pub struct NewCases {
    /// `None` for a step that has no count. A running total after such steps holds their cases too.
    pub given: Vec<Option<i64>>,
    /// Whether each step's count is not known. Other steps that have none had no cases.
    pub is_unknown: Vec<bool>,
}

/// What `--suppressed` makes of a withheld count.
#[derive(Clone, Copy)]
enum Suppressed {
    Unknown,
    Number(i64),
}

/// The counts of each step as the file has them, added up.
pub struct Sums {
    /// Each with a row that gave it.
    pub values: Vec<Option<(i64, usize)>>,
    pub is_withheld: Vec<bool>,
    /// The cells that were withheld, and those that were rounded.
    pub suppressed: usize,
    pub rounded: usize,
}

fn cell_fault(steps: &Steps, column: usize, row: usize, problem: &str) -> Error {
    let cell = match steps.table.cell(row, column) {
        "" => "empty".into(),
        cell => format!("`{}`", shortened(cell)),
    };
    Error::Input(format!("{}: {} is {cell}, {problem}", steps.place(row), steps.table.name(column)))
}

impl CountReader {
    fn suppressed(&self) -> Result<Option<Suppressed>> {
        let Some(policy) = self.counts.suppressed.as_deref().map(str::trim) else {
            return Ok(None);
        };
        match policy.parse::<u32>() {
            Ok(number) => Ok(Some(Suppressed::Number(number.into()))),
            Err(_) if policy.eq_ignore_ascii_case("unknown") => Ok(Some(Suppressed::Unknown)),
            Err(_) => {
                refuse!("--suppressed {}: give `unknown`, or a whole number", shortened(policy))
            }
        }
    }

    /// Adds up the rows that have the same index in `of_row`. `reported` is the column that says
    /// whether a row was reported at all.
    pub(super) fn sums(
        &self,
        steps: &Steps,
        (of_row, length): (&[usize], usize),
        column: usize,
        reported: Option<usize>,
    ) -> Result<Sums> {
        let (table, decimal) = (steps.table, steps.table.decimal(column, true)?);
        let fault = |row: usize, problem: &str| cell_fault(steps, column, row, problem);
        let (mut values, mut rounded) = (vec![None::<(i64, usize)>; length], 0);
        let (policy, mut suppressed) = (self.suppressed()?, 0);
        let mut is_withheld = vec![false; length];
        for (row, cell) in table.cells(column).enumerate() {
            let is_unreported =
                reported.is_some_and(|column| truth(table.cell(row, column)) == Some(false));
            let value = match (decimal.whole(cell), is_blank(cell)) {
                (Some(0), _) | (_, true) if is_unreported => continue,
                (Some(value), _) => value,
                (_, true) if self.counts.missing.is_some() => continue,
                (_, true) => {
                    return Err(fault(
                        row,
                        "a missing value. If it stands for no cases, give --missing zero; if it is not known, --missing unknown",
                    ));
                }
                _ if let Some(most) = suppressed_count(cell) => {
                    suppressed += 1;
                    match policy {
                        Some(Suppressed::Number(number)) if number <= most => number,
                        Some(Suppressed::Number(number)) => {
                            let problem = format!(
                                "so it cannot be {number}; give --suppressed {most} or less"
                            );
                            return Err(fault(row, &problem));
                        }
                        Some(Suppressed::Unknown) => {
                            is_withheld[of_row[row]] = true;
                            continue;
                        }
                        None => {
                            let middle = if most < i64::MAX { (most + 1) / 2 } else { 2 };
                            return Err(fault(
                                row,
                                &format!(
                                    "a count that was withheld as too small. Take each such count as a number, as with --suppressed {middle}, or as not known with --suppressed unknown"
                                ),
                            ));
                        }
                    }
                }
                _ => match decimal.real(cell).filter(|_| !cell.ends_with('%')) {
                    Some(real) if self.counts.fractional.is_some() || real.abs() > 1e18 => {
                        rounded += 1;
                        real.round() as i64
                    }
                    Some(_) => {
                        return Err(fault(
                            row,
                            "not a whole number. The model needs counts, not rates; to round them, give --fractional round",
                        ));
                    }
                    None => {
                        return Err(fault(
                            row,
                            "not a number. Mend it, or choose another column with --count",
                        ));
                    }
                },
            };
            let sum = values[of_row[row]].map_or(value, |(sum, _)| sum.saturating_add(value));
            if !(-MAX_COUNT..=MAX_COUNT).contains(&sum) {
                return Err(fault(row, &format!("over the limit of {MAX_COUNT:e}")));
            }
            values[of_row[row]] = Some((sum, row));
        }
        // A sum is not known if one of its parts is not.
        for (value, _) in values.iter_mut().zip(&is_withheld).filter(|(_, withheld)| **withheld) {
            *value = None;
        }
        Ok(Sums { values, is_withheld, suppressed, rounded })
    }

    /// The new cases of each step, from its sum in `column`.
    pub(super) fn new_cases(
        &self,
        steps: &Steps,
        column: usize,
        Sums { values, is_withheld, suppressed, rounded }: Sums,
        remarks: &mut Remarks,
    ) -> Result<NewCases> {
        let (table, mut negative) = (steps.table, 0);
        let fault = |row: usize, problem: &str| cell_fault(steps, column, row, problem);
        let given: Vec<i64> = values.iter().flatten().map(|(value, _)| *value).collect();
        let falls = given.windows(2).filter(|pair| pair[1] < pair[0]).count();
        if self.counts.cumulative && falls >= 3 && 5 * falls > given.len() {
            refuse!(
                "{} falls {falls} times in {} rows, so it holds new cases, not running totals; remove --cumulative",
                table.name(column),
                given.len()
            );
        }
        let (mut cases, mut total) = (Vec::with_capacity(values.len()), 0);
        for &entry in &values {
            let new = entry.map_or(0, |(value, _)| {
                if self.counts.cumulative {
                    value - std::mem::replace(&mut total, value)
                } else {
                    value
                }
            });
            if let Some((_, row)) = entry.filter(|_| new < 0 && self.counts.negative.is_none()) {
                let what = if self.counts.cumulative {
                    format!("{} less than the total before it", -new)
                } else {
                    "a negative count".into()
                };
                return Err(fault(
                    row,
                    &format!(
                        "{what}. If it is a correction, take it as no cases with --negative zero"
                    ),
                ));
            }
            negative += usize::from(new < 0);
            cases.push(entry.map(|_| new.clamp(0, MAX_COUNT)));
        }
        let added: i128 = cases.iter().flatten().map(|count| i128::from(*count)).sum();
        if self.counts.cumulative && added > i128::from(total) {
            remarks.doubt("falling-totals", format!("with falls taken as 0, the new cases sum to {added}, but the last total is {total}; mend any total that is simply wrong"));
        }
        let each_step = || cases.iter().zip(&is_withheld);
        let absent = each_step().filter(|(count, withheld)| count.is_none() && !**withheld).count();
        let absent_is_zero = self.counts.missing == Some(MissingCounts::Zero);
        let is_unknown = each_step()
            .map(|(count, withheld)| *withheld || (count.is_none() && !absent_is_zero))
            .collect();
        let withheld_as =
            format!("taken as {}", self.counts.suppressed.as_deref().unwrap_or_default());
        for (count, noun, fate) in [
            (
                absent,
                "missing count",
                if absent_is_zero { "taken as 0" } else { "taken as unknown" },
            ),
            (suppressed, "withheld count", withheld_as.as_str()),
            (negative, "negative count", "taken as 0"),
            (rounded, "count", "rounded"),
        ] {
            remarks.notes.extend(
                (count > 0)
                    .then(|| format!("{} of {} {fate}", counted(count, noun), table.name(column))),
            );
        }
        Ok(NewCases { given: cases, is_unknown })
    }
}

/// Running totals never fall, but for the odd correction.
pub fn cumulative_warning(counts: &[i64]) -> Option<String> {
    let changes = |order| counts.windows(2).filter(|pair| pair[1].cmp(&pair[0]) == order).count();
    let how_often = match (changes(Ordering::Greater), changes(Ordering::Less)) {
        (1.., 0) if counts.len() >= 5 => "never",
        (rises, falls) if falls > 0 && rises >= 10 * falls => "almost never",
        _ => return None,
    };
    Some(format!(
        "the counts {how_often} fall, so they may be cumulative; if so, give --cumulative"
    ))
}

/// Whether daily counts end with three weeks in which each has a single count that is not 0, a large one.
pub fn ends_with_weekly_reports(counts: &[i64]) -> bool {
    let recent = counts.iter().rev().take(28).enumerate();
    let reports: Vec<(usize, &i64)> = recent.filter(|(_, count)| **count > 0).take(3).collect();
    let is_weekly = reports.len() == 3 && reports.windows(2).all(|pair| pair[1].0 - pair[0].0 == 7);
    is_weekly && reports.iter().all(|(_, count)| **count >= 10)
}

/// The index of the first of three or more zeros that begin and end abruptly.
pub fn sudden_zeros(counts: &[Option<i64>]) -> Option<usize> {
    let mut start = 0;
    for run in counts.chunk_by(|a, b| *a == Some(0) && *b == Some(0)) {
        let is_high =
            |place: Option<usize>| place.and_then(|place| *counts.get(place)?) >= Some(30);
        if run.len() >= 3
            && is_high(usize::checked_sub(start, 1))
            && is_high(Some(start + run.len()))
        {
            return Some(start);
        }
        start += run.len();
    }
    None
}
