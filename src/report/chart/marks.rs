//! Marks → SVG paths.

use super::{Mark, PALETTE, Point, Swatch};
use std::fmt::Write;
use svg::Node;
use svg::node::element::{Group, Path};

/// Takes a value's x and y to pixels.
pub type ToPixel<'a> = &'a dyn Fn(f64, f64) -> (f64, f64);

/// Lines of more points than this get no markers.
const MARKED: usize = 24;

/// A longer line is thinned to the extremes of this many stretches, which looks the same.
const STRETCHES: usize = 600;

pub fn stroke(data: String, colour: &str, width: f64) -> Path {
    Path::new()
        .set("d", data)
        .set("fill", "none")
        .set("stroke", colour)
        .set("stroke-width", width)
        .set("stroke-linejoin", "round")
}

fn fill(data: String, colour: &str) -> Path {
    Path::new().set("d", data).set("fill", colour)
}

pub fn polyline(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    let mut data = String::new();
    for (x, y) in points {
        let command = if data.is_empty() { 'M' } else { 'L' };
        _ = write!(data, "{command}{x:.1} {y:.1}");
    }
    data
}

fn dashed(data: String) -> Path {
    stroke(data, "#444444", 1.1).set("stroke-dasharray", "5 4")
}

fn colour(series: usize) -> &'static str {
    PALETTE[series % PALETTE.len()]
}

fn line(series: usize, data: String) -> Path {
    stroke(data, colour(series), 1.7)
        .set("stroke-dasharray", ["none", "7 3", "2 3"][series / PALETTE.len() % 3])
}

/// Shapes differ too, so that series can be told apart in grey.
fn markers(series: usize, centres: impl Iterator<Item = (f64, f64)>) -> Path {
    let shape = [
        "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
        "m-2.7-2.7h5.4v5.4h-5.4z",
        "m0-3.8l3.6 6.4h-7.2z",
        "m0-3.8l3.8 3.8-3.8 3.8-3.8-3.8z",
    ];
    fill(
        centres.map(|(x, y)| format!("M{x:.1} {y:.1}{}", shape[series % shape.len()])).collect(),
        colour(series),
    )
}

fn thinned(points: &[Point]) -> Vec<Point> {
    let extremes = |stretch: &[Point]| {
        let by_y = |a: &&Point, b: &&Point| a.y.total_cmp(&b.y);
        let mut pair: Vec<Point> = [stretch.iter().min_by(by_y), stretch.iter().max_by(by_y)]
            .into_iter()
            .flatten()
            .copied()
            .collect();
        pair.sort_by(|a, b| a.x.total_cmp(&b.x));
        pair
    };
    if points.len() <= 2 * STRETCHES {
        points.to_vec()
    } else {
        points.chunks(points.len() / STRETCHES).flat_map(extremes).collect()
    }
}

impl Mark {
    /// The x and y that the axes must cover. NaN means that the mark needs nothing of that axis.
    pub fn extent(&self) -> Vec<(f64, f64)> {
        match self {
            Self::Line(_, points) | Self::Dots(_, points) | Self::Reference(points) => {
                let ends = |point: &Point| {
                    [Some(point.y), point.range.map(|r| r.0), point.range.map(|r| r.1)]
                        .map(|y| Some((point.x, y?)))
                };
                points.iter().flat_map(ends).flatten().collect()
            }
            Self::Across(series, points) => {
                let upright = Self::Dots(*series, points.clone()).extent();
                upright.into_iter().map(|(row, value)| (value, row)).collect()
            }
            Self::Boxes(_, boxes) | Self::Outline(_, boxes) => {
                boxes.iter().flat_map(|[x0, x1, y0, y1]| [(*x0, *y0), (*x1, *y1)]).collect()
            }
            Self::Level(y) => vec![(f64::NAN, *y)],
            Self::Upright(x) => vec![(*x, f64::NAN)],
        }
    }

