//! How a page stores its samples, in strips or tiles, and the number that each one is.

use super::codec::{Compression, add_differences, gather_floats};
use super::tags::{Decoder, fault, unsupported, whole, wholes};
use crate::error::Result;
use crate::input::decoding::corrupt;
use crate::input::raster::layers::widened;
use half::f16;
use tiff::decoder::ChunkType;
use tiff::tags::Tag;

/// SGI's tag for a page that is a volume.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

/// The start and length of a block that GDAL leaves out of a sparse file.
const ABSENT: (usize, usize) = (0, 0);

#[derive(Clone, Copy, PartialEq)]
enum SampleKind {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    Horizontal,
    Float,
}

/// A block is a strip or a tile. The `tiff` crate has checked that the blocks cover the page, and
/// that all bands have one kind of sample.
pub struct Storage {
    /// Width and height.
    pub size: [usize; 2],
    pub bands: usize,
    bits: usize,
    kind: SampleKind,
    /// The bands that one block holds: all of them, or one.
    bands_per_block: usize,
    block_size: [usize; 2],
    /// Where each block starts in the file, and its length.
    extents: Vec<(usize, usize)>,
    compression: Compression,
    predictor: Predictor,
    has_lowest_bit_first: bool,
}

impl Storage {
    pub fn of(page: &mut Decoder) -> Result<Self> {
        let size = <[u32; 2]>::from(page.dimensions().map_err(fault)?).map(|side| side as usize);
        let bands = whole(page, Tag::SamplesPerPixel)?.unwrap_or(1);
        let bits = wholes(page, Tag::BitsPerSample)?.first().copied().unwrap_or(1);
        let kind = match (wholes::<u16>(page, Tag::SampleFormat)?.first(), bits) {
            // TIFF 6 advises taking the undefined format, 4, as unsigned.
            (None | Some(1 | 4), 1..=16 | 32 | 64) => SampleKind::Unsigned,
            (Some(2), 8 | 16 | 32 | 64) => SampleKind::Signed,
            (Some(3), 16 | 32 | 64) => SampleKind::Float,
            (Some(5 | 6), _) => return Err(unsupported("complex numbers")),
            _ => return Err(unsupported(format!("samples of {bits} bits"))),
        };
        let compression = Compression::of(whole(page, Tag::Compression)?.unwrap_or(1))?;
        // Readers disagree on whether a predictor counts with any other compression.
        let may_predict = bits % 8 == 0
            && matches!(compression, Compression::Lzw | Compression::Deflate | Compression::Zstd);
        let predictor = match whole(page, Tag::Predictor)?.unwrap_or(1u16) {
            1 => Predictor::None,
            2 if may_predict => Predictor::Horizontal,
            3 if may_predict && kind == SampleKind::Float => Predictor::Float,
            _ => {
                return Err(unsupported(
                    "a predictor that does not suit its samples or compression",
                ));
            }
        };
        let is_planar = whole(page, Tag::PlanarConfiguration)? == Some(2u16);
        let bands_per_block = if is_planar { 1 } else { bands };
        if compression == Compression::Fax4 && bits * bands_per_block != 1 {
            return Err(unsupported("a fax with several bits to a pixel"));
        }
        if whole(page, IMAGE_DEPTH)?.is_some_and(|depth: u64| depth > 1) {
            return Err(unsupported("a volume in one page"));
        }
        let [width, height] = <[u32; 2]>::from(page.chunk_dimensions()).map(|side| side as usize);
        let (starts, lengths, height) = match page.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts, height.min(size[1])),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts, height),
        };
        Ok(Self {
            size,
            bands,
            bits,
            kind,
            bands_per_block,
            block_size: [width, height],
            extents: wholes(page, starts)?.into_iter().zip(wholes(page, lengths)?).collect(),
            compression,
            predictor,
            has_lowest_bit_first: whole(page, Tag::FillOrder)? == Some(2u16),
        })
    }

    /// The highest number that a sample can hold, if it is of a kind that pictures have.
    pub fn full_scale(&self) -> Option<f64> {
        (self.kind == SampleKind::Unsigned && self.bits <= 16)
            .then(|| f64::from((1u32 << self.bits) - 1))
    }

    /// Whether `sample` is what `number` became when it was stored. Some writers round a short
    /// float to the nearest, and others towards 0: -9999 becomes -10000 or -9992 in 16 bits.
    pub fn is_stored_as(&self, number: f64, sample: f64) -> bool {
        match (self.kind, self.bits) {
            (SampleKind::Float, 16) => {
                let nearest = f16::from_f64(number);
                let is_farther_out = nearest.to_f64().abs() > number.abs();
                let shortened = f16::from_bits(nearest.to_bits() - u16::from(is_farther_out));
                [nearest, shortened].contains(&f16::from_f64(sample))
            }
            (SampleKind::Float, 32) => number as f32 == sample as f32,
            _ => number == sample,
        }
    }

    /// The blocks across the page, and down it.
    fn blocks(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.block_size[axis]))
    }

    fn row_bytes(&self) -> usize {
        (self.block_size[0] * self.bands_per_block * self.bits).div_ceil(8)
    }

    /// The number of bytes that are handled to unpack the page from a file of this length. Tiles
    /// count in full, though they may reach far past the page's edges.
    pub fn cost(&self, file_length: usize) -> usize {
        /// About what a map takes, however small it is.
        const PER_BAND: usize = 512;
        let [width, height] = self.block_size;
        let samples = [height, self.bands_per_block].into_iter().fold(width, usize::saturating_mul);
        let block = |extent: &(usize, usize)| {
            // A sample that is left out takes no memory, but as much time as a byte.
            let bits = if *extent == ABSENT { 8 } else { self.bits };
            (samples.saturating_mul(bits) / 8).saturating_add(extent.1.min(file_length))
        };
        self.extents.iter().map(block).fold(self.bands * PER_BAND, usize::saturating_add)
    }

    pub fn unpack(self, file: &[u8]) -> Result<Samples> {
        let blocks = (0..self.extents.len()).map(|index| self.unpack_block(file, index));
        Ok(Samples { blocks: blocks.collect::<Result<_>>()?, grid: self.blocks(), storage: self })
    }

    fn unpack_block(&self, file: &[u8], index: usize) -> Result<Option<Vec<u8>>> {
        let (start, length) = self.extents[index];
        if (start, length) == ABSENT {
            return Ok(None);
        }
        // A length that runs past the file's end does no harm, if the rows are all there.
        let packed =
            file.get(start..).filter(|_| start >= 8).map(|rest| &rest[..length.min(rest.len())]);
        let mut packed =
            packed.ok_or_else(|| corrupt("TIFF", "a strip or tile lies outside it"))?;
        let reversed: Vec<u8>;
        if self.has_lowest_bit_first {
            reversed = packed.iter().map(|byte| byte.reverse_bits()).collect();
            packed = &reversed;
        }
        let ([across, down], [width, height]) = (self.blocks(), self.block_size);
        let rows = height.min(self.size[1] - index / across % down * height);
        let padding = (height - rows).saturating_mul(self.row_bytes()) as u64;
        let mut block =
            self.compression.unpack(packed, width, [rows, self.row_bytes()], padding)?;
        let size = self.bits / 8;
        let is_little_endian = file[0] == b'I' && self.bits.is_multiple_of(8) && size > 1;
        if is_little_endian && self.predictor != Predictor::Float {
            block.chunks_mut(size).for_each(<[u8]>::reverse);
        }
        for row in block.chunks_mut(self.row_bytes()) {
            match self.predictor {
                Predictor::None => {}
                Predictor::Horizontal => add_differences(row, size, self.bands_per_block),
                Predictor::Float => gather_floats(row, size, self.bands_per_block),
            }
        }
        Ok(Some(block))
    }
}

