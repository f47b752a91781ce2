//! The pixels of a raster → the states of sites. The top row is y = 1.

use super::options::{Blank, PlotLayout, PlotOptions};
use super::plot::Survey;
use super::raster::{DARK, Layer, Raster};
use super::remarks::Remarks;
use super::ruler::{Notation, Ruler};
use crate::error::{Result, refuse};
use crate::lattice::Bounds;
use std::collections::HashMap;

/// How the pixels of a file, or of a series of files, tell states.
pub enum Reading {
    /// Pixels are read as black and white. Of the labels 0 and 1, the one that is drawn lighter is
    /// white.
    Shades { is_black_infected: bool, are_labels: bool },
    /// Pixels are read like the cells of a table, under these options.
    Values(Box<PlotOptions>),
}

/// The maps of a raster. `--layout wide` makes one of every band, whatever the file says of it.
pub fn maps<'a>(raster: &'a Raster, options: &PlotOptions) -> &'a [Layer] {
    match &raster.bands {
        Some(bands) if options.layout == Some(PlotLayout::Wide) => &bands.layers,
        _ => &raster.layers,
    }
}

/// The different values among these, up to the fourth, which is enough to tell how they are coded.
fn first_codes(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut codes = Vec::new();
    for value in values {
        if !codes.contains(&value) {
            codes.push(value);
            if codes.len() == 4 {
                break;
            }
        }
    }
    codes
}

impl Reading {
    pub fn of(rasters: &[&Raster], options: &PlotOptions) -> Result<Self> {
        let mut options = Box::new(options.clone());
        let is_black_infected = match &options.infected[..] {
            [colour] if colour.eq_ignore_ascii_case("black") => Some(true),
            [colour] if colour.eq_ignore_ascii_case("white") => Some(false),
            [_, ..] => return Ok(Self::Values(options)),
            [] => options.threshold.map(|_| true),
        };
        let layers: Vec<(&Raster, &Layer)> = rasters
            .iter()
            .flat_map(|raster| maps(raster, &options).iter().map(move |map| (*raster, map)))
            .collect();
        let codes = first_codes(layers.iter().flat_map(|(raster, layer)| raster.values(layer)));
        let is_binary =
            |on: f64| codes.contains(&on) && codes.iter().all(|code| [0.0, on].contains(code));
        let whites = || layers.iter().filter_map(|(_, layer)| layer.full_scale);
        let are_labels = is_binary(1.0) && whites().all(|white| white != 1.0);
        // Some different values would all look black if read as shades: scores, or 0 and 1 beside a
        // third code.
        let are_codes = || {
            let is_dark = |(raster, layer): &(&Raster, &Layer)| {
                raster.values(layer).all(|value| (layer.shade)(value) < DARK)
            };
            let has_third = |white: f64| {
                codes.len() == 3 && [0.0, 1.0, white].iter().all(|code| codes.contains(code))
            };
            (codes.len() > 1 && layers.iter().all(is_dark)) || whites().any(has_third)
        };
        match is_black_infected {
            Some(is_black_infected) => return Ok(Self::Shades { is_black_infected, are_labels }),
            None if are_labels => {}
            None if rasters.iter().all(|raster| raster.is_ink_on_paper) && !are_codes() => {
                return Ok(Self::Shades { is_black_infected: true, are_labels });
            }
            None if whites().any(is_binary) => refuse!(
                "is black and white; say which is infected with --infected white or --infected black"
            ),
            None if is_binary(255.0) => options.infected = vec!["255".into()],
            None => {}
        }
        Ok(Self::Values(options))
    }

    /// The state of a pixel that has data.
    fn state(
        &self,
        value: f64,
        layer: &Layer,
        options: &PlotOptions,
        remarks: &mut Remarks,
    ) -> Result<Option<bool>> {
        match self {
            Self::Shades { is_black_infected, are_labels } => {
                if !options.unsurveyed.is_empty() && options.state(&value.to_string()) == Some(None)
                {
                    return Ok(None);
                }
                let grey = if *are_labels {
                    let is_one_white = (layer.shade)(1.0) >= (layer.shade)(0.0);
                    if (value == 1.0) == is_one_white { 255.0 } else { 0.0 }
                } else {
                    (layer.shade)(value).floor()
                };
                let threshold = options.threshold;
                if threshold.is_none() && (DARK..256.0 - DARK).contains(&grey) {
                    refuse!(
                        "is neither black nor white; say where grey divides with --threshold, such as --threshold 128"
                    );
                }
                remarks.infected_as.note(if *is_black_infected { "black" } else { "white" });
                Ok(Some((grey < f64::from(threshold.unwrap_or(128))) == *is_black_infected))
            }
            Self::Values(options) => match options.read_state(&value.to_string(), remarks) {
                Some(state) => Ok(state),
                None => refuse!(
                    "is {value}, which is neither 0 nor 1; say what it means with --infected or --unsurveyed, such as --infected '>0' or --unsurveyed {value}"
                ),
            },
        }
    }

