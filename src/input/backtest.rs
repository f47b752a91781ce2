//! The files of a backtest → its origins, the latest counts, and the counts as they were at each origin.

use super::counts::{DatedRows, instant_of};
use super::data::Input;
use super::hub;
use super::observed::{Request, in_config};
use super::readable::Observation;
use super::remarks::Remarks;
use crate::check::Check;
use crate::config::Design;
use crate::config::backtest::{
    AnyForecaster, Backtest, BuiltInKeys, Forecast, History, Origin, Past, Standing,
};
use crate::error::{Error, Result, refuse};
use crate::models::branching::forecasters::{Spacing, most_ahead};
use crate::models::branching::predictions::{AtOrigin, Forecaster, NowcastMethod, REVISION};
use crate::models::branching::{Branching, Offspring, Periods, Series};
use crate::stats::stream::digest;
use crate::text::{counted, shortened};
use serde_json::{Value, json};
use std::sync::Arc;

/// The most periods of a file, with those that are forecast after it.
const MAX_PERIODS: usize = 100_000;

/// Unless `from` is given, the first origin has this many weeks of counts.
const FIRST_WEEKS: usize = 12;

struct Files {
    counts: DatedRows,
    offspring: Option<Offspring>,
    /// By forecaster and by origin: the forecasts in its files, if it has any.
    submitted: Vec<Vec<Vec<Forecast>>>,
}

impl std::fmt::Debug for Files {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Files").finish_non_exhaustive()
    }
}

/// A group's name in the column `location`.
fn location(observation: &Observation<Branching>) -> String {
    observation
        .group
        .as_ref()
        .or(observation.counts.selection.as_ref())
        .map_or("all".into(), String::clone)
}

/// The index of the period in which a step of a series lies.
fn period_of(history: &History, series: &Series, step: i64) -> Option<usize> {
    history.period_at(instant_of(&series.clock, step)?)
}

/// The counts of a series as they stand, each with the index of its period.
fn counts_by_period(history: &History, series: &Series) -> Vec<(usize, i64)> {
    let mut settled = series.clone();
    settled.reports.iter_mut().for_each(|reports| reports.triangle = None);
    let Periods { length, end, history: known, .. } = Periods::of(&settled, settled.steps());
    let newest_first = known.counts.iter().rev().zip(0..);
    let mut counts: Vec<(usize, i64)> = newest_first
        .filter_map(|(count, back)| {
            Some((period_of(history, series, end - back * length)?, (*count)?.round() as i64))
        })
        .collect();
    counts.reverse();
    counts
}

impl Past for Files {
    fn offspring(&self) -> Option<&Offspring> {
        self.offspring.as_ref()
    }

    fn known(
        &self,
        history: &History,
        origin: &Origin,
        nowcast: Option<NowcastMethod>,
    ) -> Result<Vec<(usize, AtOrigin)>> {
        let text = history.text(origin.instant);
        let groups = self.counts.groups((origin.instant, &text), nowcast);
        let groups =
            groups.map_err(|error| in_config(error.at(format_args!("as known at {text}"))))?;
        // The whole file has been read, so a group that fails now has too few counts as yet.
        let at_origin = |observation: Observation<Branching>| {
            let series = observation.series_of_all_rows();
            let last = period_of(history, &series, series.steps() as i64)?;
            // A period that is named by its end may have been reported on before the origin's has ended.
            let ahead = last.saturating_sub(origin.period) as i64;
            let steps = series.steps() as i64 - ahead * Periods::of(&series, series.steps()).length;
            let series =
                if ahead > 0 { series.cut_after(usize::try_from(steps).ok()?) } else { series };
            let known = AtOrigin { series, gap: origin.period.saturating_sub(last) };
            Some((
                history.location(&location(&observation))?,
                if self.counts.absent_rows_are_zero() { known.with_zeros_in_gap() } else { known },
            ))
        };
        let mut known: Vec<_> =
            groups.into_iter().filter_map(|(_, group)| at_origin(group.ok()?)).collect();
        known.sort_by_key(|(location, _)| *location);
        Ok(known)
    }

