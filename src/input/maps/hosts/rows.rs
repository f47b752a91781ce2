//! A table of hosts → their surveys. It has a row for each host and time, or a row for each host with
//! the time of its first infection.

use super::identity::{self, Listing, count_of, numbered};
use super::{HostReader, ListedSurveys, covariates, places};
use crate::error::{Result, refuse};
use crate::input::maps::first_infection::first_infections;
use crate::input::maps::reader::MapReader;
use crate::input::maps::rows::Rounds;
use crate::input::maps::schedule::Schedule;
use crate::input::number::is_missing;
use crate::input::options::TimeOptions;
use crate::input::remarks::Remarks;
use crate::input::ruler::{Notation, Ruler, SurveyTime};
use crate::input::sheet::Sheet;
use crate::input::site_columns::unused_survey_mark;
use crate::input::site_list::SiteList;
use crate::input::states::matches;
use crate::input::table::{Table, key};
use crate::input::timeline::Timeline;
use crate::models::hosts::{self as model, State, check_covariates, check_size};

const ONLY_CASES: &str = "only infected hosts are listed, and the healthy ones are needed too: it is who escapes that shows how far the infection spreads. \
    Add a row for each healthy host, with a column of states or an empty time of infection. If a time such as 0 marks them, give --layout first-infection --never 0; if the hosts fill a grid, give its --size WIDTH,HEIGHT";

/// The columns that flags name, beside those of any plot.
struct HostColumns {
    id: Option<usize>,
    removal: Option<usize>,
    /// Each with whether it must be a category.
    covariates: Vec<(usize, bool)>,
}

/// Each host's states, before any removal by its time.
struct Histories {
    /// The host of each row.
    hosts: Vec<usize>,
    states: Vec<Vec<State>>,
    schedule: Schedule,
}

impl HostReader {
    /// Finds the columns, and keeps other roles from them.
    fn claim_columns(&self, table: &mut Table) -> Result<HostColumns> {
        let options = &self.hosts;
        let named = |flag: &str, given: &Option<String>| {
            given
                .as_deref()
                .filter(|name| *name != "none")
                .map(|name| table.column(flag, name))
                .transpose()
        };
        let is_removal = |column: &usize| {
            let name = key(&table.names[*column]);
            let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
            options.removal_time.is_none()
                && has(&["remov", "cull", "rogu"])
                && has(&["date", "day", "week", "year", "time"])
        };
        let removal = named("--removal-time", &options.removal_time)?
            .or(table.unused(&[]).into_iter().find(is_removal));
        let mut covariates = Vec::new();
        for (flag, names, is_category) in
            [("--category", &options.category, true), ("--covariate", &options.covariate, false)]
        {
            for name in names {
                let column = table.column(flag, name)?;
                if covariates.iter().all(|(other, _)| *other != column) {
                    covariates.push((column, is_category));
                }
            }
        }
        let columns = HostColumns { id: named("--id", &options.id)?, removal, covariates };
        // A coordinate may be a covariate too.
        let is_axis = |column: &usize| {
            self.plot.roles()[..2]
                .iter()
                .any(|role| table.find(*role).ok().flatten() == Some(*column))
        };
        let others: Vec<usize> = columns
            .covariates
            .iter()
            .map(|(column, _)| *column)
            .filter(|column| !is_axis(column))
            .collect();
        others
            .into_iter()
            .chain(columns.id)
            .chain(columns.removal)
            .for_each(|column| table.claim(column));
        Ok(columns)
    }

