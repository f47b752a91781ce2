//! Measures against a column of the summary, with their Monte Carlo bands.

use super::chart::{Axis, Chart, MAX_PANELS, MAX_SERIES, Mark, Panel, Point, Swatch};
use super::summary::{Summary, grouped, key, measure_label, measured, shown, symbol, value};
use crate::config::field::Field;
use crate::config::layout::{Frame, Lines};
use crate::store::Row;

const BAND: f64 = 1.96;

/// What a measure should be, and what the legend calls that.
pub fn ideal(row: &Row, measure: &str) -> Option<(f64, &'static str)> {
    match measure {
        "mean" => Some((row.float("truth")?, "true value")),
        "bias" | "median_bias" | "relative_bias" => Some((0.0, "no bias")),
        "coverage" | "bias_eliminated_coverage" => Some((row.float("level")?, "nominal level")),
        "relative_efficiency" => Some((1.0, "baseline")),
        _ => None,
    }
}

struct Plot<'a> {
    summary: &'a Summary<'a>,
    lines: &'a Lines,
    /// The key of each series.
    series: Vec<Vec<String>>,
    /// The keys along x, if it is not a number.
    categories: Vec<Vec<String>>,
    x: Axis,
}

impl Plot<'_> {
    fn x(&self, row: &Row) -> Option<f64> {
        match self.categories.is_empty() {
            true => value(row, &self.lines.x).as_f64(),
            false => self
                .categories
                .iter()
                .position(|category| *category == key(row, std::slice::from_ref(&self.lines.x)))
                .map(|index| index as f64),
        }
    }

    fn panel(&self, rows: &[&Row], measure: &str, title: String) -> Option<Panel> {
        let (mut marks, mut reference) = (Vec::new(), Vec::new());
        for rows in grouped(rows, &self.lines.colour) {
            let Some(series) =
                self.series.iter().position(|series| *series == key(rows[0], &self.lines.colour))
            else {
                continue;
            };
            // Within a category, the series are set side by side.
            let nudge = if self.categories.is_empty() {
                0.0
            } else {
                0.6 * ((series as f64 + 0.5) / self.series.len() as f64 - 0.5)
            };
            let point = |row: &&Row| {
                let (y, error) = measured(row, measure);
                // An observed source has one replicate, whose own standard error says more.
                let error = error.or(row
                    .text("source")
                    .filter(|_| measure == "mean")
                    .and(row.float("model_se")));
                let (x, y) =
                    (self.x(row)?, y.filter(|y| y.is_finite() && (!self.lines.log_y || *y > 0.0))?);
                reference.extend(ideal(row, measure).map(|(ideal, _)| Point::bare(x, ideal)));
                let top = if measure.ends_with("coverage") || measure == "rejection" {
                    1.0
                } else {
                    f64::INFINITY
                };
                Some(Point {
                    x: x + nudge,
                    y,
                    range: error.map(|error| (y - BAND * error, (y + BAND * error).min(top))),
                })
            };
            let mut points: Vec<Point> = rows.iter().filter_map(point).collect();
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            if !points.is_empty() {
                marks.push(if self.categories.is_empty() {
                    Mark::Line(series, points)
                } else {
                    Mark::Dots(series, points)
                });
            }
        }
        marks.first()?;
        reference.sort_by(|a, b| a.x.total_cmp(&b.x));
        reference.dedup_by(|a, b| (a.x, a.y) == (b.x, b.y));
        let varies = reference.iter().any(|point| point.y != reference[0].y);
        if varies && !self.categories.is_empty() {
            let dash = |point: &Point| {
                Mark::Reference(
                    [-0.45, 0.45].map(|half| Point::bare(point.x + half, point.y)).into(),
                )
            };
            marks.splice(0..0, reference.iter().map(dash));
        } else if varies && reference.windows(2).all(|pair| pair[0].x < pair[1].x) {
            marks.insert(0, Mark::Reference(reference));
        } else {
            reference.sort_by(|a, b| a.y.total_cmp(&b.y));
            reference.dedup_by_key(|point| point.y);
            marks.splice(0..0, reference.iter().map(|point| Mark::Level(point.y)));
        }
        let one_parameter =
            measure == "mean" && grouped(rows, &[Field::column("parameter")]).len() == 1;
        let of = rows[0]
            .text("parameter")
            .filter(|_| one_parameter)
            .map_or(String::new(), |name| format!(" of {}", symbol(name)));
        let y =
            Axis { log: self.lines.log_y, ..Axis::new(format!("{}{of}", measure_label(measure))) };
        Some(Panel { title, x: self.x.clone(), y, marks, ..Panel::default() })
    }

    fn legend(&self, firsts: &[&Row], shown_rows: &[&Row]) -> Vec<(Swatch, String)> {
        let name = |(series, row): (usize, &&Row)| {
            (Swatch::Series(series), self.summary.describe(row, &self.lines.colour))
        };
        let mut legend: Vec<_> =
            firsts.iter().enumerate().map(name).filter(|(_, name)| !name.is_empty()).collect();
        let ideals = self.lines.measures.iter().filter_map(|measure| {
            shown_rows.iter().find_map(|row| row.float(measure).and(ideal(row, measure)))
        });
        let ideals: Vec<&str> = ideals.map(|(_, name)| name).collect();
        legend.extend((!ideals.is_empty()).then(|| (Swatch::Reference, ideals.join("; "))));
        legend
    }
}

