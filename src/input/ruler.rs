//! How a file names the sites and the surveys of a plot.

use chrono::NaiveDate;

/// How a file's coordinate along one axis becomes a site: site k lies at `offset + k · spacing`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ruler {
    pub offset: f64,
    /// Negative where the coordinate falls, as northings do down a raster.
    pub spacing: f64,
    /// Whether sites 1, 2, … are called A, B, ….
    pub is_lettered: bool,
}

impl Default for Ruler {
    fn default() -> Self {
        Self::SITES
    }
}

impl Ruler {
    /// The ruler for coordinates that already count sites.
    pub const SITES: Self = Self { offset: 0.0, spacing: 1.0, is_lettered: false };

    /// A coordinate within this share of the spacing is exactly on its site.
    pub const SLACK: f64 = 0.02;

    /// The ruler that has site 1 at this coordinate.
    pub fn starting_at(first: f64, spacing: f64) -> Self {
        Self { offset: first - spacing, spacing, is_lettered: false }
    }

    pub fn steps(self, coordinate: f64) -> f64 {
        (coordinate - self.offset) / self.spacing
    }

    pub fn coordinate(self, site: f64) -> f64 {
        self.offset + site * self.spacing
    }

    /// The coordinate of a site, to a thousandth of the spacing or better.
    pub fn rounded(self, site: i64) -> f64 {
        let scale = 10f64.powi((3.0 - self.spacing.abs().log10().floor()).clamp(0.0, 15.0) as i32);
        (self.coordinate(site as f64) * scale).round() / scale + 0.0
    }

    /// A site as the file would write it.
    pub fn label(self, site: i64) -> String {
        if self.is_lettered && site > 0 { letters(site) } else { self.rounded(site).to_string() }
    }

    /// The site at a coordinate, if there is one.
    pub fn site(self, coordinate: f64) -> Option<i64> {
        self.sites(coordinate, coordinate).map(|[site, _]| site)
    }

    /// The first and last site from `low` to `high`, if there is any.
    pub fn sites(self, low: f64, high: f64) -> Option<[i64; 2]> {
        let (low, high) = if self.spacing > 0.0 { (low, high) } else { (high, low) };
        let first = (self.steps(low) - Self::SLACK).ceil();
        let last = (self.steps(high) + Self::SLACK).floor();
        (first <= last).then_some([first as i64, last as i64])
    }
}

/// A is 1, Z is 26 and AA is 27, as in a spreadsheet.
pub fn number_of_letters(cell: &str) -> Option<i64> {
    let is_label =
        (1..=2).contains(&cell.len()) && cell.bytes().all(|byte| byte.is_ascii_alphabetic());
    let add =
        |number: i64, letter: u8| 26 * number + i64::from(letter.to_ascii_uppercase() - b'A' + 1);
    is_label.then(|| cell.bytes().fold(0, add))
}

fn letters(number: i64) -> String {
    let last = char::from(b'A' + ((number - 1) % 26) as u8);
    if number > 26 { format!("{}{last}", letters((number - 1) / 26)) } else { last.into() }
}

/// The time of a map, as its file gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SurveyTime {
    pub label: String,
    /// The time as a number, if it is a whole number.
    pub number: Option<i64>,
    pub date: Option<NaiveDate>,
}

/// What a covariate's effect is of.
#[derive(Clone, Debug)]
pub struct EffectName {
    pub column: String,
    /// For a category: the level, and the one that it is compared with.
    pub levels: Option<[String; 2]>,
}

/// How a file names hosts that stand anywhere.
#[derive(Clone, Debug, Default)]
pub struct HostNotation {
    /// The file's x and y of each host. If they are degrees, the fit has metres in their place.
    pub coordinates: Vec<[f64; 2]>,
    pub are_degrees: bool,
    /// The unit of the fit's distances, if it is known.
    pub unit: Option<String>,
    pub ids: Option<Vec<String>>,
    /// One for each covariate.
    pub effects: Vec<EffectName>,
}

/// The coordinates and times of a plot as its file gives them, so that answers can use the same.
#[derive(Clone, Debug, Default)]
pub struct Notation {
    pub rulers: [Ruler; 2],
    /// Whether y counts from the top, as the rows of a matrix do.
    pub is_top_down: bool,
    /// The time of each map. It is `None` for a blank map that stands for a change which is left
    /// out. The list is empty if the times are unknown.
    pub times: Vec<Option<SurveyTime>>,
    pub hosts: HostNotation,
    /// For maps of a lattice: the command that fits the same file as hosts.
    pub hosts_command: String,
}

impl Notation {
    pub fn time(&self, map: usize) -> Option<&SurveyTime> {
        self.times.get(map)?.as_ref()
    }

    /// The map's time as a title, with a word before it if it is only a small number.
    pub fn title(&self, map: usize) -> String {
        let is_bare = |time: &SurveyTime| time.label.len() < 4 && time.label.parse::<f64>().is_ok();
        format!(
            "{}{}",
            if self.time(map).is_none_or(is_bare) { "time " } else { "" },
            self.label(map)
        )
    }

    /// The map's time, or else its number from 0.
    pub fn label(&self, map: usize) -> String {
        self.time(map).map_or(map.to_string(), |time| time.label.clone())
    }
}
