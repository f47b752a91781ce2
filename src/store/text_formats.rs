//! Batches as CSV and as JSON. Writing to memory cannot fail, so its results are not looked at.

use super::columns::value_at;
use super::runs::runs_of;
use arrow::array::{Array, AsArray, Float64Array, RecordBatch};
use arrow::datatypes::{DataType, Float64Type, Int32Type, Int64Type};
use serde_json::Value;
use std::collections::BTreeSet;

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

/// Appends a cell as a CSV field.
fn write_field(column: &dyn Array, row: usize, out: &mut Vec<u8>) {
    let start = out.len();
    match column.as_string_opt::<i32>().filter(|texts| texts.is_valid(row)) {
        Some(texts) => out.extend(crate::text::inert(texts.value(row)).as_bytes()),
        None => write_cell(column, row, out),
    }
    if out[start..].iter().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r')) {
        let text = String::from_utf8_lossy(&out.split_off(start)).replace('"', "\"\"");
        out.extend(format!("\"{text}\"").as_bytes());
    }
}

/// Columns on their way into CSV, with a comma after each field.
enum Fields<'a> {
    /// Neighbouring columns that come in runs. Their text is made anew only at the rows in `changes`.
    Runs {
        columns: Vec<&'a dyn Array>,
        changes: BTreeSet<usize>,
        text: Vec<u8>,
    },
    Floats(&'a Float64Array),
    Other(&'a dyn Array),
}

impl<'a> Fields<'a> {
    fn of(batch: &'a RecordBatch) -> Vec<Self> {
        let mut all = Vec::new();
        for column in batch.columns().iter().map(AsRef::as_ref) {
            let Some(runs) = runs_of(column, column.len() / 64) else {
                all.push(column.as_primitive_opt().map_or(Self::Other(column), Self::Floats));
                continue;
            };
            let starts = runs.iter().map(|run| run.start);
            match all.last_mut() {
                Some(Self::Runs { columns, changes, .. }) => {
                    columns.push(column);
                    changes.extend(starts);
                }
                _ => all.push(Self::Runs {
                    columns: vec![column],
                    changes: starts.collect(),
                    text: Vec::new(),
                }),
            }
        }
        all
    }

    /// Every row must be written, in order.
    fn write(&mut self, row: usize, out: &mut Vec<u8>) {
        match self {
            Self::Runs { columns, changes, text } => {
                if changes.first() == Some(&row) {
                    changes.pop_first();
                    text.clear();
                    for column in columns {
                        write_field(*column, row, text);
                        text.push(b',');
                    }
                }
                return out.extend_from_slice(text);
            }
            Self::Floats(floats) if floats.is_null(row) => {}
            Self::Floats(floats) if floats.value(row).is_finite() => {
                _ = serde_json::to_writer(&mut *out, &floats.value(row))
            }
            Self::Floats(floats) => write_field(*floats, row, out),
            Self::Other(column) => write_field(*column, row, out),
        }
        out.push(b',');
    }
}

/// With the header if `first`. Lists are JSON, and text cannot be a formula.
pub fn to_csv(batch: &RecordBatch, first: bool) -> Vec<u8> {
    let mut out = Vec::new();
    if first {
        let mut header = csv::Writer::from_writer(&mut out);
        _ = header.write_record(batch.schema().fields().iter().map(|field| field.name()));
    }
    let mut fields = Fields::of(batch);
    for row in 0..batch.num_rows() {
        let start = out.len();
        fields.iter_mut().for_each(|fields| fields.write(row, &mut out));
        out.pop();
        out.push(b'\n');
        if row == 0 {
            // Growing by steps would copy all the text several times.
            out.reserve((out.len() - start).min(4096) * batch.num_rows() * 3 / 2);
        }
    }
    out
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

#[cfg(test)]
mod tests {
    use super::*;
    use arrow::array::{ArrayRef, Int64Array, StringArray};
    use std::sync::Arc;

    #[test]
    fn csv_is_that_of_the_csv_crate_whether_or_not_cells_come_in_runs() {
        let texts = [Some("a,b"), None, Some("say \"no\"\r\n"), Some("é")];
        let floats = [(Some(0.5), "0.5"), (None, ""), (Some(f64::INFINITY), "inf")];
        for [text_run, float_run] in [[1, 1], [100, 170], [100, 1], [1, 500]] {
            let rows = 0..500;
            let (text, float) =
                (|row: usize| texts[row / text_run % 4], |row: usize| floats[row / float_run % 3]);
            let columns: [(&str, ArrayRef); 3] = [
                ("text", Arc::new(rows.clone().map(text).collect::<StringArray>())),
                (
                    "a float",
                    Arc::new(rows.clone().map(|row| float(row).0).collect::<Float64Array>()),
                ),
                ("row", Arc::new(Int64Array::from_iter_values(0..500))),
            ];
            let mut plain = csv::Writer::from_writer(Vec::new());
            plain.write_record(["text", "a float", "row"]).unwrap();
            for row in rows {
                plain
                    .write_record([text(row).unwrap_or(""), float(row).1, &row.to_string()])
                    .unwrap();
            }
            let found = to_csv(&RecordBatch::try_from_iter(columns).unwrap(), true);
            assert_eq!(String::from_utf8(found), String::from_utf8(plain.into_inner().unwrap()));
        }
    }
}
