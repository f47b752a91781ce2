//! What snapshots and maps share: the flags that describe a plot, and the states of its cells.

mod list;

use super::number::is_missing;
use super::table::Role;
use super::{Decimal, Remarks};
use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds, Site};
use crate::text::{shortened, some_of};
use clap::{Args, ValueEnum};
use std::collections::BTreeSet;

const AXES: [&[&str]; 3] = [
    &["x xcoord xcoordinate coordx xpos posx", "col column spalte easting"],
    &["y ycoord ycoordinate coordy ypos posy", "row zeile northing"],
    &["z zcoord zcoordinate coordz zpos posz", "layer"],
];
const STATE: &[&str] = &[
    "state status infected occupied diseased disease present presence infection zustand",
    "value",
];

const ON: [&str; 13] = [
    "true", "t", "yes", "y", "x", "+", "infected", "diseased", "occupied", "present", "positive",
    "wahr", "vrai",
];
const OFF: [&str; 11] = [
    "false",
    "f",
    "no",
    "n",
    "healthy",
    "susceptible",
    "empty",
    "absent",
    "negative",
    "falsch",
    "faux",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Layout {
    /// A row for each site, with its coordinates
    Sites,
    /// A cell for each site
    Matrix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Blank {
    Healthy,
    Unsurveyed,
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "The plot")]
pub struct PlotOptions {
    /// What the file is, where that is not clear
    #[arg(long)]
    pub layout: Option<Layout>,
    /// The column of x, by name or number
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The column of y
    #[arg(long, value_name = "COLUMN")]
    y: Option<String>,
    /// The column of z, or `none`
    #[arg(long, value_name = "COLUMN")]
    z: Option<String>,
    /// The column of states, or `none`
    #[arg(long, value_name = "COLUMN")]
    state: Option<String>,
    /// The states that mean infected, if not 1, true or yes; for a picture, `black` or `white`
    #[arg(long, value_name = "VALUES", value_delimiter = ',')]
    pub infected: Vec<String>,
    /// The states that mean unsurveyed, beside NA
    #[arg(long, value_name = "VALUES", value_delimiter = ',', allow_hyphen_values = true)]
    unsurveyed: Vec<String>,
    /// What an empty cell or a transparent pixel is [default: unsurveyed]
    #[arg(long)]
    pub blank: Option<Blank>,
    /// For a picture with greys: pixels darker than this (0 to 255) are black
    #[arg(long, value_name = "LEVEL")]
    pub threshold: Option<u8>,
    /// The plot's size in sites, for a list of sites
    #[arg(long, value_name = "WIDTH,HEIGHT", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(1..))]
    pub size: Vec<u32>,
    /// Its lowest coordinates, in the file's units [default: site 0 or 1, whichever fits]
    #[arg(
        long,
        value_name = "X,Y",
        value_delimiter = ',',
        allow_hyphen_values = true,
        requires = "size"
    )]
    origin: Vec<f64>,
    /// The distance between neighbouring sites, in the coordinates' units or in pixels; one, or one an axis
    #[arg(long, value_name = "DISTANCE", value_delimiter = ',')]
    spacing: Vec<f64>,
    /// Take a site that is listed twice, with the same state, as one
    #[arg(long, value_name = "POLICY", value_parser = ["merge"])]
    repeated: Option<String>,
}

/// How a file's coordinate along one axis becomes a site: site k lies at `offset + k · spacing`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ruler {
    pub offset: f64,
    pub spacing: f64,
}

impl Ruler {
    /// For coordinates that are sites.
    pub const SITES: Self = Self { offset: 0.0, spacing: 1.0 };

    /// A coordinate may be this share of the spacing away from its site.
    const SLACK: f64 = 0.02;

    /// For a picture with this many pixels to a site, both counted from 1.
    pub fn of_pixels(spacing: f64) -> Self {
        Self { offset: (1.0 - spacing) / 2.0, spacing }
    }

    fn steps(self, coordinate: f64) -> f64 {
        (coordinate - self.offset) / self.spacing
    }

    /// The site at a coordinate, if there is one.
    fn site(self, coordinate: f64) -> Option<i64> {
        self.sites(coordinate, coordinate).map(|[site, _]| site)
    }

