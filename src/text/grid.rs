//! A finished table, and its forms: terminal, Markdown and CSV. Text stays text in each.

use crate::text::{inert, printable};
use comfy_table::{CellAlignment, presets};
use serde::Serialize;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Cell {
    pub text: String,
    /// The Monte Carlo standard error of a number, if it has one.
    pub error: Option<String>,
    pub is_number: bool,
}

/// Formats `value` with its last digit at 10 to the power of `exponent`.
fn rounded_at(value: f64, exponent: i32) -> String {
    let size = value.abs().log10().floor() as i32;
    let text = match () {
        () if value != 0.0 && (size >= 9 || (size < -5 && exponent < -8)) => {
            format!("{value:.0$e}", (size - exponent).clamp(0, 15) as usize)
        }
        () if exponent > 0 => {
            format!("{:.0}", (value / 10f64.powi(exponent)).round() * 10f64.powi(exponent))
        }
        () => format!("{value:.0$}", (-exponent).min(17) as usize),
    };
    // A value that rounds to zero is shown without a minus sign.
    if text.bytes().all(|byte| b"-0.".contains(&byte)) { text.replace('-', "") } else { text }
}

/// The power of ten at which the last of `digits` significant digits of `value` stands.
pub fn digit_exponent(value: f64, digits: i32) -> i32 {
    if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 + 1 - digits }
}

/// `value` to this many significant digits, but never rounded past its units.
pub fn significant(value: f64, digits: i32) -> String {
    rounded_at(value, digit_exponent(value, digits).min(0))
}

/// Formats `value`, rounded at the second significant digit of `scale`.
pub fn rounded_by(value: f64, scale: Option<f64>) -> String {
    scale.filter(|scale| *scale > 0.0).map_or_else(
        || significant(value, 4),
        |scale| rounded_at(value, digit_exponent(scale, 2).min(0)),
    )
}

impl Cell {
    pub fn text(text: impl AsRef<str>) -> Self {
        Self { text: printable(text.as_ref()), ..Self::default() }
    }

    pub fn number(text: impl ToString) -> Self {
        Self { text: text.to_string(), error: None, is_number: true }
    }

    /// A number with its error. Both are rounded to the first digit of the error, or to its second
    /// if the first is 1.
    pub fn measured(value: Option<f64>, error: Option<f64>) -> Self {
        let Some(value) = value else { return Self::number("") };
        if value.is_infinite() {
            return Self::number(value);
        }
        let Some(error) = error.filter(|error| *error > 1e-13 * value.abs()) else {
            return Self::number(if value.fract() == 0.0 {
                rounded_at(value, 0)
            } else {
                significant(value, 4)
            });
        };
        let exponent = digit_exponent(error / 2.0, 1);
        Self {
            error: Some(rounded_at(error, exponent)),
            ..Self::number(rounded_at(value, exponent))
        }
    }

    pub fn joined(&self) -> String {
        self.error
            .as_ref()
            .map_or_else(|| self.text.clone(), |error| format!("{} ({error})", self.text))
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Grid {
    /// The name that the table's files get.
    pub name: String,
    pub title: String,
    pub header: Vec<String>,
    /// How many of the first columns label the rows.
    pub labels: usize,
    pub rows: Vec<Vec<Cell>>,
    pub note: String,
    /// If there are more rows than this, a terminal gets only the last ones.
    #[serde(skip)]
    pub printed_rows: Option<usize>,
}

fn markdown_text(text: &str) -> String {
    let text = printable(text);
    let escape = |(at, c): (usize, char)| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '_' if text[..at].ends_with(char::is_alphanumeric)
            && text[at + 1..].starts_with(char::is_alphanumeric) =>
        {
            "_".into()
        }
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '$' | '~' => format!("\\{c}"),
        _ => c.to_string(),
    };
    text.char_indices().map(escape).collect()
}

impl Grid {
    pub fn new(title: impl Into<String>, header: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        Self {
            title: title.into(),
            header: header.iter().map(|name| (*name).into()).collect(),
            rows,
            ..Self::default()
        }
    }

