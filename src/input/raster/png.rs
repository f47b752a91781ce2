//! PNG pictures, read and written.

use super::layers::{Raster, check_size, shade};
use crate::error::{Result, refuse};
use crate::input::decoding::corrupt;
use crate::lattice::BitGrid;
use std::io::Cursor;

pub fn decode(bytes: &[u8]) -> Result<Raster> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(|why| corrupt("PNG", why))?;
    let size = check_size(<[u32; 2]>::from(reader.info().size()).map(u64::from), 1)?;
    let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut pixels).map_err(|why| corrupt("PNG", why))?;
    let (depth, white) =
        if frame.bit_depth == png::BitDepth::Sixteen { (2, 65_535.0) } else { (1, 255.0) };
    let samples = frame.color_type.samples();
    let layer = move |column: usize, row: usize| {
        let pixel = &pixels[row * frame.line_size + column * samples * depth..];
        let sample = |place: usize| {
            pixel[place * depth..][..depth]
                .iter()
                .fold(0.0, |value, byte| 256.0 * value + f64::from(*byte))
        };
        shade(samples, white, sample)
    };
    Ok(Raster {
        white: Some(white),
        is_ink_on_paper: true,
        ..Raster::of_values("PNG", size, vec![Box::new(layer)])
    })
}

/// A flat grid as a picture, black on white.
pub fn to_png(grid: &BitGrid) -> Result<Vec<u8>> {
    let [width, height, depth] = grid.bounds.size;
    if depth > 1 {
        refuse!(
            "a PNG holds one plane, and this observation has {depth}; write CSV or SVG instead"
        );
    }
    let line = |words: &[u64]| {
        words
            .iter()
            .flat_map(|word| (!word.reverse_bits()).to_be_bytes())
            .take(width.div_ceil(8))
            .collect::<Vec<_>>()
    };
    let pixels: Vec<u8> = grid.words.chunks(grid.bounds.stride()).flat_map(line).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_depth(png::BitDepth::One);
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&pixels).and_then(|()| writer.finish()));
    written.map_err(|why| crate::Error::Failed(format!("cannot make a PNG: {why}")))?;
    Ok(bytes)
}
