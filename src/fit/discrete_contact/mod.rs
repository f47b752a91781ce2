//! `fit discrete-contact`: the rates, whether neighbours matter, which model does best, and the risks.

mod candidates;
mod classes;
mod figure;
mod options;
mod risk;
mod tables;
mod verdict;

pub use options::MapMaskOptions;

use super::estimation::EstimationOptions;
use super::fittable::{Fittable, Fitted, Line, Request, answered_by, estimate};
use crate::check::Check;
use crate::error::Result;
use crate::input::{Notation, Observation};
use crate::models::discrete_contact::background::{NAMES, Table};
use crate::models::discrete_contact::estimators::{AnyEstimator, BackgroundMple};
use crate::models::discrete_contact::{DiscreteContact, Mask, Sample, steps_of};
use crate::models::{Estimate, Model, Region, Shape, Status};
use crate::report::chart::Chart;
use crate::text::counted;
use crate::text::grid::{Grid, significant};
use arrow::array::RecordBatch;
use candidates::{Candidate, Comparison};
use classes::StepFit;
use risk::RiskMap;
use verdict::Verdict;

type Lines = Vec<Line<DiscreteContact>>;

pub struct Extras {
    /// The estimates for people, with windows in steps. Those of the leading estimator come first in each.
    shown: Lines,
    headline: Vec<String>,
    candidates: Vec<Candidate>,
    steps: Vec<StepFit>,
    risks: Option<RiskMap>,
}

/// Why there is no estimate, or why it is doubtful.
fn obstacle(status: Status) -> Option<&'static str> {
    Some(match status {
        Status::Unidentifiable => {
            "these maps cannot identify every parameter: they need sites of more classes, as maps that are neither full nor empty give"
        }
        Status::EmptyMask => {
            "the mask has no site whose neighbours are all known, or its window lies outside the steps, which count from 1; so there is no estimate"
        }
        Status::NoExposure => {
            "no usable site is occupied or next to an occupied one, so there is no estimate"
        }
        Status::NotApplicable => {
            "the estimator's options exclude these maps: they have births that need a background, or a torus too small for the radius"
        }
        Status::Extinct => "the last map is empty: the infection died out",
        _ => return None,
    })
}

fn estimable(lines: &[&Line<DiscreteContact>], notation: &Notation) -> Check {
    let fault = |line: &&Line<DiscreteContact>| {
        let window = line.region.window().filter(|_| line.region.size != Some(0));
        let when = window
            .map_or(String::new(), |own| format!("up to {}, ", notation.label(own.end as usize)));
        obstacle(line.found.estimate.status).map(|why| format!("{when}{why}"))
    };
    Check::unless("estimable", lines.iter().find_map(fault), "every parameter has an estimate")
}

/// The options of an estimator as the extended model has them: `mple` is that with no background.
fn extended(estimator: &AnyEstimator) -> BackgroundMple {
    match estimator {
        AnyEstimator::BackgroundMple(options) => options.clone(),
        AnyEstimator::Mple(_) => BackgroundMple::default(),
    }
}

/// Each step under the estimates of its window, and the number of rates that were fitted.
fn fit_of_steps(
    sample: &Sample,
    lines: &[&Line<DiscreteContact>],
    options: &BackgroundMple,
) -> Result<(Vec<StepFit>, usize)> {
    let (neighbours, mut steps, mut fitted) = (options.neighbours()?, Vec::<StepFit>::new(), 0);
    for same in lines.chunk_by(|a, b| a.region.window() == b.region.window()) {
        let estimates: Vec<Estimate> = same.iter().map(|line| line.found.estimate).collect();
        let value = |name: &str| match estimates.iter().find(|own| own.parameter == name) {
            Some(estimate) => estimate.value,
            None => Some(options.background.unwrap_or(0.0)),
        };
        let [Some(gamma), Some(lambda), Some(background)] = NAMES.map(value) else { continue };
        let done = steps.last().map_or(0, |last| last.step);
        let own: Vec<StepFit> = steps_of(&same[0].region, sample.maps.steps)
            .filter(|step| *step > done)
            .map(|step| StepFit::new(sample, step, &neighbours, [gamma, lambda, background]))
            .filter(|own| !own.classes.is_empty())
            .collect();
        let inside = estimates
            .iter()
            .filter(|own| own.value.is_some_and(|value| value > 0.0 && value < 1.0));
        fitted += inside.count().min(own.iter().map(|own| own.squares().len()).sum());
        steps.extend(own);
    }
    Ok((steps, fitted))
}