    /// The state of each row. With no column of states, every row is of an infected host.
    fn states(
        &self,
        maps: &MapReader,
        table: &Table,
        column: Option<usize>,
        remarks: &mut Remarks,
    ) -> Result<Vec<State>> {
        let Some(column) = column else { return Ok(vec![State::Infected; table.rows.len()]) };
        let state = |(row, cell): (usize, &str)| {
            match maps.plot.read_state(cell, remarks) {
            Some(Some(true)) => Ok(State::Infected),
            Some(Some(false)) => Ok(State::Healthy),
            Some(None) if self.hosts.removed.iter().any(|item| matches(item, cell)) => Ok(State::Removed),
            Some(None) => Ok(State::Unsurveyed),
            None => Err(table.fault(
                row,
                column,
                "neither 0 nor 1; say what it means with --infected, --removed or --unsurveyed, such as --infected '>0'",
            )),
        }
        };
        table.cells(column).enumerate().map(state).collect()
    }

    pub(super) fn of_table(
        &self,
        maps: &MapReader,
        table: &Table,
        schedule: Option<&Schedule>,
        remarks: &mut Remarks,
    ) -> Result<ListedSurveys> {
        let mut table = table.clone();
        let HostColumns { id, removal, covariates } = self.claim_columns(&mut table)?;
        let table = &table;
        let time = maps.survey_column(table, schedule)?;
        let columns = maps.plot.columns(table, time)?;
        let [Some(x), Some(y), _, state] = columns else {
            refuse!("hosts need two coordinates; choose them with --x and --y")
        };
        let coordinates = places::of_rows(table, [x, y], remarks)?;
        let states = self.states(maps, table, state, remarks)?;
        let (mut used, at_places) =
            ([&columns[..], &[time]].concat(), identity::of_places(&coordinates));
        let id = id.or_else(|| {
            identity::usual_column(table, &used, time, &at_places)
                .filter(|_| self.hosts.id.is_none())
        });
        if let Some((row, id)) =
            id.and_then(|id| Some((table.cells(id).position(str::is_empty)?, id)))
        {
            return Err(table.fault(
                row,
                id,
                "but every row needs to name its host; fill it in, or remove the row",
            ));
        }
        used.push(id);
        let labels = id.map_or(at_places, |id| numbered(table.cells(id)));
        check_size(count_of(&labels), 1)?;
        let from = |what: &str, column: Option<usize>| {
            column.map_or(String::new(), |column| format!("; {what} from {}", table.name(column)))
        };
        let roles =
            [from("states", state), from("hosts", id), from("times of removal", removal)].concat();
        remarks.notes.insert(
            0,
            format!(
                "{}; coordinates from {}, {}{roles}",
                table.summary(),
                table.name(x),
                table.name(y)
            ),
        );
        remarks.notes.extend(columns[2].map(|z| format!("{} is not used", table.name(z))));
        remarks
            .notes
            .extend((!maps.plot.spacing.is_empty()).then(|| "--spacing is not needed".into()));

        // The readers of times know hosts as sites, so each is given one along a line.
        let is_infected = |state: &State| {
            matches!(state, State::Healthy | State::Infected).then_some(*state == State::Infected)
        };
        let list = SiteList {
            dimension: 2,
            sites: labels.iter().map(|label| [*label as i64, 0, 0]).collect(),
            states: states.iter().map(is_infected).collect(),
            infected_only: !states.contains(&State::Healthy),
            columns,
            rulers: [Ruler::SITES; 3],
            spacing_doubt: None,
        };
        if let Some(doubt) = unused_survey_mark(table, &used, &list.states) {
            remarks.doubt("unsurveyed-mark", doubt);
        }
        let (merges, is_in_order) = (maps.plot.repeated.is_some(), schedule.is_some());
        let listing = Listing {
            table,
            used: &used,
            id,
            labels: &labels,
            states: &states,
            merges,
            is_in_order,
        };
        let has_blank_times = |time: usize| {
            maps.plot.layout.is_none() && state.is_none() && table.cells(time).any(is_missing)
        };
        let first_infections = time.filter(|time| {
            schedule.is_none()
                && (maps.has_first_infections(table, &list, *time) || has_blank_times(*time))
        });
        let mut histories = match first_infections {
            Some(time) => {
                Histories::of_first_infections(maps, &listing, &list, time, removal, remarks)?
            }
            None if list.infected_only => refuse!("{ONLY_CASES}"),
            None => {
                let (rounds, schedule) = maps.rounds_of(table, &list, time, schedule, remarks)?;
                Histories::of_rounds(&listing, &rounds, schedule, remarks)?
            }
        };
        if let Some(column) = removal {
            histories.remove_by_time(maps, table, column)?;
        }

        let Histories { hosts, states, schedule } = histories;
        let mut first_rows = vec![0; count_of(&hosts)];
        hosts.iter().enumerate().rev().for_each(|(row, host)| first_rows[*host] = row);
        let coordinates = first_rows.iter().map(|row| coordinates[*row]).collect();
        let (places, mut notation) =
            places::of_hosts(table, [x, y], coordinates, &self.hosts, remarks)?;
        notation.ids =
            id.map(|id| first_rows.iter().map(|row| table.cell(*row, id).to_owned()).collect());
        let mut hosts_read = model::Surveys { places, covariates: Vec::new(), states };
        for (column, is_category) in covariates {
            for (covariate, name) in
                covariates::of_column(table, column, is_category, &hosts, remarks)?
            {
                hosts_read.covariates.push(covariate);
                notation.effects.push(name);
            }
            check_covariates(&hosts_read.covariates)?;
        }
        let notation = Notation { hosts: notation, ..Notation::default() };
        Ok(ListedSurveys {
            hosts: hosts_read,
            schedule,
            notation,
            are_cumulative: first_infections.is_some(),
        })
    }
}

