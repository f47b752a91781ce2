//! A row for each case, or a column for each time or each delay → a row for each count.

use super::reader::CountReader;
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::number::{is_missing, is_number};
use crate::input::options::{CountLayout, MissingCounts, RepeatedTimes};
use crate::input::sheet::Sheet;
use crate::input::table::{Table, is_value};
use crate::input::time::is_date;
use crate::models::branching::nowcast::MAX_DELAY;
use crate::text::{counted, shortened};

/// A wide table's header is among this many rows at the top.
const TOP_ROWS: usize = 20;

/// The columns that a row names as delays from 0 or 1, such as `d0, d1, d2`, each with its delay, in
/// the order of the delays. A pivot may have put them in another, such as `d0, d1, d10, d2`.
fn delay_columns(sheet: &Sheet, row: usize) -> Option<Vec<(usize, usize)>> {
    // A name as the text before its number, that number, and the text after it.
    let parts = |column: usize| {
        let name = sheet.cell(row, column);
        let start = name.find(|c: char| c.is_ascii_digit())?;
        let end =
            name[start..].find(|c: char| !c.is_ascii_digit()).map_or(name.len(), |end| start + end);
        Some((&name[..start], name[start..end].parse::<usize>().ok()?, &name[end..]))
    };
    let run = |first: usize| {
        let (before, _, after) = parts(first).filter(|(_, delay, _)| *delay <= 1)?;
        let alike = |column: usize| {
            let (_, delay, _) =
                parts(column).filter(|parts| (parts.0, parts.2) == (before, after))?;
            Some((column, delay))
        };
        let mut run: Vec<_> = (0..sheet.reach(row)).filter_map(alike).collect();
        run.sort_by_key(|(_, delay)| *delay);
        (run.len() >= 2 && run.is_sorted_by(|a, b| a.1 < b.1)).then_some(run)
    };
    // A header also names the column of times.
    (0..sheet.reach(row)).find_map(run).filter(|_| !sheet.filled(row).all(is_value))
}

impl CountReader {
    /// The tidy sheet and the options that read it; `None` if the sheet is tidy already.
    pub(super) fn reshaped(
        &self,
        sheet: &Sheet,
        remarks: &mut Remarks,
    ) -> Result<Option<(Sheet, Self)>> {
        let layout = self.counts.layout;
        if layout == Some(CountLayout::Triangle) {
            return self.long_of_triangle(sheet, remarks).map(Some);
        }
        if matches!(layout, None | Some(CountLayout::Wide)) {
            // Unasked, only dates are taken for times, and only if they are most of the header.
            let is_time = |cell: &str| is_date(cell) || (layout.is_some() && is_number(cell));
            let is_header = |row: &usize| {
                let times = sheet.filled(*row).filter(|cell| is_time(cell)).count();
                let below = (*row + 1 < sheet.height())
                    .then(|| sheet.filled(*row + 1).filter(|cell| is_date(cell)).count());
                times >= 3
                    && 2 * times > sheet.reach(*row)
                    && below.is_some_and(|dates| 2 * dates < times)
            };
            match (0..sheet.height().min(TOP_ROWS)).find(is_header) {
                Some(header) => {
                    return self.long_of_wide(sheet, header, is_time, remarks).map(Some);
                }
                None if layout.is_some() => refuse!(
                    "--layout wide: no row near the top has three times or dates as the names of its columns"
                ),
                None => {}
            }
        }
        if layout == Some(CountLayout::Long) || self.counts.count.is_some() && layout.is_none() {
            return Ok(None);
        }
        let mut table = Table::new(sheet, &self.roles(), &self.file)?;
        if let Some(reports) = self.report_column(&table)? {
            table.claim(reports);
        }
        let is_listed = |table: &Table, time| layout.is_some() || self.is_line_list(table, time);
        match self.times.column(&table, &[]) {
            Ok(Some(time)) if is_listed(&table, time) => {
                self.long_of_cases(&table, time, remarks).map(Some)
            }
            Ok(None) if layout.is_some() => refuse!(
                "--layout cases: no column is named like a time; {}. Choose one with --time",
                table.listing()
            ),
            Err(error) if layout.is_some() => Err(error),
            _ => Ok(None),
        }
    }

    /// Whether the rows are plainly cases: they have dates, and no number but a serial one.
    fn is_line_list(&self, table: &Table, time: usize) -> bool {
        let is_serial = |column: usize| {
            let first = table.cell(0, column).parse().unwrap_or(f64::NAN);
            table
                .cells(column)
                .zip(0..)
                .all(|(cell, row)| cell.parse() == Ok(first + f64::from(row)))
        };
        let may_count = |column: &usize| table.cells(*column).any(is_number) && !is_serial(*column);
        self.times.time.as_deref() != Some("none")
            && table.cells(time).take(5).any(is_date)
            && table.distinct(time).len() < table.rows.len().min(Table::DISTINCT_ROWS)
            && table.find(self.roles()[0]).is_ok_and(|count| count.is_none())
            && !table.unused(&[Some(time)]).iter().any(may_count)
    }

    /// Options that take the times and the counts from these columns.
    fn with_columns(&self, time: usize, count: usize) -> Self {
        let mut reader = self.clone();
        reader.times.time = Some((time + 1).to_string());
        reader.counts.count = Some((count + 1).to_string());
        reader
    }

