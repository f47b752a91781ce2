//! Case counts → a series for the branching model.

mod columns;
mod reader;
mod steps;

pub use reader::CountReader;

use super::data::Data;
use super::load::load_cells;
use super::number::is_missing;
use super::options::CountIs;
use super::readable::{Observation, Readable};
use super::remarks::Remarks;
use super::table::Table;
use super::timeline::Timeline;
use crate::error::{Error, Result, refuse};
use crate::models::branching::{Branching, Clock, Parameters, Series};
use crate::text::{counted, shortened};
use std::cmp::Ordering;
use std::path::Path;
use steps::Steps;

/// The largest count; sums of them stay exact.
const MAX_COUNT: i64 = 4_000_000_000_000_000_000;

impl CountReader {
    /// A column as new cases at each step, under the stated policies.
    fn new_cases(&self, steps: &Steps, column: usize, remarks: &mut Remarks) -> Result<Vec<i64>> {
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
            let value = match (decimal.whole(cell), is_missing(cell)) {
                (Some(value), _) => value,
                (_, true) if self.counts.missing.is_some() => continue,
                (_, true) => {
                    return Err(fault(
                        row,
                        "a missing value. If it stands for no cases, give --missing zero",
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
            cases.push(new.clamp(0, MAX_COUNT));
        }
        let added: i128 = cases.iter().map(|count| i128::from(*count)).sum();
        if self.counts.cumulative && added > i128::from(total) {
            remarks.doubt("falling-totals", format!("with falls taken as 0, the new cases sum to {added}, but the last total is {total}; mend any total that is simply wrong"));
        }
        let absent = values.iter().filter(|value| value.is_none()).count();
        for (count, noun, fate) in [
            (absent, "missing count", "taken as 0"),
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

    /// Puts the history before the counts; gives how many of the file's rows are part of it.
    fn history(&self, order: usize, rows: usize) -> Result<(Vec<i64>, usize)> {
        let (before, taken) = match self
            .offspring
            .history
            .iter()
            .map(String::as_str)
            .collect::<Vec<_>>()[..]
        {
            [] if self.offspring.is_serial_interval() => (vec![0; order - 1], 1),
            [] => (Vec::new(), order),
            [word] if word.eq_ignore_ascii_case("first") => (Vec::new(), order),
            [word] if word.eq_ignore_ascii_case("zeros") => (vec![0; order], 0),
            ref values => match values
                .iter()
                .map(|value| value.trim().parse().ok().filter(|n| (0..=MAX_COUNT).contains(n)))
                .collect::<Option<Vec<i64>>>()
            {
                Some(values) if values.len() == order => (values, 0),
                _ => refuse!(
                    "--history {}: give `first`, `zeros`, or {order} whole counts, oldest first",
                    values.join(",")
                ),
            },
        };
        if rows <= taken {
            refuse!(
                "has {}, and the history takes {taken}, so none is left to fit. Give more rows, or --history",
                counted(rows, "count")
            );
        }
        Ok((before, taken))
    }

    fn series(&self, table: &Table, order: usize, remarks: &mut Remarks) -> Result<Series> {
        let columns = self.columns(table, remarks)?;
        let steps = self.steps(table, &columns)?;
        let times =
            steps.timeline.as_ref().map_or("rows in order, one step each".into(), |timeline| {
                match self.counts.uneven {
                    Some(_) if steps.clock == Clock::STEPS => {
                        format!("times from {}, one step each", table.name(timeline.column))
                    }
                    _ => format!(
                        "times from {}, in steps of {}",
                        table.name(timeline.column),
                        timeline.length(timeline.step)
                    ),
                }
            });
        if steps.timeline.as_ref().is_some_and(Timeline::is_fractional) {
            remarks.doubt(
                "fractional-times",
                "the times are not whole, so windows and flags count them 1, 2, 3, …",
            );
        }
        let span =
            format!("{} to {}", steps.clock.label(1), steps.clock.label(steps.length as i64));
        remarks.notes.push(format!(
            "{}; counts from {}; {times}, {span}",
            table.summary(),
            table.name(columns.count)
        ));
        if let Some(timeline) = steps.timeline.as_ref().filter(|timeline| timeline.is_coarse()) {
            remarks.doubt(
                "coarse-steps",
                format!(
                    "a step is {}: make sure that the lags are in such steps, not in days",
                    timeline.length(timeline.step)
                ),
            );
        }
        let mut counts = self.new_cases(&steps, columns.count, remarks)?;
        if self.counts.cumulative {
            remarks.notes.push(format!(
                "running totals turned into new cases; the first total, {}, counts as new",
                counts[0]
            ));
        } else {
            if let Some(doubt) = cumulative_warning(&counts) {
                remarks.doubt("running-totals", doubt);
            }
            if let [earlier @ .., last] = &counts[..]
                && columns.time.is_none()
                && earlier.len() > 3
                && *last >= 20
                && earlier.iter().map(|count| i128::from(*count)).sum::<i128>() == i128::from(*last)
            {
                remarks.doubt("total-row", format!(
                    "the last count, {last}, is the sum of the others; if it is a total, remove it"
                ));
            }
        }
        let imported =
            columns.imported.map(|column| self.new_cases(&steps, column, remarks)).transpose()?;
        for (step, (count, imported)) in
            counts.iter_mut().zip(imported.iter().flatten()).enumerate()
        {
            *count += if columns.count_is == CountIs::Local { *imported } else { 0 };
            if *count < *imported {
                refuse!(
                    "{}: {imported} imported cases are more than the total of {count}. If the count leaves them out, give --count-is local",
                    steps.clock.label(step as i64 + 1)
                );
            }
        }
        if let Some((column, imported)) = columns.imported.zip(imported.as_ref()) {
            remarks.notes.push(format!(
                "{} from {}",
                counted(imported.iter().map(|n| i128::from(*n)).sum::<i128>(), "imported case"),
                table.name(column)
            ));
        }
        let (before, taken) = self.history(order, counts.len())?;
        let clock = Clock { origin: steps.clock.time(taken as i64), ..steps.clock };
        remarks.notes.push(format!(
            "the history holds {} of the file; the fit starts at {}",
            counted(taken, "row"),
            clock.label(1)
        ));
        let imported =
            imported.map(|imported| [vec![0; order], imported[taken..].to_vec()].concat());
        Ok(Series { order, counts: [before, counts].concat(), imported, clock })
    }
}

/// Running totals never fall, but for the odd correction.
fn cumulative_warning(counts: &[i64]) -> Option<String> {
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

impl Readable for Branching {
    type Reader = CountReader;

    fn read(data: &Data, options: &CountReader) -> Result<Vec<Observation<Self>>> {
        let [file] = &data.0[..] else { refuse!("give one file of counts") };
        let mut common = Remarks::default();
        let weights = options.offspring.read(&mut common)?;
        let order = weights.offspring()?.order();
        let observation = |group, table: &Table| {
            let mut remarks = common.clone();
            let run = options.series(table, order, &mut remarks)?;
            let params = Parameters { steps: Some(run.steps()), ..weights.clone() };
            Ok(Observation::new(group, params, run.steps() as f64, run, remarks))
        };
        let read = || {
            Table::new(&load_cells(file, &options.file)?, &options.roles(), &options.file)?
                .each_group(observation)
        };
        read().map_err(|error| error.at(file.name()))
    }

    fn start_paths_at(reader: &mut CountReader, folder: &Path) {
        if let Some(path) = &mut reader.offspring.serial_interval {
            *path = folder.join(&path);
        }
    }

    fn write(
        params: &Parameters,
        series: &Series,
        looks: &[f64],
        look: usize,
    ) -> (String, Vec<String>) {
        let mut text = String::from(if series.imported.is_some() {
            "time,total,imported\n"
        } else {
            "time,cases\n"
        });
        for (at, count) in
            series.counts.iter().enumerate().take(series.order + looks[look] as usize)
        {
            let imported = series
                .imported
                .as_ref()
                .map_or(String::new(), |imported| format!(",{}", imported[at]));
            text += &format!(
                "{},{count}{imported}\n",
                series.clock.time(at as i64 + 1 - series.order as i64)
            );
        }
        let flag = |name: &str, weights: &Option<Vec<f64>>| {
            let weights: Vec<String> = weights.iter().flatten().map(f64::to_string).collect();
            format!("--{name} {}", weights.join(","))
        };
        (text, vec![flag("a", &params.a), flag("b", &params.b)])
    }
}
