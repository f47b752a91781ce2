//! Panels, axes and legends as SVG.

use super::layout::{FONT, LINE, NARROW, PAGE, PanelLayout, fitted, width_of, wrapped};
use super::marks::{ToPixel, polyline, stroke};
use super::{Chart, Frame, Mark, Panel, Swatch};
use crate::text::printable;
use svg::node::element::{Group, Rectangle, Text, Title};
use svg::{Document, Node};

/// Markers of different series that are closer than this, in pixels, are set this far apart.
const MARKER_ROOM: f64 = 6.0;

fn label(text: &str, x: f64, y: f64, anchor: &str) -> Text {
    Text::new(printable(text))
        .set("x", format!("{x:.1}"))
        .set("y", format!("{y:.1}"))
        .set("text-anchor", anchor)
}

fn document(title: &str, width: f64, height: f64, content: Group) -> Document {
    Document::new()
        .set("viewBox", (0, 0, width.ceil(), height.ceil()))
        .set("width", width.ceil())
        .set("height", height.ceil())
        .set("role", "img")
        .set("font-family", "Helvetica, Arial, sans-serif")
        .set("font-size", FONT)
        .set("fill", "#222222")
        .add(Title::new(printable(title)))
        .add(Rectangle::new().set("width", "100%").set("height", "100%").set("fill", "#ffffff"))
        .add(content)
}

/// How far to move each mark sideways, in pixels, so that no series hides another's markers.
fn shifts(marks: &[Mark], pixel: ToPixel) -> Vec<f64> {
    let marked: Vec<_> = marks.iter().filter_map(Mark::marked).collect();
    let points: Vec<_> = marked
        .iter()
        .flat_map(|(series, points)| points.iter().map(move |point| (*series, point)))
        .collect();
    let is_hidden = points.iter().any(|(series, point)| {
        points.iter().any(|(other_series, other)| {
            let gap = pixel(point.x, point.y).1 - pixel(other.x, other.y).1;
            series != other_series && point.x == other.x && gap.abs() < MARKER_ROOM
        })
    });
    let mut all_series: Vec<usize> = marked.iter().map(|(series, _)| *series).collect();
    all_series.sort_unstable();
    all_series.dedup();
    // The gap is small enough for all the series to stay within the margin of the axis.
    let gap = MARKER_ROOM.min(24.0 / all_series.len() as f64);
    let shift = |mark: &Mark| {
        let (series, _) = mark.marked().filter(|_| is_hidden)?;
        let rank = all_series.binary_search(&series).ok()?;
        Some(gap * (rank as f64 - (all_series.len() - 1) as f64 / 2.0))
    };
    marks.iter().map(|mark| shift(mark).unwrap_or(0.0)).collect()
}

impl Panel {
    fn title_lines(&self, layout: &PanelLayout) -> Vec<String> {
        wrapped(&self.title, (layout.width - 24.0) / 1.1)
    }

    /// The ticks of the x axis, and whether their names must be turned upright to fit.
    fn x_ticks(&self, layout: &PanelLayout) -> (Vec<(f64, String)>, bool) {
        let PanelLayout { x, left, right, .. } = layout;
        let is_crowded = |ticks: &[(f64, String)]| {
            let edge =
                |(at, text): &(f64, String)| ((right - left) * x.share(*at), width_of(text) / 2.0);
            let edges: Vec<_> = ticks.iter().map(edge).collect();
            edges.windows(2).any(|pair| pair[0].0 + pair[0].1 + 5.0 > pair[1].0 - pair[1].1)
        };
        let ticks = match self.x.may_skip_names {
            true => (1..=self.x.names.len())
                .map(|stride| self.x.names.iter().step_by(stride).cloned().collect::<Vec<_>>())
                .find(|ticks| !is_crowded(ticks)),
            false => [12, 7, 5, 4, 3, 2]
                .into_iter()
                .filter(|most| *most < 12 || layout.width == PAGE)
                .map(|most| x.ticks(&self.x, most))
                .find(|ticks| !is_crowded(ticks)),
        };
        let ticks = ticks.unwrap_or_else(|| x.ticks(&self.x, 3));
        let is_upright = is_crowded(&ticks);
        (ticks, is_upright)
    }