    /// The first and last site from `low` to `high`, if there is any.
    pub fn sites(self, low: f64, high: f64) -> Option<[i64; 2]> {
        let first = (self.steps(low) - Self::SLACK).ceil();
        let last = (self.steps(high) + Self::SLACK).floor();
        (first <= last).then_some([first as i64, last as i64])
    }
}

/// The infected cells of a plot, and those that were surveyed.
#[derive(Clone, Debug)]
pub struct Survey {
    pub infected: BitGrid,
    pub surveyed: BitGrid,
}

impl Survey {
    /// Nothing surveyed yet.
    pub fn new(bounds: Bounds) -> Self {
        Self { infected: BitGrid::empty(bounds), surveyed: BitGrid::empty(bounds) }
    }

    #[inline]
    pub fn record(&mut self, site: Site, state: Option<bool>) {
        if let Some(infected) = state {
            self.surveyed.set(site, true);
            self.infected.set(site, infected);
        }
    }

    pub fn unsurveyed(&self) -> u64 {
        self.surveyed.bounds.volume() - self.surveyed.count()
    }

    /// Refuses a plot in which blanks are the only thing beside infected cells.
    pub fn check_blanks(&self, options: &PlotOptions) -> Result<()> {
        if options.blank.is_none() && self.unsurveyed() > 0 && self.surveyed == self.infected {
            refuse!(
                "no cell is marked healthy, so the blank ones may be healthy or unsurveyed; say which with --blank healthy or --blank unsurveyed"
            );
        }
        Ok(())
    }
}

pub fn spell_size(bounds: Bounds, dimension: usize) -> String {
    bounds.size[..dimension].iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

impl PlotOptions {
    pub fn roles(&self) -> [Role<'_>; 4] {
        [
            Role { flag: "--x", given: self.x.as_deref(), names: AXES[0] },
            Role { flag: "--y", given: self.y.as_deref(), names: AXES[1] },
            Role { flag: "--z", given: self.z.as_deref(), names: AXES[2] },
            Role { flag: "--state", given: self.state.as_deref(), names: STATE },
        ]
    }

    /// `Some(None)` for an unsurveyed cell; `None` for one that is no state.
    #[inline]
    pub fn state(&self, cell: &str) -> Option<Option<bool>> {
        let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
        match cell {
            _ if self.unsurveyed.iter().any(|value| value.eq_ignore_ascii_case(cell)) => Some(None),
            "0" | "1" if self.infected.is_empty() => Some(Some(cell == "1")),
            "" if self.blank == Some(Blank::Healthy) => Some(Some(false)),
            _ if self.infected.iter().any(|value| value.eq_ignore_ascii_case(cell)) => {
                Some(Some(true))
            }
            _ if is_missing(cell) => Some(None),
            _ if !self.infected.is_empty() => Some(Some(false)),
            _ if among(&ON) || among(&OFF) => Some(Some(among(&ON))),
            _ => Decimal::Comma
                .real(&cell.replace('.', ","))
                .filter(|x| *x == 0.0 || *x == 1.0)
                .map(|x| Some(x == 1.0)),
        }
    }

    /// `--infected` makes all other states healthy, which a typo or a code for "missing" is not.
    pub fn review_healthy<'a>(&self, cells: impl Iterator<Item = &'a str>, remarks: &mut Remarks) {
        if self.infected.is_empty() {
            return;
        }
        let healthy: BTreeSet<&str> =
            cells.filter(|cell| self.state(cell) == Some(Some(false))).collect();
        if healthy.len() > 1 {
            let values: Vec<String> =
                healthy.into_iter().map(|value| format!("`{}`", shortened(value))).collect();
            remarks.warnings.push(format!(
                "{} all count as healthy; add any that are not to --infected or --unsurveyed",
                some_of(&values)
            ));
        }
    }

    /// The distance between neighbours along an axis, if it was given.
    pub fn spacing(&self, axis: usize) -> Result<Option<f64>> {
        match self.spacing.get(axis).or(self.spacing.first()) {
            Some(spacing) if !(*spacing > 0.0 && spacing.is_finite()) => {
                refuse!("--spacing: give a positive distance")
            }
            spacing => Ok(spacing.copied()),
        }
    }
}
