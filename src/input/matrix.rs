//! A matrix of states: its first row is y = 1, and its first column x = 1.

use super::number::is_number;
use super::options::{Decimal, PlotLayout, PlotOptions};
use super::plot::Survey;
use super::remarks::Remarks;
use super::ruler::number_of_letters;
use super::sheet::Sheet;
use super::table::is_value;
use crate::error::{Result, refuse};
use crate::lattice::{Bounds, MAX_VOLUME};
use crate::text::{counted, shortened};
use std::ops::Range;

/// Where the states are in a sheet.
#[derive(Clone, Debug)]
pub struct MatrixArea {
    rows: Range<usize>,
    columns: Range<usize>,
}

/// Whether the cells count up or down by one, as labels do and states cannot for long.
fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<i64>> = cells.map(|cell| Decimal::Point.whole(cell)).collect();
    let steps_by = |numbers: &[i64], step: i64| {
        numbers.windows(2).all(|pair| pair[0].checked_add(step) == Some(pair[1]))
    };
    numbers.is_some_and(|numbers| {
        numbers.iter().any(|n| *n > 1)
            && numbers.len() > 1
            && (steps_by(&numbers, 1) || steps_by(&numbers, -1))
    })
}

/// Whether the cells are A, B, C and so on, or the reverse.
fn are_letters<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<String>> =
        cells.map(|cell| Some(number_of_letters(cell)?.to_string())).collect();
    numbers
        .is_some_and(|numbers| numbers.len() > 2 && counts_up(numbers.iter().map(String::as_str)))
}

impl MatrixArea {
    /// Finds the matrix within these rows, leaving out titles, a header, notes and a column of
    /// labels.
    fn find(sheet: &Sheet, mut rows: Range<usize>, options: &PlotOptions) -> Option<Self> {
        let is_state = |cell: &str| {
            options.state(cell).is_some()
                && (options.infected.is_empty()
                    || cell.chars().count() <= 2
                    || is_value(cell)
                    || options.infected.iter().any(|v| v == cell))
        };
        let wide = sheet.usual(|row| sheet.width(row)) > 1;
        let is_prose = |row: usize| {
            let states = sheet.filled(row).filter(|cell| is_state(cell)).count();
            let words =
                sheet.filled(row).filter(|cell| !is_state(cell) && !is_number(cell)).count();
            // A row name is one word; a title has little else.
            words > states
                || are_letters(sheet.filled(row))
                || (words > 0 && wide && sheet.filled(row).count() == 1)
        };
        while !rows.is_empty() && is_prose(rows.start) {
            rows.start += 1;
        }
        while !rows.is_empty() && is_prose(rows.end - 1) {
            rows.end -= 1;
        }
        let numbered = |row: usize| {
            counts_up(
                sheet
                    .filled(row)
                    .skip(usize::from(!sheet.filled(row).next().is_some_and(is_number))),
            )
        };
        if rows.len() > 1 && sheet.filled(rows.start).count() > 2 && numbered(rows.start) {
            rows.start += 1;
        }
        let end = rows.clone().map(|row| sheet.reach(row)).max()?;
        let mut start = rows
            .clone()
            .filter_map(|row| sheet.cells(row).position(|cell| !cell.is_empty()))
            .min()?;
        let labels = rows.clone().map(|row| sheet.cell(row, start));
        if end > start + 1
            && (counts_up(labels.clone())
                || are_letters(labels.clone())
                || labels.clone().all(|cell| !is_number(cell) && !is_state(cell)))
        {
            start += 1;
        }
        Some(Self { rows, columns: start..end })
    }

    pub fn whole(sheet: &Sheet, options: &PlotOptions) -> Result<Self> {
        Self::find(sheet, 0..sheet.height(), options)
            .map_or_else(|| refuse!("has no rows of states"), Ok)
    }

    /// The matrices of a sheet, with empty lines or a line of text between them.
    pub fn all(sheet: &Sheet, options: &PlotOptions) -> Vec<Self> {
        let starts_anew = |row: usize| {
            sheet.line(row) > sheet.line(row - 1) + 1
                || !sheet.filled(row).any(|cell| is_value(cell) || options.state(cell).is_some())
        };
        let mut cuts: Vec<usize> =
            std::iter::once(0).chain((1..sheet.height()).filter(|row| starts_anew(*row))).collect();
        cuts.push(sheet.height());
        cuts.windows(2).filter_map(|cut| Self::find(sheet, cut[0]..cut[1], options)).collect()
    }

    /// Whether its rows are labelled from A down.
    pub fn has_lettered_rows(&self, sheet: &Sheet) -> bool {
        let is_label = |(row, number): (usize, i64)| {
            number_of_letters(sheet.cell(row, self.columns.start - 1)) == Some(number)
        };
        self.columns.start > 0 && self.rows.clone().zip(1..).all(is_label)
    }