/// Removes the folder or file that all the names of sources begin with, because sources differ at
/// their ends.
fn strip_common_start(names: &mut [(f64, String)]) {
    let first = names.first().map(|(_, name)| name.clone()).unwrap_or_default();
    let mut starts = first.rmatch_indices(['/', ' ']).map(|(at, _)| &first[..=at]);
    if let Some(start) = starts.find(|start| names.iter().all(|(_, name)| name.starts_with(start)))
    {
        names.iter_mut().for_each(|(_, name)| name.replace_range(..start.len(), ""));
    }
}

/// Draws the chart. Any other field that tells rows apart gets separate panels.
pub fn chart(summary: &Summary, frame: &Frame, lines: &Lines) -> Chart {
    let mut rows = summary.select(&frame.filter);
    let x = std::slice::from_ref(&lines.x);
    let numeric = rows.iter().any(|row| value(row, &lines.x).is_number());
    rows.retain(|row| {
        (!numeric || value(row, &lines.x).is_number())
            && lines.measures.iter().any(|measure| row.float(measure).is_some())
            && !summary.is_prior_only(row)
    });
    let fields = [
        frame.panels.clone(),
        summary.telling_apart(&rows, &[x, &lines.colour, &frame.panels].concat()),
    ]
    .concat();
    let (series, panels) = (grouped(&rows, &lines.colour), grouped(&rows, &fields));
    let firsts: Vec<&Row> = series.iter().take(MAX_SERIES).map(|rows| rows[0]).collect();
    let categories: Vec<&Row> = if numeric {
        Vec::new()
    } else {
        grouped(&rows, x).iter().map(|rows| rows[0]).take(200).collect()
    };
    let mut names: Vec<_> = categories
        .iter()
        .zip(0..)
        .map(|(row, index)| (f64::from(index), shown(row, &lines.x).text))
        .collect();
    if lines.x.column == "source" {
        strip_common_start(&mut names);
    }
    let mut values: Vec<f64> =
        rows.iter().filter_map(|row| value(row, &lines.x).as_f64()).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    if numeric && values.len() <= 4 && values.iter().all(|value| value.fract() == 0.0) {
        names = values.iter().map(|value| (*value, value.to_string())).collect();
    }
    let plot = Plot {
        summary,
        lines,
        series: firsts.iter().map(|row| key(row, &lines.colour)).collect(),
        categories: categories.iter().map(|row| key(row, x)).collect(),
        x: Axis { log: lines.log_x && numeric, names, ..Axis::new(summary.label(&lines.x)) },
    };
    let each =
        panels.iter().flat_map(|rows| lines.measures.iter().map(move |measure| (rows, measure)));
    let mut drawn: Vec<Panel> = each
        .filter_map(|(rows, measure)| plot.panel(rows, measure, summary.describe(rows[0], &fields)))
        .take(MAX_PANELS + 1)
        .collect();
    let mut note = format!(
        "{} show ±{BAND} Monte Carlo standard errors.",
        if numeric { "Bands" } else { "Bars" }
    );
    if !summary.study.has_replicates() {
        note = note.replace("Monte Carlo ", "");
    }
    if drawn.len() > MAX_PANELS || series.len() > MAX_SERIES {
        drawn.truncate(MAX_PANELS);
        note += &format!(
            " Only the first {MAX_PANELS} panels and {MAX_SERIES} lines are drawn; choose others with `where`."
        );
    }
    let columns = if lines.measures.len() > 1 { lines.measures.len() } else { 0 };
    Chart {
        title: frame.title.clone(),
        columns: columns.min(drawn.len()),
        panels: drawn,
        legend: plot.legend(&firsts, &rows),
        note,
    }
}
