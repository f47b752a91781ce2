//! Black-and-white PNG pictures, one pixel a site: the top row is y = 1.

use super::Remarks;
use super::load::{corrupt, guarded};
use super::options::{Blank, PlotOptions};
use super::plot::Survey;
use super::sheet::MAX_CELLS;
use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds};
use std::io::Cursor;

pub fn read(bytes: &[u8], options: &PlotOptions, remarks: &mut Remarks) -> Result<Survey> {
    let black_is_infected = match &options.infected[..] {
        [] => true,
        [colour] if colour.eq_ignore_ascii_case("black") => true,
        [colour] if colour.eq_ignore_ascii_case("white") => false,
        _ => refuse!("--infected: for a picture, give `black` or `white`"),
    };
    let (pixels, frame) = guarded("PNG", || {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(|why| corrupt("PNG", why))?;
        let (width, height) = reader.info().size();
        if u64::from(width).next_multiple_of(64) * u64::from(height) > MAX_CELLS as u64 {
            refuse!("a picture of {width} × {height} is over the limit of {MAX_CELLS} pixels");
        }
        let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
        let frame = reader.next_frame(&mut pixels).map_err(|why| corrupt("PNG", why))?;
        Ok((pixels, frame))
    })?;
    // The pixel at the middle of each site, along an axis.
    let middles = |axis: usize, pixels: u32| {
        let spacing = options.spacing(axis)?.unwrap_or(1.0).clamp(1.0, pixels.into());
        let sites = (f64::from(pixels) / spacing).round() as usize;
        Ok::<Vec<usize>, crate::Error>(
            (0..sites)
                .map(|site| (((site as f64 + 0.5) * spacing) as usize).min(pixels as usize - 1))
                .collect(),
        )
    };
    let (columns, rows, samples) =
        (middles(0, frame.width)?, middles(1, frame.height)?, frame.color_type.samples());
    let mut survey =
        Survey::new(Bounds { origin: [1, 1, 0], size: [columns.len(), rows.len(), 1] });
    for (row, y) in rows.into_iter().zip(1..) {
        for (column, x) in columns.iter().zip(1..) {
            let pixel = &pixels[row * frame.line_size + column * samples..][..samples];
            let (colour, alpha) = pixel.split_at(if pixel.len() < 3 { 1 } else { 3 });
            let grey = colour.iter().map(|level| usize::from(*level)).sum::<usize>() / colour.len();
            let state = match (options.threshold, grey) {
                _ if alpha.first().is_some_and(|alpha| *alpha < 128) => {
                    (options.blank == Some(Blank::Healthy)).then_some(false)
                }
                (None, 48..208) => refuse!(
                    "the pixel at ({x}, {y}) is neither black nor white; say where grey divides with --threshold, such as --threshold 128"
                ),
                (threshold, _) => {
                    Some((grey < threshold.unwrap_or(128).into()) == black_is_infected)
                }
            };
            survey.record([x, y, 0], state);
        }
    }
    survey.check_blanks(options)?;
    let lines: Vec<&[u64]> = survey
        .infected
        .words
        .chunks(survey.infected.bounds.stride())
        .filter(|line| line.iter().any(|word| *word != 0))
        .collect();
    let different = lines.chunk_by(|a, b| a == b).count();
    if lines.len() >= 16 && 3 * different <= 2 * lines.len() {
        let pixels = lines.len() as f64 / different as f64;
        remarks.doubt("enlarged-picture", format!("one pixel is one site, but each row repeats about {pixels:.1} times; if the picture is enlarged, give the pixels of a site with --spacing"));
    }
    Ok(survey)
}

/// A flat grid as a picture that [`read`] takes back.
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
