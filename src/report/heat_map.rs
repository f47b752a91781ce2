//! A measure as colour, over two columns of the summary: many cells at a glance.

use super::chart::{Axis, Chart, MAX_PANELS, Mark, Panel, Swatch};
use super::lines::ideal;
use super::summary::{Summary, grouped, key, measure_label, measured, shown, value};
use crate::config::field::Field;
use crate::config::layout::{Frame, HeatMap};
use crate::store::Row;
use crate::text::grid::significant;
use std::collections::{BTreeMap, HashMap};

/// The most tiles along an axis, and its most labels.
const TILES: usize = 50;
const LABELS: usize = 7;

/// Parameters get separate panels as long as that makes no more panels than this.
const READABLE_PANELS: usize = 12;

/// ColorBrewer's RdBu and YlGnBu, which readers with any common colour blindness can order.
const DIVERGING: [&str; 7] =
    ["#2166ac", "#67a9cf", "#d1e5f0", "#ececec", "#fddbc7", "#ef8a62", "#b2182b"];
const SEQUENTIAL: [&str; 7] =
    ["#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"];

/// The values of a column, in order, each with the index of its tile.
struct Tiles {
    indices: HashMap<Vec<String>, usize>,
    axis: Axis,
}

impl Tiles {
    fn new(summary: &Summary, rows: &[&Row], field: &Field) -> Self {
        let fields = std::slice::from_ref(field);
        let mut firsts: Vec<&Row> = grouped(rows, fields).iter().map(|rows| rows[0]).collect();
        let number = |row: &Row| value(row, field).as_f64().unwrap_or(f64::NAN);
        firsts.sort_by(|a, b| number(a).total_cmp(&number(b)));
        let each = firsts.len().div_ceil(TILES).max(1);
        let labelled = firsts
            .iter()
            .step_by(each)
            .enumerate()
            .step_by(firsts.len().div_ceil(each * LABELS).max(1));
        let names = labelled.map(|(tile, row)| (tile as f64, shown(row, field).text)).collect();
        Self {
            indices: firsts
                .iter()
                .enumerate()
                .map(|(index, row)| (key(row, fields), index / each))
                .collect(),
            axis: Axis { names, ..Axis::new(summary.label(field)) },
        }
    }
}

/// Seven classes of a measure, or of its distance from what it should be.
struct ColourClasses {
    colours: [&'static str; 7],
    bounds: [f64; 6],
}

impl ColourClasses {
    /// Makes classes around 0. The middle class is as wide as the usual Monte Carlo noise, so that
    /// noise has no colour.
    fn around_zero(mut sizes: Vec<f64>, mut errors: Vec<f64>) -> Self {
        let quantile = |values: &mut Vec<f64>, share: f64| {
            values.sort_by(f64::total_cmp);
            values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0)
        };
        let far = quantile(&mut sizes, 0.95);
        let near = (2.0 * quantile(&mut errors, 0.5)).max(far / 16.0);
        let ratio = (far / near).sqrt().max(2.0);
        let [a, b, c] = [near, near * ratio, near * ratio * ratio];
        Self { colours: DIVERGING, bounds: [-c, -b, -a, a, b, c] }
    }

    /// Makes classes that hold equal numbers of rows.
    fn by_rank(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        Self {
            colours: SEQUENTIAL,
            bounds: std::array::from_fn(|class| values[(class + 1) * values.len() / 7]),
        }
    }

    fn of(&self, value: f64) -> usize {
        self.bounds.partition_point(|bound| *bound < value)
    }

    /// The classes from that of the least value to that of the greatest. Bounds are shown `offset` higher.
    fn legend(&self, values: impl Iterator<Item = f64>, offset: f64) -> Vec<(Swatch, String)> {
        let bound = |index: usize| {
            significant(self.bounds[index] + offset, if offset == 0.0 { 2 } else { 3 })
        };
        let name = |class: usize| match class {
            0 => format!("up to {}", bound(0)),
            6 => format!("over {}", bound(5)),
            _ => format!("{} to {}", bound(class - 1), bound(class)),
        };
        let used: Vec<usize> = values.map(|value| self.of(value)).collect();
        let shown =
            used.iter().copied().fold(6, usize::min)..=used.iter().copied().fold(0, usize::max);
        shown.map(|class| (Swatch::Fill(self.colours[class]), name(class))).collect()
    }
}

