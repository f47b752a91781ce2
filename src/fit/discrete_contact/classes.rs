//! Observed against expected in the nine classes of sites: a table, a test and a figure.

use crate::fit::estimation::EstimationOptions;
use crate::models::discrete_contact::{CLASSES, Census, empty_next};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::stats::quantile::{chi_square_tail, normal_multiplier};
use crate::text::grid::{Cell, Grid};

/// A class that occurs, with the model's probability that its sites are occupied next.
pub struct Class {
    class: (i32, i32),
    sites: f64,
    occupied: f64,
    chance: f64,
}

impl Class {
    /// The Pearson residual, where the outcome is uncertain.
    fn residual(&self) -> Option<f64> {
        let variance = self.sites * self.chance * (1.0 - self.chance);
        (variance > 0.0).then(|| (self.occupied - self.sites * self.chance) / variance.sqrt())
    }
}

pub fn classes(census: &Census, point: [f64; 2]) -> Vec<Class> {
    let class = |c: usize| Class {
        class: CLASSES[c],
        sites: census.sites[c] as f64,
        occupied: census.occupied[c] as f64,
        chance: 1.0 - empty_next(point, CLASSES[c]),
    };
    let mut classes: Vec<Class> = (0..CLASSES.len()).map(class).collect();
    classes.sort_by_key(|class| class.class);
    classes
}

pub fn class_table(classes: &[Class]) -> Grid {
    let row = |class: &Class| {
        let numbers = [
            class.class.1.to_string(),
            class.sites.to_string(),
            class.occupied.to_string(),
            format!("{:.1}", class.sites * class.chance),
            class.residual().map_or(String::new(), |residual| format!("{residual:.1}")),
        ];
        [Cell::text(if class.class.0 == 1 { "occupied" } else { "empty" })]
            .into_iter()
            .chain(numbers.map(Cell::number))
            .collect()
    };
    let header = ["site", "neighbours", "sites", "observed", "expected", "residual"];
    Grid::new("Occupied at the next step, by class", &header, classes.iter().map(row).collect())
}

/// Pearson's test on the classes with enough sites. Sites are not independent, so it is a guide.
pub fn misfit(classes: &[Class], fitted: usize) -> Option<(f64, usize, f64)> {
    let enough = |class: &&Class| class.sites * class.chance.min(1.0 - class.chance) >= 5.0;
    let squares: Vec<f64> = classes
        .iter()
        .filter(enough)
        .filter_map(Class::residual)
        .map(|residual| residual * residual)
        .collect();
    let (statistic, degrees) =
        (squares.iter().sum(), squares.len().checked_sub(fitted).filter(|degrees| *degrees > 0)?);
    Some((statistic, degrees, chi_square_tail(statistic, degrees as f64)))
}

pub fn class_chart(classes: &[Class], estimation: &EstimationOptions) -> Chart {
    let (mut marks, z) = (Vec::new(), normal_multiplier(estimation.level));
    for state in [0, 1] {
        let of_state = || classes.iter().filter(|class| class.class.0 == state);
        let observed = |class: &Class| {
            // Wilson's interval.
            let (share, pull) = (class.occupied / class.sites, z * z / class.sites);
            let (centre, half) =
                (share + pull / 2.0, (pull * share * (1.0 - share) + pull * pull / 4.0).sqrt());
            Point {
                x: class.class.1.into(),
                y: share,
                range: Some(((centre - half) / (1.0 + pull), (centre + half) / (1.0 + pull))),
            }
        };
        marks.push(Mark::Reference(
            of_state().map(|class| Point::bare(class.class.1.into(), class.chance)).collect(),
        ));
        marks.push(Mark::Dots(
            state as usize,
            of_state().filter(|class| class.sites > 0.0).map(observed).collect(),
        ));
    }
    let x = Axis {
        names: (0..=4).map(|m| (f64::from(m), m.to_string())).collect(),
        ..Axis::new("occupied neighbours")
    };
    let panel = Panel {
        title: "Observed against expected".into(),
        x,
        y: Axis::new("share occupied next"),
        marks,
        is_map: false,
    };
    let legend = [
        (Swatch::Series(0), "empty sites"),
        (Swatch::Series(1), "occupied sites"),
        (Swatch::Reference, "the fitted model"),
    ];
    let note = format!("Bars show a binomial {}.", estimation.interval_heading());
    Chart {
        panels: vec![panel],
        legend: legend.map(|(swatch, name)| (swatch, name.into())).into(),
        note,
        ..Chart::default()
    }
}
