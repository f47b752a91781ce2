//! What the program tells the R package, as JSON in a file. The package needs the program of its own
//! version, so none of this is promised to anyone else.

use crate::error::{Result, refuse};
use crate::files::atomic;
use crate::fit::{Answer, Beside};
use crate::study::{Dataset, Study, value_at};
use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Float64Type};
use clap::Args;
use serde_json::{Map, Value, json};
use std::path::PathBuf;

/// The file for the reply, if one is wanted.
pub struct Reply(pub Option<PathBuf>);

impl Reply {
    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn send(&self, make: impl FnOnce() -> Result<Value>) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |file| atomic::write(file, make()?.to_string().as_bytes()))
    }
}

/// JSON has no infinity, and R reads it from text.
fn cell(column: &dyn Array, row: usize) -> Value {
    match column.as_primitive_opt::<Float64Type>().map(|numbers| numbers.value(row)) {
        Some(f64::INFINITY) if column.is_valid(row) => "Inf".into(),
        Some(f64::NEG_INFINITY) if column.is_valid(row) => "-Inf".into(),
        _ => value_at(column, row),
    }
}

/// The `types` of the columns by name, and the `columns` in the same order; null if there is no batch.
fn table(batches: &[RecordBatch]) -> Value {
    let Some(schema) = batches.first().map(RecordBatch::schema) else { return Value::Null };
    let (mut types, mut columns) = (Map::new(), Map::new());
    for (index, field) in schema.fields().iter().enumerate() {
        let kind = match field.data_type() {
            DataType::Date32 => "date",
            DataType::Int64 | DataType::Float64 => "number",
            DataType::Utf8 => "text",
            DataType::Boolean => "logical",
            _ => "list",
        };
        let cells = batches
            .iter()
            .flat_map(|batch| (0..batch.num_rows()).map(move |row| cell(batch.column(index), row)));
        types.insert(field.name().clone(), kind.into());
        columns.insert(field.name().clone(), cells.collect());
    }
    json!({"types": types, "columns": columns})
}

pub fn of_fit(answer: &Answer) -> Result<Value> {
    let [notes, warnings] = answer.brief_messages(Beside::Rows);
    // Counts with no dates have a forecast, but no quantiles in the hubs' layout.
    let (quantiles, no_quantiles) = match answer.quantiles() {
        Ok(batches) => (table(&batches), None),
        Err(error) => (Value::Null, Some(error.to_string())),
    };
    Ok(json!({
        "estimates": table(&answer.to_arrow()?),
        "risks": table(&answer.risks()?),
        "quantiles": quantiles,
        "checks": answer.checks(),
        "notes": notes.into_iter().chain(no_quantiles).collect::<Value>(),
        "warnings": warnings,
        "text": answer.text(),
        "figure": answer.figure(),
        "page": answer.report()?,
    }))
}

#[derive(Args)]
pub struct ReadArgs {
    folder: PathBuf,
    table: Option<String>,
}

fn studies(folder: &PathBuf) -> Result<Value> {
    let mut studies = Study::open_pipeline(folder)?;
    let is_pipeline = !studies.is_empty();
    if !is_pipeline {
        studies.push(Study::open(folder)?);
    }
    Ok(json!({
        "is_pipeline": is_pipeline,
        "names": studies.iter().map(Study::name).collect::<Value>(),
        "folders": studies.iter().map(|study| study.folder().to_string_lossy()).collect::<Value>(),
    }))
}

pub fn read(ReadArgs { folder, table: name }: &ReadArgs, reply: &Reply) -> Result<()> {
    reply.send(|| {
        let Some(name) = name else { return studies(folder) };
        let study = Study::open(folder)?;
        let dataset = match name.as_str() {
            "summary" | "scores" => return Ok(table(&[study.summary()?])),
            "checks" => return Ok(json!(study.checks()?)),
            "estimates" => Dataset::Estimates,
            "masks" => Dataset::Masks,
            "forecasts" => Dataset::Forecasts,
            other => refuse!("a study has no table `{other}`"),
        };
        Ok(table(&study.read(dataset)?.collect::<Result<Vec<_>>>()?))
    })
}
