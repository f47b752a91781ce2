//! The query's answer → the rows of the summary, and each cell's standing to its target precision.

use super::batches::Measured;
use super::slab::failure;
use crate::config::{Cell, Design};
use crate::error::Result;
use crate::store::columns::Batch;
use crate::store::schema::{self, CellColumns};
use arrow::array::{Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Schema};
use polars::prelude::Column;
use std::sync::Arc;

/// How a cell stands to its target precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Every row that has the measures is precise enough.
    Precise,
    Short,
    /// No row is short, but none has a measure that the target names.
    Unmeasured,
}

/// A column of the measures. NaN and infinities become null, except an infinite `interval_width`.
fn floats(measured: &Measured, name: &str) -> Result<Vec<Option<f64>>> {
    let values = measured.measures.column(name).and_then(Column::f64).map_err(failure)?;
    let is_stored =
        |value: &f64| value.is_finite() || (name == "interval_width" && *value == f64::INFINITY);
    Ok(values.iter().map(|value| value.filter(is_stored)).collect())
}

/// How each measured cell stands to its target precision.
pub fn stops(design: &Design, measured: &Measured) -> Result<Vec<Stop>> {
    let (mut stops, mut start) = (Vec::new(), 0);
    for (cell, keys) in measured.cells.iter().zip(&measured.keys) {
        let mut stop = Stop::Precise;
        for (name, most) in &design.cells[*cell].rule.until {
            let errors = measured.measures.column(name).and_then(Column::f64).map_err(failure)?;
            let errors = (start..start + keys.num_rows()).filter_map(|row| errors.get(row));
            match errors.filter(|error| error.is_finite()).reduce(f64::max) {
                Some(worst) if worst > *most => stop = Stop::Short,
                None if stop == Stop::Precise => stop = Stop::Unmeasured,
                _ => {}
            }
        }
        stops.push(stop);
        start += keys.num_rows();
    }
    Ok(stops)
}

/// The value of the `stopped_by` column. A cell that has yet to stop has none.
fn stopped_by(cell: &Cell, stop: Stop, missing: Option<f64>) -> Option<&'static str> {
    match stop {
        _ if !cell.rule.has_target() || missing != Some(0.0) => None,
        Stop::Precise => Some("precision"),
        Stop::Unmeasured => Some("unmeasured"),
        Stop::Short => (cell.replicates == cell.rule.max).then_some("max"),
    }
}

pub fn rows(design: &Design, measured: &Measured) -> Result<RecordBatch> {
    let (about, height) = (&design.about(), measured.measures.height());
    let mut of_cells = Batch::new(CellColumns::fields(about));
    let (missing, mut reasons) = (floats(measured, "n_missing")?, Vec::new());
    for ((cell, keys), stop) in
        measured.cells.iter().zip(&measured.keys).zip(stops(design, measured)?)
    {
        let cell = &design.cells[*cell];
        of_cells.share(CellColumns::of(design, cell).values(about));
        of_cells.push_shared(keys.num_rows());
        reasons.extend(std::iter::repeat_n(
            stopped_by(cell, stop, missing[reasons.len()]),
            keys.num_rows(),
        ));
    }
    let key = |field: &Field| -> Result<ArrayRef> {
        if field.name() == "truth" {
            return Ok(Arc::new(Float64Array::from(floats(measured, "mean_truth")?)));
        }
        let columns = measured.keys.iter().filter_map(|keys| keys.column_by_name(field.name()));
        arrow::compute::concat(&columns.map(AsRef::as_ref).collect::<Vec<&dyn Array>>())
            .map_err(failure)
    };
    let (mask, estimator) = design.baseline_ids();
    let repeated = |id| Arc::new(StringArray::from_iter_values(std::iter::repeat_n(id, height)));
    let result = |field: &Field| -> Result<ArrayRef> {
        Ok(match (field.name().as_str(), field.data_type()) {
            ("baseline_mask_id", _) => repeated(mask),
            ("baseline_estimator_id", _) => repeated(estimator),
            ("stopped_by", _) => Arc::new(StringArray::from(reasons.clone())),
            (name, DataType::Int64) => Arc::new(
                floats(measured, name)?
                    .into_iter()
                    .map(|n| n.map(|n| n as i64))
                    .collect::<Int64Array>(),
            ),
            (name, _) => Arc::new(Float64Array::from(floats(measured, name)?)),
        })
    };
    let mut columns = of_cells.take()?.columns().to_vec();
    columns.extend(schema::summary_keys().iter().map(key).collect::<Result<Vec<_>>>()?);
    columns.extend(schema::summary_results().iter().map(result).collect::<Result<Vec<_>>>()?);
    RecordBatch::try_new(Arc::new(Schema::new(schema::summary(design))), columns).map_err(failure)
}