    fn long_of_wide(
        &self,
        sheet: &Sheet,
        header: usize,
        is_time: impl Fn(&str) -> bool,
        remarks: &mut Remarks,
    ) -> Result<(Sheet, Self)> {
        let (times, labels): (Vec<usize>, Vec<usize>) =
            (0..sheet.reach(header)).partition(|column| is_time(sheet.cell(header, *column)));
        let mut long = sheet.emptied();
        labels
            .iter()
            .map(|column| sheet.cell(header, *column))
            .chain(["time", "cases"])
            .for_each(|name| long.push(name));
        long.end_row(sheet.line(header) as u64)?;
        for row in header + 1..sheet.height() {
            for time in &times {
                labels.iter().for_each(|column| long.push(sheet.cell(row, *column)));
                long.push(sheet.cell(header, *time));
                long.push(sheet.cell(row, *time));
                long.end_row(sheet.line(row) as u64)?;
            }
        }
        remarks.notes.push(format!("a column for each of {}", counted(times.len(), "time")));
        Ok((long, self.with_columns(labels.len(), labels.len() + 1)))
    }

    /// The tidy sheet has the other columns, then the delay, then the count.
    fn long_of_triangle(&self, sheet: &Sheet, remarks: &mut Remarks) -> Result<(Sheet, Self)> {
        if self.counts.report_time.is_some() || self.counts.count.is_some() {
            refuse!(
                "--layout triangle takes the counts and their delays from the columns; remove --report-time and --count"
            );
        }
        let with_delays = |row: usize| Some((row, delay_columns(sheet, row)?));
        let Some((header, delays)) = (0..sheet.height().min(TOP_ROWS)).find_map(with_delays) else {
            refuse!(
                "--layout triangle: no row near the top names columns by their delays, as 0, 1, 2 or value_0w, value_1w do"
            )
        };
        let longest = delays[delays.len() - 1].1;
        if longest > MAX_DELAY {
            refuse!(
                "has a column for the delay {longest}, over the limit of {MAX_DELAY}; remove the later ones"
            );
        }
        // A column such as `>10` does not say when its cases came in.
        let is_rest = |column: usize| {
            let name = sheet.cell(header, column);
            name.contains(['>', '+', '≥'])
                && name.contains(|c: char| c.is_ascii_digit())
                && delays.iter().all(|(delay, _)| *delay != column)
        };
        for column in (0..sheet.reach(header)).filter(|column| is_rest(*column)) {
            let name = shortened(sheet.cell(header, column));
            remarks.notes.push(format!("`{name}` left out, as its delays are not known"));
        }
        let labels: Vec<usize> = (0..sheet.reach(header))
            .filter(|column| !is_rest(*column) && delays.iter().all(|(delay, _)| delay != column))
            .collect();
        let mut long = sheet.emptied();
        let names = labels.iter().map(|column| sheet.cell(header, *column));
        names.chain(["the columns of delays", "cases"]).for_each(|name| long.push(name));
        long.end_row(sheet.line(header) as u64)?;
        for row in header + 1..sheet.height() {
            // Empty cells at either end were not observed. One between two counts is a missing value.
            let is_filled = |(column, _): &(usize, usize)| !is_missing(sheet.cell(row, *column));
            let first = delays.iter().position(is_filled).unwrap_or(0);
            let end = delays.iter().rposition(is_filled).map_or(0, |last| last + 1);
            for (column, delay) in &delays[first..end] {
                labels.iter().for_each(|label| long.push(sheet.cell(row, *label)));
                long.push(&delay.to_string());
                long.push(sheet.cell(row, *column));
                long.end_row(sheet.line(row) as u64)?;
            }
        }
        let mut reader = self.clone();
        reader.counts.report_time = Some((labels.len() + 1).to_string());
        reader.counts.count = Some((labels.len() + 2).to_string());
        Ok((long, reader))
    }

    fn long_of_cases(
        &self,
        table: &Table,
        time: usize,
        remarks: &mut Remarks,
    ) -> Result<(Sheet, Self)> {
        let (mut long, columns) = (table.sheet.emptied(), table.names.len());
        let name = |column: usize| {
            if column == time && !table.has_header { "time" } else { table.names[column].as_str() }
        };
        (0..columns).map(name).chain(["cases"]).for_each(|name| long.push(name));
        long.end_row(0)?;
        let needed: Vec<usize> = [time].into_iter().chain(self.report_column(table)?).collect();
        let is_dated =
            |row: &usize| needed.iter().all(|column| !is_missing(table.cell(*row, *column)));
        let dated: Vec<usize> = (0..table.rows.len()).filter(is_dated).collect();
        for &row in &dated {
            (0..columns)
                .map(|column| table.cell(row, column))
                .chain(["1"])
                .for_each(|cell| long.push(cell));
            long.end_row(table.line(row) as u64)?;
        }
        remarks.notes.push("a row for each case".into());
        // With no date, the last cases look like notes below the table.
        let below = table.rows[table.rows.len() - 1] + 1..table.sheet.height();
        let at_end = below
            .filter(|row| {
                table.sheet.width(*row) == columns && table.sheet.filled(*row).count() > 1
            })
            .count();
        if let undated @ 1.. = table.rows.len() - dated.len() + at_end {
            let names: Vec<String> = needed.iter().map(|column| table.name(*column)).collect();
            remarks.doubt(
                "undated-cases",
                format!("{} with no {} left out", counted(undated, "case"), names.join(" or no ")),
            );
        }
        let mut reader = self.with_columns(time, columns);
        reader.counts.layout = Some(CountLayout::Cases);
        reader.counts.repeated = Some(RepeatedTimes::Sum);
        reader.counts.missing.get_or_insert(MissingCounts::Zero);
        reader.counts.imported.get_or_insert("none".into());
        Ok((long, reader))
    }
}
