//! A table of sites → their coordinates and states, and the frame around them.

use super::options::PlotOptions;
use super::plot::{BLANKS_UNCLEAR, Survey, spell_size};
use super::ruler::{Notation, Ruler};
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::number::is_number;
use crate::input::table::{Table, key};
use crate::lattice::{BitGrid, Bounds, MAX_COORDINATE, MAX_VOLUME, Site};
use crate::text::{counted, some_of};

/// The rows of a list of sites.
pub struct SiteList {
    pub dimension: usize,
    pub sites: Vec<Site>,
    /// `None` is unsurveyed.
    pub states: Vec<Option<bool>>,
    /// Whether only infected sites are listed, so that all others are healthy.
    pub infected_only: bool,
    /// The columns of x, y, z and the state.
    pub columns: [Option<usize>; 4],
    pub rulers: [Ruler; 3],
}

impl Notation {
    pub(super) fn of_list(list: &SiteList) -> Self {
        Self { rulers: [list.rulers[0], list.rulers[1]], ..Self::default() }
    }
}

/// Whether every site of the smallest box around them is listed.
fn fills_frame(sites: &[Site]) -> bool {
    let frame = Bounds::around(sites.iter().copied())
        .filter(|frame| frame.is_allowed() && frame.volume() <= sites.len() as u64);
    frame.is_some_and(|frame| {
        BitGrid::from_sites(frame, sites.iter().copied()).count() == frame.volume()
    })
}

fn spell(site: Site, dimension: usize) -> String {
    format!("({})", site[..dimension].iter().map(i64::to_string).collect::<Vec<_>>().join(", "))
}

impl PlotOptions {
    /// Whether the column named z holds states, of which each place and time has one.
    fn is_height_a_state(
        &self,
        table: &Table,
        [x, y, z, _]: [Option<usize>; 4],
        time: Option<usize>,
    ) -> bool {
        let mut seen = std::collections::HashSet::new();
        let place =
            |row: usize| [x, y, time].map(|column| column.map(|column| table.cell(row, column)));
        self.z.is_none()
            && self.state.is_none()
            && z.is_some_and(|z| {
                table.cells(z).all(|cell| self.state(cell).is_some())
                    && table.cells(z).any(|cell| cell != table.cell(0, z))
            })
            && (0..table.rows.len()).all(|row| seen.insert(place(row)))
    }

