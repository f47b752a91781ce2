//! A decoded raster, and what its decoders share.

use crate::error::{Result, refuse};
use crate::input::remarks::Remarks;
use crate::input::ruler::Ruler;
use crate::input::sheet::MAX_CELLS;
use std::rc::Rc;

/// A shade below this, of 255, is black to the eye.
pub const DARK: f64 = 48.0;

/// One number for each pixel. Columns and rows count from 0 at the top left.
#[derive(Clone)]
pub struct Layer {
    /// The number in the file; NaN where a mask hides the pixel.
    pub(super) stored: Rc<dyn Fn(usize, usize) -> f64>,
    /// Which of its image's bands it is, from 0.
    pub(super) band: usize,
    /// The stored number that marks a pixel with no data.
    pub(super) no_data: Option<f64>,
    /// A value is the stored number times `scale`, plus `offset`.
    pub(super) scale: f64,
    pub(super) offset: f64,
    /// The highest possible value, if the layer may be a picture.
    pub full_scale: Option<f64>,
    /// The shade in which a value is drawn, from 0 for black to 255 for white.
    pub shade: Rc<dyn Fn(f64) -> f64>,
}

impl Layer {
    pub(super) fn new(stored: impl Fn(usize, usize) -> f64 + 'static) -> Self {
        Self {
            stored: Rc::new(stored),
            band: 0,
            no_data: None,
            scale: 1.0,
            offset: 0.0,
            full_scale: None,
            shade: Rc::new(|value| value),
        }
    }

    /// NaN where there are no data.
    pub fn value(&self, column: usize, row: usize) -> f64 {
        let stored = (self.stored)(column, row);
        if self.no_data.is_some_and(|mark| is_mark(stored, mark)) {
            return f64::NAN;
        }
        if !self.is_scaled() {
            return stored;
        }
        // Rounded, so that 3 × 0.1 is 0.3, and 0.3 less than that is 0.
        let value = stored * self.scale + self.offset;
        if value.abs() < 1e-6 * self.offset.abs() { 0.0 } else { widened(value as f32) }
    }

    fn is_scaled(&self) -> bool {
        (self.scale, self.offset) != (1.0, 0.0)
    }

    /// Marks the pixels for which `is_shown` is false as having no data.
    pub(super) fn mask(&mut self, is_shown: impl Fn(usize, usize) -> bool + 'static) {
        let stored = self.stored.clone();
        self.stored = Rc::new(
            move |column, row| if is_shown(column, row) { stored(column, row) } else { f64::NAN },
        );
    }
}

/// Whether a number is the mark for no data. Programs write a mark such as -3.4028235e38 to as few
/// as six digits, so only a small whole one must match exactly.
fn is_mark(stored: f64, mark: f64) -> bool {
    let is_exact = mark.is_infinite() || (mark.fract() == 0.0 && mark.abs() < 1e7);
    stored == mark || (!is_exact && (stored - mark).abs() <= 5e-6 * mark.abs())
}

/// Another way to read a picture, whose colours or opacity may really be surveys.
pub struct Bands {
    /// Every band that may be a survey, as a map of its own.
    pub layers: Vec<Layer>,
    /// How the bands are read by default, as in "its 3 bands were read as the colours of one
    /// picture".
    pub read_as: String,
    /// Whether the last of them is tagged as opacity, and may as well be a mask as a survey.
    pub may_end_in_mask: bool,
}

pub struct Raster {
    pub format: &'static str,
    /// Width and height.
    pub size: [usize; 2],
    /// The pages or bands of a stack; at least one.
    pub layers: Vec<Layer>,
    /// `None` if there is no doubt which bands are maps.
    pub bands: Option<Bands>,
    /// Whether black is infected unless the user says otherwise.
    pub is_ink_on_paper: bool,
    /// Where its pixels lie in the world, if the file says.
    pub rulers: Option<[Ruler; 2]>,
    /// Whether the picture is shown turned from how it is stored. Its columns and rows then count
    /// as it is shown.
    pub(super) is_turned: bool,
    pub remarks: Remarks,
}

impl Raster {
    pub(super) fn new(format: &'static str, size: [usize; 2], layers: Vec<Layer>) -> Self {
        Self {
            format,
            size,
            layers,
            bands: None,
            is_ink_on_paper: false,
            rulers: None,
            is_turned: false,
            remarks: Remarks::default(),
        }
    }

    /// The column and row of every pixel.
    pub(super) fn pixels(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let [width, height] = self.size;
        (0..height).flat_map(move |row| (0..width).map(move |column| (column, row)))
    }

    /// The values of the pixels that have data.
    pub fn values<'a>(&self, layer: &'a Layer) -> impl Iterator<Item = f64> + use<'a> {
        self.pixels().map(|(column, row)| layer.value(column, row)).filter(|value| !value.is_nan())
    }

    /// A note for the user, if the raster's values are not the numbers that it stores.
    pub fn scaling(&self) -> Option<String> {
        let Layer { scale, offset, band, .. } =
            self.layers.iter().find(|layer| layer.is_scaled())?;
        Some(format!(
            "values are scaled as the file says: in band {}, the stored number × {scale} + {offset}",
            band + 1
        ))
    }
}

/// Refuses a header that claims too large a size, before any pixel is read.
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

/// A number of a header, with either decimal mark, or as old Windows programs print NaN and infinity.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse().ok().or_else(|| match text.replace(',', ".").as_str() {
        "1.#QNAN" | "-1.#QNAN" | "1.#IND" | "-1.#IND" => Some(f64::NAN),
        "1.#INF" => Some(f64::INFINITY),
        "-1.#INF" => Some(f64::NEG_INFINITY),
        other => other.parse().ok(),
    })
}
