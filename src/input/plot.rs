//! What snapshots and maps share: a surveyed plot, and the names of its columns.

use super::options::PlotOptions;
use super::sheet::Sheet;
use super::table::{Role, is_value, key};
use crate::error::{Result, refuse};
use crate::lattice::{BitGrid, Bounds, Site};

const AXES: [&[&str]; 3] = [
    &["x xcoord xcoordinate coordx xpos posx", "col column spalte easting", "plant tree vine"],
    &["y ycoord ycoordinate coordy ypos posy", "row zeile northing"],
    &["z zcoord zcoordinate coordz zpos posz", "layer"],
];
/// The usual names of the column of states. The last ones hold states only once `--infected` has
/// said how to read them.
const STATE: &[&str] = &[
    "state status infected occupied diseased disease present presence infection zustand",
    "value",
    "severity score rating",
];

pub const BLANKS_UNCLEAR: &str = "no cell is marked healthy, so the blank ones may be healthy or unsurveyed; say which with --blank healthy or --blank unsurveyed";

/// The infected cells of a plot, and those that were surveyed.
#[derive(Clone, Debug)]
pub struct Survey {
    pub infected: BitGrid,
    pub surveyed: BitGrid,
}

impl Survey {
    /// A plot in which nothing has been surveyed yet.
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
            refuse!("{BLANKS_UNCLEAR}");
        }
        Ok(())
    }
}

pub fn format_size(bounds: Bounds, dimension: usize) -> String {
    bounds.size[..dimension].iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

impl PlotOptions {
    pub(super) fn roles(&self) -> [Role<'_>; 4] {
        [
            Role { flag: "--x", given: self.x.as_deref(), names: AXES[0] },
            Role { flag: "--y", given: self.y.as_deref(), names: AXES[1] },
            Role { flag: "--z", given: self.z.as_deref(), names: AXES[2] },
            Role {
                flag: "--state",
                given: self.state.as_deref(),
                names: &STATE[..if self.infected.is_empty() { 2 } else { 3 }],
            },
        ]
    }

    /// Whether a row of a sheet has a usual name of this axis.
    pub(super) fn names_axis(&self, sheet: &Sheet, row: usize, axis: usize) -> bool {
        let names = || self.roles()[axis].names.iter().flat_map(|names| names.split(' '));
        sheet
            .filled(row)
            .take(200)
            .any(|cell| !is_value(cell) && names().any(|name| name == key(cell)))
    }

    /// Whether a row of a sheet names both x and y.
    pub(super) fn names_axes(&self, sheet: &Sheet, row: usize) -> bool {
        self.names_axis(sheet, row, 0) && self.names_axis(sheet, row, 1)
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

pub fn format_state(infected: &BitGrid, surveyed: Option<&BitGrid>, site: Site) -> &'static str {
    match surveyed {
        Some(surveyed) if !surveyed.get(site) => "NA",
        _ if infected.get(site) => "1",
        _ => "0",
    }
}
