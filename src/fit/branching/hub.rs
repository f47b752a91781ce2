//! Nowcasts and forecasts in the layout of the forecast hubs: a row for each target and level.

use super::evidence::Evidence;
use super::outlook::{HUB_LEVELS, Target};
use crate::error::{Error, Result, refuse};
use crate::fit::fittable::Task;
use crate::input::parse_date;
use crate::models::branching::Branching;
use crate::text::shortened;
use arrow::array::{ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::Date32Type;
use chrono::NaiveDate;
use std::sync::Arc;

/// `--reference-date` may lie this many periods from the end of the counts.
const FURTHEST_REFERENCE: i64 = 1000;

/// `None` if there is neither a nowcast nor a forecast to show.
pub fn quantiles(
    &Task { observation, options, .. }: &Task<Branching>,
    evidence: &Evidence,
) -> Result<Option<RecordBatch>> {
    let outlooks = evidence.nowcast.iter().chain(evidence.forecast.iter().flatten());
    let targets: Vec<&Target> = outlooks
        .filter(|outlook| outlook.is_shown())
        .flat_map(|outlook| outlook.by_period.as_ref().unwrap_or(&outlook.targets))
        .collect();
    if targets.is_empty() {
        return Ok(None);
    }
    let (clock, length, end) =
        (&evidence.series.clock, evidence.periods.length, evidence.periods.end);
    let last_day = |step: i64| match (clock.calendar?, observation.counts.dates_end_periods) {
        (calendar, true) => calendar.date(clock.time(step)),
        (calendar, false) => calendar.date(clock.time(step + 1))?.pred_opt(),
    };
    let Some(last) = last_day(end) else {
        refuse!("the hubs' layout needs dates, and these counts have none")
    };
    let (reference_step, reference) = match options.reference_date.as_deref() {
        None => (end, last),
        Some(text) => {
            let date = parse_date(text);
            let mut steps =
                (-FURTHEST_REFERENCE..=FURTHEST_REFERENCE).map(|period| end + period * length);
            let Some(found) =
                steps.find(|step| date.is_some() && last_day(*step) == date).zip(date)
            else {
                refuse!(
                    "--reference-date: `{}` is not the last day of a period near the counts' end, as {last} is; give such a day, or see --period-label",
                    shortened(text)
                )
            };
            found
        }
    };
    let rows = || {
        targets.iter().flat_map(|target| (0..HUB_LEVELS.len()).map(move |level| (*target, level)))
    };
    let text =
        |value: &str| Arc::new(StringArray::from_iter_values(rows().map(|_| value))) as ArrayRef;
    let dates = |of: &dyn Fn(&Target) -> Option<NaiveDate>| {
        Arc::new(Date32Array::from_iter(
            rows().map(|(target, _)| of(target).map(Date32Type::from_naive_date)),
        )) as ArrayRef
    };
    let horizons = rows().map(|(target, _)| {
        ((target.steps.end() - reference_step) as f64 / length as f64).round() as i64
    });
    let location = observation.group.as_ref().or(observation.counts.selection.as_ref());
    let columns = [
        ("reference_date", dates(&|_| Some(reference))),
        ("location", text(location.map_or("all", String::as_str))),
        ("target", text(options.target.as_deref().unwrap_or("cases"))),
        ("horizon", Arc::new(Int64Array::from_iter_values(horizons))),
        ("target_end_date", dates(&|target| last_day(*target.steps.end()))),
        ("output_type", text("quantile")),
        (
            "output_type_id",
            Arc::new(Float64Array::from_iter_values(rows().map(|(_, level)| HUB_LEVELS[level]))),
        ),
        (
            "value",
            Arc::new(Float64Array::from_iter_values(
                rows().map(|(target, level)| target.quantiles[level]),
            )),
        ),
    ];
    let batch = RecordBatch::try_from_iter_with_nullable(
        columns.map(|(name, column)| (name, column, true)),
    );
    batch
        .map(Some)
        .map_err(|cause| Error::Failed(format!("cannot make the table of quantiles: {cause}")))
}
