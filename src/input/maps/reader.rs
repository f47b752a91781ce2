//! The options for reading maps, and the last step of reading them: surveys → an observation.

use super::schedule::Schedule;
use crate::config::flags::flag_set;
use crate::error::{Result, refuse};
use crate::input::options::{FileOptions, MapOptions, PlotOptions, TimeOptions, UnevenSurveys};
use crate::input::plot::{Survey, format_size};
use crate::input::readable::Observation;
use crate::input::remarks::Remarks;
use crate::input::ruler::{Notation, SurveyTime};
use crate::input::table::{Role, Table, key};
use crate::lattice::{BitGrid, Bounds};
use crate::models::discrete_contact::{
    Boundary, DiscreteContact, Maps, Parameters, fits_in_memory,
};
use crate::text::counted;

flag_set! {
    pub struct MapReader {
        "The maps" => maps: MapOptions,
        "Reading the file" => file: FileOptions,
        "The plot" => plot: PlotOptions,
        "Times" => times: TimeOptions,
    }
}

pub fn check_size(bounds: Bounds, maps: usize) -> Result<()> {
    if !fits_in_memory(bounds, maps.saturating_sub(1)) || maps > 1_000_000 {
        refuse!(
            "{maps} maps of {} are over the limit of 1 GiB of bits, or of a million maps",
            format_size(bounds, 2)
        );
    }
    Ok(())
}

/// The maps of one plot, in order of time.
pub struct Surveys {
    pub all: Vec<Survey>,
    pub schedule: Schedule,
    pub notation: Notation,
    /// Whether the maps were made from dates of first infection. A time with no new infection is
    /// then not listed.
    pub are_cumulative: bool,
}

impl MapReader {
    pub(super) fn takes_rows_in_order(&self) -> bool {
        self.times.time.as_deref() == Some("none")
    }

    pub(super) fn roles(&self) -> Vec<Role<'_>> {
        [&self.plot.roles()[..], &[self.times.role()]].concat()
    }

    /// Finds the column of times. With `--time none` the column is still found by its name, because
    /// its labels tell the surveys apart.
    pub(super) fn time_column(&self, table: &Table) -> Result<Option<usize>> {
        let options = TimeOptions {
            time: self.times.time.clone().filter(|_| !self.takes_rows_in_order()),
            ..self.times.clone()
        };
        let is_first_infection = |column: &usize| {
            let name = key(&table.names[*column]);
            let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
            has(&["first", "onset"])
                || (has(&["infect", "detect", "symptom"])
                    && has(&["date", "day", "week", "year", "time"]))
        };
        let unnamed = (!table.has_header && table.names.len() >= 3 && !self.takes_rows_in_order())
            .then_some(0);
        Ok(options
            .column(table, &[])?
            .or_else(|| table.unused(&[]).into_iter().find(is_first_infection))
            .or(unnamed))
    }

    pub(super) fn observation(
        &self,
        group: Option<String>,
        surveys: Surveys,
        mut remarks: Remarks,
    ) -> Result<Observation<DiscreteContact>> {
        let Surveys { all, schedule, mut notation, are_cumulative } = surveys;
        let [first, _, ..] = &all[..] else {
            refuse!(
                "there is only one map, and this model needs two or more. Give a file, a sheet or a column for each time, or fit a single map with `fit contact`"
            );
        };
        if self.maps.uneven == Some(UnevenSurveys::Fill) && !are_cumulative {
            refuse!(
                "--uneven fill is only for dates of first infection; give --uneven steps or --uneven skip"
            );
        }
        let steps = schedule.steps(self.maps.uneven, &mut remarks).map_err(|error| match are_cumulative {
            true => crate::Error::Input(format!("{error}. If the plot was surveyed at every step, and some found no new case, give --uneven fill")),
            false => error,
        })?;
        let (bounds, unsurveyed) =
            (first.infected.bounds, all.iter().map(Survey::unsurveyed).sum::<u64>());
        check_size(
            bounds,
            steps.iter().fold(1, |maps: usize, gap| maps.saturating_add(gap.unwrap_or(2))),
        )?;
        let boundary = if self.maps.boundary == Boundary::Open { "an open" } else { "a torus" };
        remarks.notes.push(format!(
            "{} of {}, with {boundary} boundary",
            counted(all.len(), "map"),
            format_size(bounds, 2)
        ));
        self.plot.review_states(
            &all.iter().map(|survey| survey.infected.count()).collect::<Vec<_>>(),
            &mut remarks,
        );
        if unsurveyed > 0 {
            remarks.notes.push(format!(
                "{} left out, with the sites that need them as neighbours",
                counted(unsurveyed, "unsurveyed cell")
            ));
        }
        // A map with nothing surveyed is put between two maps that must not be compared.
        let blank = Survey::new(bounds);
        let mut maps = vec![first];
        notation.times = vec![schedule.times.first().cloned()];
        for (index, steps) in steps.iter().enumerate() {
            for unlisted in 1..steps.unwrap_or(2) {
                maps.push(if steps.is_some() { &all[index] } else { &blank });
                let label = format!("{} + {unlisted}", schedule.times[index].label);
                notation.times.push(steps.map(|_| SurveyTime { label, ..SurveyTime::default() }));
            }
            maps.push(&all[index + 1]);
            notation.times.push(Some(schedule.times[index + 1].clone()));
        }
        let words = |of: fn(&Survey) -> &BitGrid| {
            maps.iter().flat_map(|survey| &of(survey).words).copied().collect()
        };
        let surveyed =
            (unsurveyed > 0 || steps.contains(&None)).then(|| words(|survey| &survey.surveyed));
        let run = Maps::new(bounds, words(|survey| &survey.infected), surveyed);
        let params =
            Parameters::observed([bounds.size[0], bounds.size[1]], self.maps.boundary, run.steps)?;
        Ok(Observation {
            notation,
            ..Observation::new(group, params, run.steps as f64, run, remarks)
        })
    }
}
