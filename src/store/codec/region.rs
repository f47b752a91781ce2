//! Regions. Runs are stored as four numbers each (first x, last x, y, z), every number less the
//! same one of the run before, as zigzag varints: a run of a convex mask takes four bytes.

use crate::lattice::{Run, Runs};
use crate::models::{Region, Shape, Window};
use crate::store::Row;
use std::sync::Arc;

/// The columns that [`decode`] reads.
pub const COLUMNS: [&str; 7] =
    ["window_start", "window_end", "date_start", "date_end", "mask_size", "mask_removed", "runs"];

/// Appends 7 bits a byte, from the lowest, with the top bit set on all but the last.
pub fn push_varint(bytes: &mut Vec<u8>, mut value: usize) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

pub fn encode(runs: &Runs, bytes: &mut Vec<u8>) {
    bytes.clear();
    let mut before = [0; 4];
    for run in runs.iter() {
        let now = [run.first, run.last, run.y, run.z];
        let zigzags: [u32; 4] = std::array::from_fn(|i| {
            let change = now[i].wrapping_sub(before[i]);
            (change << 1 ^ change >> 31) as u32
        });
        before = now;
        if zigzags.iter().fold(0, |all, zigzag| all | zigzag) < 0x80 {
            bytes.extend_from_slice(&zigzags.map(|zigzag| zigzag as u8));
            continue;
        }
        zigzags.into_iter().for_each(|zigzag| push_varint(bytes, zigzag as usize));
    }
}

fn decode_runs(bytes: &[u8]) -> Runs {
    let varint = |bytes: &[u8]| {
        bytes.iter().rev().fold(0u32, |value, byte| value << 7 | u32::from(byte & 0x7f))
    };
    let (mut runs, mut now) = (Vec::with_capacity(bytes.len() / 4), [0i32; 4]);
    for (index, zigzag) in bytes.split_inclusive(|byte| *byte < 0x80).map(varint).enumerate() {
        now[index % 4] = now[index % 4].wrapping_add((zigzag >> 1) as i32 ^ -((zigzag & 1) as i32));
        if index % 4 == 3 {
            runs.push(Run { first: now[0], last: now[1], y: now[2], z: now[3] });
        }
    }
    Runs::new(runs)
}

pub fn decode(row: &Row) -> Region {
    let shape = match (row.bytes("runs"), row.int("window_start").zip(row.int("window_end"))) {
        (Some(bytes), _) => Shape::Sites(Arc::new(decode_runs(bytes))),
        (None, Some((start, end))) => Shape::Window(Window {
            start,
            end,
            dates: row.date("date_start").zip(row.date("date_end")),
        }),
        (None, None) => Shape::Everything,
    };
    Region {
        shape,
        size: row.int("mask_size").map(|size| size as u64),
        removed: row.float("mask_removed"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_survive_any_jump_and_keep_their_documented_bytes() {
        let far = crate::lattice::MAX_COORDINATE;
        let runs = Runs::new(vec![
            Run::new(-far, far, -far, 0),
            Run::new(far, far, far, 0),
            Run::new(-3, 70, 0, 1),
        ]);
        let mut bytes = Vec::new();
        encode(&runs, &mut bytes);
        assert_eq!(decode_runs(&bytes), runs);
        encode(&Runs::new(vec![Run::new(-1, 64, 2, 0), Run::new(0, 63, 3, 0)]), &mut bytes);
        assert_eq!(bytes, [1, 0x80, 1, 4, 0, 2, 1, 2, 0]);
    }
}
