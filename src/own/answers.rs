//! The table that an own estimator answers → one checked answer for each observation and parameter.

use super::columns::{Fault, numbers, require, text, texts};
use crate::models::{Estimate, Status};
use crate::text::shortened;
use arrow::array::{RecordBatch, StringArray};

const COLUMNS: [&str; 8] =
    ["id", "parameter", "estimate", "std_error", "ci_low", "ci_high", "status", "exception"];

/// The status of a row that has no estimate, and says no more.
const DECLINED: &str = "declined";

/// The status of an observation on which the estimator failed.
const ERROR: &str = "error";

#[derive(Clone, Debug)]
pub struct OwnAnswer {
    pub estimate: Estimate,
    /// A status that is none of ours. It is written instead of that of `estimate`.
    pub status: Option<Box<str>>,
}

impl OwnAnswer {
    /// For an observation on which the estimator failed.
    pub fn error(parameter: &'static str) -> Self {
        Self {
            estimate: Estimate::missing(parameter, Status::NotApplicable),
            status: Some(ERROR.into()),
        }
    }
}

/// The columns of the table, each in its type.
struct AnswerColumns {
    /// NaN stands for no value.
    numbers: [Vec<f64>; 5],
    parameters: StringArray,
    statuses: StringArray,
    exceptions: StringArray,
}

impl AnswerColumns {
    fn of(table: &RecordBatch, is_text: bool) -> Result<Self, Fault> {
        require(table, &COLUMNS[..3])?;
        let of = |name: &str| numbers(table, name, is_text);
        Ok(Self {
            numbers: [of("id")?, of("estimate")?, of("std_error")?, of("ci_low")?, of("ci_high")?],
            parameters: texts(table, "parameter")?,
            statuses: texts(table, "status")?,
            exceptions: texts(table, "exception")?,
        })
    }

    fn answer(&self, row: usize, parameter: &'static str) -> Result<OwnAnswer, Fault> {
        if text(&self.exceptions, row).is_some() {
            return Ok(OwnAnswer::error(parameter));
        }
        let [id, value, std_error, low, high] = self.numbers.each_ref().map(|column| column[row]);
        if std_error < 0.0 {
            return Err(format!("gave a negative `std_error` for id {id}"));
        }
        if low > high {
            return Err(format!("gave a `ci_low` above its `ci_high` for id {id}"));
        }
        let status = match text(&self.statuses, row) {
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
    /// By id, then by parameter.
    pub rows: Vec<OwnAnswer>,
    /// The table's columns that mean nothing here.
    pub ignored: Vec<String>,
    /// Whether some interval has a missing end, and so is not stored.
    pub lost_intervals: bool,
    /// The first id whose row has an `exception`, with that text.
    pub exception: Option<(usize, String)>,
}

impl Answers {
    /// A row with neither a parameter nor an estimate declines every parameter.
    pub fn read(table: &RecordBatch, is_text: bool, expected: &Expected) -> Result<Self, Fault> {
        let Expected { observations, estimands, main, settle } = *expected;
        let columns = AnswerColumns::of(table, is_text)?;
        let [ids, values, ..] = &columns.numbers;
        let parameter_of = |row: usize| match text(&columns.parameters, row) {
            _ if text(&columns.exceptions, row).is_some() => Ok(None),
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
        let raised = |row: usize| Some((ids[row] as usize, text(&columns.exceptions, row)?));
        let exception = (0..ids.len()).filter_map(raised).min().map(|(id, text)| (id, text.into()));
        let rows = rows.into_iter().flatten().collect();
        Ok(Self { rows, ignored, lost_intervals, exception })
    }
}