    /// Its series and its points, if they are drawn as markers.
    pub fn marked(&self) -> Option<(usize, &[Point])> {
        match self {
            Self::Dots(series, points) => Some((*series, points)),
            Self::Line(series, points) if points.len() <= MARKED => Some((*series, points)),
            _ => None,
        }
    }

    pub fn draw(&self, pixel: ToPixel, into: &mut Group) {
        let at = |point: &Point| pixel(point.x, point.y);
        match self {
            Self::Line(series, points) if points.len() > 1 => {
                let points = thinned(points);
                for band in
                    points.split(|point| point.range.is_none()).filter(|band| band.len() > 1)
                {
                    let end = |point: &Point, high: bool| {
                        point.range.map(|(a, b)| pixel(point.x, if high { b } else { a }))
                    };
                    let outline = band
                        .iter()
                        .filter_map(|p| end(p, false))
                        .chain(band.iter().rev().filter_map(|p| end(p, true)));
                    into.append(
                        fill(polyline(outline) + "z", colour(*series)).set("fill-opacity", 0.18),
                    );
                }
                into.append(line(*series, polyline(points.iter().map(at))));
                if points.len() <= MARKED {
                    into.append(markers(*series, points.iter().map(at)));
                }
            }
            Self::Line(series, points) | Self::Dots(series, points) => {
                let whisker = |point: &Point| {
                    point
                        .range
                        .map(|(low, high)| polyline([pixel(point.x, low), pixel(point.x, high)]))
                };
                into.append(stroke(
                    points.iter().filter_map(whisker).collect(),
                    colour(*series),
                    1.4,
                ));
                into.append(markers(*series, points.iter().map(at)));
            }
            Self::Across(series, points) => {
                Self::Dots(*series, points.clone()).draw(&|row, value| pixel(value, row), into);
            }
            Self::Boxes(colour, boxes) => {
                let mut data = String::new();
                for [x0, x1, y0, y1] in boxes {
                    let ((left, bottom), (right, top)) = (pixel(*x0, *y0), pixel(*x1, *y1));
                    _ = write!(data, "M{left:.1} {bottom:.1}H{right:.1}V{top:.1}H{left:.1}z");
                }
                into.append(fill(data, colour).set("shape-rendering", "crispEdges"));
            }
            Self::Outline(colour, segments) => {
                let data = segments
                    .iter()
                    .map(|[x0, x1, y0, y1]| polyline([pixel(*x0, *y0), pixel(*x1, *y1)]));
                into.append(stroke(data.collect(), colour, 1.8).set("stroke-linecap", "square"));
            }
            Self::Reference(points) => into.append(dashed(polyline(points.iter().map(at)))),
            Self::Level(y) => into
                .append(dashed(polyline([pixel(f64::NEG_INFINITY, *y), pixel(f64::INFINITY, *y)]))),
            Self::Upright(x) => into
                .append(dashed(polyline([pixel(*x, f64::NEG_INFINITY), pixel(*x, f64::INFINITY)]))),
        }
    }
}

impl Swatch {
    pub const WIDTH: f64 = 26.0;

    /// Draws the swatch to the right of `x`, centred on `y`.
    pub fn draw(self, x: f64, y: f64, into: &mut Group) {
        let across = polyline([(x, y), (x + Self::WIDTH, y)]);
        match self {
            Self::Series(series) => {
                into.append(line(series, across));
                into.append(markers(series, [(x + Self::WIDTH / 2.0, y)].into_iter()));
            }
            Self::Fill(colour) => into.append(
                fill(format!("M{} {}h14v12h-14z", x + 12.0, y - 6.0), colour)
                    .set("stroke", "#888888")
                    .set("stroke-width", 0.5),
            ),
            Self::Outline(colour) => into.append(stroke(across, colour, 1.8)),
            Self::Reference => into.append(dashed(across)),
        }
    }
}
