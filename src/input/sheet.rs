//! The cells of a file as text, whatever its format, in a few bytes each.

use crate::error::{Result, refuse};
use unicode_normalization::UnicodeNormalization;

pub const MAX_ROWS: usize = 20_000_000;
pub const MAX_CELLS: usize = 400_000_000;

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<u32>,
    /// For each row that is not empty: where its cells end in `ends`, and its line in the file.
    rows: Vec<(u32, u32)>,
    /// The numbers of the empty lines that had cells, as `,,,` has, in rising order.
    blank_rows: Vec<u32>,
    /// If it joins several files or sheets: the first row of each, and its name.
    parts: Vec<(usize, String)>,
    /// The format in words, such as "UTF-8, separated by `;`".
    pub format: String,
    pub delimiter: Option<u8>,
    /// Whether the file stored numbers as numbers and not as text, so that their decimal mark is a
    /// point.
    pub typed: bool,
    /// Whether the first row holds the column names of a data frame. It is then not data, even if
    /// the names are numbers.
    pub has_names: bool,
    /// The column that was made from a pandas `RangeIndex`. It labels the rows, and measures nothing.
    pub range_index: Option<usize>,
}

impl Sheet {
    pub fn typed(format: String) -> Self {
        Self { format, typed: true, ..Self::default() }
    }

    /// A sheet of the same format, with no rows.
    pub fn emptied(&self) -> Self {
        Self {
            format: self.format.clone(),
            delimiter: self.delimiter,
            typed: self.typed,
            ..Self::default()
        }
    }

    /// Adds a cell to the current row, without the blanks around it.
    #[inline]
    pub fn push(&mut self, cell: &str) {
        let plain = cell.len() == 1 && !cell.starts_with([' ', '\t', '\u{1a}']);
        let blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}');
        match if plain { cell } else { cell.trim_matches(blank) } {
            // An accent may be saved with its letter or apart from it. Labels are compared, so both
            // forms are made the same.
            cell if !cell.is_ascii() => self.text.extend(cell.nfc()),
            cell => self.text.push_str(cell),
        }
        self.ends.push(self.text.len() as u32);
    }

    /// Ends the current row. An empty one is dropped; the line numbers still show where it was.
    pub fn end_row(&mut self, line: u64) -> Result<()> {
        let first = self.first_cell(self.rows.len());
        if self.start(first) == self.text.len() {
            self.blank_rows.extend((self.ends.len() > first + 1).then_some(line as u32));
            self.ends.truncate(first);
        } else {
            self.rows.push((self.ends.len() as u32, line as u32));
        }
        if self.rows.len() > MAX_ROWS || self.ends.len() > MAX_CELLS || self.text.len() > 1 << 31 {
            refuse!(
                "line {line}: the file is over the limit of {MAX_ROWS} rows or {MAX_CELLS} cells; split it"
            );
        }
        Ok(())
    }

    /// The rows from here on come from the file or sheet with this name.
    pub fn begin_part(&mut self, name: &str) {
        self.parts.push((self.height(), name.into()));
    }

    pub fn part(&self, row: usize) -> Option<&str> {
        self.parts.iter().rev().find(|(first, _)| *first <= row).map(|(_, name)| name.as_str())
    }

    /// Takes the lines between the last row and this one as rows of empty cells.
    pub fn skip_to(&mut self, line: u32) {
        self.blank_rows.extend(self.rows.last().map_or(line, |(_, last)| last + 1)..line);
    }

    /// The rows of empty cells between a row and the one before it.
    pub fn blank_rows_before(&self, row: usize) -> usize {
        let before = |row: usize| self.blank_rows.partition_point(|line| *line < self.rows[row].1);
        before(row) - before(row.saturating_sub(1))
    }

    fn first_cell(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |before| self.rows[before].0 as usize)
    }

    fn start(&self, cell: usize) -> usize {
        cell.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.rows[row].1 as usize
    }

    /// The cells of a row, empty ones included.
    pub fn width(&self, row: usize) -> usize {
        self.rows[row].0 as usize - self.first_cell(row)
    }

    /// The text of a cell, which is empty past the end of the row.
    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let cell = self.first_cell(row) + column;
        if cell < self.rows[row].0 as usize {
            &self.text[self.start(cell)..self.ends[cell] as usize]
        } else {
            ""
        }
    }

    pub fn cells(
        &self,
        row: usize,
    ) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// The cells of a row that hold something.
    pub fn filled(&self, row: usize) -> impl Iterator<Item = &str> + Clone {
        self.cells(row).filter(|cell| !cell.is_empty())
    }

    /// The width of a row, less the empty cells at its end.
    pub fn reach(&self, row: usize) -> usize {
        self.cells(row).rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// The most frequent value of `of` over the first rows. A tie goes to the larger value.
    pub fn usual(&self, of: impl Fn(usize) -> usize) -> usize {
        mode((0..self.height().min(500)).map(of)).map_or(0, |(value, _)| value)
    }
}

/// The most frequent value, the largest of a tie, and how often it occurs.
pub fn mode(values: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
    let mut counts = std::collections::BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|(value, count)| (*count, *value))
}

pub fn check_size(rows: usize, columns: usize) -> Result<()> {
    if rows > MAX_ROWS || rows.saturating_mul(columns) > MAX_CELLS {
        refuse!(
            "has {rows} rows of {columns} columns, over the limit of {MAX_ROWS} rows or {MAX_CELLS} cells; split it"
        );
    }
    Ok(())
}