    fn standings(&self, history: &History, origin: &Origin) -> Result<Vec<Standing>> {
        let latest =
            self.counts.known_by(origin.instant).map_or(origin.instant, |(latest, ..)| latest);
        // Reports are gathered by periods that end as the last one does.
        let lag = history.period_at(latest).map_or(0, |period| latest - history.periods[period]);
        let mut rows = Vec::new();
        for (location, AtOrigin { series, .. }) in self.known(history, origin, None)? {
            let triangle = series.triangle();
            let first =
                triangle.and_then(|triangle| period_of(history, &series, *triangle.ends.first()?));
            for (period, count) in counts_by_period(history, &series) {
                let (date, mut standing) = (history.periods[period], None);
                let earlier = triangle.zip(first).into_iter().flat_map(|(triangle, first)| {
                    (0..=triangle.max_delay).filter_map(move |delay| {
                        let count = triangle.total(period.checked_sub(first)?, delay)? as i64;
                        Some((latest.min(history.periods.get(period + delay)? + lag), count))
                    })
                });
                let now = (if self.counts.has_report_times { latest } else { date }, count);
                for (report_date, count) in earlier.chain([now]) {
                    if standing.replace(count) != Some(count) {
                        rows.push(Standing { location, date, report_date, count });
                    }
                }
            }
        }
        Ok(rows)
    }

    fn submitted(&self, forecaster: usize, origin: usize) -> &[Forecast] {
        &self.submitted[forecaster][origin]
    }
}

/// The instant of each period, up to the last that any forecast could be of.
fn periods(counts: &DatedRows, backtest: &Backtest) -> Result<Vec<i64>> {
    let leads = backtest.forecasters.iter().map(|forecaster| match forecaster {
        AnyForecaster::Submitted(keys) => keys.lead.max(0) as usize,
        _ => 0,
    });
    // One more, so that a date after the last of those is not taken to lie in it.
    let beyond = leads.fold(backtest.keys.horizon, usize::max) + 1;
    let instants = (1..).map_while(|step| instant_of(&counts.clock, step));
    let known = instants
        .clone()
        .take(MAX_PERIODS)
        .take_while(|instant| *instant <= counts.span().1)
        .count();
    let periods: Vec<i64> = instants.take(known + beyond).collect();
    if periods.len() > MAX_PERIODS || periods.len() < known + beyond {
        refuse!(
            "its times and reports span over {MAX_PERIODS} steps, or pass the last date; mend or cut them"
        );
    }
    Ok(periods)
}

fn spacing(counts: &DatedRows) -> Spacing {
    match counts.clock.calendar.map(|calendar| calendar.days) {
        Some(1) => Spacing::Daily,
        _ => Spacing::Other,
    }
}

