//! Rows as structs, whose fields give the names and the types of their columns.

use crate::models::Details;
use arrow::datatypes::{DataType, Field};
use chrono::NaiveDate;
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
    /// NaN stands for null.
    Floats(&'a [f64]),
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
            Self::Floats(values) => {
                values.iter().for_each(|value| hasher.update(&value.to_le_bytes()))
            }
        }
        hasher.update(b";");
    }
}

pub fn list_of(item: DataType) -> DataType {
    DataType::List(Arc::new(Field::new("element", item, true)))
}

/// A value that fills one column, or a struct of such values.
pub trait Columns {
    /// Adds its columns. `name` is that of the field that holds it.
    fn add_fields(name: &str, fields: &mut Vec<Field>);

    /// Gives a cell for each of those.
    fn each_cell(&self, take: &mut impl FnMut(Datum));

    fn fields() -> Vec<Field> {
        let mut fields = Vec::new();
        Self::add_fields("", &mut fields);
        fields
    }
}

/// An end of an interval. It may be infinite, where any other float that is not finite becomes null.
#[derive(Clone, Copy)]
pub struct IntervalEnd(pub f64);

macro_rules! single_columns {
    ($($type:ty: $data_type:expr, $value:ident => $datum:expr;)+) => {$(
        impl Columns for $type {
            fn add_fields(name: &str, fields: &mut Vec<Field>) {
                fields.push(Field::new(name, $data_type, true));
            }

            #[inline]
            fn each_cell(&self, take: &mut impl FnMut(Datum)) {
                let $value = *self;
                take($datum);
            }
        }

        impl Columns for Option<$type> {
            fn add_fields(name: &str, fields: &mut Vec<Field>) {
                <$type>::add_fields(name, fields);
            }

            #[inline]
            fn each_cell(&self, take: &mut impl FnMut(Datum)) {
                take(self.map_or(Datum::Null, |$value| $datum));
            }
        }
    )+};
}

single_columns! {
    i64: DataType::Int64, value => Datum::Int(value);
    u64: DataType::Int64, count => i64::try_from(count).map_or(Datum::Null, Datum::Int);
    f64: DataType::Float64, value => if value.is_finite() { Datum::Float(value) } else { Datum::Null };
    IntervalEnd: DataType::Float64, end => Datum::Float(end.0);
    &str: DataType::Utf8, text => Datum::Text(text);
    &[u8]: DataType::Binary, bytes => Datum::Bytes(bytes);
    &[i64]: list_of(DataType::Int64), values => Datum::Ints(values);
    &[f64]: list_of(DataType::Float64), values => Datum::Floats(values);
    NaiveDate: DataType::Date32, date => Datum::Date(date);
}

/// The columns of one, then those of the other.
impl<A: Columns, B: Columns> Columns for (A, B) {
    fn add_fields(name: &str, fields: &mut Vec<Field>) {
        A::add_fields(name, fields);
        B::add_fields(name, fields);
    }

    #[inline]
    fn each_cell(&self, take: &mut impl FnMut(Datum)) {
        self.0.each_cell(take);
        self.1.each_cell(take);
    }
}

/// The counts behind an estimate.
pub struct DetailColumns<D>(pub D);

impl<D: Details> Columns for DetailColumns<D> {
    fn add_fields(_: &str, fields: &mut Vec<Field>) {
        D::NAMES.iter().for_each(|name| u64::add_fields(name, fields));
    }

    #[inline]
    fn each_cell(&self, take: &mut impl FnMut(Datum)) {
        self.0.counts().for_each(|count| count.each_cell(take));
    }
}

/// Declares a struct of [`Columns`]. A field that is itself such a struct stands for its columns.
macro_rules! columns {
    ($(#[$attribute:meta])* pub struct $name:ident $(<$life:lifetime>)? { $($field:ident: $type:ty,)+ }) => {
        $(#[$attribute])*
        pub struct $name $(<$life>)? {
            $(pub $field: $type,)+
        }

        impl $(<$life>)? $crate::store::typed_row::Columns for $name $(<$life>)? {
            fn add_fields(_: &str, fields: &mut Vec<arrow::datatypes::Field>) {
                $(<$type as $crate::store::typed_row::Columns>::add_fields(stringify!($field), fields);)+
            }

            #[inline]
            fn each_cell(&self, take: &mut impl FnMut($crate::store::typed_row::Datum)) {
                $($crate::store::typed_row::Columns::each_cell(&self.$field, take);)+
            }
        }
    };
}

pub(crate) use columns;
