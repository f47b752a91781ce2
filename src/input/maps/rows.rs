//! A table with a row for each site and time → surveys.

use super::reader::{MapReader, Surveys, check_size};
use super::reshape::SURVEY;
use super::schedule::{Schedule, months};
use crate::error::{Result, refuse};
use crate::input::number::is_number;
use crate::input::remarks::Remarks;
use crate::input::ruler::Notation;
use crate::input::site_list::SiteList;
use crate::input::table::Table;
use crate::input::timeline::Timeline;
use crate::lattice::{Bounds, Site};
use crate::models::discrete_contact::Boundary;
use crate::text::some_of;
use std::collections::{HashMap, HashSet};

/// The row indices of each survey. The surveys are in order of time.
pub type Rounds = Vec<Vec<usize>>;

/// The rows with each value of `key`, in order of those values.
pub fn rounds_by<K: Ord>(rows: usize, key: impl Fn(usize) -> K) -> Rounds {
    let mut indices: Vec<usize> = (0..rows).collect();
    indices.sort_by_key(|row| key(*row));
    indices.chunk_by(|a, b| key(*a) == key(*b)).map(<[usize]>::to_vec).collect()
}

/// Joins the times of a survey that was spread over several times. Such times share no site, and
/// lie closer to each other than to the next survey. Returns `None` if there is nothing to join.
fn joined(rounds: &Rounds, list: &SiteList, ticks: &[i64]) -> Option<Rounds> {
    let (mut surveys, mut seen): (Rounds, HashSet<Site>) = Default::default();
    // Most files begin each time with the same site.
    if list.infected_only
        || rounds.iter().all(|round| list.sites[round[0]] == list.sites[rounds[0][0]])
    {
        return None;
    }
    for round in rounds {
        match surveys
            .last_mut()
            .filter(|_| round.iter().all(|row| !seen.contains(&list.sites[*row])))
        {
            Some(survey) => survey.extend(round),
            None => {
                seen.clear();
                surveys.push(round.clone());
            }
        }
        seen.extend(round.iter().map(|row| list.sites[*row]));
    }
    let (first, last) = (
        |rounds: &Vec<usize>| ticks[rounds[0]],
        |rounds: &Vec<usize>| ticks[rounds[rounds.len() - 1]],
    );
    let longest = surveys.iter().map(|survey| last(survey) - first(survey)).max()?;
    let shortest_rest = surveys.windows(2).map(|pair| first(&pair[1]) - last(&pair[0])).min()?;
    (longest > 0 && longest < shortest_rest).then_some(surveys)
}

impl MapReader {
    pub(super) fn sites(
        &self,
        table: &Table,
        time: Option<usize>,
        remarks: &mut Remarks,
    ) -> Result<SiteList> {
        let list = self.plot.sites(table, time, remarks)?;
        if list.dimension != 2 {
            refuse!(
                "maps need two coordinates, and this file gives {}; choose them with --x and --y, and --z none",
                list.dimension
            );
        }
        Ok(list)
    }

    pub(super) fn frame(&self, table: &Table, list: &SiteList) -> Result<Bounds> {
        if list.infected_only && self.plot.size.is_empty() {
            // With too fine a spacing, a whole plot looks like a list of its occupied sites.
            if let Some(doubt) = &list.spacing_doubt {
                refuse!(
                    "{doubt}. If only occupied sites are listed, give the plot's size with --size WIDTH,HEIGHT"
                );
            }
            let is_spare = |column: &usize| {
                table.cells(*column).all(is_number)
                    && !matches!(self.time_column(table), Ok(Some(time)) if time == *column)
            };
            let spare = table
                .unused(&list.columns)
                .into_iter()
                .filter(|column| table.names[*column] != SURVEY)
                .find(is_spare);
            if let Some(column) = spare.filter(|_| list.columns[3].is_none()) {
                let values = table.distinct(column);
                let infected = match values.iter().any(|value| value.parse() == Ok(0.0)) {
                    true => "--infected '>0'".into(),
                    false => format!(
                        "--infected with those of its values ({}) that mean so",
                        some_of(&values)
                    ),
                };
                refuse!(
                    "no column is named like a state. If {} is one, give --state {} {infected}; if only occupied sites are listed, give the plot's size with --size WIDTH,HEIGHT",
                    table.name(column),
                    table.argument(column)
                );
            }
            refuse!(
                "only occupied sites are listed, so the plot's edges are unknown; give its size with --size WIDTH,HEIGHT"
            );
        }
        self.plot.frame(table, list, self.maps.boundary == Boundary::Torus)
    }

