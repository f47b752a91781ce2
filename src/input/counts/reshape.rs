//! A row for each case, or a column for each time → a row for each time.

use super::reader::CountReader;
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::number::{is_missing, is_number};
use crate::input::options::{CountLayout, MissingCounts, RepeatedTimes};
use crate::input::sheet::Sheet;
use crate::input::table::Table;
use crate::input::time::is_date;
use crate::text::counted;

/// A wide table's header is among this many rows at the top.
const TOP_ROWS: usize = 20;

impl CountReader {
    /// The tidy sheet and the options that read it; `None` if the sheet is tidy already.
    pub(super) fn reshaped(
        &self,
        sheet: &Sheet,
        remarks: &mut Remarks,
    ) -> Result<Option<(Sheet, Self)>> {
        let layout = self.counts.layout;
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
        let table = Table::new(sheet, &self.roles(), &self.file)?;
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
            let first = table.cell(0, column).parse::<i64>().unwrap_or(i64::MIN / 2);
            table
                .cells(column)
                .zip(0..)
                .all(|(cell, place)| cell.parse() == Ok(first.saturating_add(place)))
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
        let dated: Vec<usize> =
            (0..table.rows.len()).filter(|row| !is_missing(table.cell(*row, time))).collect();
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
            remarks.doubt(
                "undated-cases",
                format!("{} with no {} left out", counted(undated, "case"), table.name(time)),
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