impl Histories {
    fn of_rounds(
        listing: &Listing,
        rounds: &Rounds,
        schedule: Schedule,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let hosts = listing.hosts(rounds, remarks)?;
        check_size(count_of(&hosts), rounds.len())?;
        let mut states = vec![vec![State::Unsurveyed; count_of(&hosts)]; rounds.len()];
        for (states, rows) in states.iter_mut().zip(rounds) {
            rows.iter().for_each(|row| states[hosts[*row]] = listing.states[*row]);
        }
        let lists_only_cases = |states: &Vec<State>| {
            !states.contains(&State::Healthy)
                && states.contains(&State::Infected)
                && states.contains(&State::Unsurveyed)
        };
        if let Some(survey) = states.iter().position(lists_only_cases) {
            remarks.grave_doubt(
                "only-cases",
                format!("the survey of {} has no healthy host, and the hosts that it leaves out count as unsurveyed; if they were healthy, add their rows", schedule.times[survey].label),
                "This is wrong if a survey lists only its cases.",
            );
        }
        Ok(Self { hosts, states, schedule })
    }

    /// `time` and `removal` are the columns of the times of infection and of removal.
    fn of_first_infections(
        maps: &MapReader,
        listing: &Listing,
        list: &SiteList,
        time: usize,
        removal: Option<usize>,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let (table, rows) = (listing.table, listing.table.rows.len());
        // Healthy hosts at several times, none of them listed twice, are surveys whose places do not match.
        let healthy = (0..rows).filter(|row| listing.states[*row] == State::Healthy);
        if maps.plot.layout.is_none()
            && count_of(&numbered(
                healthy.map(|row| table.cell(row, time)).filter(|cell| !maps.means_never(cell)),
            )) > 1
        {
            refuse!(
                "no place is listed twice, though healthy hosts have a time too. If the same hosts were measured anew at each survey, name their column with --id; if {} is when a host was first infected, give --layout first-infection",
                table.name(time)
            );
        }
        // A time of 0 that is common, or goes with a removal at 0, is a code and no time.
        let zeros: Vec<usize> = (0..rows).filter(|row| table.cell(*row, time) == "0").collect();
        let is_code = removal.is_some_and(|removal| {
            !zeros.is_empty() && zeros.iter().all(|row| table.cell(*row, removal) == "0")
        });
        let mut maps = maps.clone();
        if is_code && maps.maps.never.is_empty() {
            maps.maps.never.push("0".into());
            remarks.notes.push("a time of 0 means never".into());
        }
        let never = maps.never_infected(table, list, time, 10 * zeros.len() >= rows, remarks);
        let (rounds, schedule) = first_infections(table, list, &never, time, &maps.times, remarks)?;
        if !never.contains(&true) {
            remarks.grave_doubt(
                "only-cases",
                "every host was infected in the end. If the file lists only the cases, the answer is wrong: add a row with an empty time for each host that stayed healthy",
                "This holds only if no host escaped, as the file lists none that did.",
            );
        }
        let hosts = listing.hosts(&[(0..rows).collect()], remarks)?;
        check_size(count_of(&hosts), rounds.len()).map_err(|fault| {
            crate::Error::Input(format!(
                "{}. Each time of infection is a survey, so round them, as to weeks",
                fault.problem
            ))
        })?;
        let mut now = vec![State::Unsurveyed; count_of(&hosts)];
        (0..rows)
            .filter(|row| list.states[*row].is_some())
            .for_each(|row| now[hosts[row]] = State::Healthy);
        let next = |round: &Vec<usize>| {
            round.iter().for_each(|row| now[hosts[*row]] = State::Infected);
            now.clone()
        };
        Ok(Self { states: rounds.iter().map(next).collect(), hosts, schedule })
    }