/// The origins, without their digests. `history` has its periods.
fn origins(counts: &DatedRows, backtest: &Backtest, history: &History) -> Result<Vec<Origin>> {
    let (keys, (first_known, last_known)) = (&backtest.keys, counts.span());
    let instant = |key: &str, text: &Option<String>| match text
        .as_ref()
        .map(|text| (text, counts.parse(text)))
    {
        Some((text, None)) => {
            let wanted = if history.is_dated {
                "date; write it as 2021-04-03"
            } else {
                "whole number, as the file's times are"
            };
            refuse!("{key}: `{}` is no {wanted}", shortened(text))
        }
        given => Ok(given.and_then(|(_, instant)| instant)),
    };
    let weeks = FIRST_WEEKS * if spacing(counts) == Spacing::Daily { 7 } else { 1 };
    let usual =
        history.periods.get(weeks - 1).map_or(i64::MAX, |instant| first_known.max(*instant));
    let from = instant("from", &keys.from)?.unwrap_or(usual);
    let to = instant("to", &keys.to)?.unwrap_or(last_known).min(last_known);
    // Each origin lies as far into its period as the first does.
    let first = history.period_at(from).filter(|_| from <= to);
    let origin = |period: usize| {
        let instant = history.periods[period] + (from - history.periods[first?]);
        let (latest, rows, _) = counts.known_by(instant).filter(|_| instant <= to)?;
        let length = history.periods.get(period + 1)? - history.periods[period];
        let has_version = !counts.is_of_versions() || instant - latest < length;
        has_version.then_some(Origin { instant, period, rows, digests: Vec::new() })
    };
    let periods =
        first.into_iter().flat_map(|first| (first..history.periods.len()).step_by(keys.every));
    let origins: Vec<Origin> = periods.filter_map(origin).collect();
    if origins.is_empty() && keys.from.is_none() && from > to {
        refuse!(
            "there is no origin: by default the first has {weeks} steps of counts, and there are fewer by {}. Give an earlier one as `from`",
            history.text(to)
        );
    }
    if origins.is_empty() {
        refuse!(
            "there is no origin: the file's counts became known from {} to {}. Give `from` and `to` within those",
            history.text(first_known),
            history.text(last_known)
        );
    }
    backtest.check_size(origins.len())?;
    Ok(origins)
}

/// Refuses what the file cannot give.
fn check_forecasters(counts: &DatedRows, backtest: &Backtest) -> Result<()> {
    if backtest.keys.back.is_some() && !counts.has_report_times {
        refuse!(
            "backtest.back: nowcasts need the times of reports; give `report_time` under `observed`, or remove it"
        );
    }
    for forecaster in &backtest.forecasters {
        let AnyForecaster::BuiltIn(BuiltInKeys { name, .. }) = forecaster else { continue };
        if *name == Forecaster::Model && counts.weights.a.is_none() {
            refuse!(
                "forecasters: `model` needs a serial interval; give `si_mean` and `si_sd` under `observed`"
            );
        }
        let most = most_ahead(spacing(counts));
        if *name != Forecaster::Model && backtest.keys.horizon > most {
            refuse!(
                "backtest.horizon: `{}` reaches at most {most} steps ahead; give fewer",
                name.name()
            );
        }
    }
    Ok(())
}

/// Fills in the locations, their latest counts and the doubts about them. Gives a line on the reading.
fn add_counts(name: &str, counts: &DatedRows, history: &mut History) -> Result<String> {
    let end = counts.span().1;
    let (mut read, mut faults) = (Vec::new(), Vec::new());
    for (_, group) in counts.groups((end, &history.text(end)), Some(NowcastMethod::None))? {
        _ = group.map(|observation| read.push(observation)).map_err(|fault| faults.push(fault));
    }
    if read.is_empty() && !faults.is_empty() {
        return Err(faults.swap_remove(0));
    }
    let left_out = |fault| {
        Check::new("readable", false, format!("a group is left out: {fault}")).of_source(name)
    };
    history.checks.extend(faults.into_iter().map(left_out));
    read.sort_by_cached_key(location);
    for observation in &read {
        let mut latest = vec![None; history.periods.len()];
        for (period, count) in counts_by_period(history, &observation.series_of_all_rows()) {
            latest[period] = Some(count);
        }
        history.counts.push(latest);
        history.locations.push(location(observation));
        let source = observation.group.as_deref().unwrap_or(name);
        history
            .checks
            .extend(observation.remarks.checks.iter().map(|check| check.clone().of_source(source)));
    }
    let notes = read.first().map(|first| first.remarks.notes.join("; ")).unwrap_or_default();
    Ok(match read.len() {
        1 => format!("read {name}: {notes}"),
        groups => {
            format!("read {name}: {}, of which the first has {notes}", counted(groups, "group"))
        }
    })
}