/// Says so if the maps show more new cases than the fit has `used`.
fn uncounted_cases(sample: &Sample, used: u64) -> Option<String> {
    let seen = |step: usize| sample.maps.births(step, sample.boundary)[0].count();
    let all: u64 = sample.steps.clone().map(seen).sum();
    (all > used).then(|| format!(
        "The maps show {}. The fit counts the {used} in its mask whose four neighbours were all surveyed; others, as on the plot's edge, serve only as neighbours.",
        counted(all, "new case")
    ))
}

/// A window by the time of its later survey and the dates of both, where the file has them.
fn in_own_times(mut line: Line<DiscreteContact>, notation: &Notation) -> Line<DiscreteContact> {
    if let Region { shape: Shape::Window(window), size: Some(1..), .. } = &mut line.region {
        let time = |map: i64| notation.time(map as usize);
        window.dates = time(window.start - 1)
            .and_then(|own| own.date)
            .zip(time(window.end).and_then(|own| own.date));
        let [start, end] = [window.start, window.end]
            .map(|step| time(step).and_then(|own| own.number).unwrap_or(step));
        (window.start, window.end) = (start, end);
    }
    line
}

/// What a fit is asked for.
struct Task<'a> {
    observation: &'a Observation<DiscreteContact>,
    estimation: &'a EstimationOptions,
    mask: Mask,
    /// Whether to compare all the candidates, or to make only the checks.
    is_for_people: bool,
}

impl Task<'_> {
    /// Without the steps that were left out for their length.
    fn lines(&self, estimators: &[AnyEstimator]) -> Result<Lines> {
        let notation = &self.observation.notation;
        let is_left_out = |map: i64| notation.times.get(map as usize).is_some_and(Option::is_none);
        let mut lines =
            estimate(self.observation, [self.mask.clone()], estimators, self.estimation.seed)?;
        lines.retain(|line| {
            line.region.window().is_none_or(|own| {
                own.start != own.end || !(is_left_out(own.start - 1) || is_left_out(own.end))
            })
        });
        lines.sort_by_key(|line| line.region.window().map(|window| window.start));
        Ok(lines)
    }

    fn fit(&self) -> Result<Fitted<DiscreteContact>> {
        let Self { observation, estimation, mask, is_for_people } = self;
        let Observation { run: maps, params, notation, .. } = observation;
        let per_survey =
            matches!(mask, Mask::Window(window) if window.stride.is_some()) && *is_for_people;
        let named =
            |default: &str| estimation.estimators::<AnyEstimator>(&[default], |_| Vec::new());
        let estimators = named(if per_survey { "background-mple" } else { "mple" })?;
        let lines = self.lines(&estimators)?;
        let steps = steps_of(&mask.region(maps.bounds, params.boundary, maps.steps), maps.steps);
        let sites = &mask.sites(maps.bounds, params.boundary);
        let sample = &Sample { maps, boundary: params.boundary, sites, steps, counted: None };

        let nearest = Table::of(sample, &BackgroundMple::default().neighbours()?);
        let (impossible, births) = (nearest.isolated_births(), counted(nearest.births(), "birth"));
        let is_named = !estimation.estimator.is_empty();
        let needs_background = impossible > 0 && !is_named && !per_survey;
        let leader = if needs_background {
            named("background-mple")?.remove(0)
        } else {
            estimators[0].clone()
        };
        let shown = if needs_background {
            self.lines(std::slice::from_ref(&leader))?
        } else {
            lines.clone()
        };
        let (leader_id, options) = (leader.to_string(), &extended(&leader));
        let leading: Vec<_> = shown.iter().filter(|line| line.estimator.id == leader_id).collect();

        let comparison =
            Comparison { sample, leader: options, per_survey, level: estimation.level };
        let candidates = if *is_for_people {
            comparison.all()
        } else {
            comparison.with_spreads(&[Some(options.clone())])
        };
        let verdict = Verdict { candidates: &candidates, estimator: options, per_survey };
        let mut headline = verdict.sentences(&estimation.interval_heading());
        let mut findings = vec![format!("{impossible} of {births} had no occupied neighbour.")];
        if needs_background {
            let reason = format!(
                "{impossible} of {births} had no occupied neighbour, which the paper's model calls impossible"
            );
            headline.push(answered_by("background-mple", &reason));
            findings.clear();
        }
        if *is_for_people {
            findings.extend(uncounted_cases(sample, nearest.births()));
        }
        if let [gamma, _] | [gamma, _, _] = leading[..]
            && let (Some(0.0), Some((_, bound))) =
                (gamma.found.estimate.value, gamma.found.estimate.interval)
        {
            findings.push(format!(
                "Nobody recovered, so the answer for γ is one-sided: it is at most {}.",
                significant(bound, 2)
            ));
        }

        let mut checks = Vec::new();
        if estimators.iter().any(|own| matches!(own, AnyEstimator::Mple(_))) {
            let fault = (impossible > 0).then(|| format!(
                "{} on sites with no occupied neighbour, which the model of `mple` calls impossible. It leaves them out, and its λ is too large; `background-mple` allows for them",
                counted(impossible, "birth")
            ));
            checks.push(
                Check::unless("impossible-births", fault, "every birth had an occupied neighbour")
                    .with_statistic(impossible as f64),
            );
        }
        checks.push(estimable(&leading, notation));
        checks.extend(verdict.checks());
        let (steps, fitted) = fit_of_steps(sample, &leading, options)?;
        let advice = if verdict.changing().is_some() {
            "; rates for each survey do better (--per-survey)"
        } else {
            ""
        };
        let (check, sentence) = classes::test(&steps, fitted, advice);
        checks.extend(check);
        findings.push(sentence);

        let is_chosen = is_named && matches!(leader, AnyEstimator::BackgroundMple(_));
        let predictor = if is_chosen { verdict.own() } else { candidates::best(&candidates) };
        let risks =
            predictor.filter(|_| *is_for_people).and_then(|own| RiskMap::new(observation, own));
        let lines = lines.into_iter().map(|line| in_own_times(line, notation)).collect();
        Ok(Fitted {
            lines,
            findings,
            advice: None,
            checks,
            extras: Extras { shown, headline, candidates, steps, risks },
        })
    }
}

