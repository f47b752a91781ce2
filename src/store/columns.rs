//! Rows → Arrow columns, and Arrow cells → plain values.

use super::typed_row::{Columns, Datum, list_of};
use crate::settings::Kind;
use arrow::array::*;
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{
    DataType, Date32Type, Field, FieldRef, Fields, Float64Type, Int64Type, Schema, SchemaRef,
};
use arrow::error::ArrowError;
use serde_json::{Map, Value};
use std::sync::Arc;

/// The one type of a parameter's column, however the config spelt its value.
pub fn type_of(kind: &Kind) -> DataType {
    match kind {
        Kind::Real(..) => DataType::Float64,
        Kind::Count(..) => DataType::Int64,
        Kind::Flag => DataType::Boolean,
        Kind::Text | Kind::Choice(_) | Kind::Mapping => DataType::Utf8,
        Kind::List(item, _) => list_of(type_of(item)),
        Kind::Record(keys) => DataType::Struct(
            keys.iter().map(|key| Field::new(key.name, type_of(&key.kind), true)).collect(),
        ),
    }
}

enum Builder {
    Int(Int64Builder),
    Float(Float64Builder),
    Flag(BooleanBuilder),
    Text(StringBuilder),
    Bytes(BinaryBuilder),
    Date(Date32Builder),
    List { item: FieldRef, lengths: Vec<usize>, present: Vec<bool>, items: Box<Builder> },
    Record(Fields, Vec<Builder>),
}

impl Builder {
    fn new(data_type: &DataType) -> Self {
        match data_type {
            DataType::Int64 => Self::Int(Int64Builder::new()),
            DataType::Float64 => Self::Float(Float64Builder::new()),
            DataType::Boolean => Self::Flag(BooleanBuilder::new()),
            DataType::Binary => Self::Bytes(BinaryBuilder::new()),
            DataType::Date32 => Self::Date(Date32Builder::new()),
            DataType::List(item) => {
                let items = Box::new(Self::new(item.data_type()));
                Self::List { item: item.clone(), lengths: Vec::new(), present: Vec::new(), items }
            }
            DataType::Struct(fields) => Self::Record(
                fields.clone(),
                fields.iter().map(|f| Self::new(f.data_type())).collect(),
            ),
            _ => Self::Text(StringBuilder::new()),
        }
    }

    /// Adds a cell, and gives about how many bytes it took.
    #[inline]
    fn push(&mut self, datum: Datum) -> usize {
        match (&mut *self, datum) {
            (Self::Int(column), Datum::Int(value)) => column.append_value(value),
            (Self::Int(column), Datum::Null) => column.append_null(),
            (Self::Float(column), Datum::Float(value)) => column.append_value(value),
            (Self::Float(column), Datum::Null) => column.append_null(),
            (Self::Text(column), Datum::Text(text)) => column.append_value(text),
            (Self::Date(column), Datum::Date(date)) => {
                column.append_value(Date32Type::from_naive_date(date))
            }
            (Self::Bytes(column), Datum::Bytes(bytes)) => {
                column.append_value(bytes);
                return bytes.len();
            }
            (Self::List { lengths, present, items, .. }, Datum::Ints(values)) => {
                lengths.push(values.len());
                present.push(true);
                return values.iter().map(|value| items.push(Datum::Int(*value))).sum();
            }
            (Self::List { lengths, present, items, .. }, Datum::Floats(values)) => {
                lengths.push(values.len());
                present.push(true);
                let item =
                    |value: &f64| if value.is_nan() { Datum::Null } else { Datum::Float(*value) };
                return values.iter().map(|value| items.push(item(value))).sum();
            }
            (_, Datum::Null) => return self.push_json(&Value::Null),
            (_, other) => unreachable!("{other:?} does not have its column's type"),
        }
        8
    }

