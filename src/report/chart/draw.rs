//! The layout of panels, axes and legends.

use super::axis::Scale;
use super::marks::{polyline, stroke};
use super::{Chart, Panel, Swatch};
use crate::text::printable;
use svg::node::element::{Group, Rectangle, Text, Title};
use svg::{Document, Node};

const WIDTH: f64 = 380.0;
const FONT: f64 = 12.0;
const LINE: f64 = 15.0;

/// More than the width of the text in any usual sans-serif font.
fn width_of(text: &str) -> f64 {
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
fn fitted(text: &str, room: f64) -> String {
    let mut kept: String = text.chars().take(200).collect();
    if width_of(&kept) > room {
        while width_of(&kept) + FONT > room && kept.pop().is_some() {}
        kept.push('…');
    }
    kept
}

fn wrapped(text: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| width_of(line) + width_of(word) + FONT < room) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(fitted(word, room)),
        }
    }
    lines
}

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

impl Panel {
    fn title_lines(&self) -> Vec<String> {
        wrapped(&self.title, (WIDTH - 24.0) / 1.1)
    }

    /// The panel and its height, with room for this many lines of title.
    fn draw(&self, title_lines: usize) -> (Group, f64) {
        let extent: Vec<(f64, f64)> = self.marks.iter().flat_map(|mark| mark.extent()).collect();
        let (mut x, mut y) = (
            Scale::over(&self.x, extent.iter().map(|p| p.0)),
            Scale::over(&self.y, extent.iter().map(|p| p.1)),
        );
        let top = 12.0 + LINE * title_lines as f64;
        let (right, bottom) = (WIDTH - 16.0, top + if self.is_map { 290.0 } else { 210.0 });
        if self.is_map {
            let span = x.span().max(y.span());
            (x, y) = (x.widened_to(span), y.widened_to(span));
        }
        let y_ticks = y.ticks(&self.y, 7);
        let left = match self.is_map {
            true => right - (bottom - top),
            false => 32.0 + y_ticks.iter().map(|(_, text)| width_of(text)).fold(30.0, f64::max),
        };
        let place = |px: f64, py: f64| {
            (left + (right - left) * x.share(px), bottom - (bottom - top) * y.share(py))
        };
        let crowded = |ticks: &[(f64, String)]| {
            let edges: Vec<_> =
                ticks.iter().map(|(at, text)| (place(*at, 0.0).0, width_of(text) / 2.0)).collect();
            edges.windows(2).any(|pair| pair[0].0 + pair[0].1 + 5.0 > pair[1].0 - pair[1].1)
        };
        let x_ticks = [7, 5, 4]
            .map(|most| x.ticks(&self.x, most))
            .into_iter()
            .find(|ticks| !crowded(ticks))
            .unwrap_or_else(|| x.ticks(&self.x, 3));
        let (mut group, upright) = (Group::new(), crowded(&x_ticks));
        let (mut grid, mut below) = (String::new(), LINE);
        for (at, text) in &y_ticks {
            let row = place(0.0, *at).1;
            grid += &polyline([(left - 4.0, row), (if self.is_map { left } else { right }, row)]);
            group.append(label(text, left - 7.0, row + 4.0, "end"));
        }
        for (at, text) in x_ticks.iter().step_by(x_ticks.len().div_ceil(20).max(1)) {
            let column = place(*at, 0.0).0;
            grid += &polyline([
                (column, bottom + 4.0),
                (column, if self.is_map { bottom } else { top }),
            ]);
            if upright {
                let text = fitted(text, 200.0);
                below = below.max(width_of(&text) + 4.0);
                group.append(label(&text, 0.0, 4.0, "end").set(
                    "transform",
                    format!("translate({column:.1} {}) rotate(-90)", bottom + 7.0),
                ));
            } else {
                group.append(label(
                    text,
                    column.min(WIDTH - 1.0 - width_of(text) / 2.0),
                    bottom + 17.0,
                    "middle",
                ));
            }
        }
        group.append(stroke(grid, if self.is_map { "#555555" } else { "#e2e2e2" }, 0.8));
        self.marks.iter().for_each(|mark| mark.draw(&place, &mut group));
        group.append(stroke(
            polyline([(left, top), (right, top), (right, bottom), (left, bottom)]) + "z",
            "#555555",
            0.8,
        ));
        for (index, line) in self.title_lines().iter().enumerate() {
            let centre = ((left + right) / 2.0).min(WIDTH - 2.0 - 0.55 * width_of(line));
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

impl Chart {
    fn title_lines(&self) -> usize {
        self.panels.iter().map(|panel| panel.title_lines().len()).max().unwrap_or(0)
    }

    /// The whole figure, as a file.
    pub fn svg(&self) -> String {
        let columns = match (self.columns, self.panels.len()) {
            (2..=4, _) => self.columns,
            (_, 4) => 2,
            (_, panels) => panels.clamp(1, 3),
        };
        let (width, mut content, mut y) = (WIDTH * columns as f64, Group::new(), 0.0);
        for row in self.panels.chunks(columns) {
            let mut height = 0.0f64;
            for (column, panel) in row.iter().enumerate() {
                let (group, own) = panel.draw(self.title_lines());
                content.append(
                    group.set("transform", format!("translate({} {y:.1})", WIDTH * column as f64)),
                );
                height = height.max(own);
            }
            y += height;
        }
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

    /// Each panel by itself, for a page that reflows them.
    pub fn panel_svgs(&self) -> Vec<String> {
        let alone = |panel: &Panel| {
            let (group, height) = panel.draw(self.title_lines());
            document(&format!("{} {}", self.title, panel.title), WIDTH, height, group).to_string()
        };
        self.panels.iter().map(alone).collect()
    }
}

impl Swatch {
    pub fn svg(self) -> String {
        let mut group = Group::new();
        self.draw(1.0, 7.0, &mut group);
        document("key", Self::WIDTH + 2.0, 14.0, group).to_string()
    }
}
