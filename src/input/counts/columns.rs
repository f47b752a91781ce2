//! Which columns of a table hold the times, the counts and the imported cases.

use super::reader::CountReader;
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::number::is_missing;
use crate::input::options::CountIs;
use crate::input::table::{Role, Table, is_value, key};
use crate::input::time::parse_date;
use crate::input::timeline::starts_with_dates;
use crate::text::shortened;

const COUNT: &[&str] = &[
    "cases count counts newcases dailycases casecount ncases numberofcases local localcases fallzahl fälle faelle anzahlfall casos cas \
     nuovipositivi",
    "incidence confirm confirmed infections i",
    "n value total totalcases cumulativecases",
];
const REPORTED: &[&str] = &["reporting isreported wasreported"];
const IMPORTED: &[&str] = &["imported importedcases imports"];

/// The columns of a table of counts.
pub struct Columns {
    pub time: Option<usize>,
    pub count: usize,
    pub imported: Option<usize>,
    /// It says whether each row was reported at all.
    pub reported: Option<usize>,
    pub(super) count_is: CountIs,
}

/// A cell as a truth value. A number, such as that of the reporting sites, is true unless it is 0.
pub fn truth(cell: &str) -> Option<bool> {
    match cell.to_lowercase().as_str() {
        "true" | "t" | "yes" => Some(true),
        "false" | "f" | "no" => Some(false),
        number => number.parse::<u64>().ok().map(|number| number > 0),
    }
}

impl CountReader {
    fn reported(&self, table: &Table) -> Result<Option<usize>> {
        let given = self.counts.reported.as_deref();
        let role = Role { flag: "--reported", given, names: REPORTED };
        let Some(column) = (given != Some("none")).then(|| table.find(role)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        match table.cells(column).position(|cell| truth(cell).is_none()) {
            Some(place) if given.is_some() => Err(table.fault(
                place,
                column,
                "but --reported needs true, false or a whole number in every row",
            )),
            odd => Ok(odd.is_none().then_some(column)),
        }
    }

    pub(super) fn roles(&self) -> [Role<'_>; 3] {
        [
            Role { flag: "--count", given: self.counts.count.as_deref(), names: COUNT },
            Role { flag: "--imported", given: self.counts.imported.as_deref(), names: IMPORTED },
            self.times.role(),
        ]
    }

    pub(super) fn columns(&self, table: &Table, remarks: &mut Remarks) -> Result<Columns> {
        let [count, imported, time] = self.roles();
        let imported = if imported.given == Some("none") { None } else { table.find(imported)? };
        let (untimed, index) = (time.given == Some("none"), table.sheet.range_index);
        let may_count = |column: &usize| count.given.is_some() || Some(*column) != index;
        let mut count = table.find(count)?.filter(may_count);
        let mut time = if untimed { None } else { self.times.column(table, &[count, imported])? };
        let reported = self.reported(table)?;
        let mut rest = table.unused(&[count, imported, time, reported]);
        rest.retain(|column| {
            table.cells(*column).take(20).any(|cell| is_value(cell) && !is_missing(cell))
        });
        match (time, count, &rest[..]) {
            (_, None, &[only]) => {
                count = Some(only);
                if time.is_some() && table.has_header {
                    remarks.doubt("count-column", format!("{} is taken for the counts only because no other column can be; --count confirms it", table.name(only)));
                }
            }
            (None, None, &[first, second]) if !untimed => {
                (time, count) = (Some(first), Some(second))
            }
            (None, Some(_), &[other]) if !untimed => time = Some(other),
            (None, Some(_), [_, _, ..]) if !untimed => {
                refuse!(
                    "no column is named like a time; {}. Choose one with --time, or take the rows in order with --time none",
                    table.listing()
                );
            }
            _ => {}
        }
        if time.is_none() && !untimed && index != count {
            time = index;
        }
        // Labels that differ from row to row may be times that we cannot read, in any order.
        let labels = |column: &usize| {
            table.rows.len() > 2
                && table.distinct(*column).len() == table.rows.len().min(Table::DISTINCT_ROWS)
        };
        if time.is_none()
            && !untimed
            && count.is_some()
            && let Some(column) = table.unused(&[count, imported]).into_iter().find(labels)
        {
            refuse!(
                "{} may be the time, but `{}` is no number or full date. Write dates as 2021-04-03, or take the rows in order, oldest first, with --time none",
                table.name(column),
                shortened(table.cell(0, column))
            );
        }
        let Some(count) = count else {
            refuse!(
                "no column is named like a count; {}. Choose one with --count. If each row is one case, give --layout cases; if each column is a time, --layout wide; if each is a delay, --layout triangle",
                table.listing()
            )
        };
        let count_is = match (imported, self.counts.count_is, key(&table.names[count])) {
            (_, Some(stated), _) => stated,
            (Some(_), _, name) if name.starts_with("local") => CountIs::Local,
            (Some(imported), _, name) if !name.starts_with("total") => refuse!(
                "{} may or may not include {}; say which with --count-is total or --count-is local, or ignore it with --imported none",
                table.name(count),
                table.name(imported)
            ),
            _ => CountIs::Total,
        };
        Ok(Columns { time, count, imported, reported, count_is })
    }
}

/// Whether a column's name says that it holds the times of reports.
fn is_named_as_reports(name: &str) -> bool {
    let name = key(name);
    ["report", "notif", "publish", "melde"].iter().any(|word| name.contains(word))
        || ["asof", "asofdate", "version", "issue", "issuedate", "vintage", "datenstand", "daterep"]
            .contains(&name.as_str())
}

/// A column that seems to say when the rows were reported, beside the column of their times.
pub fn unused_report_times(table: &Table, time: usize) -> Option<usize> {
    let holds_reports = |column: &usize| {
        let mut cells =
            table.cells(*column).zip(table.cells(time)).filter(|(cell, _)| !is_missing(cell));
        let Some((first, _)) = cells.clone().next() else { return false };
        // A date of download is the same in every row.
        is_named_as_reports(&table.names[*column])
            && (parse_date(first).is_some() || starts_with_dates(table, *column))
            && cells.clone().any(|(cell, _)| cell != first)
            && cells.any(|(cell, time)| cell != time)
    };
    table
        .unused(&[Some(time)])
        .into_iter()
        .find(holds_reports)
        .filter(|_| !is_named_as_reports(&table.names[time]))
}
