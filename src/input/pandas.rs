//! pandas' periods, which Arrow and Parquet hold as bare counts from 1970.

use crate::error::{Result, refuse};
use crate::text::shortened;
use arrow::array::{ArrayRef, AsArray, Date32Array};
use arrow::datatypes::{Date32Type, Field, Int64Type};
use chrono::{Months, NaiveDate, TimeDelta};
use std::sync::Arc;

/// By their last day. Week 0 of the first kind begins ten days before 1970, and each next kind a day later.
const WEEKS: [&str; 7] = ["W-SUN", "W-MON", "W-TUE", "W-WED", "W-THU", "W-FRI", "W-SAT"];

fn first_day(frequency: &str, number: i64) -> Option<NaiveDate> {
    let epoch = NaiveDate::from_ymd_opt(1970, 1, 1)?;
    let days = |days: i64| epoch.checked_add_signed(TimeDelta::try_days(days)?);
    let months = |length: i64| {
        let months = Months::new(number.checked_mul(length)?.unsigned_abs().try_into().ok()?);
        if number < 0 { epoch.checked_sub_months(months) } else { epoch.checked_add_months(months) }
    };
    match frequency {
        "D" => days(number),
        "M" => months(1),
        "Q-DEC" => months(3),
        "Y-DEC" | "A-DEC" => months(12),
        _ => {
            let kind = WEEKS.iter().position(|own| *own == frequency)? as i64;
            days(number.checked_mul(7)?.checked_add(kind - 10)?)
        }
    }
}

/// A column of periods as their first days, and any other as it is.
pub fn periods_as_dates(field: &Field, column: &ArrayRef) -> Result<ArrayRef> {
    let is_period = field.extension_type_name() == Some("pandas.period");
    let Some(numbers) = column.as_primitive_opt::<Int64Type>().filter(|_| is_period) else {
        return Ok(column.clone());
    };
    let about: serde_json::Value =
        serde_json::from_str(field.extension_type_metadata().unwrap_or("")).unwrap_or_default();
    let frequency = about["freq"].as_str().unwrap_or("?");
    let date = |number: i64| match first_day(frequency, number) {
        Some(date) => Ok(Date32Type::from_naive_date(date)),
        None => refuse!(
            "`{}` has pandas periods of `{}` that cannot be read as dates; convert them with to_timestamp()",
            shortened(field.name()),
            shortened(frequency)
        ),
    };
    let dates = numbers.iter().map(|number| number.map(date).transpose());
    Ok(Arc::new(dates.collect::<Result<Date32Array>>()?))
}

#[cfg(test)]
mod tests {
    use super::first_day;

    #[test]
    fn periods_begin_where_pandas_says() {
        for (frequency, number, date) in [
            ("D", 19732, "2024-01-10"),
            ("W-SUN", 2820, "2024-01-08"),
            ("W-MON", 2820, "2024-01-09"),
            ("W-WED", 2819, "2024-01-04"),
            ("W-SAT", 2819, "2024-01-07"),
            ("M", 648, "2024-01-01"),
            ("M", -1, "1969-12-01"),
            ("Q-DEC", 217, "2024-04-01"),
            ("Y-DEC", 54, "2024-01-01"),
        ] {
            assert_eq!(first_day(frequency, number).unwrap().to_string(), date);
        }
        for (frequency, number) in [("h", 1), ("Q-MAR", 1), ("M", i64::MIN), ("W-SUN", i64::MAX)] {
            assert_eq!(first_day(frequency, number), None);
        }
    }
}