    pub fn numeric_columns(&self) -> Vec<bool> {
        (0..self.header.len())
            .map(|column| self.rows.iter().any(|row| row[column].is_number))
            .collect()
    }

    /// Drops the columns in which every cell is empty.
    pub fn pruned(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column].text.is_empty()) {
                self.header.remove(column);
                self.labels -= usize::from(column < self.labels);
                self.rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
        self
    }

    /// At most this many rows, with a note that says where the rest are.
    pub fn shortened(&self, most: usize, rest: &str) -> Self {
        let mut note = self.note.clone();
        if self.rows.len() > most {
            note = format!("{} more rows are in {rest}. {note}", self.rows.len() - most);
        }
        Self {
            name: self.name.clone(),
            title: self.title.clone(),
            header: self.header.clone(),
            labels: self.labels,
            rows: self.rows.iter().take(most).cloned().collect(),
            note,
            printed_rows: self.printed_rows,
        }
    }

    pub fn terminal(&self) -> String {
        let mut table = comfy_table::Table::new();
        table
            .load_style(presets::NOTHING)
            .set_header(self.header.iter().map(|name| printable(name)));
        let skipped = self.printed_rows.map_or(0, |most| self.rows.len().saturating_sub(most));
        table.add_rows(self.rows[skipped..].iter().map(|row| row.iter().map(Cell::joined)));
        for (column, numeric) in table.column_iter_mut().zip(self.numeric_columns()) {
            column.set_padding((0, 2)).set_cell_alignment(if numeric {
                CellAlignment::Right
            } else {
                CellAlignment::Left
            });
        }
        let rest = match skipped {
            0 => String::new(),
            _ => format!(
                "These are the last of {} rows; --report and --format csv have more.",
                self.rows.len()
            ),
        };
        let parts = [printable(&self.title), table.trim_fmt(), rest, printable(self.note.trim())];
        parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{part}\n")).collect()
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let mut text = format!("**{}**\n\n", markdown_text(self.title.trim()));
        text += &line(self.header.iter().map(|name| markdown_text(name)).collect());
        text += &line(
            self.numeric_columns()
                .iter()
                .map(|numeric| if *numeric { "--:" } else { "---" }.into())
                .collect(),
        );
        text.extend(
            self.rows
                .iter()
                .map(|row| line(row.iter().map(|cell| markdown_text(&cell.joined())).collect())),
        );
        if self.note.is_empty() { text } else { format!("{text}\n{}\n", markdown_text(&self.note)) }
    }

    /// The table as CSV. Standard errors get separate columns.
    pub fn csv(&self) -> Vec<u8> {
        let split: Vec<bool> = (0..self.header.len())
            .map(|column| self.rows.iter().any(|row| row[column].error.is_some()))
            .collect();
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write = |cells: Vec<[String; 2]>| {
            let fields =
                cells.iter().zip(&split).flat_map(|(pair, split)| &pair[..1 + usize::from(*split)]);
            // Writing to memory cannot fail.
            _ = writer.write_record(fields);
        };
        write(
            self.header
                .iter()
                .map(|name| [inert(name).into(), format!("{}_mcse", inert(name))])
                .collect(),
        );
        for row in &self.rows {
            let text = |cell: &Cell| {
                if cell.is_number { cell.text.clone() } else { inert(&cell.text).into() }
            };
            write(
                row.iter()
                    .map(|cell| [text(cell), cell.error.clone().unwrap_or_default()])
                    .collect(),
            );
        }
        writer.into_inner().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_as_far_as_their_error_allows() {
        for (value, error, shown) in [
            (0.98941, 0.0033, "0.989 (0.003)"),
            (0.98941, 0.00148, "0.9894 (0.0015)"),
            (-0.00004, 0.003, "0.000 (0.003)"),
            (14598.2, 31.0, "14600 (30)"),
            (1.0, 0.0, "1"),
            (2.5e-12, 3e-13, "2.5e-12 (3e-13)"),
        ] {
            assert_eq!(Cell::measured(Some(value), Some(error)).joined(), shown);
        }
    }
}
