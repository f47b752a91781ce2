//! Lattices as bytes: lines along x in order of (z, y), each padded to whole bytes, with the lowest
//! x in the lowest bit.

use crate::lattice::Bounds;
use crate::store::Row;
use crate::store::typed_row::columns;

pub const ENCODING: &str = "bits-v1";

const BOUNDS: [&str; 6] = ["x0", "y0", "z0", "width", "height", "depth"];

columns! {
    /// The box, the state, the surveyed cells, and the number of infected sites.
    pub struct Lattice<'a> {
        x0: i64,
        y0: i64,
        z0: i64,
        width: u64,
        height: u64,
        depth: u64,
        state: &'a [u8],
        surveyed: Option<&'a [u8]>,
        infected: u64,
    }
}

impl<'a> Lattice<'a> {
    pub fn new(bounds: Bounds, state: &'a [u8], surveyed: Option<&'a [u8]>, infected: u64) -> Self {
        let [x0, y0, z0] = bounds.origin;
        let [width, height, depth] = bounds.size.map(|side| side as u64);
        Self { x0, y0, z0, width, height, depth, state, surveyed, infected }
    }
}

pub fn bounds(row: &Row) -> Option<Bounds> {
    let [x, y, z, width, height, depth] = BOUNDS.map(|name| row.int(name));
    let side = |side: Option<i64>| u32::try_from(side?).ok().map(|side| side as usize);
    Some(Bounds { origin: [x?, y?, z?], size: [side(width)?, side(height)?, side(depth)?] })
        .filter(Bounds::is_allowed)
}

/// Appends the bytes of whole lines.
pub fn pack(bounds: Bounds, words: &[u64], bytes: &mut Vec<u8>) {
    let (length, start) = (bounds.size[0].div_ceil(8), bytes.len());
    if length == 8 * bounds.stride() {
        bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        return;
    }
    for (index, line) in words.chunks_exact(bounds.stride()).enumerate() {
        bytes.extend(line.iter().flat_map(|word| word.to_le_bytes()));
        bytes.truncate(start + (index + 1) * length);
    }
}

pub fn packed(bounds: Bounds, words: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(8 * words.len());
    pack(bounds, words, &mut bytes);
    bytes
}

/// The words of `boxes` boxes, one after the other.
pub fn unpack(bounds: Bounds, bytes: &[u8], boxes: usize) -> Option<Vec<u64>> {
    let length = bounds.size[0].div_ceil(8);
    if Some(bytes.len()) != boxes.checked_mul(length * bounds.lines()) {
        return None;
    }
    let mut words = Vec::with_capacity(boxes * bounds.words());
    for line in bytes.chunks_exact(length) {
        let (whole, rest) = line.as_chunks::<8>();
        words.extend(whole.iter().map(|bytes| u64::from_le_bytes(*bytes)));
        if !rest.is_empty() {
            words.push(rest.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte)));
        }
    }
    Some(words)
}
