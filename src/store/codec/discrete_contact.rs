//! Successive maps. Each look holds the maps since the look before, so that 99 looks cost no more
//! than one.

use super::bits::{self, Lattice};
use super::encoding::Codec;
use crate::error::Result;
use crate::models::discrete_contact::{DiscreteContact, Maps, Parameters};
use crate::store::Row;
use crate::store::typed_row::columns;

columns! {
    pub struct State<'a> {
        lattice: Lattice<'a>,
        first_step: u64,
        maps: u64,
    }
}

impl Codec for DiscreteContact {
    const ENCODING: &'static str = bits::ENCODING;

    type State<'a> = State<'a>;

    fn encode(
        maps: &Maps,
        looks: &[f64],
        mut emit: impl FnMut(usize, State) -> Result<()>,
    ) -> Result<()> {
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
                let lattice = Lattice::new(
                    maps.bounds,
                    &state,
                    maps.surveyed.as_ref().and(Some(&surveyed)),
                    occupied,
                );
                if outcome.is_ok() {
                    outcome = emit(
                        look,
                        State {
                            lattice,
                            first_step: first as u64,
                            maps: (time + 1 - first) as u64,
                        },
                    );
                }
                state.clear();
                surveyed.clear();
                (look, first) = (look + 1, time + 1);
            }
            time += 1;
        });
        outcome
    }

    fn decode(_: &Parameters, rows: &[Row]) -> Option<Maps> {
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
