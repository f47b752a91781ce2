//! The pixels of a raster → the states of sites. The top row is y = 1.

use super::options::{Blank, PlotOptions};
use super::plot::Survey;
use super::raster::{Layer, Raster};
use super::remarks::Remarks;
use super::ruler::{Notation, Ruler};
use crate::error::{Result, refuse};
use crate::lattice::Bounds;
use std::collections::HashMap;

/// How the pixels of a file, or of a series of files, tell states.
pub enum Reading {
    /// As black and white. In an image of labels, white is 1.
    Shades { is_black_infected: bool, are_labels: bool },
    /// As the cells of a table would, under these options.
    Values(Box<PlotOptions>),
}

/// Whether the pixels are all 0 or `on`, and some are `on`.
fn are_binary(rasters: &[&Raster], on: f64) -> bool {
    let values = || {
        rasters
            .iter()
            .flat_map(|raster| raster.layers.iter().flat_map(|layer| raster.values(layer)))
    };
    values().all(|value| value == 0.0 || value == on || value.is_nan())
        && values().any(|value| value == on)
}

impl Reading {
    pub fn of(rasters: &[&Raster], options: &PlotOptions) -> Result<Self> {
        let are_labels =
            rasters.iter().all(|raster| raster.white != Some(1.0)) && are_binary(rasters, 1.0);
        let shades = |is_black_infected| Ok(Self::Shades { is_black_infected, are_labels });
        let mut options = Box::new(options.clone());
        match &options.infected[..] {
            [colour] if colour.eq_ignore_ascii_case("black") => return shades(true),
            [colour] if colour.eq_ignore_ascii_case("white") => return shades(false),
            [_, ..] => {}
            [] if options.threshold.is_some() => return shades(true),
            [] if are_labels => {}
            [] if rasters.iter().all(|raster| raster.is_ink_on_paper) => return shades(true),
            [] if rasters
                .iter()
                .any(|raster| raster.white.is_some_and(|white| are_binary(rasters, white))) =>
            {
                refuse!(
                    "is black and white; say which is infected with --infected white or --infected black"
                )
            }
            [] if are_binary(rasters, 255.0) => options.infected = vec!["255".into()],
            [] => {}
        }
        Ok(Self::Values(options))
    }

    /// The state of a pixel that has data.
    fn state(
        &self,
        value: f64,
        raster: &Raster,
        threshold: Option<u8>,
        remarks: &mut Remarks,
    ) -> Result<Option<bool>> {
        match self {
            Self::Shades { is_black_infected, are_labels } => {
                let white = if *are_labels { 1.0 } else { raster.white.unwrap_or(255.0) };
                let grey = (value * 255.0 / white).floor();
                if threshold.is_none() && (48.0..208.0).contains(&grey) {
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
                    "is {value}, which is neither 0 nor 1; say what it means with --infected or --unsurveyed, such as --infected '>0'"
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
                let value = layer(*column, row);
                let state = match known.get(&value.to_bits()) {
                    Some(state) => *state,
                    None if value.is_nan() => {
                        (options.blank == Some(Blank::Healthy)).then_some(false)
                    }
                    None => {
                        let state = self.state(value, raster, options.threshold, remarks);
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
