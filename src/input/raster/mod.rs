//! Pictures, rasters and arrays → a number for each pixel. Each format has a decoder.
//!
//! A decoder gives a `Raster` of `Layer`s, one for each map. `image` decides which bands of a PNG or
//! TIFF are maps, and `gdal` adds what is kept in files beside it.

mod ascii_grid;
mod gdal;
mod image;
mod layers;
mod npy;
mod png;
mod side_files;
mod tiff;

pub use layers::{Bands, DARK, Layer, Raster};
pub use png::to_png;
pub use side_files::is_side_file;

use super::decoding::guarded;
use crate::error::Result;

impl Raster {
    /// Decodes a binary raster. Returns `None` if the bytes do not begin like a known format.
    pub fn decode(bytes: &[u8]) -> Option<Result<Self>> {
        Some(match bytes {
            [0x89, b'P', b'N', b'G', ..] => guarded("PNG", || png::decode(bytes)),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
                guarded("TIFF", || tiff::decode(bytes))
            }
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => guarded("NumPy", || npy::decode(bytes)),
            _ => return None,
        })
    }

    /// Parses an ESRI ASCII grid. Returns `None` if the text does not begin like one.
    pub fn parse(text: &str) -> Option<Result<Self>> {
        ascii_grid::is_grid(text).then(|| ascii_grid::parse(text))
    }
}