/// Reads the files of a backtest, and gives it its cells. Gives lines on how they were read.
pub fn attach(design: &mut Design) -> Result<Vec<String>> {
    let (Some(backtest), Some(observed)) = (&design.backtest, design.observed()) else {
        return Ok(Vec::new());
    };
    let in_observed = |error: Error| error.at("observed");
    let request = Request::new::<Branching>(design, observed).map_err(in_observed)?;
    let [path] = &request.files.concat()[..] else {
        refuse!(
            "observed: files: a backtest takes one file; for several places, give it a column of them as `by`"
        )
    };
    let (name, mut remarks) = (request.name(path, None), Remarks::default());
    let in_file = |error: Error| in_observed(in_config(error.at(&name)));
    let reader = request.reader::<Branching>(&request.flags).map_err(in_observed)?;
    let counts = DatedRows::read(name.clone(), &Input::Path(path.clone()), &reader, &mut remarks)
        .map_err(in_file)?;
    check_forecasters(&counts, backtest)?;
    let mut history = History {
        is_dated: counts.clock.calendar.is_some(),
        periods: periods(&counts, backtest).map_err(in_file)?,
        checks: remarks.checks.into_iter().map(|check| check.of_source(&name)).collect(),
        ..History::default()
    };
    let reading =
        add_counts(&name, &counts, &mut history).map_err(|error| in_observed(in_config(error)))?;
    history.origins = origins(&counts, backtest, &history).map_err(|error| error.at("backtest"))?;

    let mut submitted = vec![Vec::new(); backtest.forecasters.len()];
    for (forecaster, forecasts) in backtest.forecasters.iter().zip(&mut submitted) {
        if let AnyForecaster::Submitted(keys) = forecaster {
            let read = hub::read(keys, backtest, &history);
            let (read, doubt) =
                read.map_err(|error| error.at(format_args!("forecasters: {}", keys.name)))?;
            *forecasts = read;
            history.checks.extend(doubt);
        }
    }

    // What a forecast depends on. Nothing after its origin is among that, and nor is any path.
    let mut flags = request.flags.clone();
    flags.retain(|key, _| key != "serial_interval" && key != "as_of");
    flags.sort_keys();
    let asked = json!([
        flags,
        counts.weights,
        backtest.keys.horizon,
        backtest.keys.back,
        backtest.keys.total
    ]);
    for index in 0..history.origins.len() {
        let Origin { instant, period, .. } = history.origins[index];
        let dates = [history.periods[period], history.periods[period + 1]];
        let known = counts.known_by(instant).map(|(.., digest)| digest);
        let inputs = |(forecaster, files): (&AnyForecaster, &Vec<Vec<Forecast>>)| match forecaster {
            AnyForecaster::BuiltIn(_) => json!([dates, asked, known, REVISION]),
            AnyForecaster::Own(keys) => json!([dates, asked, known, keys.version()]),
            AnyForecaster::Submitted(_) => {
                let forecast = |own: &Forecast| {
                    json!([history.locations[own.location], own.horizon, own.quantiles])
                };
                json!([dates, files[index].iter().map(forecast).collect::<Value>()])
            }
        };
        let all = backtest.forecasters.iter().zip(&submitted).map(inputs);
        history.origins[index].digests = all.map(|inputs| digest(inputs.to_string())).collect();
    }

    let ends = [&history.origins[0], &history.origins[history.origins.len() - 1]]
        .map(|origin| history.text(origin.instant));
    let origins =
        format!("{}, from {} to {}", counted(history.origins.len(), "origin"), ends[0], ends[1]);
    let offspring = counts.weights.offspring().ok();
    design.attach_history(Arc::new(history));
    let past = Arc::new(Files { counts, offspring, submitted });
    design.backtest.iter_mut().for_each(|backtest| backtest.past = Some(past.clone()));
    Ok(vec![reading, origins])
}
