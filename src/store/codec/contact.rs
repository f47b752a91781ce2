//! A snapshot of the contact process: one bit-packed box for each look.

use super::bits::{self, Lattice};
use super::encoding::Codec;
use crate::error::Result;
use crate::lattice::BitGrid;
use crate::models::contact::{Contact, Parameters, Snapshot};
use crate::store::Row;
use crate::store::typed_row::columns;

columns! {
    pub struct State<'a> {
        lattice: Lattice<'a>,
        ages: Option<&'a [i64]>,
        events: Option<i64>,
        starts: Option<i64>,
    }
}

impl Codec for Contact {
    const ENCODING: &'static str = bits::ENCODING;

    type State<'a> = State<'a>;

    fn encode(
        run: &Vec<Snapshot>,
        _: &[f64],
        mut emit: impl FnMut(usize, State) -> Result<()>,
    ) -> Result<()> {
        for (look, Snapshot { infected, surveyed, ages, events, starts, .. }) in
            run.iter().enumerate()
        {
            let pack = |grid: &BitGrid| bits::packed(grid.bounds, &grid.words);
            let (state, surveyed) = (pack(infected), surveyed.as_ref().map(pack));
            let lattice =
                Lattice::new(infected.bounds, &state, surveyed.as_deref(), infected.count());
            emit(look, State { lattice, ages: ages.as_deref(), events: *events, starts: *starts })?;
        }
        Ok(())
    }

    fn decode(parameters: &Parameters, rows: &[Row]) -> Option<Vec<Snapshot>> {
        let snapshot = |row: &Row| {
            let bounds = bits::bounds(row)?;
            let grid = |name: &str| {
                Some(BitGrid { bounds, words: bits::unpack(bounds, row.bytes(name)?, 1)? })
            };
            Some(Snapshot {
                dimension: parameters.dimension,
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
