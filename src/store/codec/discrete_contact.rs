//! Successive maps. Each look holds the maps since the look before, so that 99 looks cost no more
//! than one.

use super::{Codec, Emit, bits};
use crate::error::Result;
use crate::models::Params;
use crate::models::discrete_contact::{DiscreteContact, Maps};
use crate::store::Row;
use crate::store::schema::fields;
use arrow::datatypes::{DataType::Int64, Field};

impl Codec for DiscreteContact {
    const ENCODING: &'static str = bits::ENCODING;

    fn state_fields() -> Vec<Field> {
        [bits::lattice_fields(), fields([("first_step", Int64), ("maps", Int64)])].concat()
    }

    fn encode(maps: &Maps, looks: &[f64], emit: Emit) -> Result<()> {
        let (mut state, mut surveyed, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        let (mut look, mut first, mut time) = (0, 0, 0);
        maps.each_map(|map| {
            if time == first {
                let last = looks.get(look).map_or(time, |last| *last as usize);
                state.reserve(8 * map.len() * (last + 1 - first));
            }
            bits::pack(maps.bounds, map, &mut state);
            bits::pack(maps.bounds, maps.surveyed_at(time).unwrap_or_default(), &mut surveyed);
            if looks.get(look) == Some(&(time as f64)) {
                let occupied = map.iter().map(|word| u64::from(word.count_ones())).sum();
                let lattice = bits::lattice_cells(
                    maps.bounds,
                    &state,
                    maps.surveyed.as_ref().and(Some(&surveyed)),
                    occupied,
                );
                let span = [first, time + 1 - first].map(|count| (count as u64).into());
                if outcome.is_ok() {
                    outcome = emit(look, &[&lattice[..], &span].concat());
                }
                state.clear();
                surveyed.clear();
                (look, first) = (look + 1, time + 1);
            }
            time += 1;
        });
        outcome
    }

    fn decode(_: &Params, rows: &[Row]) -> Option<Maps> {
        let bounds = bits::bounds(rows.first()?)?;
        let column = |name: &str| {
            let unpack = |row: &Row| {
                bits::unpack(bounds, row.bytes(name)?, row.int("maps")?.try_into().ok()?)
            };
            rows.iter().map(unpack).reduce(|all, more| {
                all.zip(more).map(|(mut all, more)| {
                    all.extend(more);
                    all
                })
            })?
        };
        Some(Maps::new(
            bounds,
            column("state").filter(|words| !words.is_empty())?,
            column("surveyed"),
        ))
    }
}