/// The samples of a page.
pub struct Samples {
    pub storage: Storage,
    /// The blocks across the page, and down it.
    grid: [usize; 2],
    /// Rows of samples, highest bit first. `None` for a block that a sparse file leaves out.
    blocks: Vec<Option<Vec<u8>>>,
}

impl Samples {
    pub fn is_sparse(&self) -> bool {
        self.blocks.iter().any(Option::is_none)
    }

    /// The value of a sample, or `None` if a sparse file leaves out its block.
    pub fn get(&self, column: usize, row: usize, band: usize) -> Option<f64> {
        let Storage { bits, kind, bands_per_block, block_size: [width, height], .. } = self.storage;
        let ([across, down], plane) = (self.grid, band / bands_per_block);
        let block =
            self.blocks[(plane * down + row / height) * across + column / width].as_ref()?;
        let line = &block[row % height * self.storage.row_bytes()..];
        let start = (column % width * bands_per_block + band % bands_per_block) * bits;
        let end = (start + bits).div_ceil(8);
        let word = line[start / 8..end].iter().fold(0, |word, byte| (word << 8) | u64::from(*byte));
        let word = (word >> (8 * end - start - bits)) & (u64::MAX >> (64 - bits));
        Some(match (kind, bits) {
            (SampleKind::Unsigned, _) => word as f64,
            (SampleKind::Signed, _) => ((word << (64 - bits)).cast_signed() >> (64 - bits)) as f64,
            (SampleKind::Float, 16) => widened_half(f16::from_bits(word as u16)),
            (SampleKind::Float, 32) => widened(f32::from_bits(word as u32)),
            (SampleKind::Float, _) => f64::from_bits(word),
        })
    }
}

/// The number that a 16-bit float was meant to be: the one with the fewest decimals that rounds to it.
fn widened_half(half: f16) -> f64 {
    let exact = half.to_f64();
    let rounded = |decimals| (exact * 10f64.powi(decimals)).round() / 10f64.powi(decimals);
    (0..9).map(rounded).find(|value| f16::from_f64(*value) == half).unwrap_or(exact)
}
