//! Maps of any shape → hosts with their own coordinates.
//!
//! The shapes are found as for a lattice. A matrix or a raster is read as one, and each surveyed site
//! becomes a host. A table keeps its coordinates as they are: `places.rs` reads those, `identity.rs`
//! tells which rows are of one host, `rows.rs` makes the surveys, and `covariates.rs` reads the rest.

mod covariates;
mod identity;
mod places;
mod rows;

use super::reader::{MapReader, Surveys};
use super::schedule::Schedule;
use super::{Assembler, FileOrSheet};
use crate::config::flags::flag_set;
use crate::error::{Result, refuse};
use crate::input::data::Data;
use crate::input::options::{
    FileOptions, HostOptions, MapOptions, PlotOptions, TimeOptions, UnevenSurveys,
};
use crate::input::readable::{Group, Observation, Readable};
use crate::input::remarks::Remarks;
use crate::input::ruler::Notation;
use crate::input::table::Table;
use crate::lattice::BitGrid;
use crate::models::hosts::{self as model, Hosts, Parameters, State, check_size};
use crate::text::{counted, shell_quoted};
use std::fmt::Write;

flag_set! {
    pub struct HostReader {
        "The hosts" => hosts: HostOptions,
        "Reading the file" => file: FileOptions,
        "The plot" => plot: PlotOptions,
        "Times" => times: TimeOptions,
    }
}

/// The hosts with a state for each survey that the file lists.
struct ListedSurveys {
    hosts: model::Surveys,
    schedule: Schedule,
    notation: Notation,
    /// Whether the states were made from times of first infection.
    are_cumulative: bool,
}

impl HostReader {
    /// The reader of the shapes. To it, a removed host is one that was not surveyed.
    fn map_reader(&self) -> MapReader {
        let Self { hosts, file, mut plot, times } = self.clone();
        plot.unsurveyed.extend(hosts.removed);
        let maps = MapOptions { never: hosts.never, ..MapOptions::default() };
        MapReader { maps, file, plot, times }
    }

    /// Makes a host of each site that was ever surveyed. `removed` has the removed sites of each map.
    fn of_lattice(&self, surveys: Surveys, removed: &[BitGrid]) -> Result<ListedSurveys> {
        let Surveys { all, schedule, mut notation, are_cumulative } = surveys;
        let HostOptions { id, covariate, category, removal_time, .. } = &self.hosts;
        if id.is_some() || removal_time.is_some() || !covariate.is_empty() || !category.is_empty() {
            refuse!(
                "--id, --covariate, --category and --removal-time need a table that lists every host, and no --size"
            );
        }
        let Some(mut ever) = all.first().map(|first| first.surveyed.clone()) else {
            refuse!("has no map")
        };
        for survey in &all {
            ever.words.iter_mut().zip(&survey.surveyed.words).for_each(|(ever, now)| *ever |= now);
        }
        check_size(ever.count() as usize, all.len())?;
        let sites = ever.sites();
        let states_at = |time: usize| {
            let state = |site: &_| match all[time].surveyed.get(*site) {
                true if all[time].infected.get(*site) => State::Infected,
                true => State::Healthy,
                false if removed.get(time).is_some_and(|removed| removed.get(*site)) => {
                    State::Removed
                }
                false => State::Unsurveyed,
            };
            sites.iter().map(state).collect()
        };
        let places: Vec<_> = sites
            .iter()
            .map(|site| [0, 1].map(|axis| notation.rulers[axis].rounded(site[axis])))
            .collect();
        let (places, hosts) = places::on_a_plane(places, self.hosts.are_degrees(false))?;
        notation.hosts = hosts;
        let states = (0..all.len()).map(states_at).collect();
        Ok(ListedSurveys {
            hosts: model::Surveys { places, covariates: Vec::new(), states },
            schedule,
            notation,
            are_cumulative,
        })
    }

