//! Where a panel's plot lies within it, in pixels, and how wide text is.

use super::axis::Scale;
use super::{Frame, Panel, Width};

/// The width of the smallest usual panel, which also suits a phone.
pub const NARROW: f64 = 380.0;
pub const PAGE: f64 = 3.0 * NARROW;

pub const FONT: f64 = 12.0;
pub const LINE: f64 = 15.0;

/// The room to the right of a plot, and to the left of a map.
const RIGHT_MARGIN: f64 = 16.0;
const MAP_MARGIN: f64 = 74.0;

/// A map whose sides differ by more than this factor gets a panel of its own shape.
const ELONGATED: f64 = 2.5;
const TALLEST_MAP: f64 = 640.0;
const THINNEST_MAP: f64 = 24.0;
const NARROWEST_PANEL: f64 = 170.0;

/// A list with more rows than this has no room for their names.
pub const NAMED_ROWS: usize = 120;

/// An upper bound on the width of the text in any usual sans-serif font.
pub fn width_of(text: &str) -> f64 {
    let em = |c: char| match c {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | ' ' | '.' | ',' | ':' | ';' | '(' | ')' | '-' | '|' => {
            0.38
        }
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '\u{2e80}'.. => 1.0,
        'A'..='Z' | '=' | '−' | '+' | '<' | '>' | '&' => 0.76,
        _ => 0.62,
    };
    FONT * text.chars().map(em).sum::<f64>()
}

/// The text, cut short if it is wider than `room`.
pub fn fitted(text: &str, room: f64) -> String {
    let mut kept: String = text.chars().take(200).collect();
    if width_of(&kept) > room {
        while width_of(&kept) + FONT > room && kept.pop().is_some() {}
        kept.push('…');
    }
    kept
}

pub fn wrapped(text: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| width_of(line) + width_of(word) + FONT < room) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(fitted(word, room)),
        }
    }
    lines
}

/// The size of a panel, and of the plot within it.
pub struct PanelLayout {
    pub width: f64,
    pub left: f64,
    pub right: f64,
    /// The height of the plot.
    pub height: f64,
    pub x: Scale,
    pub y: Scale,
    pub y_ticks: Vec<(f64, String)>,
}

impl PanelLayout {
    /// Lays out a panel. `page` is the greatest width that it may take.
    pub fn of(panel: &Panel, page: f64) -> Self {
        let extent: Vec<(f64, f64)> = panel.marks.iter().flat_map(|mark| mark.extent()).collect();
        let x = Scale::over(&panel.x, extent.iter().map(|point| point.0));
        let y = Scale::over(&panel.y, extent.iter().map(|point| point.1));
        let (width, height) = match panel.width {
            Width::Half if page > NARROW => (PAGE / 2.0, 230.0),
            Width::Full if page > NARROW => (PAGE, 250.0),
            _ => (NARROW, 210.0),
        };
        let right = width - RIGHT_MARGIN;
        let widest = |ticks: &[(f64, String)]| {
            ticks.iter().map(|(_, text)| width_of(text)).fold(30.0, f64::max)
        };
        match panel.frame {
            Frame::Plot => {
                let y_ticks = y.ticks(&panel.y, 7);
                // Panels as wide as the page lie above one another, so they share their left edge.
                let least = if width == PAGE { 88.0 } else { 0.0 };
                Self {
                    width,
                    left: (32.0 + widest(&y_ticks)).max(least),
                    right,
                    height,
                    x,
                    y,
                    y_ticks,
                }
            }
            Frame::List => {
                let rows = panel.y.names.len();
                let named = panel.y.names.iter().filter(|_| rows <= NAMED_ROWS);
                let y_ticks: Vec<_> =
                    named.map(|(row, name)| (*row, fitted(name, 0.35 * width))).collect();
                let height = (LINE + 1.0) * (rows.min(NAMED_ROWS) + 1) as f64;
                let y = Scale::between(&panel.y, -1.0, rows as f64);
                Self { width, left: 14.0 + widest(&y_ticks), right, height, x, y, y_ticks }
            }
            Frame::Map => Self::of_map(panel, x, y, width, page),
        }
    }

    fn of_map(panel: &Panel, x: Scale, y: Scale, width: f64, page: f64) -> Self {
        let is_tall = y.span() > ELONGATED * x.span();
        let width = if x.span() > ELONGATED * y.span() { page.max(width) } else { width };
        let room_across = width - MAP_MARGIN - RIGHT_MARGIN;
        let room_down = if is_tall { TALLEST_MAP } else { room_across };
        let per_unit = (room_across / x.span()).min(room_down / y.span());
        let [x, y] = [x, y].map(|scale| scale.widened_to(THINNEST_MAP / per_unit));
        let (right, height) = (MAP_MARGIN + per_unit * x.span(), per_unit * y.span());
        let width =
            if is_tall { (right + RIGHT_MARGIN).max(NARROWEST_PANEL).round() } else { width };
        let y_ticks = y.ticks(&panel.y, ((height / 25.0) as usize).clamp(2, 7));
        Self { width, left: MAP_MARGIN, right, height, x, y, y_ticks }
    }
}
