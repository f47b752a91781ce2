//! What snapshots and maps share: a surveyed plot, and the states of its cells.

use super::number::is_missing;
use super::options::{Blank, Decimal, FileOptions, PlotOptions};
use super::remarks::Remarks;
use super::table::Role;
use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds, Site};
use crate::text::{shortened, some_of};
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
    pub(super) fn roles(&self) -> [Role<'_>; 4] {
        [
            Role { flag: "--x", given: self.x.as_deref(), names: AXES[0] },
            Role { flag: "--y", given: self.y.as_deref(), names: AXES[1] },
            Role { flag: "--z", given: self.z.as_deref(), names: AXES[2] },
            Role { flag: "--state", given: self.state.as_deref(), names: STATE },
        ]
    }

    /// `Some(None)` for an unsurveyed cell; `None` for one that is no state.
    #[inline]
    pub(super) fn state(&self, cell: &str) -> Option<Option<bool>> {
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
    pub(super) fn review_healthy<'a>(
        &self,
        cells: impl Iterator<Item = &'a str>,
        remarks: &mut Remarks,
    ) {
        if self.infected.is_empty() {
            return;
        }
        let healthy: BTreeSet<&str> =
            cells.filter(|cell| self.state(cell) == Some(Some(false))).collect();
        if healthy.len() > 1 {
            let values: Vec<String> =
                healthy.into_iter().map(|value| format!("`{}`", shortened(value))).collect();
            remarks.doubt(
                "healthy-states",
                format!(
                    "{} all count as healthy; add any that are not to --infected or --unsurveyed",
                    some_of(&values)
                ),
            );
        }
    }

    /// The distance between neighbours along an axis, if it was given.
    pub(super) fn spacing(&self, axis: usize) -> Result<Option<f64>> {
        match self.spacing.get(axis).or(self.spacing.first()) {
            Some(spacing) if !(*spacing > 0.0 && spacing.is_finite()) => {
                refuse!("--spacing: give a positive distance")
            }
            spacing => Ok(spacing.copied()),
        }
    }
}

/// Refuses the flags that only a table of sites can honour.
pub fn refuse_list_flags(file: &FileOptions, plot: &PlotOptions) -> Result<()> {
    if file.by.is_some() || !file.r#where.is_empty() {
        refuse!("a matrix has no columns for --where or --by; remove them, or give --layout sites");
    }
    if !plot.size.is_empty() {
        refuse!("a matrix is its own frame; remove --size, or give --layout sites");
    }
    Ok(())
}

pub fn spell_state(infected: &BitGrid, surveyed: Option<&BitGrid>, site: Site) -> &'static str {
    match surveyed {
        Some(surveyed) if !surveyed.get(site) => "NA",
        _ if infected.get(site) => "1",
        _ => "0",
    }
}