    fn push_json(&mut self, value: &Value) -> usize {
        match self {
            Self::Int(column) => column.append_option(value.as_i64()),
            Self::Float(column) => column.append_option(value.as_f64()),
            Self::Flag(column) => column.append_option(value.as_bool()),
            Self::Text(column) => column.append_option(value.as_str()),
            Self::Bytes(column) => column.append_null(),
            Self::Date(column) => column.append_option(
                value.as_str().and_then(|text| text.parse().ok()).map(Date32Type::from_naive_date),
            ),
            Self::List { lengths, present, items, .. } => {
                lengths.push(value.as_array().map_or(0, Vec::len));
                present.push(value.is_array());
                return 8 + value
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|item| items.push_json(item))
                    .sum::<usize>();
            }
            Self::Record(fields, columns) => {
                return fields
                    .iter()
                    .zip(columns)
                    .map(|(field, column)| column.push_json(&value[field.name()]))
                    .sum();
            }
        }
        8
    }

    /// Adds one value many times.
    fn repeat(&mut self, value: &Value, times: usize) {
        match (&mut *self, value) {
            (Self::Int(column), Value::Null) => column.append_nulls(times),
            (Self::Float(column), Value::Null) => column.append_nulls(times),
            (Self::Text(column), Value::Null) => column.append_nulls(times),
            (Self::List { lengths, present, .. }, Value::Null) => {
                lengths.resize(lengths.len() + times, 0);
                present.resize(present.len() + times, false);
            }
            (Self::Text(column), Value::String(text)) => column.append_value_n(text, times),
            (Self::Int(column), _) if let Some(value) = value.as_i64() => {
                column.append_value_n(value, times)
            }
            (Self::Float(column), _) if let Some(value) = value.as_f64() => {
                column.append_value_n(value, times)
            }
            (Self::List { lengths, present, items, .. }, Value::Array(values)) => {
                items.cycle(values, times);
                lengths.resize(lengths.len() + times, values.len());
                present.resize(present.len() + times, true);
            }
            _ => (0..times).for_each(|_| _ = self.push_json(value)),
        }
    }

    /// Adds the items of a list many times.
    fn cycle(&mut self, items: &[Value], times: usize) {
        match self {
            Self::Int(column)
                if let Some(numbers) =
                    items.iter().map(Value::as_i64).collect::<Option<Vec<_>>>() =>
            {
                (0..times).for_each(|_| column.append_slice(&numbers))
            }
            Self::Float(column)
                if let Some(numbers) =
                    items.iter().map(Value::as_f64).collect::<Option<Vec<_>>>() =>
            {
                (0..times).for_each(|_| column.append_slice(&numbers))
            }
            _ => (0..times).flat_map(|_| items).for_each(|item| _ = self.push_json(item)),
        }
    }

    fn finish(&mut self) -> Result<ArrayRef, ArrowError> {
        Ok(match self {
            Self::Int(column) => Arc::new(column.finish()),
            Self::Float(column) => Arc::new(column.finish()),
            Self::Flag(column) => Arc::new(column.finish()),
            Self::Text(column) => Arc::new(column.finish()),
            Self::Bytes(column) => Arc::new(column.finish()),
            Self::Date(column) => Arc::new(column.finish()),
            Self::List { item, lengths, present, items } => {
                let (offsets, nulls) = (
                    OffsetBuffer::from_lengths(lengths.drain(..)),
                    NullBuffer::from(std::mem::take(present)),
                );
                Arc::new(ListArray::try_new(item.clone(), offsets, items.finish()?, Some(nulls))?)
            }
            Self::Record(fields, columns) => {
                let columns = columns.iter_mut().map(Self::finish).collect::<Result<_, _>>()?;
                Arc::new(StructArray::try_new(fields.clone(), columns, None)?)
            }
        })
    }
}

/// Rows that are waiting to become a batch.
pub struct Batch {
    pub schema: SchemaRef,
    builders: Vec<Builder>,
    bytes: usize,
    /// The values of the first columns, which are the same in many rows, and so are added in bulk.
    shared: Vec<Value>,
    /// About how many bytes those take in one row.
    shared_bytes: usize,
    /// The number of rows to which they have not been added yet.
    pending_rows: usize,
}

/// A batch is full at about this size. It bounds both memory and row groups.
const BATCH_BYTES: usize = 4 << 20;

impl Batch {
    pub fn new(fields: Vec<Field>) -> Self {
        let builders = fields.iter().map(|field| Builder::new(field.data_type())).collect();
        Self {
            schema: Arc::new(Schema::new(fields)),
            builders,
            bytes: 0,
            shared: Vec::new(),
            shared_bytes: 0,
            pending_rows: 0,
        }
    }

    /// Sets the values of the first columns, by name, for all the rows to come.
    pub fn share(&mut self, mut named: Map<String, Value>) {
        self.fill_shared();
        let fields = self.schema.fields().iter();
        let cells: Vec<Value> = fields.map_while(|field| named.remove(field.name())).collect();
        let size =
            |(field, cell): (&FieldRef, &Value)| Builder::new(field.data_type()).push_json(cell);
        self.shared_bytes = self.schema.fields().iter().zip(&cells).map(size).sum();
        self.shared = cells;
    }

    fn fill_shared(&mut self) {
        let rows = std::mem::take(&mut self.pending_rows);
        self.builders
            .iter_mut()
            .zip(&self.shared)
            .for_each(|(builder, cell)| builder.repeat(cell, rows));
    }

    /// Adds a row: the shared values, and then those of `row`.
    pub fn push(&mut self, row: &impl Columns) {
        self.pending_rows += 1;
        let mut bytes = self.shared_bytes;
        let mut builders = self.builders[self.shared.len()..].iter_mut();
        row.each_cell(&mut |cell| bytes += builders.next().map_or(0, |builder| builder.push(cell)));
        self.bytes += bytes;
    }

    /// Adds rows that have only the shared values.
    pub fn push_shared(&mut self, rows: usize) {
        self.pending_rows += rows;
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= BATCH_BYTES
    }

    /// Hands over the rows so far.
    pub fn take(&mut self) -> crate::error::Result<RecordBatch> {
        self.fill_shared();
        self.bytes = 0;
        let columns = self.builders.iter_mut().map(Builder::finish).collect::<Result<_, _>>();
        let batch = columns.and_then(|columns| RecordBatch::try_new(self.schema.clone(), columns));
        batch.map_err(|cause| crate::Error::Failed(format!("cannot build a table: {cause}")))
    }
}

/// A cell of any of our types but bytes; dates become ISO text.
pub fn value_at(column: &dyn Array, row: usize) -> Value {
    match column.data_type() {
        _ if column.is_null(row) => Value::Null,
        DataType::Int64 => column.as_primitive::<Int64Type>().value(row).into(),
        DataType::Float64 => column.as_primitive::<Float64Type>().value(row).into(),
        DataType::Boolean => column.as_boolean().value(row).into(),
        DataType::Utf8 => column.as_string::<i32>().value(row).into(),
        DataType::Date32 => column
            .as_primitive::<Date32Type>()
            .value_as_date(row)
            .map(|date| date.to_string())
            .into(),
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(row);
            (0..items.len()).map(|item| value_at(&items, item)).collect()
        }
        DataType::Struct(fields) => {
            let columns = fields.iter().zip(column.as_struct().columns());
            columns.map(|(field, column)| (field.name().as_str(), value_at(column, row))).collect()
        }
        _ => Value::Null,
    }
}
