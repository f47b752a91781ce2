//! Figures as plain data, drawn as SVG with no font or system library.
//!
//! Text is never measured, only estimated generously, so that any sans-serif font fits.

mod axis;
#[path = "../backtest.rs"]
pub mod backtest;
#[path = "../backtest_figures.rs"]
mod backtest_figures;
mod draw;
mod layout;
mod marks;

pub use axis::Axis;

/// The palette of Okabe & Ito, which readers with any common colour blindness tell apart.
pub const PALETTE: [&str; 7] =
    ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];

/// The most series that can be read in one chart. Once the palette is used up, series differ by
/// their dashes.
pub const MAX_SERIES: usize = 3 * PALETTE.len();

pub const MAX_PANELS: usize = 24;

/// A value with the ends of its error band.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    pub range: Option<(f64, f64)>,
}

impl Point {
    pub fn bare(x: f64, y: f64) -> Self {
        Self { x, y, range: None }
    }
}

#[derive(Clone, Debug)]
pub enum Mark {
    /// A line with its band, in the style of the series with this number.
    Line(usize, Vec<Point>),
    /// Markers with whiskers.
    Dots(usize, Vec<Point>),
    /// Markers with horizontal whiskers, for a list: a point's x is its row, and its y is drawn
    /// from left to right.
    Across(usize, Vec<Point>),
    /// Rectangles as [x0, x1, y0, y1].
    Boxes(&'static str, Vec<[f64; 4]>),
    /// The border of a region, as segments [x0, x1, y0, y1].
    Outline(&'static str, Vec<[f64; 4]>),
    /// A dashed line through these points, or across the panel at this y or x.
    Reference(Vec<Point>),
    Level(f64),
    Upright(f64),
}

/// What decides the height of a panel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Frame {
    /// The height follows from the panel's width.
    #[default]
    Plot,
    /// The height follows from the map's shape: a unit is as long on both axes.
    Map,
    /// The height follows from the number of rows, which are the names on the y axis.
    List,
}

/// The share of a page's width that a panel takes. A long, thin map may take more or less.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Width {
    #[default]
    Third,
    Half,
    Full,
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub marks: Vec<Mark>,
    pub frame: Frame,
    pub width: Width,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Swatch {
    Series(usize),
    Fill(&'static str),
    Outline(&'static str),
    Reference,
}

#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub title: String,
    pub panels: Vec<Panel>,
    /// How many panels belong side by side; 0 leaves it open.
    pub columns: usize,
    pub legend: Vec<(Swatch, String)>,
    pub note: String,
}

impl Chart {
    /// Adds the panels of another chart, and those entries of its legend that this chart lacks.
    pub fn absorb(&mut self, other: Self) {
        self.panels.extend(other.panels);
        let new: Vec<_> =
            other.legend.into_iter().filter(|entry| !self.legend.contains(entry)).collect();
        self.legend.extend(new);
    }
}
