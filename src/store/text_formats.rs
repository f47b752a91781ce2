//! Batches as CSV and as JSON. Writing to memory cannot fail, so its results are not looked at.

use super::columns::value_at;
use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Float64Type, Int32Type, Int64Type};
use serde_json::Value;

/// Appends a cell as JSON.
fn write_json(column: &dyn Array, row: usize, out: &mut Vec<u8>) {
    if let Some(floats) =
        column.as_primitive_opt::<Float64Type>().filter(|floats| floats.is_valid(row))
    {
        _ = serde_json::to_writer(out, &floats.value(row));
        return;
    }
    // Lists of floats are long and in every row, so they go straight from the buffer.
    if let DataType::List(_) = column.data_type()
        && let list = column.as_list::<i32>()
        && let Some(floats) =
            list.values().as_primitive_opt::<Float64Type>().filter(|_| list.is_valid(row))
    {
        let ends = &list.value_offsets()[row..row + 2];
        _ = serde_json::to_writer(out, &floats.values()[ends[0] as usize..ends[1] as usize]);
        return;
    }
    _ = serde_json::to_writer(out, &value_at(column, row));
}

/// Appends a cell as a program reads it from CSV: nothing for null, and text as it is.
pub fn write_cell(column: &dyn Array, row: usize, out: &mut Vec<u8>) {
    match column.data_type() {
        _ if column.is_null(row) => {}
        DataType::Int32 => {
            _ = serde_json::to_writer(out, &column.as_primitive::<Int32Type>().value(row))
        }
        DataType::Int64 => {
            _ = serde_json::to_writer(out, &column.as_primitive::<Int64Type>().value(row))
        }
        DataType::Utf8 => out.extend(column.as_string::<i32>().value(row).bytes()),
        // JSON has no word for infinity.
        DataType::Float64
            if let value = column.as_primitive::<Float64Type>().value(row)
                && value.is_infinite() =>
        {
            out.extend(value.to_string().bytes())
        }
        DataType::Date32 => out.extend(crate::text::plain(&value_at(column, row)).bytes()),
        _ => write_json(column, row, out),
    }
}

/// With the header if `first`. Lists are JSON, and text cannot be a formula.
pub fn to_csv(batch: &RecordBatch, first: bool) -> Vec<u8> {
    let (mut writer, mut cell) = (csv::Writer::from_writer(Vec::new()), Vec::new());
    if first {
        _ = writer.write_record(batch.schema().fields().iter().map(|field| field.name()));
    }
    for row in 0..batch.num_rows() {
        for column in batch.columns() {
            cell.clear();
            match column.as_string_opt::<i32>().filter(|texts| texts.is_valid(row)) {
                Some(texts) => cell.extend(crate::text::inert(texts.value(row)).bytes()),
                None => write_cell(column, row, &mut cell),
            }
            _ = writer.write_field(&cell);
        }
        _ = writer.write_record(None::<&[u8]>);
    }
    writer.into_inner().unwrap_or_default()
}

/// Items of a JSON array, one a line, with the opening bracket if `first`.
pub fn to_json(batch: &RecordBatch, first: bool) -> Vec<u8> {
    let keys: Vec<String> = batch
        .schema()
        .fields()
        .iter()
        .map(|field| format!("{}:", Value::from(field.name().as_str())))
        .collect();
    let mut out = Vec::from(if first { "[" } else { "" });
    for row in 0..batch.num_rows() {
        out.extend(if first && row == 0 { "\n" } else { ",\n" }.bytes());
        for (index, (key, column)) in keys.iter().zip(batch.columns()).enumerate() {
            out.push(if index == 0 { b'{' } else { b',' });
            out.extend(key.bytes());
            write_json(column, row, &mut out);
        }
        out.push(b'}');
    }
    out
}
