//! A snapshot of the contact process: one bit-packed box for each look.

use super::{Codec, Emit, bits};
use crate::error::Result;
use crate::lattice::BitGrid;
use crate::models::Params;
use crate::models::contact::{Contact, Snapshot};
use crate::store::Row;
use crate::store::columns::list_of;
use crate::store::schema::fields;
use arrow::datatypes::{DataType::Int64, Field};

impl Codec for Contact {
    const ENCODING: &'static str = bits::ENCODING;

    fn state_fields() -> Vec<Field> {
        [
            bits::lattice_fields(),
            fields([("ages", list_of(Int64)), ("events", Int64), ("starts", Int64)]),
        ]
        .concat()
    }

    fn encode(run: &Vec<Snapshot>, _: &[f64], emit: Emit) -> Result<()> {
        for (look, Snapshot { infected, surveyed, ages, events, starts, .. }) in
            run.iter().enumerate()
        {
            let pack = |grid: &BitGrid| bits::packed(grid.bounds, &grid.words);
            let (state, surveyed) = (pack(infected), surveyed.as_ref().map(pack));
            let lattice =
                bits::lattice_cells(infected.bounds, &state, surveyed.as_deref(), infected.count());
            emit(
                look,
                &[&lattice[..], &[ages.as_deref().into(), (*events).into(), (*starts).into()]]
                    .concat(),
            )?;
        }
        Ok(())
    }

    fn decode(params: &Params, rows: &[Row]) -> Option<Vec<Snapshot>> {
        let snapshot = |row: &Row| {
            let bounds = bits::bounds(row)?;
            let grid = |name: &str| {
                Some(BitGrid { bounds, words: bits::unpack(bounds, row.bytes(name)?, 1)? })
            };
            Some(Snapshot {
                dimension: params.count("dimension").ok()? as usize,
                infected: grid("state")?,
                surveyed: grid("surveyed"),
                ages: row.ints("ages"),
                events: row.int("events"),
                starts: row.int("starts"),
            })
        };
        rows.iter().map(snapshot).collect()
    }
}
