//! Makes the forecasts of one part.

use super::stored::{Answer, Stored};
use crate::config::backtest::{AnyForecaster, Backtest, BuiltInKeys, Forecast, Past};
use crate::config::{Design, Part};
use crate::error::{Result, fail};
use crate::models::branching::Offspring;
use crate::models::branching::predictions::{AtOrigin, HUB_LEVELS, NowcastMethod, Wanted};
use crate::own::{Assignment, Calls};
use crate::stages::part::{Written, writer};
use crate::stages::plan::WorkPlan;
use crate::stats::stream::Stream;
use crate::store::backtest_schema::{ForecastRow, When};
use crate::store::{Dataset, Writer};

/// The counts as they were known at an origin, which its forecasters can share.
struct Known {
    origin: usize,
    nowcast: Option<NowcastMethod>,
    locations: Vec<usize>,
    groups: Vec<AtOrigin>,
}

/// Makes the forecasts of one cell after another.
struct Maker<'a> {
    design: &'a Design,
    backtest: &'a Backtest,
    past: &'a dyn Past,
    calls: &'a Calls<'a>,
    latest: Option<Known>,
}

impl Maker<'_> {
    fn by_built_in(&mut self, keys: &BuiltInKeys, origin: usize) -> Result<Vec<Forecast>> {
        let (history, settings) = (&self.backtest.history, &self.backtest.keys);
        let known = match self.latest.take() {
            Some(known) if (known.origin, known.nowcast) == (origin, keys.nowcast) => known,
            _ => {
                let groups = self.past.known(history, &history.origins[origin], keys.nowcast)?;
                let (locations, groups) = groups.into_iter().unzip();
                Known { origin, nowcast: keys.nowcast, locations, groups }
            }
        };
        let Known { locations, groups, .. } = self.latest.insert(known);
        let wanted = Wanted { ahead: settings.horizon, total: settings.total, levels: &HUB_LEVELS };
        let offspring = &self.past.offspring().cloned().unwrap_or_else(Offspring::of_growth);
        // The stream of `fit`, whose forecasts these then are.
        let stream = Stream::of_fit(self.design.seed).named("forecast");
        let ahead = match wanted.ahead {
            0 => vec![None; groups.len()],
            _ => keys.name.forecast(groups, offspring, wanted, stream),
        };
        let mut forecasts = Vec::new();
        for ((&location, group), ahead) in locations.iter().zip(&*groups).zip(ahead) {
            let nowcasts = settings.back.map_or(Vec::new(), |back| group.nowcasts(back, wanted));
            let values = nowcasts.into_iter().rev().chain(ahead.into_iter().flatten().map(Some));
            forecasts.extend(values.zip(self.backtest.horizons()).filter_map(
                |(values, horizon)| {
                    Some(Forecast {
                        location,
                        horizon,
                        quantiles: HUB_LEVELS.into_iter().zip(values?).collect(),
                    })
                },
            ));
        }
        Ok(forecasts)
    }

    fn make(&mut self, cell: usize) -> Result<Answer> {
        let Self { design, backtest, past, calls, .. } = *self;
        let (index, forecaster) = backtest.of_cell(cell);
        let (cell, origin) = (&design.cells[cell], &backtest.history.origins[index]);
        match &backtest.forecasters[forecaster] {
            AnyForecaster::BuiltIn(keys) => self.by_built_in(keys, index).map(Some),
            AnyForecaster::Submitted(_) => Ok(Some(past.submitted(forecaster, index).into())),
            AnyForecaster::Own(keys) => calls.forecast(&Assignment {
                backtest,
                keys,
                origin,
                cell,
                seed: (cell.stream(design.seed).words()[0] >> 33) as i32,
                offspring: past.offspring(),
                standings: &past.standings(&backtest.history, origin)?,
            }),
        }
    }
}

fn write_cell(writer: &mut Writer, backtest: &Backtest, cell: usize, answer: Answer) -> Result<()> {
    let ((origin, forecaster), history) = (backtest.of_cell(cell), &backtest.history);
    let failure = ForecastRow {
        forecaster: &backtest.forecasters[forecaster].id(),
        origin: When::of(history, history.origins[origin].instant),
        location: None,
        horizon: None,
        date: When::Unknown,
        level: None,
        value: None,
        status: "error",
    };
    let Some(forecasts) = answer else { return writer.push(&failure) };
    for Forecast { location, horizon, quantiles } in forecasts {
        let Some(period) = backtest.target(origin, horizon) else { continue };
        for (level, value) in quantiles {
            writer.push(&ForecastRow {
                location: Some(&history.locations[location]),
                horizon: Some(horizon),
                date: When::of(history, history.periods[period]),
                level: Some(level),
                value: Some(value),
                status: "ok",
                ..failure
            })?;
        }
    }
    Ok(())
}

/// Writes the draft of a part. A forecast that an outdated file has, from the same input, is copied.
pub fn write(
    plan: &WorkPlan,
    backtest: &Backtest,
    part: &Part,
    calls: &Calls,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Written> {
    let (design, mut produced) = (&*plan.design, 0);
    let (Some(past), Some(mut writer)) =
        (backtest.past.as_deref(), writer(plan, part, Dataset::Forecasts)?)
    else {
        fail!("the files of the backtest have not been read; use `spreadlab run`")
    };
    let mut maker = Maker { design, backtest, past, calls, latest: None };
    let mut stored = Stored::new(backtest, plan.folder);
    for cell in part.segments.iter().map(|segment| segment.cell) {
        plan.folder.cancel.check()?;
        let mut pieces = plan.inventory.reusable(Dataset::Forecasts, cell, 0);
        let answer = match pieces.find_map(|piece| stored.read(piece).ok()) {
            Some(answer) => answer,
            None => {
                produced += 1;
                maker.make(cell)?
            }
        };
        writer.begin_replicate(design, &design.cells[cell], 0);
        write_cell(&mut writer, backtest, cell, answer)?;
        progress(design.cells[cell].cost);
    }
    Ok(Written { drafts: vec![writer.close()?], produced })
}
