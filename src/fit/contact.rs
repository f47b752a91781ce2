//! `fit contact`: λ̂, how it moves with the peeled fraction, and when not to trust it.

use super::{
    Answer, Common, Fittable, Line, Wanted, detail, result_cells, spec, split_flag, split_list,
};
use crate::error::{Result, refuse};
use crate::input::Observation;
use crate::models::contact::advice::best_fraction;
use crate::models::contact::{CRITICAL, Contact, Snapshot};
use crate::models::{Model, Spec, Status};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::grid::{Cell, Grid, significant};
use crate::report::picture::Drawable;
use clap::Args;
use serde_json::json;

/// Below this many sites the `split` standard error is erratic.
const SMALL_MASK: u64 = 1000;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Estimating")]
pub struct Flags {
    /// The sites to use: peel, scale, hull, ball, all, or interior for a plot that the infection fills
    #[arg(long, value_name = "KIND", default_value = "peel")]
    mask: Vec<String>,
    /// How much `peel` or `scale` removes [default: 0.3]
    #[arg(long, value_name = "F", value_delimiter = ',')]
    fraction: Vec<f64>,
    /// How `peel` turns a fraction into layers
    #[arg(long, value_parser = ["at-least", "nearest"])]
    rule: Option<String>,
    /// What `scale` shrinks towards
    #[arg(long, value_parser = ["mean", "origin"])]
    centre: Option<String>,
}

impl Flags {
    fn masks(&self) -> Result<Vec<Spec>> {
        let parse = |id| split_flag(Contact::ABOUT.masks, "--mask", id);
        let named: Vec<_> = split_list(&self.mask).into_iter().map(parse).collect::<Result<_>>()?;
        let has = |kind: &str| named.iter().any(|(name, _)| *name == kind);
        for (flag, given, applies) in [
            ("--fraction", !self.fraction.is_empty(), has("peel") || has("scale")),
            ("--rule", self.rule.is_some(), has("peel")),
            ("--centre", self.centre.is_some(), has("scale")),
        ] {
            if given && !applies {
                refuse!("{flag} has no meaning for --mask {}; remove it", self.mask.join(","));
            }
        }
        let fractions = if self.fraction.is_empty() { &[0.3] } else { &self.fraction[..] };
        let mut specs = Vec::new();
        for (kind, given) in &named {
            let own_fraction = given.contains_key("fraction") || !["peel", "scale"].contains(kind);
            for fraction in &fractions[..if own_fraction { 1 } else { fractions.len() }] {
                let mut options = match *kind {
                    "peel" => json!({"fraction": fraction.to_string(), "rule": self.rule}),
                    "scale" => json!({"fraction": fraction.to_string(), "centre": self.centre}),
                    _ => json!({}),
                };
                given.iter().for_each(|(key, value)| options[key] = value.clone());
                specs.push(spec(Contact::ABOUT.masks, "--mask", kind, options)?);
            }
        }
        Ok(specs)
    }
}

fn table(title: &str, common: &Common, lines: &[Line]) -> Grid {
    let several = lines.iter().any(|line| line.estimator.id != lines[0].estimator.id);
    let row = |Line { mask, region, estimator, estimate }: &Line| {
        let [value, error, interval, status] = result_cells(estimate);
        let size = Cell::number(region.size.map_or(String::new(), |size| size.to_string()));
        let removed =
            Cell::number(region.removed.map_or(String::new(), |share| format!("{share:.2}")));
        let method = Cell::text(if several { &estimator.id } else { "" });
        vec![
            Cell::text(&mask.id),
            method,
            value,
            error,
            interval,
            size,
            removed,
            detail(estimate, 0),
            detail(estimate, 1),
            status,
        ]
    };
    let header = [
        "mask",
        "estimator",
        "λ",
        "std_error",
        &common.interval_heading(),
        "sites",
        "removed",
        "n",
        "k",
        "status",
    ];
    Grid::new(title, &header, lines.iter().map(row).collect()).pruned()
}

/// A growing blob leaves the corners of its box empty: a disc takes 79% of a square. On a line,
/// only a frame that the infection reaches at both ends is a hint, and every list has that.
fn fills_frame(snapshot: &Snapshot, hull_size: u64) -> bool {
    let share = hull_size as f64 / snapshot.infected.bounds.volume() as f64;
    snapshot.dimension > 1 && share > [0.9, 0.8][snapshot.dimension - 2]
}

