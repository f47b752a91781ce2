//! A series of counts: its history, and all its counts up to the look.

use super::encoding::Codec;
use crate::error::Result;
use crate::models::branching::nowcast::Triangle;
use crate::models::branching::reports::{Report, Reports};
use crate::models::branching::{Branching, Calendar, Clock, Parameters, Series};
use crate::store::Row;
use crate::store::typed_row::columns;
use chrono::NaiveDate;

columns! {
    pub struct State<'a> {
        history: &'a [i64],
        counts: &'a [i64],
        imported: Option<&'a [i64]>,
        time_origin: i64,
        time_step: i64,
        first_date: Option<NaiveDate>,
        step_days: Option<i64>,
        step_months: Option<i64>,
        report_firsts: Option<&'a [i64]>,
        report_lasts: Option<&'a [i64]>,
        report_counts: Option<&'a [i64]>,
        report_shares: Option<&'a [i64]>,
        period_ends: Option<&'a [i64]>,
        delay_totals: Option<&'a [i64]>,
        report_origin: Option<i64>,
        infection_delay: Option<i64>,
    }
}

impl Codec for Branching {
    const ENCODING: &'static str = "counts-v1";

    const COLUMNS_IN_FORMAT_2: usize = 12;
    const LATER_PARAMETERS: &'static [&'static str] =
        &["report_delay_mean", "report_delay_sd", "report_delay_variation", "offspring_dispersion"];

    type State<'a> = State<'a>;

    fn encode(
        series: &Series,
        looks: &[f64],
        mut emit: impl FnMut(usize, State) -> Result<()>,
    ) -> Result<()> {
        for (look, steps) in looks.iter().enumerate() {
            let known = series.known_after(*steps as usize);
            let Series { order, counts, imported, clock, reports, infection_delay } = &*known;
            let triangle = known.triangle();
            let so_far = *order..order + *steps as usize;
            let calendar = clock.calendar;
            let column = |of: fn(&Report) -> i64| {
                Some(reports.as_ref()?.until(*steps as usize).iter().map(of).collect::<Vec<_>>())
            };
            let [firsts, lasts, reported] = [
                column(|report| report.first),
                column(|report| report.last),
                column(|report| report.count),
            ];
            let state = State {
                report_firsts: firsts.as_deref(),
                report_lasts: lasts.as_deref(),
                report_counts: reported.as_deref(),
                report_shares: reports.as_ref().map(|reports| &reports.shares[..]),
                period_ends: triangle.map(|triangle| &triangle.ends[..]),
                delay_totals: triangle.map(|triangle| &triangle.totals[..]),
                report_origin: triangle.map(|triangle| triangle.origin as i64 + 1),
                infection_delay: Some(*infection_delay).filter(|delay| *delay != 0),
                history: &counts[..*order],
                counts: &counts[so_far.clone()],
                imported: imported.as_ref().map(|imported| &imported[so_far]),
                time_origin: clock.origin,
                time_step: clock.stride,
                first_date: calendar.map(|calendar| calendar.first),
                step_days: calendar
                    .filter(|calendar| !calendar.keeps_day)
                    .map(|calendar| calendar.days),
                step_months: calendar.map(|calendar| calendar.months),
            };
            emit(look, state)?;
        }
        Ok(())
    }

    fn decode(_: &Parameters, rows: &[Row]) -> Option<Series> {
        let row = rows.last()?;
        let history = row.ints("history")?;
        let calendar = || {
            Some(Calendar {
                first: row.date("first_date")?,
                days: row.int("step_days").unwrap_or(0),
                keeps_day: row.int("step_days").is_none(),
                months: row.int("step_months")?,
            })
        };
        let clock = Clock {
            origin: row.int("time_origin")?,
            stride: row.int("time_step")?,
            calendar: calendar(),
        };
        let triangle = || {
            let (ends, totals) = (row.ints("period_ends")?, row.ints("delay_totals")?);
            Some(Triangle {
                max_delay: totals.len().checked_div(ends.len())?.checked_sub(1)?,
                origin: usize::try_from(row.int("report_origin")? - 1).ok()?,
                is_daily: clock.is_daily() && ends[0] == 1,
                ends,
                totals,
            })
        };
        let reports = || {
            let columns = row
                .ints("report_firsts")?
                .into_iter()
                .zip(row.ints("report_lasts")?)
                .zip(row.ints("report_counts")?);
            let all = columns.map(|((first, last), count)| Report { first, last, count }).collect();
            Some(Reports { all, shares: row.ints("report_shares")?, triangle: triangle() })
        };
        Some(Series {
            reports: reports(),
            order: history.len(),
            imported: row
                .ints("imported")
                .map(|imported| [vec![0; history.len()], imported].concat()),
            counts: [history, row.ints("counts")?].concat(),
            clock,
            infection_delay: row.int("infection_delay").unwrap_or(0),
        })
    }
}
