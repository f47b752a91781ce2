//! A column, a sheet or a file for each survey → a row for each site and survey.

use super::reader::MapReader;
use super::schedule::{Schedule, differing};
use crate::error::{Result, refuse};
use crate::input::number::is_number;
use crate::input::options::PlotLayout;
use crate::input::sheet::Sheet;
use crate::input::table::{Table, is_value, key};
use crate::input::time::is_date;

/// The name of the added column that holds, for each row, the index of its survey in the schedule.
pub const SURVEY: &str = "(survey)";

/// The part of a name beside its numbers, such as `sev` in `sev_2019`. It is `None` if the name
/// holds no time.
fn stem(name: &str) -> Option<String> {
    if is_date(name) || is_number(name) || super::schedule::months(&[name.into()]).is_some() {
        return Some(String::new());
    }
    name.contains(|c: char| c.is_ascii_digit())
        .then(|| key(name).replace(|c: char| c.is_ascii_digit(), ""))
}

/// Whether a sheet begins with a header of two plain names, for coordinates, and then numbered ones,
/// for surveys. The header of a matrix numbers all its columns, or all but the first.
pub(super) fn has_wide_header(sheet: &Sheet) -> bool {
    let is_header = |row: usize| {
        let stems: Vec<Option<String>> = sheet.filled(row).take(1000).map(stem).collect();
        let is_name = |column: usize| stems[column].is_none() && !is_value(sheet.cell(row, column));
        let is_series = |pair: &[Option<String>]| pair[0].is_some() && pair[0] == pair[1];
        let is_number_below = |column: usize| is_number(sheet.cell(row + 1, column));
        stems.len() >= 4
            && stems.len() == sheet.reach(row + 1)
            && (0..2).all(|column| is_name(column) && is_number_below(column))
            && stems.windows(2).any(is_series)
    };
    (0..sheet.height().saturating_sub(1).min(50)).any(is_header)
}

impl MapReader {
    /// The columns that each hold a survey; none if the table is not of that kind.
    pub(super) fn survey_columns(&self, table: &Table) -> Result<Vec<usize>> {
        let is_asked = self.plot.layout == Some(PlotLayout::Wide);
        if !is_asked
            && (self.plot.layout.is_some()
                || !table.has_header
                || !matches!(self.time_column(table), Ok(None)))
        {
            return Ok(Vec::new());
        }
        let axes: Vec<Option<usize>> =
            self.plot.roles()[..2].iter().map(|role| table.find(*role)).collect::<Result<_>>()?;
        let others: Vec<usize> =
            (0..table.names.len()).filter(|column| !axes.contains(&Some(*column))).collect();
        // `--state` picks among several things that were recorded at each survey.
        let wanted = self.plot.state.as_deref().map(key);
        let mut families: Vec<(String, Vec<usize>)> = Vec::new();
        for (stem, column) in
            others.iter().filter_map(|column| Some((stem(&table.names[*column])?, *column)))
        {
            match families.iter_mut().find(|(family_stem, _)| *family_stem == stem) {
                Some((_, columns)) => columns.push(column),
                None => families.push((stem, vec![column])),
            }
        }
        families.retain(|(stem, columns)| {
            columns.len() > 1 && wanted.as_ref().is_none_or(|wanted| wanted == stem)
        });
        let is_state =
            |column: &usize| table.cells(*column).all(|cell| self.plot.state(cell).is_some());
        // Covariates such as soil1, soil2 are numbered too. Unlike scores, they are hardly ever 0.
        let may_be_surveys = |(_, columns): &(String, Vec<usize>)| {
            let zeros = table.cells(columns[0]).filter(|cell| cell.parse() == Ok(0.0)).count();
            columns.iter().all(is_state) || 20 * zeros >= table.rows.len()
        };
        if families.iter().any(may_be_surveys) {
            families.retain(may_be_surveys);
        }
        match &families[..] {
            [(_, columns)] => Ok(columns.clone()),
            [(first, columns), (_, more), ..] => refuse!(
                "both {} and {} begin a series of surveys; choose with --state, such as --state {first}",
                table.name(columns[0]),
                table.name(more[0])
            ),
            [] if !is_asked => Ok(Vec::new()),
            [] => match others.into_iter().filter(is_state).collect::<Vec<_>>() {
                columns if columns.len() > 1 => Ok(columns),
                _ => refuse!(
                    "--layout wide: no two columns are named like times, or hold only states; {}",
                    table.listing()
                ),
            },
        }
    }

    /// The options that read the states of a reshaped sheet from its last column but one.
    fn with_state(&self, labels: usize) -> Self {
        let mut reader = self.clone();
        reader.plot.state = Some((labels + 1).to_string());
        reader
    }

    pub(super) fn long_of_wide(
        &self,
        table: &Table,
        surveys: &[usize],
    ) -> Result<(Sheet, Self, Schedule)> {
        let names: Vec<String> =
            surveys.iter().map(|column| table.names[*column].clone()).collect();
        let (schedule, order) = Schedule::sorted("the names of the columns", &names, &self.times)?;
        let labels: Vec<usize> =
            (0..table.names.len()).filter(|column| !surveys.contains(column)).collect();
        let mut long = table.sheet.emptied();
        let state = match differing(&names).0.trim_matches(|c: char| !c.is_alphanumeric()) {
            stem if stem.len() > 1 => stem.to_owned(),
            _ => format!("{} … {}", names[0], names[names.len() - 1]),
        };
        labels
            .iter()
            .map(|column| table.names[*column].as_str())
            .chain([&state, SURVEY])
            .for_each(|name| long.push(name));
        long.end_row(0)?;
        for (survey, index) in order.into_iter().enumerate() {
            let survey = survey.to_string();
            for row in 0..table.rows.len() {
                labels
                    .iter()
                    .chain([&surveys[index]])
                    .for_each(|column| long.push(table.cell(row, *column)));
                long.push(&survey);
                long.end_row(table.line(row) as u64)?;
            }
        }
        Ok((long, self.with_state(labels.len()), schedule))
    }

    /// Joins lists of sites into one table. There is one named list for each survey, in order.
    pub(super) fn long_of_lists(&self, lists: &[(&str, &Sheet)]) -> Result<Sheet> {
        let (mut long, mut names) = (lists[0].1.emptied(), Vec::new());
        for (survey, (name, sheet)) in lists.iter().enumerate() {
            let table = Table::new(sheet, &self.plot.roles(), &self.file)
                .map_err(|error| error.at(name))?;
            if survey == 0 {
                names.clone_from(&table.names);
                if table.has_header {
                    names
                        .iter()
                        .map(String::as_str)
                        .chain([SURVEY])
                        .for_each(|name| long.push(name));
                    long.end_row(0)?;
                }
            }
            let find = |(column, wanted): (usize, &String)| match table.names.get(column) {
                Some(name) if name == wanted => Ok(column),
                _ => {
                    table.column("the first list's columns", wanted).map_err(|error| error.at(name))
                }
            };
            let columns: Vec<usize> = names.iter().enumerate().map(find).collect::<Result<_>>()?;
            let survey = survey.to_string();
            long.begin_part(name);
            for row in 0..table.rows.len() {
                columns.iter().for_each(|column| long.push(table.cell(row, *column)));
                long.push(&survey);
                long.end_row(table.line(row) as u64)?;
            }
        }
        Ok(long)
    }
}