    /// The panel and its height, with room for this many lines of title.
    fn draw(&self, layout: &PanelLayout, title_lines: usize) -> (Group, f64) {
        let &PanelLayout { width, left, right, x, y, .. } = layout;
        let top = 12.0 + LINE * title_lines as f64;
        let (bottom, is_map) = (top + layout.height, self.frame == Frame::Map);
        let pixel = |px: f64, py: f64| {
            (left + (right - left) * x.share(px), bottom - (bottom - top) * y.share(py))
        };
        let (x_ticks, is_upright) = self.x_ticks(layout);
        let (mut group, mut grid, mut below) = (Group::new(), String::new(), LINE);
        for (at, text) in &layout.y_ticks {
            let row = pixel(0.0, *at).1;
            grid += &polyline([(left - 4.0, row), (if is_map { left } else { right }, row)]);
            group.append(label(text, left - 7.0, row + 4.0, "end"));
        }
        for (at, text) in x_ticks.iter().step_by(x_ticks.len().div_ceil(20).max(1)) {
            let column = pixel(*at, 0.0).0;
            grid +=
                &polyline([(column, bottom + 4.0), (column, if is_map { bottom } else { top })]);
            if is_upright {
                let text = fitted(text, 200.0);
                below = below.max(width_of(&text) + 4.0);
                group.append(label(&text, 0.0, 4.0, "end").set(
                    "transform",
                    format!("translate({column:.1} {}) rotate(-90)", bottom + 7.0),
                ));
            } else {
                let column = column.min(width - 1.0 - width_of(text) / 2.0);
                group.append(label(text, column, bottom + 17.0, "middle"));
            }
        }
        group.append(stroke(grid, if is_map { "#555555" } else { "#e2e2e2" }, 0.8));
        for (mark, shift) in self.marks.iter().zip(shifts(&self.marks, &pixel)) {
            let shifted = |px: f64, py: f64| {
                let (column, row) = pixel(px, py);
                (column + shift, row)
            };
            mark.draw(&shifted, &mut group);
        }
        group.append(stroke(
            polyline([(left, top), (right, top), (right, bottom), (left, bottom)]) + "z",
            "#555555",
            0.8,
        ));
        for (index, line) in self.title_lines(layout).iter().enumerate() {
            let half = 0.55 * width_of(line);
            let centre = ((left + right) / 2.0).max(half).min(width - 2.0 - half);
            group.append(
                label(line, centre, 17.0 + LINE * index as f64, "middle")
                    .set("font-weight", "bold"),
            );
        }
        group.append(label(
            &fitted(&self.x.label, right - left),
            (left + right) / 2.0,
            bottom + below + 20.0,
            "middle",
        ));
        let turned = format!("translate(16 {:.1}) rotate(-90)", (top + bottom) / 2.0);
        group.append(
            label(&fitted(&self.y.label, bottom - top + 24.0), 0.0, 0.0, "middle")
                .set("transform", turned),
        );
        (group, bottom + below + 30.0)
    }
}

/// One panel of a page, which reflows its panels.
#[derive(serde::Serialize)]
pub struct PanelSvg {
    svg: String,
    /// The panel drawn for a phone, if the usual one is too wide to be read when it is scaled down.
    narrow: Option<String>,
}

impl Chart {
    /// Each panel's layout on a page of this width, and the most lines that a title takes.
    fn layouts(&self, page: f64) -> (Vec<PanelLayout>, usize) {
        let layouts: Vec<PanelLayout> =
            self.panels.iter().map(|panel| PanelLayout::of(panel, page)).collect();
        let titles =
            self.panels.iter().zip(&layouts).map(|(panel, layout)| panel.title_lines(layout));
        let title_lines = titles.map(|lines| lines.len()).max().unwrap_or(0);
        (layouts, title_lines)
    }

    /// How many of the narrowest usual panels make a row.
    pub fn columns(&self) -> usize {
        let is_usual = |panel: &Panel| PanelLayout::of(panel, PAGE).width == NARROW;
        match (self.columns, self.panels.len()) {
            (2..=4, _) => self.columns,
            (_, 4) if self.panels.iter().all(is_usual) => 2,
            _ => 3,
        }
    }

    /// The whole figure, as a file.
    pub fn svg(&self) -> String {
        let (layouts, title_lines) = self.layouts(PAGE);
        let columns = self.columns();
        let (mut content, mut width) = (Group::new(), NARROW);
        let (mut x, mut y, mut row_height) = (0.0, 0.0, 0.0f64);
        for (panel, layout) in self.panels.iter().zip(&layouts) {
            if x > 0.0 && x + layout.width > NARROW * columns as f64 {
                (x, y, row_height) = (0.0, y + row_height, 0.0);
            }
            let (group, height) = panel.draw(layout, title_lines);
            content.append(group.set("transform", format!("translate({x} {y:.1})")));
            (x, row_height) = (x + layout.width, row_height.max(height));
            width = width.max(x);
        }
        y += row_height;
        let mut x = width;
        for (swatch, name) in &self.legend {
            let name = fitted(name, width - 70.0);
            let room = Swatch::WIDTH + width_of(&name) + 16.0;
            if x + room > width {
                (x, y) = (14.0, y + LINE + 3.0);
            }
            swatch.draw(x, y - 9.0, &mut content);
            content.append(label(&name, x + Swatch::WIDTH + 6.0, y - 5.0, "start"));
            x += room;
        }
        for line in wrapped(&self.note, width - 24.0) {
            y += LINE;
            content.append(label(&line, 14.0, y - 1.0, "start").set("fill", "#555555"));
        }
        format!("{}\n", document(&self.title, width, y + 8.0, content))
    }

    /// Each panel by itself, for a page.
    pub fn panel_svgs(&self) -> Vec<PanelSvg> {
        let draw = |index: usize, (layouts, title_lines): &(Vec<PanelLayout>, usize)| {
            let (panel, layout) = (&self.panels[index], &layouts[index]);
            let (group, height) = panel.draw(layout, *title_lines);
            let title = format!("{} {}", self.title, panel.title);
            document(&title, layout.width, height, group).to_string()
        };
        let (wide, narrow) = (self.layouts(PAGE), self.layouts(NARROW));
        let panel = |index: usize| PanelSvg {
            svg: draw(index, &wide),
            narrow: (wide.0[index].width > NARROW).then(|| draw(index, &narrow)),
        };
        (0..self.panels.len()).map(panel).collect()
    }
}

impl Swatch {
    pub fn svg(self) -> String {
        let mut group = Group::new();
        self.draw(1.0, 7.0, &mut group);
        document("key", Self::WIDTH + 2.0, 14.0, group).to_string()
    }
}
