//! A decoded raster, and what its decoders share.

use crate::error::{Result, refuse};
use crate::input::ruler::Ruler;
use crate::input::sheet::MAX_CELLS;

/// The value at a column and a row, counted from the top left; NaN where there are no data.
pub type Layer = Box<dyn Fn(usize, usize) -> f64>;

pub struct Raster {
    pub format: &'static str,
    /// Width and height.
    pub size: [usize; 2],
    /// The pages or bands of a stack; at least one.
    pub layers: Vec<Layer>,
    /// The value of white, if the values may be shades of grey.
    pub white: Option<f64>,
    /// Whether black is infected unless the user says otherwise.
    pub is_ink_on_paper: bool,
    /// Where its pixels lie in the world, if the file says.
    pub rulers: Option<[Ruler; 2]>,
}

impl Raster {
    pub(super) fn of_values(format: &'static str, size: [usize; 2], layers: Vec<Layer>) -> Self {
        Self { format, size, layers, white: None, is_ink_on_paper: false, rulers: None }
    }

    pub fn values<'a>(&self, layer: &'a Layer) -> impl Iterator<Item = f64> + use<'a> {
        let [width, height] = self.size;
        (0..height).flat_map(move |row| (0..width).map(move |column| layer(column, row)))
    }
}

/// Refuses what a header claims, before any pixel is read.
pub fn check_size([width, height]: [u64; 2], layers: u64) -> Result<[usize; 2]> {
    let padded = width.saturating_add(63) / 64 * 64;
    if padded.saturating_mul(height).saturating_mul(layers) > MAX_CELLS as u64 {
        let stack = if layers > 1 { format!(" in {layers} layers") } else { String::new() };
        refuse!(
            "a raster of {width} × {height}{stack} is over the limit of {MAX_CELLS} pixels; crop it, or make it coarser"
        );
    }
    if width == 0 || height == 0 || layers == 0 {
        refuse!("is a raster with no pixels");
    }
    Ok([width as usize, height as usize])
}

/// The number that a 32-bit float was meant to be: 0.7, and not 0.699999988.
pub fn widened(value: f32) -> f64 {
    if value.fract() == 0.0 { value.into() } else { value.to_string().parse().unwrap_or(f64::NAN) }
}

/// The mean of a pixel's colours, which `sample` gives in turn with any opacity last. NaN if it is transparent.
pub fn shade(samples: usize, white: f64, sample: impl Fn(usize) -> f64) -> f64 {
    let colours = if samples < 3 { 1 } else { 3 };
    if samples > colours && sample(colours) < white / 2.0 {
        return f64::NAN;
    }
    ((0..colours).map(sample).sum::<f64>() / colours as f64).floor()
}
