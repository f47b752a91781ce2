//! Reads two things that pandas stores in a special form in Arrow and Parquet. Periods are bare
//! counts from 1970. An evenly spaced index is a range in the metadata, and not a column.

use super::number::is_number;
use crate::error::{Result, refuse};
use crate::text::{plain, shortened};
use arrow::array::{ArrayRef, AsArray, Date32Array, Int64Array, RecordBatch};
use arrow::datatypes::{DataType, Date32Type, Field, Int64Type, Schema, TimeUnit};
use arrow::error::ArrowError;
use chrono::{Months, NaiveDate, TimeDelta};
use serde::Deserialize;
use serde_json::Value;
use std::sync::Arc;

type Batch = std::result::Result<RecordBatch, ArrowError>;

/// A `RangeIndex`, as `index_columns` of the metadata describes it.
#[derive(Deserialize)]
struct RangeIndex {
    name: Value,
    start: i64,
    stop: i64,
    step: i64,
}

impl RangeIndex {
    /// Finds the index in a schema. Returns `None` if the index has no name, and so only numbers
    /// the rows, or if a column has its name.
    fn of(schema: &Schema) -> Option<Self> {
        let about: Value = serde_json::from_str(schema.metadata().get("pandas")?).ok()?;
        let index = Self::deserialize(&about["index_columns"][0]).ok()?;
        let is_new = !index.name.is_null() && schema.index_of(&plain(&index.name)).is_err();
        (is_new && index.step != 0).then_some(index)
    }

    fn len(&self) -> i128 {
        let (span, step) = (i128::from(self.stop) - i128::from(self.start), i128::from(self.step));
        ((span + step - step.signum()) / step).max(0)
    }

    fn value(&self, row: usize) -> i64 {
        (i128::from(self.start) + row as i128 * i128::from(self.step)) as i64
    }
}

pub struct IndexedTable<'a> {
    pub schema: Schema,
    pub batches: Box<dyn Iterator<Item = Batch> + 'a>,
    /// The column that was added, if any.
    pub range_index: Option<usize>,
}

impl<'a> IndexedTable<'a> {
    fn unchanged(schema: &Schema, batches: impl Iterator<Item = Batch> + 'a) -> Self {
        Self { schema: schema.clone(), batches: Box::new(batches), range_index: None }
    }
}

/// The table with its `RangeIndex` as a last column, which is where pandas stores any other index.
pub fn with_range_index<'a>(
    schema: &Schema,
    batches: impl Iterator<Item = Batch> + 'a,
) -> Result<IndexedTable<'a>> {
    // The columns of a matrix are numbered, and the labels of its rows come before them.
    let is_numbered = |field: &Arc<Field>| is_number(field.name().trim());
    let is_matrix = schema.fields().len() > 1 && schema.fields().iter().all(is_numbered);
    // Labels that count up from 0 add nothing to a matrix, and could be taken for states.
    let adds_something = |index: &RangeIndex| !is_matrix || (index.start, index.step) != (0, 1);
    let Some(index) = RangeIndex::of(schema).filter(adds_something) else {
        return Ok(IndexedTable::unchanged(schema, batches));
    };
    let batches: Vec<Batch> = batches.collect();
    let rows: usize = batches.iter().flatten().map(RecordBatch::num_rows).sum();
    if index.len() != rows as i128 {
        // Other tools keep the metadata when they drop or add rows.
        if index.step < 0 && batches.iter().all(Batch::is_ok) {
            refuse!(
                "has {rows} rows, but its pandas index `{}`, which runs backwards, has {}. Call reset_index() before the frame leaves pandas",
                shortened(&plain(&index.name)),
                index.len()
            );
        }
        return Ok(IndexedTable::unchanged(schema, batches.into_iter()));
    }
    let position = if is_matrix { 0 } else { schema.fields().len() };
    let mut fields = schema.fields().to_vec();
    fields.insert(position, Arc::new(Field::new(plain(&index.name), DataType::Int64, false)));
    let schema = Arc::new(Schema::new(fields));
    let (indexed_schema, mut first_row) = (schema.as_ref().clone(), 0);
    let add_index = move |batch: Batch| {
        let (_, mut columns, rows) = batch?.into_parts();
        let values = (first_row..first_row + rows).map(|row| index.value(row));
        columns.insert(position, Arc::new(Int64Array::from_iter_values(values)));
        first_row += rows;
        RecordBatch::try_new(schema.clone(), columns)
    };
    let batches = Box::new(batches.into_iter().map(add_index));
    Ok(IndexedTable { schema: indexed_schema, batches, range_index: Some(position) })
}

