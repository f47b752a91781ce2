//! A series of counts: its history, and all its counts up to the look.

use super::encoding::Codec;
use crate::error::Result;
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
    }
}

impl Codec for Branching {
    const ENCODING: &'static str = "counts-v1";

    type State<'a> = State<'a>;

    fn encode(
        Series { order, counts, imported, clock }: &Series,
        looks: &[f64],
        mut emit: impl FnMut(usize, State) -> Result<()>,
    ) -> Result<()> {
        for (look, steps) in looks.iter().enumerate() {
            let so_far = *order..order + *steps as usize;
            let calendar = clock.calendar;
            let state = State {
                history: &counts[..*order],
                counts: &counts[so_far.clone()],
                imported: imported.as_ref().map(|imported| &imported[so_far]),
                time_origin: clock.origin,
                time_step: clock.stride,
                first_date: calendar.map(|calendar| calendar.first),
                step_days: calendar.filter(|own| !own.keeps_day).map(|own| own.days),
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
        Some(Series {
            order: history.len(),
            imported: row
                .ints("imported")
                .map(|imported| [vec![0; history.len()], imported].concat()),
            counts: [history, row.ints("counts")?].concat(),
            clock: Clock {
                origin: row.int("time_origin")?,
                stride: row.int("time_step")?,
                calendar: calendar(),
            },
        })
    }
}
