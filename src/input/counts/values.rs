//! A column of counts → the new cases of each step, under the stated policies.

use super::columns::truth;
use super::reader::CountReader;
use super::steps::Steps;
use crate::error::{Error, Result, refuse};
use crate::input::Remarks;
use crate::input::number::is_missing;
use crate::input::options::MissingCounts;
use crate::text::{counted, shortened};
use std::cmp::Ordering;

/// The largest count; sums of them stay exact.
pub const MAX_COUNT: i64 = 4_000_000_000_000_000_000;

/// An empty cell, or a mark for one. The CDC writes X.
pub fn is_blank(cell: &str) -> bool {
    is_missing(cell) || cell == "X"
}

impl CountReader {
    /// `None` for a step that has no count. A running total after such steps holds their cases too.
    /// `reported` is the column that says whether a row was reported at all.
    pub(super) fn new_cases(
        &self,
        steps: &Steps,
        column: usize,
        reported: Option<usize>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<i64>>> {
        let (table, decimal) = (steps.table, steps.table.decimal(column, true)?);
        let fault = |row: usize, problem: &str| {
            let cell = match table.cell(row, column) {
                "" => "empty".into(),
                cell => format!("`{}`", shortened(cell)),
            };
            Error::Input(format!(
                "{}: {} is {cell}, {problem}",
                steps.place(row),
                table.name(column)
            ))
        };
        // Each step's value, with a row that gave it.
        let (mut values, mut rounded, mut negative) =
            (vec![None::<(i64, usize)>; steps.length], 0, 0);
        for (row, cell) in table.cells(column).enumerate() {
            let is_unreported =
                reported.is_some_and(|own| truth(table.cell(row, own)) == Some(false));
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
            let sum = values[steps.of_row[row]].map_or(value, |(sum, _)| sum.saturating_add(value));
            if !(-MAX_COUNT..=MAX_COUNT).contains(&sum) {
                return Err(fault(row, &format!("over the limit of {MAX_COUNT:e}")));
            }
            values[steps.of_row[row]] = Some((sum, row));
        }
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
        let absent = values.iter().filter(|value| value.is_none()).count();
        for (count, noun, fate) in [
            (
                absent,
                "missing count",
                if self.counts.missing == Some(MissingCounts::Zero) {
                    "taken as 0"
                } else {
                    "taken as unknown"
                },
            ),
            (negative, "negative count", "taken as 0"),
            (rounded, "count", "rounded"),
        ] {
            remarks.notes.extend(
                (count > 0)
                    .then(|| format!("{} of {} {fate}", counted(count, noun), table.name(column))),
            );
        }
        Ok(cases)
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

/// The place of the first of three or more zeros that begin and end abruptly.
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
