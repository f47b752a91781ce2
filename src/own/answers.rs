//! The table that an own estimator answers → one checked answer for each observation and parameter.

use crate::models::{Estimate, Status};
use crate::text::shortened;
use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};

const COLUMNS: [&str; 7] =
    ["id", "parameter", "estimate", "std_error", "ci_low", "ci_high", "status"];

/// The status of a row that has no estimate, and says no more.
const DECLINED: &str = "declined";

/// What is wrong with a table, as the end of a sentence about its estimator.
pub type Fault = String;

#[derive(Clone, Debug)]
pub struct OwnAnswer {
    pub estimate: Estimate,
    /// A status that is none of ours. It is written instead of that of `estimate`.
    pub status: Option<Box<str>>,
}

/// Whether the text stands for no value, as R, pandas and polars write that.
fn is_missing(text: &str) -> bool {
    ["", "NA", "null", "None", "<NA>"].contains(&text.trim())
}

/// The columns of the table, each in its type.
struct AnswerColumns {
    /// NaN stands for no value.
    numbers: [Vec<f64>; 5],
    parameters: StringArray,
    statuses: StringArray,
}

fn texts(table: &RecordBatch, name: &str) -> Result<StringArray, Fault> {
    let Some(column) =
        table.column_by_name(name).filter(|column| column.logical_null_count() < column.len())
    else {
        return Ok(StringArray::new_null(table.num_rows()));
    };
    let is_text =
        |kind: &DataType| matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
    let kind = column.data_type();
    if !(is_text(kind) || matches!(kind, DataType::Dictionary(_, values) if is_text(values))) {
        return Err(format!("gave `{name}` as {kind}; it must be text"));
    }
    cast(column, &DataType::Utf8)
        .map(|column| column.as_string().clone())
        .map_err(|cause| cause.to_string())
}

/// `is_text` is true of a CSV file, whose numbers are still to be read.
fn numbers(table: &RecordBatch, name: &str, is_text: bool) -> Result<Vec<f64>, Fault> {
    let column: Option<&ArrayRef> =
        table.column_by_name(name).filter(|column| column.logical_null_count() < column.len());
    let parse = |(row, cell): (usize, Option<&str>)| match cell.filter(|cell| !is_missing(cell)) {
        Some(cell) => cell.trim().parse().map_err(|_| {
            format!(
                "gave `{}` as the `{name}` of row {}; it must be a number",
                shortened(cell),
                row + 1
            )
        }),
        None => Ok(f64::NAN),
    };
    match column {
        None => Ok(vec![f64::NAN; table.num_rows()]),
        Some(_) if is_text => texts(table, name)?.iter().enumerate().map(parse).collect(),
        Some(column) if column.data_type().is_numeric() => {
            let floats = cast(column, &DataType::Float64).map_err(|cause| cause.to_string())?;
            Ok(floats
                .as_primitive::<Float64Type>()
                .iter()
                .map(|value| value.unwrap_or(f64::NAN))
                .collect())
        }
        Some(column) => Err(format!("gave `{name}` as {}; it must be numbers", column.data_type())),
    }
}

impl AnswerColumns {
    fn of(table: &RecordBatch, is_text: bool) -> Result<Self, Fault> {
        let names: Vec<String> = table
            .schema()
            .fields()
            .iter()
            .map(|field| format!("`{}`", shortened(field.name())))
            .collect();
        if let Some(absent) = COLUMNS[..3].iter().find(|name| table.column_by_name(name).is_none())
        {
            return Err(format!(
                "gave no column `{absent}`, but {}; it needs id, parameter and estimate",
                crate::text::some_of(&names)
            ));
        }
        let of = |name: &str| numbers(table, name, is_text);
        Ok(Self {
            numbers: [of("id")?, of("estimate")?, of("std_error")?, of("ci_low")?, of("ci_high")?],
            parameters: texts(table, "parameter")?,
            statuses: texts(table, "status")?,
        })
    }

    fn text(column: &StringArray, row: usize) -> Option<&str> {
        column.is_valid(row).then(|| column.value(row).trim()).filter(|text| !is_missing(text))
    }

