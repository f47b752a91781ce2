//! One observation → estimates, diagnostics and a figure: the same masks, estimators and columns
//! as in a study, with an honest word on whether the model fits.

mod branching;
mod contact;
mod discrete_contact;

use crate::config::split_id;
use crate::error::{Error, Result};
use crate::input::{Observation, Readable};
use crate::models::{Estimate, Job, Model, Region, Spec, Status, Variant};
use crate::report::chart::Chart;
use crate::report::grid::{Cell, Grid, rounded_by, significant};
use crate::stats::stream::Stream;
use crate::store::rows::Described;
use clap::Args;
use serde_json::{Map, Value, json};
use std::rc::Rc;

/// The flags that every model takes.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Estimating")]
pub struct Common {
    /// The estimators, by name; options go in brackets, as in `clse(interval=growth)`
    #[arg(long, value_name = "NAME,…")]
    estimator: Vec<String>,
    /// The method for intervals [default: each estimator's own]
    #[arg(long, value_name = "METHOD")]
    interval: Option<String>,
    /// The confidence level
    #[arg(long, default_value_t = 0.95)]
    level: f64,
    /// The seed of intervals and forecasts that simulate
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// One row of the answer.
pub struct Line {
    pub mask: Rc<Described>,
    pub region: Region,
    pub estimator: Rc<Described>,
    pub estimate: Estimate,
}

#[derive(Default)]
pub struct Answer {
    pub lines: Vec<Line>,
    /// For people, the estimates first. Empty unless asked for.
    pub tables: Vec<Grid>,
    /// What the data say, in sentences.
    pub findings: Vec<String>,
    pub warnings: Vec<String>,
    pub chart: Chart,
}

/// What of an answer will be used, so that the rest need not be made.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub tables: bool,
    pub chart: bool,
}

pub trait Fittable: Readable {
    /// Its own flags for `fit`.
    type Flags: Args + Clone + std::fmt::Debug;

    fn fit(
        observation: &Observation<Self>,
        common: &Common,
        flags: &Self::Flags,
        wanted: Wanted,
    ) -> Result<Answer>;
}

/// A mask or estimator from flags, whose errors name the flag.
fn spec(variants: &'static [Variant], flag: &str, name: &str, options: Value) -> Result<Spec> {
    Spec::new(variants, name, options).map_err(|fault| match fault.key.is_empty() {
        true => Error::Input(format!("{flag}: {}", fault.problem)),
        false => Error::Input(format!("{flag} {name}: {}: {}", fault.key, fault.problem)),
    })
}

/// The items of a flag's lists, which are cut at the commas outside brackets.
fn split_list(lists: &[String]) -> Vec<&str> {
    let mut depth = 0;
    let mut is_outer_comma = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    let mut items = Vec::new();
    for list in lists {
        items.extend(list.split(&mut is_outer_comma).map(str::trim));
    }
    items
}

/// The name, in its one spelling, and the options of a mask's or an estimator's id in a flag.
fn split_flag(
    variants: &'static [Variant],
    flag: &str,
    id: &str,
) -> Result<(&'static str, Map<String, Value>)> {
    split_id(variants, id).map_err(|fault| Error::from(fault).at(flag))
}

impl Common {
    /// The estimators that were named, or else the `defaults`. `extra` gives each its further options.
    fn estimators<M: Model>(
        &self,
        defaults: &[&str],
        extra: impl Fn(&str) -> Value,
    ) -> Result<Vec<Spec>> {
        let mut ids = split_list(&self.estimator);
        if ids.is_empty() || matches!(ids[..], [id] if id.eq_ignore_ascii_case("all")) {
            ids = defaults.to_vec();
        }
        let parse = |id| split_flag(M::ABOUT.estimators, "--estimator", id);
        let named: Vec<_> = ids.into_iter().map(parse).collect::<Result<_>>()?;
        let offers = |name: &str, method: &String| {
            spec(M::ABOUT.estimators, "", name, json!({"interval": method})).is_ok()
        };
        // A method applies to the estimators that have it. If none has, each will say so.
        let anywhere = self
            .interval
            .as_ref()
            .is_some_and(|method| named.iter().any(|(name, _)| offers(name, method)));
        let one = |(name, given): (&str, Map<String, Value>)| {
            let mut options = extra(name);
            options["level"] = self.level.to_string().into();
            if let Some(method) =
                self.interval.as_ref().filter(|method| !anywhere || offers(name, method))
            {
                options["interval"] = method.as_str().into();
            }
            given.into_iter().for_each(|(key, value)| options[key] = value);
            spec(M::ABOUT.estimators, "--estimator", name, options)
        };
        named.into_iter().map(one).collect()
    }

    fn stream(&self) -> Stream {
        Stream::root(self.seed, "fit\n")
    }

    /// Every estimator on every mask, by mask.
    fn estimate<M: Model>(
        &self,
        observation: &Observation<M>,
        masks: &[Spec],
        estimators: &[Spec],
    ) -> Result<Vec<Line>> {
        let described: Vec<_> = masks.iter().map(|mask| Rc::new(Described::new(mask))).collect();
        self.estimate_described(observation, &M::masks(masks)?, &described, estimators)
    }

    fn estimate_described<M: Model>(
        &self,
        observation: &Observation<M>,
        masks: &[(String, M::Mask)],
        described: &[Rc<Described>],
        specs: &[Spec],
    ) -> Result<Vec<Line>> {
        let (known, run, looks) =
            (&M::known(&observation.params)?, &observation.run, &[observation.observed_at]);
        let (regions, estimators) =
            (&M::regions(known, run, looks, masks), &M::estimators(specs, known)?);
        let (named, mut lines): (Vec<_>, _) =
            (specs.iter().map(|spec| Rc::new(Described::new(spec))).collect(), Vec::new());
        M::estimate(
            &Job { known, run, looks, masks, regions, estimators, stream: self.stream() },
            &mut |slot, estimate| {
                let (mask, estimator) =
                    (described[slot.mask].clone(), named[slot.estimator].clone());
                lines.push(Line {
                    mask,
                    region: regions[0][slot.mask].clone(),
                    estimator,
                    estimate,
                });
            },
        );
        Ok(lines)
    }

    fn interval_heading(&self) -> String {
        format!("{}% interval", (self.level * 1e4).round() / 100.0)
    }
}

/// The digits of an estimate that its uncertainty leaves meaningful.
fn scale(estimate: &Estimate) -> Option<f64> {
    estimate.std_error.or(estimate.interval.map(|(low, high)| (high - low) / 4.0))
}

fn interval_text(estimate: &Estimate) -> String {
    let end = |value: f64| rounded_by(value, scale(estimate));
    estimate.interval.map_or(String::new(), |(low, high)| format!("{} to {}", end(low), end(high)))
}

/// The estimate, its standard error, its interval, and its status unless that is `ok`.
fn result_cells(estimate: &Estimate) -> [Cell; 4] {
    let number = |value: Option<f64>| {
        Cell::number(value.map_or(String::new(), |value| rounded_by(value, scale(estimate))))
    };
    let status = if estimate.status == Status::Ok { "" } else { estimate.status.name() };
    [
        number(estimate.value),
        number(estimate.std_error),
        Cell::number(interval_text(estimate)),
        Cell::text(status),
    ]
}

fn p_text(p: f64) -> String {
    if p < 1e-4 { "p < 0.0001".into() } else { format!("p = {}", significant(p, 2)) }
}

fn detail(estimate: &Estimate, index: usize) -> Cell {
    Cell::number(estimate.details[index].map_or(String::new(), |count| count.to_string()))
}