    fn cells<'a>(&self, sheet: &'a Sheet) -> impl Iterator<Item = &'a str> {
        self.rows
            .clone()
            .flat_map(move |row| self.columns.clone().map(move |column| sheet.cell(row, column)))
    }

    pub fn read(
        &self,
        sheet: &Sheet,
        options: &PlotOptions,
        remarks: &mut Remarks,
    ) -> Result<Survey> {
        // Where cells may be blank, a row of blanks is a row of the plot. Otherwise it is only
        // spacing.
        let blank_rows =
            |row: usize| if row > self.rows.start { sheet.blank_rows_before(row) } else { 0 };
        let blanks: usize = self.rows.clone().map(blank_rows).sum();
        let kept = blanks > 0 && (options.blank.is_some() || self.cells(sheet).any(str::is_empty));
        if blanks > 0 && !kept {
            remarks.doubt(
                "empty-rows",
                format!(
                    "{} within the matrix skipped; to keep them as rows of the plot, give --blank",
                    counted(blanks, "empty row")
                ),
            );
        }
        let height = self.rows.len() + if kept { blanks } else { 0 };
        let bounds = Bounds { origin: [1, 1, 0], size: [self.columns.len(), height, 1] };
        if let Some(row) = self.rows.clone().find(|row| sheet.width(*row) < self.columns.end) {
            let longest = self.rows.clone().max_by_key(|row| sheet.reach(*row)).unwrap_or(row);
            let (line, cells, other) = (sheet.line(row), sheet.width(row), sheet.line(longest));
            refuse!(
                "line {line} has {cells} cells where line {other} has {}; a matrix needs rows of one length, with NA for unsurveyed cells",
                self.columns.end
            );
        }
        if !bounds.is_allowed() {
            refuse!(
                "a matrix of {} × {} is over the limit of {MAX_VOLUME} sites",
                bounds.size[0],
                bounds.size[1]
            );
        }
        let mut survey = Survey::new(bounds);
        let mut y = 0;
        for row in self.rows.clone() {
            for _ in 0..if kept { blank_rows(row) } else { 0 } {
                y += 1;
                (1..=self.columns.len() as i64)
                    .for_each(|x| survey.record([x, y, 0], options.state("").flatten()));
            }
            y += 1;
            for (column, x) in self.columns.clone().zip(1..) {
                let Some(state) = options.read_state(sheet.cell(row, column), remarks) else {
                    let (line, cell) = (sheet.line(row), shortened(sheet.cell(row, column)));
                    refuse!(
                        "line {line}, column {}: `{cell}` is neither 0 nor 1. If it is a state, give --infected or --unsurveyed; if it labels a row or column, remove the labels or number them in order; if this is no matrix, give --layout sites",
                        column + 1
                    );
                };
                survey.record([x, y, 0], state);
            }
        }
        survey.check_blanks(options)?;
        Ok(survey)
    }
}

/// Whether a sheet is a list, and no matrix. A list has at most `widest` columns unless they are named.
pub fn is_list(sheet: &Sheet, options: &PlotOptions, widest: usize) -> Result<bool> {
    let is_narrow = |row: usize| sheet.reach(row) <= 3 && sheet.usual(|row| sheet.reach(row)) <= 3;
    // Columns that are lettered past W have an X and a Y.
    let is_alphabet = |row: usize| sheet.reach(row) > 20 && are_letters(sheet.filled(row).skip(1));
    let is_header = |row: usize| {
        options.names_axis(sheet, row, 0)
            && (options.names_axis(sheet, row, 1) || is_narrow(row))
            && !is_alphabet(row)
    };
    if let Some(layout) = options.layout {
        return Ok(layout != PlotLayout::Matrix);
    }
    if (0..sheet.height().min(50)).any(is_header)
        || options.roles().iter().any(|role| role.given.is_some())
    {
        return Ok(true);
    }
    let Some(block) = MatrixArea::find(sheet, 0..sheet.height(), options) else { return Ok(true) };
    let cells = || {
        block.rows.clone().take(1000).flat_map(|row| {
            block.columns.clone().take(1000).map(move |column| sheet.cell(row, column))
        })
    };
    let states = cells().filter(|cell| options.state(cell).is_some()).count();
    let (all, most) = (states == cells().count(), 10 * states >= 9 * cells().count());
    Ok(match block.columns.end {
        width if width > widest + 1 || (width > widest && block.columns.start == 0) => !most,
        1 if all && block.rows.len() > 2 => false,
        width if all && block.columns.start == 0 => {
            refuse!(
                "{width} columns of only 0 and 1 may be a narrow matrix or a list of sites; say which with --layout matrix or --layout sites"
            )
        }
        _ => true,
    })
}