    fn observation(
        &self,
        maps: &MapReader,
        group: Option<String>,
        listed: ListedSurveys,
        mut remarks: Remarks,
    ) -> Result<Observation<Hosts>> {
        let ListedSurveys { mut hosts, schedule, mut notation, are_cumulative } = listed;
        let (count, surveys) = (hosts.places.len(), hosts.states.len());
        // Each survey has its own factor, so uneven gaps do no harm.
        let policy = Some(self.hosts.uneven.unwrap_or(UnevenSurveys::Steps));
        let steps = schedule.checked_steps(surveys, are_cumulative, policy, &mut remarks)?;
        check_size(count, Schedule::maps_in(&steps))?;
        remarks.notes.push(format!("{} in {}", counted(count, "host"), counted(surveys, "survey")));
        let infected = |survey: usize| hosts.hosts_in(State::Infected, survey).count() as u64;
        maps.plot.review_states(&(0..surveys).map(infected).collect::<Vec<_>>(), &mut remarks);
        for survey in 1..surveys {
            for host in 0..count {
                if [hosts.states[survey - 1][host], hosts.states[survey][host]]
                    == [State::Removed, State::Unsurveyed]
                {
                    hosts.states[survey][host] = State::Removed;
                }
            }
        }
        if self.hosts.persistent {
            remarks.note_persistence(hosts.make_persistent() as u64);
        }
        match hosts.hosts_in(State::Removed, surveys - 1).count() {
            0 if !self.hosts.removed.is_empty()
                && !hosts.states.concat().contains(&State::Removed) =>
            {
                remarks.doubt(
                    "unused-value",
                    format!(
                        "--removed `{}` matches no cell; check its spelling",
                        self.hosts.removed.join(",")
                    ),
                );
            }
            0 => {}
            removed => remarks.notes.push(format!("{removed} removed by the last survey")),
        }
        let unsurveyed: usize =
            (0..surveys).map(|survey| hosts.hosts_in(State::Unsurveyed, survey).count()).sum();
        remarks.notes.extend(
            (unsurveyed > 0).then(|| format!("{} not known", counted(unsurveyed, "state"))),
        );
        let (order, times): (Vec<_>, _) = schedule.sequence(&steps).into_iter().unzip();
        let states = |index: Option<usize>| {
            index
                .map_or_else(|| vec![State::Unsurveyed; count], |index| hosts.states[index].clone())
        };
        hosts.states = order.into_iter().map(states).collect();
        notation.times = times;
        let (params, last) = (Parameters::observed(count, hosts.steps()), hosts.steps() as f64);
        Ok(Observation { notation, ..Observation::new(group, params, last, hosts, remarks) })
    }
}

impl Assembler<Hosts> for HostReader {
    fn assemble_rows(
        &self,
        maps: &MapReader,
        group: Option<String>,
        table: &Table,
        schedule: Option<&Schedule>,
        mut remarks: Remarks,
    ) -> Result<Observation<Hosts>> {
        // With a size, the sites that are not listed are healthy hosts on a lattice.
        let listed = match maps.plot.size.is_empty() {
            true => self.of_table(maps, table, schedule, &mut remarks)?,
            false => self.of_lattice(maps.of_rows(table, schedule, &mut remarks)?, &[])?,
        };
        self.observation(maps, group, listed, remarks)
    }

    fn assemble_grids(
        &self,
        maps: &MapReader,
        pieces: &[FileOrSheet],
        schedule: Option<Schedule>,
        mut remarks: Remarks,
    ) -> Result<Observation<Hosts>> {
        let surveys = maps.of_grids(pieces, schedule, &mut remarks)?;
        let mut removed = Vec::new();
        if !self.hosts.removed.is_empty() {
            // The removed sites are those that would be infected if their values meant that.
            let plot = PlotOptions { infected: self.hosts.removed.clone(), ..self.plot.clone() };
            let marked = MapReader { plot, ..maps.clone() }.of_grids(
                pieces,
                None,
                &mut Remarks::default(),
            )?;
            removed.extend(marked.all.into_iter().map(|survey| survey.infected));
            removed.retain(|sites| sites.bounds == surveys.all[0].infected.bounds);
        }
        self.observation(maps, None, self.of_lattice(surveys, &removed)?, remarks)
    }
}

impl Readable for Hosts {
    type Reader = HostReader;

    fn read_groups(data: &Data, reader: &HostReader) -> Result<Vec<Group<Self>>> {
        let (mut maps, mut remarks) = (reader.map_reader(), Remarks::default());
        let (pieces, schedule) = maps.pieces(&data.0, &mut remarks)?;
        if let Some(first) = pieces.first() {
            places::prefer_true_coordinates(&mut maps.plot, &first.content);
        }
        maps.assemble(reader, data, &pieces, schedule, remarks)
    }

    fn write(
        _: &Parameters,
        surveys: &model::Surveys,
        looks: &[f64],
        look: usize,
    ) -> (String, Vec<String>) {
        let names: Vec<&str> =
            surveys.covariates.iter().map(|covariate| covariate.name.as_str()).collect();
        let quoted =
            |name: &&str| format!(",\"{}\"", crate::text::inert(name).replace('"', "\"\""));
        let mut text = format!("t,id,x,y,state{}\n", names.iter().map(quoted).collect::<String>());
        let shown = &surveys.states[..=looks[look] as usize];
        for (time, states) in shown.iter().enumerate() {
            for (host, (state, [x, y])) in states.iter().zip(&surveys.places).enumerate() {
                _ = write!(
                    text,
                    "{time},{host},{x},{y},{}",
                    ["0", "1", "R", "NA"][*state as usize]
                );
                surveys
                    .covariates
                    .iter()
                    .for_each(|covariate| _ = write!(text, ",{}", covariate.values[host]));
                text.push('\n');
            }
        }
        let mut flags = vec!["--id id".to_owned(), "--coordinates plane".to_owned()];
        flags.extend(shown.concat().contains(&State::Removed).then(|| "--removed R".into()));
        flags.extend(names.iter().map(|name| format!("--covariate {}", shell_quoted(name))));
        (text, flags)
    }
}
