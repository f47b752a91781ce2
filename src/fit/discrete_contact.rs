//! `fit discrete-contact`: γ̂ and λ̂, with observed against expected in the nine classes.

use super::{Answer, Common, Fittable, Line, Wanted, detail, p_text, result_cells, spec};
use crate::error::{Result, refuse};
use crate::input::{Observation, Ruler};
use crate::models::discrete_contact::{CLASSES, Census, DiscreteContact, empty_next};
use crate::models::{Model, Spec, Status};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::grid::{Cell, Grid, significant};
use crate::report::picture::Drawable;
use crate::report::symbol;
use crate::stats::quantile::{chi_square_tail, normal_multiplier};
use crate::text::counted;
use clap::Args;
use serde_json::json;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Estimating")]
pub struct Flags {
    /// The sites to use: all, or interior, which leaves out the outer ring of a torus too
    #[arg(long, value_name = "KIND")]
    mask: Option<String>,
    /// Use only a rectangle, in the file's coordinates
    #[arg(
        long = "box",
        value_name = "X0,X1,Y0,Y1",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    rectangle: Vec<f64>,
}

impl Flags {
    fn mask(&self, [along_x, along_y]: [Ruler; 2]) -> Result<Spec> {
        match (self.mask.as_ref().map(|kind| kind.to_lowercase()).as_deref(), &self.rectangle[..]) {
            (None | Some("box"), &[x0, x1, y0, y1]) => {
                let (Some(x), Some(y)) = (along_x.sites(x0, x1), along_y.sites(y0, y1)) else {
                    refuse!(
                        "--box: no site lies from {x0} to {x1} in x and from {y0} to {y1} in y; give each range from its lower end"
                    )
                };
                spec(DiscreteContact::ABOUT.masks, "--mask", "box", json!({"x": x, "y": y}))
            }
            (kind, []) if kind != Some("box") => {
                spec(DiscreteContact::ABOUT.masks, "--mask", kind.unwrap_or("all"), json!({}))
            }
            _ => refuse!("give a rectangle as --box X0,X1,Y0,Y1, with no other --mask"),
        }
    }
}

/// A class that occurs, with the model's probability that its sites are occupied next.
struct Class {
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

fn classes(census: &Census, point: [f64; 2]) -> Vec<Class> {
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

fn class_table(classes: &[Class]) -> Grid {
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
fn misfit(classes: &[Class], fitted: usize) -> Option<(f64, usize, f64)> {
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

fn class_chart(classes: &[Class], common: &Common) -> Chart {
    let (mut marks, z) = (Vec::new(), normal_multiplier(common.level));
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
    let note = format!("Bars show a binomial {}.", common.interval_heading());
    Chart {
        panels: vec![panel],
        legend: legend.map(|(swatch, name)| (swatch, name.into())).into(),
        note,
        ..Chart::default()
    }
}

fn explain(lines: &[Line], census: &Census, answer: &mut Answer) {
    let births = census.impossible
        + CLASSES
            .iter()
            .zip(census.occupied)
            .filter(|(class, _)| class.0 == 0)
            .map(|(_, born)| born)
            .sum::<u64>();
    answer.findings.push(format!(
        "{} of {} had no occupied neighbour.",
        census.impossible,
        counted(births, "birth")
    ));
    if census.impossible > 0 {
        answer.warnings.push(format!(
            "{} on sites with no occupied neighbour, which the model calls impossible. They are left out; spread from further away also inflates λ",
            counted(census.impossible, "birth")
        ));
    }
    let gamma = &lines[0].estimate;
    if let Some((_, bound)) = gamma.interval.filter(|_| gamma.value == Some(0.0)) {
        answer.findings.push(format!(
            "Nobody recovered, so the answer for γ is one-sided: it is at most {}.",
            significant(bound, 2)
        ));
    }
    let why = match lines[1].estimate.status {
        Status::Unidentifiable => {
            "these maps cannot identify both parameters: they need sites of more classes, as a start that is neither full nor empty gives"
        }
        Status::EmptyMask => {
            "the mask has no site whose neighbours are all known, so there is no estimate"
        }
        Status::NoExposure => {
            "no usable site is occupied or next to an occupied one, so there is no estimate"
        }
        Status::Extinct => "the last map is empty: the infection died out",
        _ => return,
    };
    answer.warnings.push(why.into());
}

impl Fittable for DiscreteContact {
    type Flags = Flags;

    fn fit(
        observation: &Observation<Self>,
        common: &Common,
        flags: &Flags,
        wanted: Wanted,
    ) -> Result<Answer> {
        let lines = common.estimate(
            observation,
            &[flags.mask(observation.rulers)?],
            &common.estimators::<Self>(&["mple"], |_| json!({}))?,
        )?;
        let census =
            Census::of(&observation.run, Self::known(&observation.params)?, &lines[0].region);
        let mut answer = Answer::default();
        explain(&lines, &census, &mut answer);
        let row = |Line { estimator, estimate, .. }: &Line| {
            let [value, error, interval, status] = result_cells(estimate);
            let method = Cell::text(if lines.len() > 2 { &estimator.id } else { "" });
            vec![
                Cell::text(symbol(estimate.parameter)),
                method,
                value,
                error,
                interval,
                detail(estimate, 0),
                status,
            ]
        };
        let header = [
            "parameter",
            "estimator",
            "estimate",
            "std_error",
            &common.interval_heading(),
            "informative sites",
            "status",
        ];
        answer.tables.push(
            Grid::new(
                "Estimates of γ (death) and λ (seeding), per step",
                &header,
                lines.iter().map(row).collect(),
            )
            .pruned(),
        );
        if let (Some(gamma), Some(lambda)) = (lines[0].estimate.value, lines[1].estimate.value) {
            let classes = classes(&census, [gamma, lambda]);
            if let Some((statistic, degrees, p)) = misfit(
                &classes,
                [gamma, lambda].iter().filter(|value| **value > 0.0 && **value < 1.0).count(),
            ) {
                answer.findings.push(format!("Fit of the classes: χ² = {statistic:.1} on {degrees} degrees of freedom, {}, as a rough guide.", p_text(p)));
                answer.warnings.extend((p < 0.001).then(|| "the classes do not behave as the model expects, so the estimates describe these maps poorly".into()));
            }
            answer.tables.push(class_table(&classes));
            answer.chart = class_chart(&classes, common);
        }
        if wanted.chart {
            answer.chart.title = "Discrete contact process".into();
            answer.chart.absorb(Self::picture(&observation.run, 0, observation.observed_at, &[]));
        }
        Ok(Answer { lines, ..answer })
    }
}
