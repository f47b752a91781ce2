//! A table of sites → their coordinates and states, and the frame around them.

use super::coordinates::{TRY_HOSTS, spacing_doubt};
use super::options::PlotOptions;
use super::plot::{BLANKS_UNCLEAR, Survey, format_size};
use super::ruler::{Notation, Ruler};
use super::site_columns::{unused_state, unused_survey_mark};
use crate::error::{Result, refuse};
use crate::input::Remarks;
use crate::input::table::Table;
use crate::lattice::{BitGrid, Bounds, MAX_COORDINATE, MAX_VOLUME, Site};
use crate::text::counted;

/// Time and memory grow with the sites of the frame, listed or not. So a frame of more sites than
/// this must have a row for every [`MOST_SITES_A_ROW`] sites, unless `--size` asks for the frame.
const LARGE_FRAME: u64 = 1 << 25;
const MOST_SITES_A_ROW: u64 = 1000;

/// The rows of a list of sites.
pub struct SiteList {
    pub dimension: usize,
    pub sites: Vec<Site>,
    /// The state of each site; `None` means unsurveyed.
    pub states: Vec<Option<bool>>,
    /// Whether only infected sites are listed, so that all others are healthy.
    pub infected_only: bool,
    /// The columns of x, y, z and the state.
    pub columns: [Option<usize>; 4],
    pub rulers: [Ruler; 3],
    /// A warning if the coordinates seem to be in other units than sites, with the flag that mends
    /// it.
    pub spacing_doubt: Option<String>,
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

fn format_site(site: Site, dimension: usize) -> String {
    format!("({})", site[..dimension].iter().map(i64::to_string).collect::<Vec<_>>().join(", "))
}

impl PlotOptions {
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
        for axis in 0..axes.len() {
            let (values, ruler) = self.coordinates(table, &axes, axis, remarks)?;
            rulers[axis] = ruler;
            sites.iter_mut().zip(values).for_each(|(site, value)| site[axis] = value);
        }
        let spacing_doubt = spacing_doubt(table, &axes, &sites, &rulers);
        spacing_doubt.iter().for_each(|doubt| remarks.doubt("spacing", doubt));
        let used = [&columns[..], &[time]].concat();
        let mut state = |column: usize, row: usize| {
            self.read_state(table.cell(row, column), remarks).ok_or_else(|| {
                let removed = time.map_or("", |_| ". If it marks a host that was removed, give it as --removed to `fit hosts`");
                let problem = "neither 0 nor 1; say what it means with --infected or --unsurveyed, such as --infected '>0'";
                table.fault(row, column, format!("{problem}{removed}"))
            })
        };
        let states: Vec<_> = (0..sites.len())
            .map(|row| columns[3].map_or(Ok(Some(true)), |column| state(column, row)))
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
                if let Some(doubt) = unused_state(table, &used) {
                    remarks.doubt("unused-state", doubt);
                }
            }
            _ => {
                if let Some(doubt) = unused_survey_mark(table, &used, &states) {
                    remarks.doubt("unsurveyed-mark", doubt);
                }
            }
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
            spacing_doubt,
        })
    }

    /// The frame of the plot: as `--size` gives it, or else the smallest box around the sites.
    /// `any_origin` says that the frame's position makes no difference.
    pub(super) fn frame(&self, table: &Table, list: &SiteList, any_origin: bool) -> Result<Bounds> {
        let (dimension, Some(around)) =
            (list.dimension, Bounds::around(list.sites.iter().copied()))
        else {
            refuse!("has no sites")
        };
        let site_at = |row: usize| {
            format!("{}: the site {}", table.place(row), format_site(list.sites[row], dimension))
        };
        if self.size.is_empty() {
            if !self.origin.is_empty() {
                refuse!("--origin needs --size");
            }
            let is_sparse =
                || around.volume() > LARGE_FRAME.max(MOST_SITES_A_ROW * list.sites.len() as u64);
            if around.is_allowed() && !is_sparse() {
                return Ok(around);
            }
            let size = format_size(around, dimension);
            let excess = match around.is_allowed() {
                true => {
                    format!("which its {} leave nearly empty", counted(list.sites.len(), "row"))
                }
                false => format!("over the limit of {MAX_VOLUME} sites"),
            };
            if let Some(doubt) = &list.spacing_doubt {
                refuse!("the plot would be {size}, {excess}: {doubt}");
            }
            refuse!(
                "{} stretches the plot to {size}, {excess}; mend it, or remove the row. If the coordinates are in other units than sites, give the distance between neighbours with --spacing; if they are of several plots, name their column with --by. {TRY_HOSTS}",
                site_at(outlier(&list.sites))
            );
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
                format_size(frame, dimension)
            );
        }
        if let Some(row) = list.sites.iter().position(|site| !frame.contains(*site)) {
            let (low, high) =
                (format_site(frame.origin, dimension), format_site(frame.last(), dimension));
            refuse!(
                "{} lies outside the plot, which runs from {low} to {high}; mend it, or --size and --origin",
                site_at(row)
            );
        }
        Ok(frame)
    }

    /// Builds a survey from the rows with these indices.
    pub(super) fn survey(
        &self,
        table: &Table,
        list: &SiteList,
        frame: Bounds,
        rows: &[usize],
        time: Option<usize>,
    ) -> Result<Survey> {
        let (mut survey, mut listed) = (Survey::new(frame), BitGrid::empty(frame));
        if list.infected_only {
            survey.surveyed = BitGrid::full(frame);
        }
        for (index, &table_row) in rows.iter().enumerate() {
            let (site, state) = (list.sites[table_row], list.states[table_row]);
            let agrees = || survey.surveyed.get(site).then(|| survey.infected.get(site)) == state;
            if listed.get(site) && !(self.repeated.is_some() && agrees()) {
                let mut of_survey = table.clone();
                of_survey.rows = rows.iter().map(|row| table.rows[*row]).collect();
                let sites: Vec<Site> = rows.iter().map(|row| list.sites[*row]).collect();
                let first = sites.iter().position(|earlier| *earlier == site).unwrap_or(index);
                let used = [&list.columns[..], &[time]].concat();
                let advice = of_survey.tell_apart([first, index], &used, &sites);
                let mend = if agrees() {
                    "To count it once, give --repeated merge"
                } else {
                    "Its states differ; keep one of the rows"
                };
                refuse!(
                    "{} repeats the site {} of line {}.{advice} {mend}",
                    table.place(table_row),
                    format_site(site, list.dimension),
                    of_survey.line(first)
                );
            }
            listed.set(site, true);
            survey.surveyed.set(site, state.is_some());
            survey.record(site, state);
        }
        Ok(survey)
    }
}

/// The index of the site that is furthest from the median site.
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
        .max_by_key(|index| {
            (0..3).map(|axis| sites[*index][axis].abs_diff(median[axis])).sum::<u64>()
        })
        .unwrap_or(0)
}