/// The fields that make the panels: all that tell rows apart, but for any that would give too many.
fn panel_fields(summary: &Summary, rows: &[&Row], frame: &Frame, map: &HeatMap) -> Vec<Field> {
    let mut fields = frame.panels.clone();
    let mut others =
        summary.telling_apart(rows, &[&fields[..], &[map.x.clone(), map.y.clone()]].concat());
    let is_design =
        |field: &Field| !["mask_id", "estimator_id", "parameter"].contains(&field.name());
    others.sort_by_key(is_design);
    for field in others {
        let is_optional = is_design(&field);
        fields.push(field);
        if is_optional && grouped(rows, &fields).len() > READABLE_PANELS {
            fields.pop();
        }
    }
    fields
}

pub fn chart(summary: &Summary, frame: &Frame, map: &HeatMap) -> Chart {
    let mut rows = summary.select(&frame.filter);
    rows.retain(|row| row.float(map.measure).is_some_and(f64::is_finite));
    let Some(first) = rows.first() else { return Chart::default() };
    let ideal_of = |row: &Row| {
        ideal(row, map.measure).filter(|_| map.measure != "mean").map(|(ideal, _)| ideal)
    };
    let shade = |row: &Row| row.float(map.measure).unwrap_or(0.0) - ideal_of(row).unwrap_or(0.0);
    let classes = match ideal_of(first) {
        Some(_) => ColourClasses::around_zero(
            rows.iter().map(|row| shade(row).abs()).collect(),
            rows.iter().filter_map(|row| measured(row, map.measure).1).collect(),
        ),
        None => ColourClasses::by_rank(rows.iter().map(|row| shade(row)).collect()),
    };
    let (across, up) = (Tiles::new(summary, &rows, &map.x), Tiles::new(summary, &rows, &map.y));
    let fields = panel_fields(summary, &rows, frame, map);
    let (groups, mut panels, mut is_shared) = (grouped(&rows, &fields), Vec::new(), false);
    for rows in groups.iter().take(MAX_PANELS) {
        let mut tiles: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        for row in rows {
            let tile_of =
                |tiles: &Tiles, field| tiles.indices[&key(row, std::slice::from_ref(field))];
            let tile = tiles.entry((tile_of(&across, &map.x), tile_of(&up, &map.y))).or_insert(0.0);
            *tile = if shade(row).abs() > tile.abs() { shade(row) } else { *tile };
        }
        is_shared |= tiles.len() < rows.len();
        let mut boxes = vec![Vec::new(); 7];
        for ((x, y), shade) in tiles {
            let (x, y) = (x as f64, y as f64);
            boxes[classes.of(shade)].push([x - 0.5, x + 0.5, y - 0.5, y + 0.5]);
        }
        panels.push(Panel {
            title: summary.describe(rows[0], &fields),
            x: across.axis.clone(),
            y: up.axis.clone(),
            marks: classes
                .colours
                .into_iter()
                .zip(boxes)
                .map(|(colour, boxes)| Mark::Boxes(colour, boxes))
                .collect(),
            ..Panel::default()
        });
    }
    let common =
        ideal_of(first).filter(|ideal| rows.iter().all(|row| ideal_of(row) == Some(*ideal)));
    let mut note = format!("Colour: {}", measure_label(map.measure));
    note += match (ideal_of(first), common) {
        (Some(_), None) => {
            ", less what it should be. Grey is within the usual Monte Carlo noise, or near it."
        }
        (Some(_), _) => ". Grey is within the usual Monte Carlo noise, or near it.",
        _ => ".",
    };
    note.extend(is_shared.then_some(" A tile that holds several rows shows the most extreme."));
    note.extend((groups.len() > MAX_PANELS).then(|| {
        format!(" Only the first {MAX_PANELS} panels are drawn; choose others with `where`.")
    }));
    Chart {
        title: frame.title.clone(),
        panels,
        columns: 0,
        legend: classes.legend(rows.iter().map(|row| shade(row)), common.unwrap_or(0.0)),
        note,
    }
}