fn warnings(snapshot: &Snapshot, line: &Line, parts_asked: Option<i64>) -> Vec<String> {
    let Line { mask, region, estimator, estimate } = line;
    let (id, critical, mut warnings) = (&mask.id, CRITICAL[snapshot.dimension - 1], Vec::new());
    let Some(lambda) = estimate.value else {
        let why = if estimate.status == Status::EmptyMask {
            "is empty"
        } else {
            "has no healthy site next to an infected one"
        };
        return vec![format!(
            "the mask {id} {why}, so there is no estimate; try a smaller --fraction, or --mask hull"
        )];
    };
    let method = estimator.interval.as_ref().map_or("none", |(method, _)| method.as_str());
    if let Some(size) = region.size.filter(|size| *size < SMALL_MASK) {
        let advice = if method == "simulation" {
            ""
        } else {
            ", and its standard error erratic. --interval simulation gives a steadier one, but makes no allowance for bias"
        };
        warnings.push(format!(
            "the mask {id} is small ({size} sites), so the estimate is rough{advice}"
        ));
    }
    // From configs/studies/dimension-3.yaml.
    if snapshot.dimension == 3
        && mask.name != "interior"
        && region.removed.is_none_or(|share| share < 0.55)
    {
        warnings.push(format!("in three dimensions {id} leaves in much of the growing edge, which makes λ too low; use --fraction 0.6"));
    }
    if let Some((parts, asked)) =
        estimate.details[2].zip(parts_asked).filter(|(parts, asked)| parts < asked)
    {
        warnings.push(format!(
            "some of the {asked} parts of {id} had no estimate, so its interval rests on {parts}"
        ));
    }
    if estimate.interval.is_none() && method != "none" {
        warnings.push(match method {
            "simulation" => format!("there is no interval for {id}: too few runs at this λ reach the observed size; try --interval split"),
            _ => format!("there is no `{method}` interval for {id}, which has no size or too few sites; try --interval simulation"),
        });
    }
    let reaches = estimate.interval.is_some_and(|(low, _)| low < critical);
    if lambda < critical * if reaches { 1.5 } else { 1.1 } {
        warnings.push(format!(
            "λ = {} on {id} is {} the critical value of {critical}. The method assumes a supercritical process in equilibrium, so it may not apply",
            significant(lambda, 3),
            if lambda < critical { "below" } else { "near" },
        ));
    }
    warnings
}

fn chart(
    observation: &Observation<Contact>,
    common: &Common,
    chosen: &Line,
    hull: &Line,
    profile: &[(f64, &Line)],
) -> Chart {
    let point = |(x, line): &(f64, &Line)| {
        Some(Point { x: *x, y: line.estimate.value?, range: line.estimate.interval })
    };
    let points: Vec<Point> = profile.iter().filter_map(point).collect();
    let critical = CRITICAL[observation.run[0].dimension - 1];
    let marks = vec![Mark::Level(critical), Mark::Line(0, points)];
    let panel = Panel {
        title: "The estimate as the hull is peeled".into(),
        x: Axis::new("fraction peeled"),
        y: Axis::new("estimate of λ"),
        marks,
        is_map: false,
    };
    let legend = vec![
        (Swatch::Series(0), format!("estimate and {}", common.interval_heading())),
        (Swatch::Reference, "critical value".into()),
    ];
    let mut chart =
        Chart { title: "Contact process".into(), panels: vec![panel], legend, ..Chart::default() };
    let mut overlays = vec![("hull", &hull.region), (chosen.mask.id.as_str(), &chosen.region)];
    overlays.drain(..usize::from(["hull", "interior"].contains(&chosen.mask.id.as_str())));
    let mut picture = Contact::picture(&observation.run, 0, 0.0, &overlays);
    picture.panels[0].title = format!("The snapshot {}", picture.panels[0].title);
    chart.absorb(picture);
    chart
}

impl Fittable for Contact {
    type Flags = Flags;

    fn fit(
        observation: &Observation<Self>,
        common: &Common,
        flags: &Flags,
        wanted: Wanted,
    ) -> Result<Answer> {
        let (snapshot, estimators) =
            (&observation.run[0], common.estimators::<Self>(&["ratio"], |_| json!({}))?);
        let lines = common.estimate(observation, &flags.masks()?, &estimators)?;
        let fractions: Vec<f64> = (0..=8).map(|tenths| f64::from(tenths) / 10.0).collect();
        let peel = |fraction: &f64| {
            spec(
                Self::ABOUT.masks,
                "--mask",
                "peel",
                json!({"fraction": fraction, "rule": flags.rule}),
            )
        };
        let split =
            spec(Self::ABOUT.estimators, "--level", "ratio", json!({"level": common.level}))?;
        let profile = common.estimate(
            observation,
            &fractions.iter().map(peel).collect::<Result<Vec<_>>>()?,
            &[split],
        )?;
        let (hull_size, interior) = (
            profile[0].region.size.unwrap_or(0),
            lines.iter().any(|line| line.mask.name == "interior"),
        );
        let mut answer = Answer::default();
        let filled = fills_frame(snapshot, hull_size);
        if filled && !interior {
            answer.warnings.push("the infection fills its frame, so there is no growing edge to peel away; use --mask interior".into());
        }
        for (line, estimator) in lines.iter().zip(estimators.iter().cycle()) {
            answer.warnings.extend(warnings(snapshot, line, estimator.options.count("parts").ok()));
        }
        let pilot = profile[3]
            .estimate
            .value
            .or(profile[0].estimate.value)
            .filter(|_| snapshot.dimension == 2 && !filled && !interior);
        if let Some(advice) = pilot.and_then(|lambda| best_fraction(lambda, hull_size as f64)) {
            answer.findings.push(format!(
                "Recommended: --fraction {}. It had the least squared error in simulations most like this snapshot (λ = {}, a hull of about {} sites).",
                advice.fraction, advice.lambda, advice.hull_size
            ));
        }
        if wanted.tables {
            answer.tables.push(table("Estimate of λ", common, &lines));
            answer.tables.push(table(
                "Against the fraction peeled, with split intervals",
                common,
                &profile,
            ));
        }
        if wanted.chart {
            answer.chart = chart(
                observation,
                common,
                &lines[0],
                &profile[0],
                &fractions.into_iter().zip(&profile).collect::<Vec<_>>(),
            );
        }
        Ok(Answer { lines, ..answer })
    }
}