impl Fittable for DiscreteContact {
    type FitOptions = MapMaskOptions;
    type Extras = Extras;

    fn fit(&Request { observation, estimation, options }: &Request<Self>) -> Result<Fitted<Self>> {
        let mask = options.mask(observation.notation.rulers, observation.run.bounds)?;
        Self::check_mask(&mask)?;
        Task { observation, estimation, mask, is_for_people: true }.fit()
    }

    fn headline(fitted: &Fitted<Self>) -> &[String] {
        &fitted.extras.headline
    }

    fn tables(request: &Request<Self>, Fitted { extras, .. }: &Fitted<Self>) -> Vec<Grid> {
        let (notation, interval) =
            (&request.observation.notation, &request.estimation.interval_heading());
        let mut all = vec![tables::estimates(&extras.shown, notation, interval)];
        all.extend(tables::candidates(&extras.candidates, interval));
        if !extras.steps.is_empty() {
            all.extend([
                tables::classes(&classes::pooled(&extras.steps)),
                tables::surveys(&extras.steps, notation),
            ]);
        }
        all.extend(extras.risks.as_ref().and_then(|risks| risks.grid(notation)));
        all
    }

    fn chart(
        &Request { observation, estimation, .. }: &Request<Self>,
        Fitted { extras, .. }: &Fitted<Self>,
    ) -> Chart {
        let mut chart = figure::maps(observation, extras.risks.as_ref());
        chart.title = "Discrete contact process".into();
        if !extras.steps.is_empty() {
            let classes = figure::classes(&classes::pooled(&extras.steps), estimation);
            chart.note += &classes.note;
            chart.absorb(classes);
        }
        let leading =
            extras.shown.iter().filter(|line| line.estimator.id == extras.shown[0].estimator.id);
        chart.absorb(figure::rates(&leading.collect::<Vec<_>>(), &observation.notation));
        chart
    }

    fn risks(
        request: &Request<Self>,
        fitted: &Fitted<Self>,
        source: &str,
    ) -> Result<Option<RecordBatch>> {
        fitted
            .extras
            .risks
            .as_ref()
            .map(|risks| risks.to_arrow(source, &request.observation.notation))
            .transpose()
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let estimation = &EstimationOptions::default();
        Ok(Task { observation, estimation, mask: mask.clone(), is_for_people: false }.fit()?.checks)
    }
}
