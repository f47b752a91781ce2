//! Rows → Arrow columns, and Arrow cells → plain values.

use crate::models::keys::Kind;
use arrow::array::*;
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{
    DataType, Date32Type, Field, FieldRef, Fields, Float64Type, Int64Type, Schema, SchemaRef,
};
use arrow::error::ArrowError;
use chrono::NaiveDate;
use serde_json::Value;
use std::sync::Arc;

/// One cell on its way into a column.
#[derive(Clone, Copy, Debug)]
pub enum Datum<'a> {
    Null,
    Int(i64),
    Float(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
    Date(NaiveDate),
    Ints(&'a [i64]),
    /// A checked parameter, or a cell that was read from a column of the same type.
    Json(&'a Value),
}

impl Datum<'_> {
    /// Feeds the cell to a hash, in a way that is the same on every platform.
    pub fn hash_into(&self, hasher: &mut xxhash_rust::xxh3::Xxh3) {
        match self {
            Self::Null => {}
            Self::Int(value) => hasher.update(&value.to_le_bytes()),
            Self::Float(value) => hasher.update(&value.to_le_bytes()),
            Self::Text(text) => hasher.update(text.as_bytes()),
            Self::Bytes(bytes) => hasher.update(bytes),
            Self::Date(date) => hasher.update(date.to_string().as_bytes()),
            Self::Ints(values) => {
                values.iter().for_each(|value| hasher.update(&value.to_le_bytes()))
            }
            Self::Json(value) => hasher.update(value.to_string().as_bytes()),
        }
        hasher.update(b";");
    }
}

macro_rules! datum_from {
    ($($type:ty => $variant:ident),+) => {$(
        impl<'a> From<$type> for Datum<'a> {
            fn from(value: $type) -> Self {
                Self::$variant(value)
            }
        }
    )+};
}

datum_from!(i64 => Int, f64 => Float, &'a str => Text, &'a [u8] => Bytes, NaiveDate => Date, &'a [i64] => Ints, &'a Value => Json);

impl From<u64> for Datum<'_> {
    fn from(count: u64) -> Self {
        i64::try_from(count).ok().into()
    }
}

impl<'a, T: Into<Datum<'a>>> From<Option<T>> for Datum<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

pub fn list_of(item: DataType) -> DataType {
    DataType::List(Arc::new(Field::new("element", item, true)))
}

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

    /// Adds a cell, and gives about how many bytes it took. NaN and infinities become null.
    #[inline]
    fn push(&mut self, datum: Datum) -> usize {
        match (&mut *self, datum) {
            (Self::Int(column), Datum::Int(value)) => column.append_value(value),
            (Self::Int(column), Datum::Null) => column.append_null(),
            (Self::Float(column), Datum::Float(value)) => {
                column.append_option(value.is_finite().then_some(value))
            }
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
            (_, Datum::Json(value)) => return self.push_json(value),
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
            (Self::Text(column), Value::String(text)) => column.append_value_n(text, times),
            (Self::Int(column), _) if let Some(value) = value.as_i64() => {
                column.append_value_n(value, times)
            }
            (Self::Float(column), _) if let Some(value) = value.as_f64() => {
                column.append_value_n(value, times)
            }
            _ => (0..times).for_each(|_| _ = self.push_json(value)),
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
    next: usize,
    bytes: usize,
    /// The first cells of every row, their size, and the rows that have yet to get them.
    shared: Vec<Value>,
    shared_bytes: usize,
    owed: usize,
}

/// A batch is full at about this size. It bounds both memory and row groups.
const BATCH_BYTES: usize = 4 << 20;

impl Batch {
    pub fn new(fields: Vec<Field>) -> Self {
        let builders = fields.iter().map(|field| Builder::new(field.data_type())).collect();
        Self {
            schema: Arc::new(Schema::new(fields)),
            builders,
            next: 0,
            bytes: 0,
            shared: Vec::new(),
            shared_bytes: 0,
            owed: 0,
        }
    }

    /// Sets the first cells of the rows to come.
    pub fn share(&mut self, cells: Vec<Value>) {
        self.fill_shared();
        let size =
            |(field, cell): (&FieldRef, &Value)| Builder::new(field.data_type()).push_json(cell);
        self.shared_bytes = self.schema.fields().iter().zip(&cells).map(size).sum();
        self.shared = cells;
    }

    fn fill_shared(&mut self) {
        let rows = std::mem::take(&mut self.owed);
        self.builders
            .iter_mut()
            .zip(&self.shared)
            .for_each(|(builder, cell)| builder.repeat(cell, rows));
    }

    /// Begins a row with the shared cells.
    pub fn row(&mut self) -> &mut Self {
        (self.next, self.owed, self.bytes) =
            (self.shared.len(), self.owed + 1, self.bytes + self.shared_bytes);
        self
    }

    /// Adds the next cells of the current row.
    pub fn extend(&mut self, cells: &[Datum]) -> &mut Self {
        for (builder, cell) in self.builders[self.next..].iter_mut().zip(cells) {
            self.bytes += builder.push(*cell);
        }
        self.next += cells.len();
        self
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
