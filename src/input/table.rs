//! A sheet as a table: its header, its columns by name, and its rows by `--where` and `--by`.

use super::number::{decimal_of, is_missing, is_number, suppressed_count};
use super::options::{Decimal, FileOptions};
use super::sheet::Sheet;
use super::time::is_date;
use crate::error::{Error, Result, refuse};
use crate::text::near_miss;
use crate::text::{counted, shortened, some_of};
use std::collections::{BTreeMap, HashSet};
use std::hash::Hash;

/// The most lines of notes below the data.
const MAX_FOOTERS: usize = 50;

/// A column that a reader looks for.
#[derive(Clone, Copy)]
pub struct Role<'a> {
    pub flag: &'static str,
    /// The column that the flag names.
    pub given: Option<&'a str>,
    /// The column's usual names in [`key`] form, the surest first. Equally sure names share an
    /// item, separated by spaces.
    pub names: &'static [&'static str],
}

/// A name without case, punctuation, or a unit in brackets.
pub fn key(name: &str) -> String {
    let bare = name.split(['(', '[']).next().filter(|bare| !bare.trim().is_empty()).unwrap_or(name);
    bare.chars().take(100).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// What a spreadsheet leaves of a failed formula, such as #DIV/0!.
fn is_error(cell: &str) -> bool {
    cell.starts_with('#')
        && (cell.ends_with(['!', '?']) && !cell.contains(' ')
            || cell.len() > 3 && cell.bytes().all(|byte| byte == b'#'))
}

/// Whether a cell looks like data rather than like a name.
pub fn is_value(cell: &str) -> bool {
    is_number(cell)
        || is_missing(cell)
        || is_error(cell)
        || is_date(cell)
        || (cell.starts_with(['<', '≤']) && suppressed_count(cell).is_some())
        || ["true", "false"].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

#[derive(Clone)]
pub struct Table<'a> {
    pub sheet: &'a Sheet,
    options: &'a FileOptions,
    /// The names of the columns, which are empty if there is no header.
    pub names: Vec<String>,
    pub has_header: bool,
    /// The index in the sheet of each row of data.
    pub rows: Vec<usize>,
    /// The columns that `--where` and `--by` name, and those that were claimed.
    selectors: Vec<usize>,
    /// The number of rows of the sheet that are neither header nor data: titles, comments and
    /// footers.
    skipped: usize,
}

/// Returns the header and the first row after it. The header is the row near the top that has the
/// most names which a role knows. Failing that, it is the row of text just before the data.
fn find_header(sheet: &Sheet, roles: &[Role]) -> (Option<usize>, usize) {
    let top = 0..sheet.height().min(200);
    let wide = sheet.usual(|row| sheet.filled(row).count()).min(2);
    // A flag that gives a column's number does not name it, and a row of data may hold that number.
    let is_name = |given: &&str| !given.parse::<usize>().is_ok_and(|number| number < 1000);
    let known = |name: &String| {
        roles.iter().any(|role| {
            role.given.filter(is_name).is_some_and(|given| key(given) == *name)
                || role.names.iter().any(|names| names.split(' ').any(|n| n == name))
        })
    };
    let is_text = |row: usize| !sheet.filled(row).all(is_value);
    // A header may lack the name of a first column of row names.
    let is_wide = |row: usize| {
        sheet.filled(row).count() >= wide || (row == 0 && sheet.usual(|row| sheet.reach(row)) == 2)
    };
    let score = |row: usize| sheet.filled(row).take(1000).map(key).filter(known).count();
    let has_data = |row: usize| {
        sheet.filled(row).count() >= wide
            && sheet.filled(row).any(is_value)
            && (is_value(sheet.cell(row, 0)) || !sheet.cell(row, 0).starts_with('#'))
    };
    let named = top
        .clone()
        .filter(|row| is_wide(*row) && is_text(*row))
        .map(|row| (score(row), !has_data(row), std::cmp::Reverse(row)))
        .max();
    if let Some((score, textual, std::cmp::Reverse(row))) = named
        && (score >= 2 || (score == 1 && textual))
    {
        return (Some(row), row + 1);
    }
    let first = top.clone().find(|row| has_data(*row)).unwrap_or(sheet.height().min(1));
    if first == 0 && sheet.has_names {
        // Numbers, which pandas gives to the columns of an array, are as good as no names.
        return ((!sheet.filled(0).all(is_number)).then_some(0), 1);
    }
    (
        first.checked_sub(1).filter(|row| is_wide(*row) && !sheet.cell(*row, 0).starts_with('#')),
        first,
    )
}

/// A note or a total below the data.
fn is_footer(sheet: &Sheet, row: usize, columns: usize) -> bool {
    let first = sheet.filled(row).next().unwrap_or_default();
    let total = ["total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal"]
        .contains(&key(first).as_str());
    let prose = !first.starts_with(|c: char| c.is_ascii_digit())
        && (columns > 1 || first.contains(':') || first.split(' ').count() > 2);
    !is_value(first) && (total || (prose && !sheet.filled(row).any(is_value)))
}

impl<'a> Table<'a> {
    pub fn new(sheet: &'a Sheet, roles: &[Role], options: &'a FileOptions) -> Result<Self> {
        let (header, first) = find_header(sheet, roles);
        let mut names: Vec<String> = match header {
            Some(row) => sheet.cells(row).take(sheet.reach(row)).map(String::from).collect(),
            None => vec![String::new(); sheet.usual(|row| sheet.reach(row))],
        };
        let is_comment =
            |row: usize| sheet.cell(row, 0).starts_with('#') && !sheet.filled(row).any(is_value);
        let repeats_header =
            |row: usize| header.is_some_and(|header| sheet.cells(header).eq(sheet.cells(row)));
        let mut rows: Vec<usize> = (first..sheet.height())
            .filter(|row| !is_comment(*row) && !repeats_header(*row))
            .collect();
        // A row of units, under the header.
        if names.len() > 1
            && rows.len() > 1
            && !sheet.filled(rows[0]).any(|cell| is_value(cell) && !is_missing(cell))
        {
            rows.remove(0);
        }
        // A last row that begins like an earlier one is data, such as a region called Total.
        for _ in 0..MAX_FOOTERS {
            let [earlier @ .., last] = &rows[..] else { break };
            let label = sheet.cell(*last, 0);
            let is_label =
                || !label.is_empty() && earlier.iter().any(|row| sheet.cell(*row, 0) == label);
            if earlier.is_empty() || !is_footer(sheet, *last, names.len()) || is_label() {
                break;
            }
            rows.pop();
        }
        if rows.is_empty() {
            refuse!("has no rows of data");
        }
        // R's write.table gives row names no header.
        let numbered = || rows.iter().all(|row| sheet.cell(*row, 0).parse::<u64>().is_ok());
        if header.is_some_and(|header| {
            rows.iter().all(|row| sheet.width(*row) == sheet.width(header) + 1)
        }) && rows.iter().any(|row| sheet.reach(*row) > names.len())
            && numbered()
        {
            names.insert(0, String::new());
        }
        let width = header.map_or(0, |header| sheet.width(header)).max(names.len());
        if let Some(&row) =
            rows.iter().find(|row| sheet.width(**row) > width && sheet.reach(**row) > width)
        {
            refuse!(
                "line {} has {} cells where the others have {width}. If a value holds the separator, as 1,200 does, put it in quotes; \
                 if the file is not {}, give --delimiter",
                sheet.line(row),
                sheet.reach(row),
                sheet.format.rsplit(", ").next().unwrap_or_default(),
            );
        }
        let skipped = sheet.height() - rows.len() - usize::from(header.is_some());
        Ok(Self {
            sheet,
            options,
            names,
            has_header: header.is_some(),
            rows,
            selectors: Vec::new(),
            skipped,
        })
    }

    /// Some rows of a sheet whose header has been found before, with these `names`.
    pub fn of_rows(
        sheet: &'a Sheet,
        names: Vec<String>,
        rows: Vec<usize>,
        options: &'a FileOptions,
    ) -> Self {
        let has_header = names.iter().any(|name| !name.is_empty());
        Self { sheet, options, names, has_header, rows, selectors: Vec::new(), skipped: 0 }
    }

    /// A column as messages name it.
    pub fn name(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column {}", column + 1),
            name => format!("`{}`", shortened(name)),
        }
    }

    /// A column as a flag would name it.
    pub fn argument(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => (column + 1).to_string(),
            name => crate::text::shell_quoted(&crate::text::printable(name)),
        }
    }

    pub fn listing(&self) -> String {
        let names: Vec<String> =
            (0..self.names.len().min(40)).map(|column| self.name(column)).collect();
        format!(
            "the columns are {}{}",
            names.join(", "),
            if self.names.len() > 40 { ", …" } else { "" }
        )
    }

    /// The column that a flag names: by its name, in any case, or by its number from 1.
    pub fn column(&self, flag: &str, given: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names.len()).filter(|column| same(&self.names[*column])).collect::<Vec<_>>()
        };
        let mut found = matching(&|name| name == given.trim());
        if found.is_empty() {
            found = matching(&|name| !key(name).is_empty() && key(name) == key(given));
        }
        match (&found[..], given.parse::<usize>()) {
            (&[column], _) => Ok(column),
            ([], Ok(number)) if (1..=self.names.len()).contains(&number) => Ok(number - 1),
            ([], _) => refuse!(
                "{flag}: there is no column `{given}`; {}{}",
                self.listing(),
                near_miss(given, self.names.iter().map(String::as_str))
            ),
            (&[first, ..], _) => refuse!(
                "{flag}: several columns are called `{given}`; give its number, such as {flag} {}",
                first + 1
            ),
        }
    }

    /// The column of a role: the one that its flag names, or else the one with a usual name.
    pub fn find(&self, role: Role) -> Result<Option<usize>> {
        self.find_beside(role, &[])
    }

    /// Finds the column of a role, passing over the `taken` columns, which have other roles
    /// whatever their names.
    pub fn find_beside(&self, role: Role, taken: &[Option<usize>]) -> Result<Option<usize>> {
        if let Some(given) = role.given {
            return self.column(role.flag, given).map(Some);
        }
        for names in role.names {
            let called =
                |column: &usize| names.split(' ').any(|name| name == key(&self.names[*column]));
            match self.unclaimed(taken).filter(called).collect::<Vec<_>>()[..] {
                [] => {}
                [column] => return Ok(Some(column)),
                [a, b, ..] => {
                    let (flag, choice) = (
                        role.flag,
                        if self.names[a] == self.names[b] {
                            (a + 1).to_string()
                        } else {
                            self.argument(a)
                        },
                    );
                    refuse!(
                        "both {} and {} could be meant; choose with {flag}, such as {flag} {choice}",
                        self.name(a),
                        self.name(b)
                    );
                }
            }
        }
        Ok(None)
    }

    /// The columns that hold data and have no role yet.
    pub fn unused(&self, used: &[Option<usize>]) -> Vec<usize> {
        self.unclaimed(used)
            .filter(|column| Some(*column) != self.sheet.range_index)
            .filter(|column| self.cells(*column).any(|cell| !cell.is_empty()))
            .collect()
    }

    /// The columns that have no role yet. Row names are not among them.
    fn unclaimed(&self, used: &[Option<usize>]) -> impl Iterator<Item = usize> {
        let row_names = |column: usize| {
            let name = self.names[column].as_str();
            let unnamed = self.has_header
                && self.names.len() > 1
                && matches!(name, "" | "Unnamed: 0" | "...1" | "__index_level_0__");
            // R calls row names X when it has read them back from a file.
            (unnamed && self.cells(column).take(50).all(is_number))
                || (name == "X" && column == 0 && self.names.iter().any(|name| name == "x"))
        };
        let free =
            move |column: usize| !used.contains(&Some(column)) && !self.selectors.contains(&column);
        (0..self.names.len()).filter(move |column| free(*column) && !row_names(*column))
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.rows.iter().map(move |row| self.sheet.cell(*row, column))
    }

    /// The text of a cell. `row` counts the table's rows of data, and not the sheet's rows.
    pub fn cell(&self, row: usize, column: usize) -> &'a str {
        self.sheet.cell(self.rows[row], column)
    }

    pub fn line(&self, row: usize) -> usize {
        self.sheet.line(self.rows[row])
    }

    /// A row as messages name it: its line, and its file or sheet if the table joins several.
    pub fn place(&self, row: usize) -> String {
        let part =
            self.sheet.part(self.rows[row]).map_or(String::new(), |name| format!(" of {name}"));
        format!("line {}{part}", self.line(row))
    }

    /// An error about one cell.
    pub fn fault(&self, row: usize, column: usize, problem: impl std::fmt::Display) -> Error {
        Error::Input(format!(
            "{}: {} is `{}`, {problem}",
            self.place(row),
            self.name(column),
            shortened(self.cell(row, column))
        ))
    }

    pub fn decimal(&self, column: usize, whole: bool) -> Result<Decimal> {
        self.options.decimal.map_or_else(|| decimal_of(self.sheet, self.cells(column), whole), Ok).map_err(|doubtful| {
            let row = self.cells(column).position(|cell| cell == doubtful).unwrap_or(0);
            self.fault(row, column, "in which the mark could be decimal or for thousands; settle it with --decimal point or --decimal comma")
        })
    }

    /// The format, and the rows in use.
    pub fn summary(&self) -> String {
        let skipped = if self.skipped > 0 {
            format!(", {} of titles or notes skipped", counted(self.skipped, "line"))
        } else {
            String::new()
        };
        format!("{}; {} used{skipped}", self.sheet.format, counted(self.rows.len(), "row"))
    }

    /// The rows that [`Self::distinct`] looks at.
    pub const DISTINCT_ROWS: usize = 100_000;

    pub fn distinct(&self, column: usize) -> Vec<String> {
        let values: std::collections::BTreeSet<&str> =
            self.cells(column).take(Self::DISTINCT_ROWS).collect();
        values.into_iter().map(shortened).collect()
    }

    /// The flag that keeps the rows which have this row's value in a column.
    pub fn where_flag(&self, row: usize, column: usize) -> String {
        let (name, value) = (self.argument(column), shortened(self.cell(row, column)));
        let choice = crate::text::shell_quoted(&format!("{}={value}", name.trim_matches('\'')));
        format!("--where {choice}")
    }

    /// Advice for two rows that should not both be there: the columns that tell them apart. `keys`
    /// has, for each row, what must not repeat, such as its time or its site.
    pub fn tell_apart<K: Hash + Eq>(
        &self,
        rows: [usize; 2],
        used: &[Option<usize>],
        keys: &[K],
    ) -> String {
        let separates = |columns: [usize; 2]| {
            let mut seen = HashSet::new();
            let labels = self.cells(columns[0]).zip(self.cells(columns[1]));
            labels.zip(keys).take(Self::DISTINCT_ROWS).all(|row| seen.insert(row))
        };
        // A column of measurements may separate the rows too, but has more values than a key has rows.
        let copies = keys.iter().filter(|key| **key == keys[rows[0]]).count();
        let is_label = |column: usize| {
            !is_number(self.cell(rows[0], column)) || self.distinct(column).len() <= copies
        };
        let mut columns: Vec<usize> = self.unused(used).into_iter().take(50).collect();
        columns.sort_by_cached_key(|&column| {
            let is_text = !is_number(self.cell(rows[0], column));
            (!is_label(column), !separates([column; 2]), !is_text, self.distinct(column).len())
        });
        let differs = |column: &usize| self.cell(rows[0], *column) != self.cell(rows[1], *column);
        let Some(column) = columns.iter().copied().find(differs) else { return String::new() };
        let (name, values) = (self.name(column), some_of(&self.distinct(column)));
        let (pick, by) = (self.where_flag(rows[0], column), self.argument(column));
        let completes = |other: &usize| is_label(*other) && separates([column, *other]);
        match columns.into_iter().find(completes).filter(|_| !separates([column; 2])) {
            Some(other) => format!(
                " They differ in {name} ({values}), and others in {}: pick one of those, and fit each of these, with {} --by {by}.",
                self.name(other),
                self.where_flag(rows[0], other)
            ),
            None => format!(
                " They differ in {name} ({values}): pick one with {pick}, or fit each with --by {by}."
            ),
        }
    }

    /// Gives a column a role of its own, so that no other role takes it.
    pub fn claim(&mut self, column: usize) {
        self.selectors.push(column);
    }

    /// Whether a cell has a value, but for its case or the way in which its number is written.
    pub fn is_alike(cell: &str, value: &str) -> bool {
        cell == value
            || cell.to_lowercase() == value.to_lowercase()
            || cell.parse::<f64>().is_ok_and(|x| value.parse() == Ok(x))
    }

    /// The columns that `--where` names, each with the values that it keeps.
    pub fn filters(&self) -> Result<BTreeMap<usize, Vec<&'a str>>> {
        let mut wanted: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
        for filter in &self.options.r#where {
            let Some((name, value)) = filter.split_once('=') else {
                refuse!("--where {filter}: give COLUMN=VALUE")
            };
            wanted.entry(self.column("--where", name)?).or_default().push(value.trim());
        }
        Ok(wanted)
    }

    /// The rows that `--where` keeps.
    pub fn filtered(mut self) -> Result<Self> {
        for (column, values) in self.filters()? {
            let exact = self.cells(column).any(|cell| values.contains(&cell));
            let alike = Self::is_alike;
            let keeps = |cell: &str| {
                values.iter().any(|value| if exact { cell == *value } else { alike(cell, value) })
            };
            if let Some(value) = values.iter().find(|value| {
                !self.cells(column).any(|cell| cell == **value || (!exact && alike(cell, value)))
            }) {
                let found = self.distinct(column);
                refuse!(
                    "--where: no row has `{value}` in {}, which holds {}{}",
                    self.name(column),
                    some_of(&found),
                    near_miss(value, found.iter().map(String::as_str))
                );
            }
            self.rows.retain(|row| keeps(self.sheet.cell(*row, column)));
            // If `--where` leaves several values, the column may still be the time.
            self.selectors.extend(Some(column).filter(|_| values.len() == 1));
        }
        Ok(self)
    }

    /// Splits the rows by `--by`. Groups come in order of their values.
    pub fn groups(mut self) -> Result<Vec<(Option<String>, Self)>> {
        let Some(by) = &self.options.by else { return Ok(vec![(None, self)]) };
        let column = self.column("--by", by)?;
        self.selectors.push(column);
        let mut groups: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for row in std::mem::take(&mut self.rows) {
            groups.entry(self.sheet.cell(row, column)).or_default().push(row);
        }
        let mut groups: Vec<_> = groups.into_iter().collect();
        if groups.iter().all(|(value, _)| value.parse::<i64>().is_ok()) {
            groups.sort_by_key(|(value, _)| value.parse::<i64>().ok());
        }
        Ok(groups
            .into_iter()
            .map(|(value, rows)| (Some(value.to_owned()), Self { rows, ..self.clone() }))
            .collect())
    }
}
