//! The options for reading maps, and the last step of reading them: surveys → an observation.

use super::schedule::Schedule;
use crate::config::flags::flag_set;
use crate::config::values::to_map;
use crate::error::{Result, refuse};
use crate::input::data::{Data, Input};
use crate::input::options::{FileOptions, MapOptions, PlotOptions, TimeOptions};
use crate::input::plot::{Survey, format_size};
use crate::input::readable::Observation;
use crate::input::remarks::Remarks;
use crate::input::ruler::Notation;
use crate::input::table::{Role, Table, key};
use crate::lattice::{BitGrid, Bounds};
use crate::models::discrete_contact::{
    Boundary, DiscreteContact, Maps, Parameters, fits_in_memory,
};
use crate::text::{counted, plain, shell_quoted, typed};
use serde_json::Value;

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

/// Takes each site as infected from its first positive survey on. Returns how many states that changes.
fn make_persistent(all: &mut [Survey]) -> u64 {
    let (mut ever, mut changed) = (all[0].infected.words.clone(), 0);
    for Survey { infected, surveyed } in all {
        for ((ever, infected), surveyed) in
            ever.iter_mut().zip(&mut infected.words).zip(&mut surveyed.words)
        {
            changed += u64::from((*ever & !*infected).count_ones());
            *ever |= *infected;
            (*infected, *surveyed) = (*ever, *surveyed | *ever);
        }
    }
    changed
}

impl MapReader {
    /// The command that fits the same data as hosts, with those of these flags that it takes.
    pub(super) fn hosts_command(&self, data: &Data) -> String {
        let file =
            |input: &Input| if let Input::Path(path) = input { typed(path) } else { "FILE".into() };
        let mut words: Vec<String> = data.0.iter().map(file).collect();
        let given =
            [to_map(&self.file), to_map(&self.plot), to_map(&self.times), to_map(&self.maps)];
        for (name, value) in given.into_iter().flatten().filter(|(name, _)| name != "boundary") {
            let flag = format!("--{}", name.replace('_', "-"));
            let with_value = |value: &Value| format!("{flag}={}", shell_quoted(&plain(value)));
            match value {
                Value::Null | Value::Bool(false) => {}
                Value::Bool(true) => words.push(flag.clone()),
                Value::Array(values) => words.extend(values.iter().map(with_value)),
                value => words.push(with_value(&value)),
            }
        }
        format!("spreadlab fit hosts {}", words.join(" "))
    }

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
            has(&["first", "onset", "inftime"])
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
        let Surveys { mut all, schedule, mut notation, are_cumulative } = surveys;
        let steps =
            schedule.checked_steps(all.len(), are_cumulative, self.maps.uneven, &mut remarks)?;
        if self.maps.persistent {
            remarks.note_persistence(make_persistent(&mut all));
        }
        let (bounds, unsurveyed) =
            (all[0].infected.bounds, all.iter().map(Survey::unsurveyed).sum::<u64>());
        check_size(bounds, Schedule::maps_in(&steps))?;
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
        let (order, times): (Vec<_>, _) = schedule.sequence(&steps).into_iter().unzip();
        let blank = Survey::new(bounds);
        let maps: Vec<&Survey> =
            order.iter().map(|index| index.map_or(&blank, |index| &all[index])).collect();
        notation.times = times;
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