/// The months in which a year of quarters may end.
const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

/// The kinds of week, named by their last day. Week 0 of the first kind begins ten days before
/// 1970, and that of each next kind a day later.
const WEEKS: [&str; 7] = ["W-SUN", "W-MON", "W-TUE", "W-WED", "W-THU", "W-FRI", "W-SAT"];

fn first_day(frequency: &str, number: i64) -> Option<NaiveDate> {
    let epoch = NaiveDate::from_ymd_opt(1970, 1, 1)?;
    let days = |days: i64| epoch.checked_add_signed(TimeDelta::try_days(days)?);
    // Period 0 is the first of the year that ends with `last_month` of 1970.
    let months = |length: i64, last_month: &str| {
        let shift = MONTHS.iter().position(|month| *month == last_month)? as i64 - 11;
        let count = number.checked_mul(length)?.checked_add(shift)?;
        let months = Months::new(count.unsigned_abs().try_into().ok()?);
        if count < 0 { epoch.checked_sub_months(months) } else { epoch.checked_add_months(months) }
    };
    match frequency.split_once('-').unwrap_or((frequency, "")) {
        ("D", _) => days(number),
        ("B", _) => {
            // Working days; 1970 began on a Thursday.
            let from_monday = number.checked_add(3)?;
            days(
                from_monday
                    .div_euclid(5)
                    .checked_mul(7)?
                    .checked_add(from_monday.rem_euclid(5) - 3)?,
            )
        }
        ("M", _) => months(1, "DEC"),
        ("Q", last_month) => months(3, last_month),
        ("Y" | "A", last_month) => months(12, last_month),
        _ => {
            let kind = WEEKS.iter().position(|week| *week == frequency)? as i64;
            days(number.checked_mul(7)?.checked_add(kind - 10)?)
        }
    }
}

/// The length of a period of less than a day, as a number of units.
fn short_period(frequency: &str) -> Option<(i64, TimeUnit)> {
    Some(match frequency {
        "h" | "H" => (3600, TimeUnit::Second),
        "min" | "T" => (60, TimeUnit::Second),
        "s" | "S" => (1, TimeUnit::Second),
        "ms" | "L" => (1, TimeUnit::Millisecond),
        "us" | "U" => (1, TimeUnit::Microsecond),
        "ns" | "N" => (1, TimeUnit::Nanosecond),
        _ => return None,
    })
}

/// Converts a column of periods to their first days or moments. Any other column is returned as it
/// is.
pub fn periods_as_dates(field: &Field, column: &ArrayRef) -> Result<ArrayRef> {
    let is_period = field.extension_type_name() == Some("pandas.period");
    let Some(numbers) = column.as_primitive_opt::<Int64Type>().filter(|_| is_period) else {
        return Ok(column.clone());
    };
    let about: Value =
        serde_json::from_str(field.extension_type_metadata().unwrap_or("")).unwrap_or_default();
    // Periods of `2D` are counted in days too.
    let frequency = about["freq"].as_str().unwrap_or("?").trim_start_matches(char::is_numeric);
    if let Some((length, unit)) = short_period(frequency) {
        let moments = numbers.unary::<_, Int64Type>(|number| number.saturating_mul(length));
        if let Ok(moments) = arrow::compute::cast(&moments, &DataType::Timestamp(unit, None)) {
            return Ok(moments);
        }
    }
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
        for (frequency, number) in [("h", 1), ("Q-XYZ", 1), ("M", i64::MIN), ("W-SUN", i64::MAX)] {
            assert_eq!(first_day(frequency, number), None);
        }
    }
}