    pub fn survey(
        &self,
        raster: &Raster,
        layer: &Layer,
        options: &PlotOptions,
        remarks: &mut Remarks,
    ) -> Result<Survey> {
        /// The most values whose states are remembered.
        const REMEMBERED: usize = 70_000;
        // The pixel at the middle of each site, along an axis.
        let middles = |axis: usize| -> Result<Vec<usize>> {
            let (pixels, spacing) = (raster.size[axis], pixels_per_site(raster, options, axis)?);
            let sites = (pixels as f64 / spacing).round() as usize;
            Ok((0..sites)
                .map(|site| (((site as f64 + 0.5) * spacing) as usize).min(pixels - 1))
                .collect())
        };
        let (columns, rows) = (middles(0)?, middles(1)?);
        let mut survey =
            Survey::new(Bounds { origin: [1, 1, 0], size: [columns.len(), rows.len(), 1] });
        let mut known: HashMap<u64, Option<bool>, foldhash::fast::FixedState> = HashMap::default();
        for (row, y) in rows.into_iter().zip(1..) {
            for (column, x) in columns.iter().zip(1..) {
                let value = layer.value(*column, row);
                let state = match known.get(&value.to_bits()) {
                    Some(state) => *state,
                    None if value.is_nan() => {
                        (options.blank == Some(Blank::Healthy)).then_some(false)
                    }
                    None => {
                        let state = self.state(value, layer, options, remarks);
                        let state =
                            state.or_else(|fault| refuse!("the pixel at ({x}, {y}) {fault}"))?;
                        known
                            .extend((known.len() < REMEMBERED).then_some((value.to_bits(), state)));
                        state
                    }
                };
                survey.record([x, y, 0], state);
            }
        }
        survey.check_blanks(options)?;
        doubt_enlargement(&survey, remarks);
        Ok(survey)
    }
}

/// `--spacing` is in pixels, or in the coordinates of a raster that has them.
fn pixels_per_site(raster: &Raster, options: &PlotOptions, axis: usize) -> Result<f64> {
    let pixel = raster.rulers.map_or(1.0, |rulers| rulers[axis].spacing.abs());
    Ok(options
        .spacing(axis)?
        .map_or(1.0, |spacing| spacing / pixel)
        .clamp(1.0, raster.size[axis] as f64))
}

/// Where the sites of a raster lie, in its coordinates or its pixels.
pub fn notation(raster: &Raster, options: &PlotOptions) -> Result<Notation> {
    let ruler = |axis: usize| -> Result<Ruler> {
        let pixels = raster.rulers.map_or(Ruler::SITES, |rulers| rulers[axis]);
        let per_site = pixels_per_site(raster, options, axis)?;
        Ok(Ruler::starting_at(pixels.coordinate((1.0 + per_site) / 2.0), per_site * pixels.spacing))
    };
    Ok(Notation {
        rulers: [ruler(0)?, ruler(1)?],
        is_top_down: raster.rulers.is_none(),
        ..Notation::default()
    })
}

fn doubt_enlargement(survey: &Survey, remarks: &mut Remarks) {
    let lines = survey.infected.words.chunks(survey.infected.bounds.stride());
    let lines: Vec<&[u64]> = lines.filter(|line| line.iter().any(|word| *word != 0)).collect();
    let different = lines.chunk_by(|a, b| a == b).count();
    if lines.len() >= 16 && 3 * different <= 2 * lines.len() {
        let pixels = lines.len() as f64 / different as f64;
        remarks.doubt("enlarged-picture", format!("one pixel is one site, but each row repeats about {pixels:.1} times; if the picture is enlarged, give the pixels of a site with --spacing"));
    }
}