    /// Removes each host from the first survey at or after its time in this column. A host that is
    /// found infected only then still counts as a case.
    fn remove_by_time(&mut self, maps: &MapReader, table: &Table, column: usize) -> Result<()> {
        let is_time = |row: &usize| {
            let cell = table.cell(*row, column);
            let means_never = cell == "0" && maps.maps.never.is_empty();
            !means_never && !maps.means_never(cell)
        };
        let rows: Vec<usize> = (0..table.rows.len()).filter(is_time).collect();
        // Both kinds of time go into one column, so that they are read on one scale.
        let written = |time: &SurveyTime| {
            time.date.map_or_else(|| time.label.clone(), |date| date.to_string())
        };
        let surveys: Vec<String> = self.schedule.times.iter().map(written).collect();
        let surveys = surveys.iter().map(|time| (time.as_str(), 0));
        let removals = rows.iter().map(|row| (table.cell(*row, column), table.line(*row) as u64));
        let mut sheet = Sheet::typed(String::new());
        for (cell, line) in [("time", 0)].into_iter().chain(surveys).chain(removals) {
            sheet.push(cell);
            sheet.end_row(line)?;
        }
        let (file, times) = (Default::default(), TimeOptions { time: None, ..maps.times.clone() });
        let both = Table::new(&sheet, &[times.role()], &file)?;
        let place = format!(
            "the times of removal in {} must be written as those of the surveys are",
            table.name(column)
        );
        let ticks = Timeline::new(&both, 0, &times).map_err(|error| error.at(&place))?.ticks;
        let Some((surveys, removals)) = ticks
            .split_at_checked(self.states.len())
            .filter(|(_, removals)| removals.len() == rows.len())
        else {
            refuse!("{place}")
        };
        let mut firsts = vec![surveys.len(); count_of(&self.hosts)];
        for (row, tick) in rows.iter().zip(removals) {
            let first = &mut firsts[self.hosts[*row]];
            *first = surveys.partition_point(|survey| survey < tick).min(*first);
        }
        for (host, first) in
            firsts.into_iter().enumerate().filter(|(_, first)| *first < surveys.len())
        {
            let is_new_case = first > 0
                && [self.states[first - 1][host], self.states[first][host]]
                    == [State::Healthy, State::Infected];
            self.states
                .iter_mut()
                .skip(first + usize::from(is_new_case))
                .for_each(|states| states[host] = State::Removed);
        }
        Ok(())
    }
}
