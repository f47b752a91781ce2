//! PNG pictures, read and written.

use super::image::Image;
use super::layers::{Layer, Raster, check_size};
use crate::error::{Result, refuse};
use crate::input::decoding::corrupt;
use crate::lattice::BitGrid;
use std::io::Cursor;
use std::rc::Rc;

pub fn decode(bytes: &[u8]) -> Result<Raster> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(|why| corrupt("PNG", why))?;
    let size = check_size(<[u32; 2]>::from(reader.info().size()).map(u64::from), 1)?;
    if let Some(frames) = reader.info().animation_control.map(|animation| animation.num_frames)
        && (frames > 1 || reader.info().frame_control.is_none())
    {
        refuse!("is an animated PNG; save each frame as a file of its own");
    }
    // Greys of 2 or 4 bits are stretched to 8, which turns a label of 1 into this.
    let stretched_one = match (reader.info().color_type, reader.info().bit_depth) {
        (png::ColorType::Grayscale, png::BitDepth::Two) => Some(85),
        (png::ColorType::Grayscale, png::BitDepth::Four) => Some(17),
        _ => None,
    };
    let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut pixels).map_err(|why| corrupt("PNG", why))?;
    let (depth, white) =
        if frame.bit_depth == png::BitDepth::Sixteen { (2, 65_535.0) } else { (1, 255.0) };
    let samples = frame.color_type.samples();
    // A transparent pixel may hold any code.
    let is_label = |pixel: &[u8], one| pixel[0] == 0 || pixel[0] == one || pixel.get(1) == Some(&0);
    if stretched_one.is_some_and(|one| pixels.chunks(samples).all(|pixel| is_label(pixel, one))) {
        pixels.iter_mut().step_by(samples).for_each(|grey| *grey = u8::from(*grey > 0));
    }
    let pixels = Rc::new(pixels);
    let band = |band: usize| {
        let pixels = pixels.clone();
        let sample = move |column: usize, row: usize| {
            pixels[row * frame.line_size + (column * samples + band) * depth..][..depth]
                .iter()
                .fold(0.0, |value, byte| 256.0 * value + f64::from(*byte))
        };
        let shade = Rc::new(move |value| value * 255.0 / white);
        Layer { band, full_scale: Some(white), shade, ..Layer::new(sample) }
    };
    let mut raster = Raster { is_ink_on_paper: true, ..Raster::new("PNG", size, Vec::new()) };
    raster.add(Image {
        bands: (0..samples).map(band).collect(),
        is_rgb: samples >= 3,
        alpha: samples.is_multiple_of(2).then_some(samples - 1),
        full_scale: Some(white),
        is_alone: true,
        may_be_mistagged: false,
    });
    Ok(raster)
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
