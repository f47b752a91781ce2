//! Which columns of a list of sites hold the coordinates and the state, and which others may matter.

use super::number::is_number;
use super::options::PlotOptions;
use super::ruler::number_of_letters;
use super::table::{Role, Table, key};
use crate::error::{Result, refuse};
use crate::text::{counted, shortened, some_of};
use std::collections::HashSet;

/// The only two of these columns whose values cross as those of a lattice do: no pair is repeated at
/// one time, and at least half of the possible pairs occur.
fn lattice_columns(table: &Table, columns: &[usize], time: Option<usize>) -> Option<[usize; 2]> {
    let is_coordinate = |cell: &str| is_number(cell) || number_of_letters(cell).is_some();
    let candidates: Vec<(usize, usize)> = (columns.iter().take(20))
        .filter(|column| table.cells(**column).all(is_coordinate))
        .map(|&column| (column, table.distinct(column).len()))
        .filter(|(_, values)| *values > 2)
        .collect();
    let crosses = |[(x, width), (y, height)]: &[(usize, usize); 2]| {
        let sites = || table.cells(*x).zip(table.cells(*y));
        let when = |row: usize| time.map(|time| table.cell(row, time));
        let mut seen = HashSet::new();
        sites().enumerate().all(|(row, site)| seen.insert((site, when(row))))
            && 2 * sites().collect::<HashSet<_>>().len() >= width * height
    };
    let pairs =
        (0..candidates.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let mut found = pairs.map(|pair| pair.map(|index| candidates[index])).filter(crosses);
    found.next().filter(|_| found.next().is_none()).map(|pair| pair.map(|(column, _)| column))
}

impl PlotOptions {
    /// The columns that flags or usual names give to x, y, z and the state. No column has two roles.
    fn named_columns(&self, table: &Table, time: Option<usize>) -> Result<[Option<usize>; 4]> {
        let (roles, mut found) = (self.roles(), [None; 4]);
        for (index, role) in roles.iter().enumerate() {
            let Some(name) = role.given.filter(|name| *name != "none") else { continue };
            let column = table.column(role.flag, name)?;
            // `--z` and `--state` may both name the value of a GIS's x, y, z.
            if let Some(other) = found[..2].iter().position(|other| *other == Some(column)) {
                let (first, second) = (roles[other].flag, role.flag);
                refuse!(
                    "{first} and {second} both name {}; give each its own column",
                    table.name(column)
                );
            }
            found[index] = Some(column);
        }
        let taken = [&found[..], &[time]].concat();
        // `col` goes with `row`, even beside a column that happens to be called `x` or `y`.
        let pair_of_rank = |rank: usize| {
            let find = |role: Role| {
                let role = Role { names: &role.names[rank..=rank], ..role };
                table.find_beside(role, &taken).ok().flatten().filter(|_| role.given.is_none())
            };
            find(roles[0]).zip(find(roles[1]))
        };
        if let Some((x, y)) = pair_of_rank(0).or_else(|| pair_of_rank(1)) {
            [found[0], found[1]] = [Some(x), Some(y)];
        }
        for (column, role) in found.iter_mut().zip(roles) {
            if column.is_none() && role.given.is_none() {
                *column = table.find_beside(role, &taken)?;
            }
        }
        Ok(found)
    }

    /// Whether the column named z holds states. There must then be one row for each position and
    /// time.
    fn is_height_a_state(
        &self,
        table: &Table,
        [x, y, z, _]: [Option<usize>; 4],
        time: Option<usize>,
    ) -> bool {
        let mut seen = std::collections::HashSet::new();
        let site_and_time =
            |row: usize| [x, y, time].map(|column| column.map(|column| table.cell(row, column)));
        self.z.is_none()
            && self.state.is_none()
            && z.is_some_and(|z| {
                table.cells(z).all(|cell| self.state(cell).is_some())
                    && table.cells(z).any(|cell| cell != table.cell(0, z))
            })
            && (0..table.rows.len()).all(|row| seen.insert(site_and_time(row)))
    }

    /// The columns of x, y, z and the state. Unnamed ones are taken in that order.
    pub(super) fn columns(&self, table: &Table, time: Option<usize>) -> Result<[Option<usize>; 4]> {
        let mut found = self.named_columns(table, time)?;
        // Beside a column of rows, `plant` is the position in the row. Alone it may be a serial
        // number.
        let is_plant = |x: usize| {
            self.x.is_none()
                && self.roles()[0].names[2].split(' ').any(|name| name == key(&table.names[x]))
        };
        if found[1].is_none() && found[0].is_some_and(is_plant) {
            found[0] = None;
        }
        // In the x, y, z of a GIS, z is the value at the point (x, y).
        if found[2].is_some()
            && (found[2] == found[3]
                || (found[3].is_none() && self.is_height_a_state(table, found, time)))
        {
            found[3] = found[2].take();
        }
        let mut rest = table.unused(&[found[0], found[1], found[2], found[3], time]);
        let is_state = |column: usize| table.cells(column).all(|cell| self.state(cell).is_some());
        let open = |role: usize| found[role].is_none() && self.roles()[role].given.is_none();
        if found[0].is_some() && (found[1].is_some() || table.has_header) {
            // A column of zeros and ones under a name that we do not know is too important to ignore.
            let varies =
                |column: usize| table.cells(column).any(|cell| cell != table.cell(0, column));
            if let Some(&column) = rest.iter().find(|column| {
                open(3) && self.infected.is_empty() && is_state(**column) && varies(**column)
            }) {
                refuse!(
                    "{} looks like a state; use it with --state {}, or ignore it with --state none",
                    table.name(column),
                    table.argument(column)
                );
            }
            if let Some(&column) =
                rest.iter().find(|column| open(1) && table.cells(**column).take(20).all(is_number))
            {
                refuse!(
                    "no column is named y, but {} could be; use it with --y {}, or give --y none for one dimension",
                    table.name(column),
                    table.argument(column)
                );
            }
            return Ok(found);
        }
        let (free_axes, wants_state) =
            ((0..3).filter(|axis| open(*axis)).collect::<Vec<_>>(), open(3));
        let plane = free_axes.iter().filter(|axis| **axis < 2).count();
        match rest[..] {
            [.., last] if wants_state && rest.len() > plane && is_state(last) => {
                if rest.len() == plane + 1 && open(2) && time.is_none() {
                    let column = table.argument(last);
                    refuse!(
                        "{} holds only 0 and 1, so it may be a state or a z; say which with --state {column} or --z {column}",
                        table.name(last)
                    );
                }
                found[3] = rest.pop();
            }
            _ => {}
        }
        if table.has_header
            && plane == 2
            && rest.len() > plane
            && let Some(pair) = lattice_columns(table, &rest, time)
        {
            rest = pair.into();
        }
        if rest.is_empty()
            || rest.len() > free_axes.len()
            || (table.has_header && rest.len() > plane)
        {
            refuse!(
                "no columns are named x and y; {}. Choose them with --x and --y, or give --layout matrix",
                table.listing()
            );
        }
        free_axes.into_iter().zip(rest).for_each(|(axis, column)| found[axis] = Some(column));
        Ok(found)
    }
}

/// A warning about a column of few values, in a list that is taken to be all infected.
pub(super) fn unused_state(table: &Table, used: &[Option<usize>]) -> Option<String> {
    let few =
        |column: &usize| (2..=6.min(table.rows.len() / 2)).contains(&table.distinct(*column).len());
    let column = table.unused(used).into_iter().find(few)?;
    Some(format!(
        "every row counts as infected, though {} ({}) may be a state; if so, give --state {} and --infected",
        table.name(column),
        some_of(&table.distinct(column)),
        table.argument(column),
    ))
}

/// A warning about a column of two values, one of which may mark the sites that were not surveyed:
/// it is only ever found with healthy ones. `states` has the state of each row.
pub(super) fn unused_survey_mark(
    table: &Table,
    used: &[Option<usize>],
    states: &[Option<bool>],
) -> Option<String> {
    const NAMES: [&str; 9] = [
        "census", "survey", "sampled", "observed", "visited", "assessed", "scored", "checked",
        "missing",
    ];
    /// A column under any other name counts only if this many infected sites would be expected in
    /// the marked rows. Finding none is then a chance of 1 in 1,000.
    const LEAST_EXPECTED: f64 = 7.0;
    let infected = states.iter().filter(|state| **state == Some(true)).count();
    let share = infected as f64 / states.iter().flatten().count() as f64;
    let first_infected = states.iter().position(|state| *state == Some(true))?;
    let doubt = |column: usize| {
        let surveyed = table.cell(first_infected, column);
        let others = || {
            let rows = table.cells(column).zip(states);
            rows.filter(|(cell, state)| *cell != surveyed && state.is_some())
        };
        let (mark, _) = others().next()?;
        if !others().all(|(cell, state)| cell == mark && *state == Some(false)) {
            return None;
        }
        // A score or a count that is 0 in every healthy row is only another form of the state.
        let healthy = states.iter().filter(|state| **state == Some(false)).count();
        let (rows, name) = (others().count(), key(&table.names[column]));
        let is_named = NAMES.iter().any(|word| name.contains(word));
        (rows < healthy && (is_named || rows as f64 * share >= LEAST_EXPECTED)).then(|| format!(
            "{} is `{}` in {}, and none of those is infected, so it may mark sites that were not surveyed. They count as healthy; to leave them out, give {}",
            table.name(column),
            shortened(mark),
            counted(rows, "row"),
            table.where_flag(first_infected, column)
        ))
    };
    table.unused(used).into_iter().find_map(doubt)
}
