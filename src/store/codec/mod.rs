//! How each model's observations, and all models' regions, are stored.

mod bits;
mod branching;
mod contact;
mod discrete_contact;
pub mod region;

use super::Row;
use super::columns::Datum;
use crate::error::Result;
use crate::models::{Model, Params};
use arrow::datatypes::Field;

/// Takes the place of a look, and the cells of the state there.
pub type Emit<'a> = &'a mut dyn FnMut(usize, &[Datum]) -> Result<()>;

pub trait Codec: Model {
    /// The value of the `encoding` column.
    const ENCODING: &'static str;

    /// The columns of the state.
    fn state_fields() -> Vec<Field>;

    /// Emits one row for each look.
    fn encode(run: &Self::Run, looks: &[f64], emit: Emit) -> Result<()>;

    /// A replicate from its rows; `None` if they are malformed.
    fn decode(params: &Params, rows: &[Row]) -> Option<Self::Run>;
}