    fn answer(&self, row: usize, parameter: &'static str) -> Result<OwnAnswer, Fault> {
        let [id, value, std_error, low, high] = self.numbers.each_ref().map(|column| column[row]);
        if std_error < 0.0 {
            return Err(format!("gave a negative `std_error` for id {id}"));
        }
        if low > high {
            return Err(format!("gave a `ci_low` above its `ci_high` for id {id}"));
        }
        let status = match Self::text(&self.statuses, row) {
            Some(text) if text.chars().count() > 100 => {
                return Err(format!("gave a `status` of over 100 characters for id {id}"));
            }
            None | Some("ok") if !value.is_finite() => DECLINED,
            given => given.unwrap_or("ok"),
        };
        let mut estimate = Estimate::new(parameter, value, Status::Ok).with_error(std_error);
        // An infinite end is an open one. Only a missing end leaves no interval.
        estimate.interval =
            (value.is_finite() && !low.is_nan() && !high.is_nan()).then_some((low, high));
        estimate.status = Status::named(status).unwrap_or(Status::NotApplicable);
        Ok(OwnAnswer { estimate, status: Status::named(status).is_none().then(|| status.into()) })
    }

    /// Whether the row has an estimate, and at least one end of an interval.
    fn gives_interval(&self, row: usize) -> bool {
        let [_, value, _, low, high] = self.numbers.each_ref().map(|column| column[row]);
        value.is_finite() && !(low.is_nan() && high.is_nan())
    }
}

/// What an estimator's table must hold.
pub struct Expected<'a> {
    /// The number of observations, whose ids are 0, 1, ….
    pub observations: usize,
    pub estimands: &'a [&'static str],
    /// What an estimate is of, if it does not say.
    pub main: &'static str,
    /// Given the parameters that the table has, those that it should have.
    pub settle: &'a dyn Fn(Vec<&'static str>) -> Vec<&'static str>,
}

pub struct Answers {
    pub parameters: Vec<&'static str>,
    /// By id, then by parameter.
    pub rows: Vec<OwnAnswer>,
    /// The table's columns that mean nothing here.
    pub ignored: Vec<String>,
    /// Whether some interval has a missing end, and so is not stored.
    pub lost_intervals: bool,
}

impl Answers {
    /// A row with neither a parameter nor an estimate declines every parameter.
    pub fn read(table: &RecordBatch, is_text: bool, expected: &Expected) -> Result<Self, Fault> {
        let Expected { observations, estimands, main, settle } = *expected;
        let columns = AnswerColumns::of(table, is_text)?;
        let [ids, values, ..] = &columns.numbers;
        let parameter_of = |row: usize| match AnswerColumns::text(&columns.parameters, row) {
            Some(name) => match estimands.iter().find(|estimand| **estimand == name) {
                Some(estimand) => Ok(Some(*estimand)),
                None => Err(format!(
                    "gave the parameter `{}`; this model has {}",
                    shortened(name),
                    estimands.join(", ")
                )),
            },
            None => Ok((!values[row].is_nan()).then_some(main)),
        };
        let given: Vec<Option<&str>> =
            (0..table.num_rows()).map(parameter_of).collect::<Result<_, _>>()?;
        let parameters =
            settle(estimands.iter().copied().filter(|name| given.contains(&Some(name))).collect());
        let mut rows: Vec<Option<OwnAnswer>> = vec![None; observations * parameters.len()];
        let mut lost_intervals = false;
        for (row, (id, given)) in ids.iter().zip(given).enumerate() {
            if id.fract() != 0.0 || !(0.0..observations as f64).contains(id) {
                return Err(format!(
                    "gave the unknown id {id} in row {}; those of this batch are 0 to {}",
                    row + 1,
                    observations - 1
                ));
            }
            if let Some(name) = given.filter(|name| !parameters.contains(name)) {
                return Err(format!(
                    "gave `{name}` for id {id}, where it gives only {}; list all that it estimates under `parameters`",
                    parameters.join(", ")
                ));
            }
            for (index, name) in parameters
                .iter()
                .enumerate()
                .filter(|(_, name)| given.is_none_or(|given| given == **name))
            {
                let answer = columns.answer(row, name)?;
                lost_intervals |= columns.gives_interval(row) && answer.estimate.interval.is_none();
                if rows[*id as usize * parameters.len() + index].replace(answer).is_some() {
                    return Err(format!(
                        "repeated the id {id} for `{name}`; give one row for each id and parameter"
                    ));
                }
            }
        }
        if let Some(index) = rows.iter().position(Option::is_none) {
            return Err(format!(
                "left the id {} missing for `{}`, with {} of the {} rows given; to decline one, give its row with an empty estimate",
                index / parameters.len(),
                parameters[index % parameters.len()],
                rows.iter().flatten().count(),
                rows.len()
            ));
        }
        let names = table.schema_ref().fields().iter().map(|field| field.name().clone());
        // R and pandas add their row names.
        let ignored = names
            .filter(|name| {
                !COLUMNS.contains(&name.as_str())
                    && !name.is_empty()
                    && !name.starts_with("__index")
            })
            .collect();
        Ok(Self { parameters, rows: rows.into_iter().flatten().collect(), ignored, lost_intervals })
    }
}
