//! The columns of a table that the user's code has written, each in its type.

use crate::text::{shortened, some_of};
use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};

/// What is wrong with a table, as the end of a sentence about the code that wrote it.
pub type Fault = String;

/// Whether the text stands for no value, as R, pandas and polars write that.
fn is_missing(text: &str) -> bool {
    ["", "NA", "null", "None", "<NA>"].contains(&text.trim())
}

/// Refuses a table that lacks one of these columns.
pub fn require(table: &RecordBatch, needed: &[&str]) -> Result<(), Fault> {
    let Some(absent) = needed.iter().find(|name| table.column_by_name(name).is_none()) else {
        return Ok(());
    };
    let fields = table.schema_ref().fields().iter();
    let names: Vec<String> = fields.map(|field| format!("`{}`", shortened(field.name()))).collect();
    let (last, others) = needed.split_last().unwrap_or((absent, &[]));
    Err(format!(
        "gave no column `{absent}`, but {}; it needs {} and {last}",
        some_of(&names),
        others.join(", ")
    ))
}

/// A cell of a column of text; `None` if it stands for no value.
pub fn text(column: &StringArray, row: usize) -> Option<&str> {
    column.is_valid(row).then(|| column.value(row).trim()).filter(|text| !is_missing(text))
}

/// All null if the column is absent.
pub fn texts(table: &RecordBatch, name: &str) -> Result<StringArray, Fault> {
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

/// NaN stands for no value. `is_text` is true of a CSV file, whose numbers are still to be read.
pub fn numbers(table: &RecordBatch, name: &str, is_text: bool) -> Result<Vec<f64>, Fault> {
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