    /// The columns of x, y, z and the state. Unnamed ones are taken in that order.
    pub(super) fn columns(&self, table: &Table, time: Option<usize>) -> Result<[Option<usize>; 4]> {
        let mut found = [None; 4];
        for (column, role) in
            found.iter_mut().zip(self.roles()).filter(|(_, role)| role.given != Some("none"))
        {
            *column = table.find(role)?;
        }
        // Beside a column of rows, `plant` is the place in the row. Alone it may be a serial number.
        let is_plant = |x: usize| {
            self.x.is_none()
                && self.roles()[0].names[2].split(' ').any(|name| name == key(&table.names[x]))
        };
        if found[1].is_none() && found[0].is_some_and(is_plant) {
            found[0] = None;
        }
        // In the x, y, z of a GIS, z is the value at a place.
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

    pub(super) fn sites(
        &self,
        table: &Table,
        time: Option<usize>,
        remarks: &mut Remarks,
    ) -> Result<SiteList> {
        let columns = self.columns(table, time)?;
        let axes: Vec<usize> = columns[..3].iter().flatten().copied().collect();
        let mut sites = vec![[0; 3]; table.rows.len()];
        let mut rulers = [Ruler::SITES; 3];
        for (axis, &column) in axes.iter().enumerate() {
            let (values, ruler) = self.coordinates(table, column, axis, remarks)?;
            rulers[axis] = ruler;
            sites.iter_mut().zip(values).for_each(|(site, value)| site[axis] = value);
        }
        let mut state = |column: usize, place: usize| {
            self.read_state(table.cell(place, column), remarks).ok_or_else(|| {
                table.fault(
                    place,
                    column,
                    "neither 0 nor 1; say what it means with --infected or --unsurveyed, such as --infected '>0'",
                )
            })
        };
        let states: Vec<_> = (0..sites.len())
            .map(|place| columns[3].map_or(Ok(Some(true)), |column| state(column, place)))
            .collect::<Result<_>>()?;
        let infected_only = !states.contains(&Some(false));
        match columns[3] {
            // Where sites are left out, those are the healthy ones.
            Some(column)
                if infected_only
                    && self.blank.is_none()
                    && table.cells(column).any(str::is_empty)
                    && fills_frame(&sites) =>
            {
                refuse!("{BLANKS_UNCLEAR}")
            }
            None if self.state.is_none() => {
                if let Some(doubt) = unused_state(table, &[&columns[..], &[time]].concat()) {
                    remarks.doubt("unused-state", doubt);
                }
            }
            _ => {}
        }
        let names: Vec<String> = axes.iter().map(|column| table.name(*column)).collect();
        let states_from = columns[3].map_or("no column of states".into(), |column| {
            format!("states from {}", table.name(column))
        });
        remarks.notes.insert(
            0,
            format!("{}; coordinates from {}; {states_from}", table.summary(), names.join(", ")),
        );
        Ok(SiteList {
            dimension: axes.len(),
            infected_only: infected_only
                && !(self.blank.is_some() && columns[3].is_some() && fills_frame(&sites)),
            sites,
            states,
            columns,
            rulers,
        })
    }

    /// The plot: as `--size` gives it, or else the smallest box around the sites. With `any_origin`,
    /// where it lies makes no difference.
    pub(super) fn frame(&self, table: &Table, list: &SiteList, any_origin: bool) -> Result<Bounds> {
        let (dimension, Some(around)) =
            (list.dimension, Bounds::around(list.sites.iter().copied()))
        else {
            refuse!("has no sites")
        };
        let site_at = |place: usize| {
            format!("{}: the site {}", table.place(place), spell(list.sites[place], dimension))
        };
        if self.size.is_empty() {
            if !self.origin.is_empty() {
                refuse!("--origin needs --size");
            }
            if !around.is_allowed() {
                let size = spell_size(around, dimension);
                refuse!(
                    "{} stretches the plot to {size}, over the limit of {MAX_VOLUME} sites; mend it, or remove the row",
                    site_at(outlier(&list.sites))
                );
            }
            return Ok(around);
        }
        if [self.size.len(), self.origin.len()]
            .iter()
            .any(|given| ![0, 1, dimension].contains(given))
        {
            refuse!("--size and --origin take {} for this file", counted(dimension, "number"));
        }
        let from = |origin: &[i64]| Bounds {
            origin: std::array::from_fn(|axis| {
                if axis < dimension { origin[axis % origin.len()] } else { 0 }
            }),
            size: std::array::from_fn(|axis| {
                if axis < dimension { self.size[axis % self.size.len()] as usize } else { 1 }
            }),
        };
        let holds = |frame: Bounds| frame.contains(around.origin) && frame.contains(around.last());
        let frame = match (holds(from(&[0])), holds(from(&[1]))) {
            _ if !self.origin.is_empty() => {
                let corner = |rulers: [Ruler; 3]| {
                    let site =
                        |axis: usize| rulers[axis].site(self.origin[axis % self.origin.len()]);
                    let sites: Option<Vec<i64>> = (0..dimension).map(site).collect();
                    sites
                        .filter(|sites| {
                            sites.iter().all(|site| site.unsigned_abs() <= MAX_COORDINATE as u64)
                        })
                        .map(|sites| from(&sites))
                };
                // An origin that does not fit as a coordinate may be counted in sites, as --size is.
                let readings = [list.rulers, [Ruler::SITES; 3]].map(corner);
                let mut readings = readings.into_iter().flatten();
                match readings.clone().find(|frame| holds(*frame)).or(readings.next()) {
                    Some(frame) => frame,
                    None => refuse!(
                        "--origin is not on the lattice; give the coordinates of the plot's lowest site"
                    ),
                }
            }
            (true, true) if !any_origin => refuse!(
                "the sites fit the plot whether it is counted from 0 or from 1; say which with --origin 0 or --origin 1"
            ),
            (false, true) => from(&[1]),
            _ => from(&[i64::from(
                around.origin[..dimension].iter().all(|low| *low > 0) && !holds(from(&[0])),
            )]),
        };
        if !frame.is_allowed() {
            refuse!(
                "--size: {} is over the limit of {MAX_VOLUME} sites",
                spell_size(frame, dimension)
            );
        }
        if let Some(place) = list.sites.iter().position(|site| !frame.contains(*site)) {
            let (low, high) = (spell(frame.origin, dimension), spell(frame.last(), dimension));
            refuse!(
                "{} lies outside the plot, which runs from {low} to {high}; mend it, or --size and --origin",
                site_at(place)
            );
        }
        Ok(frame)
    }

    /// The survey that the rows at these places make.
    pub(super) fn survey(
        &self,
        table: &Table,
        list: &SiteList,
        frame: Bounds,
        places: &[usize],
        time: Option<usize>,
    ) -> Result<Survey> {
        let (mut survey, mut listed) = (Survey::new(frame), BitGrid::empty(frame));
        if list.infected_only {
            survey.surveyed = BitGrid::full(frame);
        }
        for &place in places {
            let (site, state) = (list.sites[place], list.states[place]);
            let agrees = || survey.surveyed.get(site).then(|| survey.infected.get(site)) == state;
            if listed.get(site) && !(self.repeated.is_some() && agrees()) {
                let first = places
                    .iter()
                    .copied()
                    .find(|earlier| list.sites[*earlier] == site)
                    .unwrap_or(place);
                let advice =
                    table.tell_apart([first, place], &[&list.columns[..], &[time]].concat(), &[]);
                let mend = if agrees() {
                    "To count it once, give --repeated merge"
                } else {
                    "Its states differ; keep one of the rows"
                };
                refuse!(
                    "{} repeats the site {} of line {}.{advice} {mend}",
                    table.place(place),
                    spell(site, list.dimension),
                    table.line(first)
                );
            }
            listed.set(site, true);
            survey.surveyed.set(site, state.is_some());
            survey.record(site, state);
        }
        Ok(survey)
    }
}

/// A warning about a column of few values, in a list that is taken to be all infected.
fn unused_state(table: &Table, used: &[Option<usize>]) -> Option<String> {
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

/// The place of the site that is furthest from the median site.
fn outlier(sites: &[Site]) -> usize {
    let median = [0, 1, 2].map(|axis| {
        *sites
            .iter()
            .map(|site| site[axis])
            .collect::<Vec<_>>()
            .select_nth_unstable((sites.len() - 1) / 2)
            .1
    });
    (0..sites.len())
        .max_by_key(|place| {
            (0..3).map(|axis| sites[*place][axis].abs_diff(median[axis])).sum::<u64>()
        })
        .unwrap_or(0)
}
