//! The bands of an image → maps. Colours are averaged, and opacity is a mask.
//!
//! Tags alone do not settle this: unless told otherwise, GDAL tags any three bands of bytes as red,
//! green and blue, and a fourth as opacity.

use super::layers::{Bands, DARK, Layer, Raster};
use std::rc::Rc;

/// A PNG, or a page of a TIFF.
pub struct Image {
    pub bands: Vec<Layer>,
    /// Whether the first three bands are tagged as red, green and blue.
    pub is_rgb: bool,
    /// The band that is tagged as opacity.
    pub alpha: Option<usize>,
    /// The highest number that a band can hold, if it holds whole numbers from 0.
    pub full_scale: Option<f64>,
    /// Whether it is the only image of its file. If there are several, each is a survey.
    pub is_alone: bool,
    /// Whether its writer may have tagged surveys as colours unasked.
    pub may_be_mistagged: bool,
}

impl Raster {
    /// Adds the maps that an image holds.
    pub(super) fn add(&mut self, image: Image) {
        let Image { bands, is_rgb, alpha, full_scale, is_alone, may_be_mistagged } = image;
        let opacity = alpha.map(|alpha| &bands[alpha]);
        let others: Vec<Layer> =
            bands.iter().filter(|band| Some(band.band) != alpha).cloned().collect();
        // Values up to this would all look black or transparent, so they are codes.
        let faint = full_scale.map_or(f64::INFINITY, |full| (full / 5.0).clamp(1.0, DARK - 1.0));
        let is_faint = |band: &Layer| self.values(band).all(|value| value <= faint);
        let is_two_tone =
            |band: &Layer| self.values(band).all(|value| value == 0.0 || Some(value) == full_scale);
        let is_coloured = is_rgb
            && self.pixels().any(|(x, y)| {
                let first = (bands[0].stored)(x, y).to_bits();
                others.iter().any(|band| (band.stored)(x, y).to_bits() != first)
            });
        // A band of one bit looks the same as a mask and as a survey.
        let alpha_is_one_bit = alpha.is_some() && full_scale == Some(1.0);
        // As opacity, it would hide the whole picture, or nearly so.
        let alpha_has_codes = opacity.filter(|_| !alpha_is_one_bit).is_some_and(|opacity| {
            let is_empty = || !self.pixels().any(|(x, y)| (opacity.stored)(x, y) > 0.0);
            is_faint(opacity)
                && (self.values(opacity).any(|value| value > 0.0) || (is_coloured && is_empty()))
        });
        // The band is a mask if it is all or nothing while the other bands are not, because it is
        // then no survey like them.
        let alpha_is_mask = !alpha_has_codes
            && opacity
                .is_some_and(|opacity| is_two_tone(opacity) && !others.iter().all(is_two_tone));
        let surveys =
            if alpha_is_mask { self.masked(others.clone(), opacity) } else { bands.clone() };

        let may_be_surveys = is_rgb && is_alone && may_be_mistagged && !alpha_is_one_bit;
        if may_be_surveys && (is_coloured || alpha_has_codes) && others.iter().all(is_faint) {
            let maps = if alpha_has_codes { surveys } else { self.masked(others, opacity) };
            self.remarks.note(format!(
                "{} bands are tagged as a picture's, but hold only small numbers, so each is a map",
                maps.len()
            ));
            self.layers.extend(maps);
            return;
        }
        let maps =
            self.masked(if is_rgb { vec![mean_of_colours(&bands)] } else { others }, opacity);
        self.layers.extend(maps);
        let read_as = match alpha {
            Some(alpha) if is_coloured && !alpha_is_mask => format!(
                "its {} bands were read as one picture, with band {} as opacity",
                surveys.len(),
                alpha + 1
            ),
            _ if is_coloured => {
                format!("its {} bands were read as the colours of one picture", surveys.len())
            }
            Some(alpha) if alpha_has_codes && full_scale.is_some() => {
                format!("band {} is tagged as opacity, and was read as a mask", alpha + 1)
            }
            _ => return,
        };
        if is_alone {
            let may_end_in_mask = alpha.is_some() && !alpha_is_mask && !alpha_has_codes;
            self.bands = Some(Bands { layers: surveys, read_as, may_end_in_mask });
        }
    }

    /// The layers without the pixels that are under half as opaque as the most opaque.
    fn masked(&self, mut layers: Vec<Layer>, opacity: Option<&Layer>) -> Vec<Layer> {
        let Some(opacity) = opacity.map(|opacity| &opacity.stored) else { return layers };
        let most = self.pixels().map(|(x, y)| opacity(x, y)).fold(0.0, f64::max);
        for layer in &mut layers {
            let opacity = opacity.clone();
            layer.mask(move |x, y| most > 0.0 && opacity(x, y) >= most / 2.0);
        }
        layers
    }
}

/// A pixel has no data only if none of its three colours has.
fn mean_of_colours(bands: &[Layer]) -> Layer {
    let colours = bands[..3].to_vec();
    let mean = move |x: usize, y: usize| {
        if colours.iter().all(|colour| colour.value(x, y).is_nan()) {
            return f64::NAN;
        }
        let [red, green, blue] = [0, 1, 2].map(|colour| (colours[colour].stored)(x, y));
        if red == green && green == blue { red } else { ((red + green + blue) / 3.0).floor() }
    };
    Layer { stored: Rc::new(mean), no_data: None, ..bands[0].clone() }
}
