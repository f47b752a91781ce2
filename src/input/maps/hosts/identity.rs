//! Which rows of a table are of one host.

use crate::error::{Result, refuse};
use crate::input::number::is_missing;
use crate::input::remarks::Remarks;
use crate::input::table::{Table, key};
use crate::models::hosts::{Place, State};
use crate::text::{counted, shortened};
use std::collections::HashMap;
use std::hash::Hash;

/// The usual names of a column that names the hosts, in [`key`] form.
const NAMES: [&str; 10] =
    ["id", "host", "hostid", "tree", "treeid", "plantid", "vineid", "farmid", "siteid", "tag"];

/// For each item, the number of its value among the different ones, in order of their first coming.
pub fn numbered<K: Hash + Eq>(items: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |item: K| {
        let next = numbers.len();
        *numbers.entry(item).or_insert(next)
    };
    items.map(number).collect()
}

pub fn count_of(numbers: &[usize]) -> usize {
    numbers.iter().max().map_or(0, |last| last + 1)
}

/// The number of each row's place.
pub fn of_places(places: &[Place]) -> Vec<usize> {
    numbered(places.iter().map(|place| place.map(f64::to_bits)))
}

/// The column that names the hosts, if no flag says so: it has a usual name, and no name twice at
/// one time. `places` has the number of each row's place.
pub fn usual_column(
    table: &Table,
    used: &[Option<usize>],
    time: Option<usize>,
    places: &[usize],
) -> Option<usize> {
    let names_hosts = |column: &usize| {
        let when = |row: usize| time.map(|time| table.cell(row, time));
        let (hosts, rows) = (count_of(&numbered(table.cells(*column))), table.rows.len());
        // A mere number for each row would make a host of every row, though the places recur.
        let is_row_number = hosts == rows && count_of(places) < rows;
        // Where places recur, a name that moves between them is no host's.
        let moves = || count_of(&numbered(table.cells(*column).zip(places))) > hosts;
        let places_recur = 3 * count_of(places) <= 2 * rows;
        let is_misleading = is_row_number || (places_recur && moves());
        !is_misleading
            && !table.cells(*column).any(is_missing)
            && count_of(&numbered(table.cells(*column).zip((0..rows).map(when)))) == rows
    };
    let is_named = |column: &usize| NAMES.contains(&key(&table.names[*column]).as_str());
    table.unused(used).into_iter().filter(is_named).find(names_hosts)
}

/// The rows of a table, with what tells their hosts apart.
pub struct Listing<'a> {
    pub table: &'a Table<'a>,
    /// The columns that have a role.
    pub used: &'a [Option<usize>],
    pub id: Option<usize>,
    /// For each row, the number of its id, or else of its place.
    pub labels: &'a [usize],
    pub states: &'a [State],
    /// Whether a row that repeats another's host and state is passed over.
    pub merges: bool,
    /// Whether the rows of every survey are in one order for certain, as those from a wide table are.
    pub is_in_order: bool,
}

impl Listing<'_> {
    /// Advice on two rows of one survey, which are given by their indices among its `rows`.
    fn tell_apart(&self, rows: &[usize], pair: [usize; 2]) -> String {
        let mut of_survey = self.table.clone();
        of_survey.rows = rows.iter().map(|row| self.table.rows[*row]).collect();
        let labels: Vec<usize> = rows.iter().map(|row| self.labels[*row]).collect();
        of_survey.tell_apart(pair, self.used, &labels)
    }

    /// The host of each row. Without ids, the k-th row of a place in a survey is its k-th host.
    pub fn hosts(&self, rounds: &[Vec<usize>], remarks: &mut Remarks) -> Result<Vec<usize>> {
        let Self { table, labels, states, .. } = *self;
        let (mut turns, mut hosts_at) = (vec![0; labels.len()], vec![0; count_of(labels)]);
        let mut first_repeat = None;
        for rows in rounds {
            // The index of each label's first row in this survey, and its hosts so far.
            let mut seen: HashMap<usize, (usize, usize)> = HashMap::new();
            for (index, &row) in rows.iter().enumerate() {
                let (first, hosts) = seen.entry(labels[row]).or_insert((index, 0));
                if *hosts > 0 && self.merges && states[row] == states[rows[*first]] {
                    continue;
                }
                if *hosts > 0 && (self.id.is_some() || self.merges) {
                    let what = self.id.map_or("the place".into(), |id| {
                        format!("the host `{}`", shortened(table.cell(row, id)))
                    });
                    refuse!(
                        "{} repeats {what} of line {}.{} To count it once, where its states agree, give --repeated merge",
                        table.place(row),
                        table.line(rows[*first]),
                        self.tell_apart(rows, [*first, index])
                    );
                }
                first_repeat = first_repeat.or((*hosts > 0).then_some((rows, [*first, index])));
                turns[row] = *hosts;
                *hosts += 1;
            }
            for &row in rows {
                let (now, earlier) = (seen[&labels[row]].1, &mut hosts_at[labels[row]]);
                if ![0, now].contains(earlier) {
                    refuse!(
                        "{}: its place has {} in this survey, and {earlier} in an earlier one. If hosts share a place, name their column with --id; if a row is repeated, give --repeated merge",
                        table.place(row),
                        counted(now, "row")
                    );
                }
                *earlier = now;
            }
        }
        if let Some((rows, pair)) = first_repeat {
            self.review_sharing(&hosts_at, self.tell_apart(rows, pair), rounds.len(), remarks);
        }
        Ok(numbered(labels.iter().zip(turns)))
    }

    /// `hosts_at` has the number of hosts at each place, and `advice` says what tells two of them apart.
    fn review_sharing(
        &self,
        hosts_at: &[usize],
        advice: String,
        surveys: usize,
        remarks: &mut Remarks,
    ) {
        let shared = hosts_at.iter().filter(|hosts| **hosts > 1).count();
        remarks.notes.push(format!("hosts share {}", counted(shared, "place")));
        if 2 * shared > hosts_at.len() {
            remarks.grave_doubt(
                "shared-places",
                format!("most places have several hosts, so the file may hold several plots, or each row twice.{advice} If hosts do share places, name their column with --id"),
                "This holds only if the hosts that have the same coordinates do stand together.",
            );
        } else if surveys > 1 && !self.is_in_order {
            remarks.doubt("shared-places", "hosts that share a place are followed from survey to survey by the order of their rows; name their column with --id");
        }
    }
}
