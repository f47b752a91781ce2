//! A series of counts: its history, and all its counts up to the look.

use super::{Codec, Emit};
use crate::error::Result;
use crate::models::Params;
use crate::models::branching::{Branching, Calendar, Clock, Series};
use crate::store::Row;
use crate::store::columns::list_of;
use crate::store::schema::fields;
use arrow::datatypes::DataType::{Date32, Int64};
use arrow::datatypes::Field;

impl Codec for Branching {
    const ENCODING: &'static str = "counts-v1";

    fn state_fields() -> Vec<Field> {
        fields([
            ("history", list_of(Int64)),
            ("counts", list_of(Int64)),
            ("imported", list_of(Int64)),
            ("time_origin", Int64),
            ("time_step", Int64),
            ("first_date", Date32),
            ("step_days", Int64),
            ("step_months", Int64),
        ])
    }

    fn encode(
        Series { order, counts, imported, clock }: &Series,
        looks: &[f64],
        emit: Emit,
    ) -> Result<()> {
        for (look, steps) in looks.iter().enumerate() {
            let so_far = *order..order + *steps as usize;
            let cells = [
                counts[..*order].into(),
                counts[so_far.clone()].into(),
                imported.as_ref().map(|imported| &imported[so_far]).into(),
                clock.origin.into(),
                clock.stride.into(),
                clock.calendar.map(|calendar| calendar.first).into(),
                clock
                    .calendar
                    .filter(|calendar| !calendar.keeps_day)
                    .map(|calendar| calendar.days)
                    .into(),
                clock.calendar.map(|calendar| calendar.months).into(),
            ];
            emit(look, &cells)?;
        }
        Ok(())
    }

    fn decode(_: &Params, rows: &[Row]) -> Option<Series> {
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
