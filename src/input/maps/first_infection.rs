//! A row for each site, with the time at which it was first found infected → surveys.

use super::reader::{MapReader, Surveys, check_size};
use super::rows::{Rounds, rounds_by};
use super::schedule::Schedule;
use crate::error::{Result, refuse};
use crate::input::number::{is_missing, is_number};
use crate::input::options::{PlotLayout, TimeOptions};
use crate::input::remarks::Remarks;
use crate::input::ruler::Notation;
use crate::input::site_list::SiteList;
use crate::input::table::Table;
use crate::input::time::is_date;
use crate::input::timeline::Timeline;
use crate::lattice::Bounds;
use std::collections::HashSet;

/// The fewest rows from which to guess this layout. A shorter list of occupied sites may well name
/// no site twice.
const LEAST_ROWS: usize = 8;

impl MapReader {
    /// Whether the table gives times of first infection. Unless the user says so, that is assumed
    /// only if no site is listed twice, which in successive maps would mean that no plant survived.
    pub(super) fn has_first_infections(&self, table: &Table, list: &SiteList, time: usize) -> bool {
        let mut seen = HashSet::new();
        match self.plot.layout {
            Some(layout) => layout == PlotLayout::FirstInfection,
            None => {
                list.sites.len() >= LEAST_ROWS
                    && list.sites.iter().all(|site| seen.insert(site))
                    && table.cells(time).any(|cell| cell != table.cell(0, time))
            }
        }
    }

    /// Whether a cell of a column of times says that the thing never happened.
    pub(super) fn means_never(&self, cell: &str) -> bool {
        is_missing(cell)
            || ["never", "healthy", "no"].iter().any(|word| word.eq_ignore_ascii_case(cell))
            || self.maps.never.iter().any(|value| value.eq_ignore_ascii_case(cell))
    }

    /// Which rows are of sites that were never infected. If the list `is_whole_plot`, some must be.
    pub(super) fn never_infected(
        &self,
        table: &Table,
        list: &SiteList,
        time: usize,
        is_whole_plot: bool,
        remarks: &mut Remarks,
    ) -> Vec<bool> {
        let is_never =
            |(cell, state): (&str, &Option<bool>)| self.means_never(cell) || *state == Some(false);
        let never: Vec<bool> = table.cells(time).zip(&list.states).map(is_never).collect();
        if !self.maps.never.is_empty()
            || never.contains(&true)
            || !table.cells(time).any(|cell| cell == "0")
        {
            return never;
        }
        let has_dates = table.cells(time).any(|cell| !is_number(cell) && is_date(cell));
        let name = table.name(time);
        if !is_whole_plot && !has_dates {
            remarks.doubt("never-infected", format!("0 in {name} is taken as the first survey; if it means never infected, give --never 0, and if not, --never none"));
            return never;
        }
        if !has_dates {
            remarks.doubt("never-infected", format!("every site is listed, so 0 in {name} is taken as never infected; if it is the first survey, give --never none, and if not, --never 0"));
        }
        table.cells(time).map(|cell| cell == "0").collect()
    }

    pub(super) fn of_first_infections(
        &self,
        table: &Table,
        mut list: SiteList,
        time: usize,
        remarks: &mut Remarks,
    ) -> Result<Surveys> {
        let is_whole_plot = Bounds::around(list.sites.iter().copied())
            .is_some_and(|frame| frame.volume() == list.sites.len() as u64);
        let never = self.never_infected(table, &list, time, is_whole_plot, remarks);
        let (rounds, schedule) =
            first_infections(table, &list, &never, time, &self.times, remarks)?;
        // If any healthy site is listed, those that are not listed were not surveyed.
        list.infected_only = !never.contains(&true);
        let frame = self.frame(table, &list)?;
        check_size(frame, rounds.len())?;
        list.states.iter_mut().for_each(|state| *state = state.and(Some(false)));
        let mut survey = self.plot.survey(
            table,
            &list,
            frame,
            &(0..never.len()).collect::<Vec<_>>(),
            Some(time),
        )?;
        let next = |round: &Vec<usize>| {
            round.iter().for_each(|row| survey.record(list.sites[*row], Some(true)));
            survey.clone()
        };
        Ok(Surveys {
            all: rounds.iter().map(next).collect(),
            schedule,
            notation: Notation::of_list(&list),
            are_cumulative: true,
        })
    }
}

/// The rows that were first infected at each time, and those times. `never` marks the other rows.
pub(super) fn first_infections(
    table: &Table,
    list: &SiteList,
    never: &[bool],
    time: usize,
    options: &TimeOptions,
    remarks: &mut Remarks,
) -> Result<(Rounds, Schedule)> {
    let cases: Vec<usize> =
        (0..never.len()).filter(|row| !never[*row] && list.states[*row].is_some()).collect();
    if cases.is_empty() {
        refuse!(
            "no row has a time of first infection in {}; choose the column with --time",
            table.name(time)
        );
    }
    let mut dated = table.clone();
    dated.rows = cases.iter().map(|row| table.rows[*row]).collect();
    let timeline = Timeline::new(&dated, time, options)?;
    let mut rounds = rounds_by(cases.len(), |case| timeline.ticks[case]);
    let firsts: Vec<usize> = rounds.iter().map(|round| round[0]).collect();
    rounds.iter_mut().flatten().for_each(|case| *case = cases[*case]);
    remarks.notes.push(format!(
        "{} is when a site was first infected, and it stays so (--layout sites reads each time as a whole map)",
        table.name(time)
    ));
    Ok((rounds, Schedule::of_timeline(table.name(time), &timeline, &firsts)))
}