    /// Finds the rows of each survey from a column of times or of labels. Without such a column, a
    /// site's k-th row belongs to the k-th survey.
    fn rounds(
        &self,
        table: &Table,
        list: &SiteList,
        time: Option<usize>,
        remarks: &mut Remarks,
    ) -> Result<(Rounds, Schedule)> {
        let rows = table.rows.len();
        let Some(time) = time else {
            let mut listings: HashMap<Site, usize> = HashMap::new();
            let turn =
                |site: &Site| *listings.entry(*site).and_modify(|count| *count += 1).or_insert(1);
            let turns: Vec<usize> = list.sites.iter().map(turn).collect();
            let rounds = rounds_by(rows, |row| turns[row]);
            if list.infected_only || rounds.iter().any(|round| round.len() != rounds[0].len()) {
                refuse!(
                    "--time none: the sites are not all listed equally often, so the surveys cannot be told apart; add a column `t` that numbers them"
                );
            }
            let schedule =
                Schedule::in_order("the rows", (1..=rounds.len()).map(|turn| turn.to_string()));
            return Ok((rounds, schedule));
        };
        let source = table.name(time);
        if self.takes_rows_in_order() || months(&[table.cell(0, time).into()]).is_some() {
            let mut by_label = rounds_by(rows, |row| table.cell(row, time));
            by_label.sort_by_key(|round| round[0]);
            let labels: Vec<String> =
                by_label.iter().map(|round| table.cell(round[0], time).into()).collect();
            if self.takes_rows_in_order() {
                return Ok((by_label, Schedule::in_order(&source, labels)));
            }
            let (schedule, order) = Schedule::sorted(&source, &labels, &self.times)?;
            return Ok((
                order.into_iter().map(|index| std::mem::take(&mut by_label[index])).collect(),
                schedule,
            ));
        }
        let timeline = Timeline::new(table, time, &self.times)?;
        let mut rounds = rounds_by(rows, |row| timeline.ticks[row]);
        if let Some(surveys) = joined(&rounds, list, &timeline.ticks) {
            remarks.notes.push(format!(
                "{} times joined into {} surveys, as those of each share no site",
                rounds.len(),
                surveys.len()
            ));
            rounds = surveys;
        }
        let schedule = Schedule::of_timeline(
            source,
            &timeline,
            &rounds.iter().map(|round| round[0]).collect::<Vec<_>>(),
        );
        Ok((rounds, schedule))
    }

    /// The column that tells the surveys apart. If a `schedule` is given, the table was reshaped, and
    /// its last column holds each row's index in that schedule.
    pub(super) fn survey_column(
        &self,
        table: &Table,
        schedule: Option<&Schedule>,
    ) -> Result<Option<usize>> {
        let time =
            if schedule.is_some() { Some(table.names.len() - 1) } else { self.time_column(table)? };
        if time.is_none() && !self.takes_rows_in_order() {
            refuse!(
                "no column is named like a time; {}. Choose one with --time (each row is one site at one time), give --layout wide if each survey has a column, or fit a single map with `fit contact`",
                table.listing()
            );
        }
        Ok(time)
    }

    /// The rows of each survey, by the [`Self::survey_column`].
    pub(super) fn rounds_of(
        &self,
        table: &Table,
        list: &SiteList,
        time: Option<usize>,
        schedule: Option<&Schedule>,
        remarks: &mut Remarks,
    ) -> Result<(Rounds, Schedule)> {
        let (Some(schedule), Some(column)) = (schedule, time) else {
            return self.rounds(table, list, time, remarks);
        };
        let mut rounds = vec![Vec::new(); schedule.times.len()];
        for (row, cell) in table.cells(column).enumerate() {
            rounds[cell.parse::<usize>().unwrap_or(0)].push(row);
        }
        Ok((rounds, schedule.clone()))
    }

    /// Reads a table with a row for each site and time. It has a `schedule` if it was reshaped.
    pub(super) fn of_rows(
        &self,
        table: &Table,
        schedule: Option<&Schedule>,
        remarks: &mut Remarks,
    ) -> Result<Surveys> {
        let time = self.survey_column(table, schedule)?;
        let list = self.sites(table, time, remarks)?;
        if let (None, Some(time)) = (schedule, time)
            && self.has_first_infections(table, &list, time)
        {
            return self.of_first_infections(table, list, time, remarks);
        }
        let (rounds, schedule) = self.rounds_of(table, &list, time, schedule, remarks)?;
        let frame = self.frame(table, &list)?;
        check_size(frame, rounds.len())?;
        let all = rounds
            .iter()
            .map(|rows| self.plot.survey(table, &list, frame, rows, time))
            .collect::<Result<_>>()?;
        Ok(Surveys { all, schedule, notation: Notation::of_list(&list), are_cumulative: false })
    }
}
