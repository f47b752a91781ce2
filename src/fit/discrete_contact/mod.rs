//! `fit discrete-contact`: the rates, whether neighbours matter, which model does best, and the risks.

mod candidates;
mod classes;
mod figure;
mod lattice;
mod options;
mod risk;
mod tables;
mod verdict;

pub use options::MapMaskOptions;

use super::cells::interval_heading;
use super::estimation::Estimation;
use super::fittable::{Fittable, Fitted, Task, Wording, why_it_leads};
use super::headline::Headline;
use super::rows::{EstimateRow, estimate};
use super::spread::{Spread, SpreadTests};
use crate::check::Check;
use crate::config::EstimatorLabel;
use crate::error::Result;
use crate::input::{Notation, Observation};
use crate::models::discrete_contact::background::{ClassTable, NAMES};
use crate::models::discrete_contact::estimators::{AnyEstimator, BackgroundMple};
use crate::models::discrete_contact::{DiscreteContact, Mask, Sample, steps_of};
use crate::models::{Estimate, Model, Region, Shape, Status};
use crate::report::chart::Chart;
use crate::text::counted;
use crate::text::grid::{Grid, significant};
use arrow::array::RecordBatch;
use candidates::{Candidate, CandidateFitter};
use classes::{ClassTest, StepFit};
use lattice::{Births, Misfit};
use risk::RiskMap;
use verdict::Verdict;

type Rows = Vec<EstimateRow<DiscreteContact>>;

pub struct Evidence {
    /// The estimates that are shown to people, with windows counted in steps. In each window, those
    /// of the leading estimator come first.
    shown: Rows,
    /// The estimator that leads the answer, expressed as options of `background-mple`.
    leader: BackgroundMple,
    /// Whether it leads because some births rule out `mple`.
    needs_background: bool,
    per_survey: bool,
    /// The level of the intervals beside the leader's, such as those of the shares.
    level: f64,
    births: Births,
    candidates: Vec<Candidate>,
    steps: Vec<StepFit>,
    class_test: ClassTest,
    risks: Option<RiskMap>,
    tests: Option<SpreadTests>,
    /// The number of steps that the tests rest on, if it is not all.
    tested_steps: Option<usize>,
    /// How the lattice ill suits the hosts, if it does.
    misfit: Option<Misfit>,
}

impl Evidence {
    fn verdict(&self) -> Verdict<'_> {
        Verdict {
            candidates: &self.candidates,
            estimator: &self.leader,
            per_survey: self.per_survey,
            tests: self.tests,
        }
    }

    /// The leader's rows.
    fn leading(&self) -> Vec<&EstimateRow<DiscreteContact>> {
        self.shown.iter().filter(|row| row.estimator.id == self.shown[0].estimator.id).collect()
    }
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

fn estimable(rows: &[&EstimateRow<DiscreteContact>], notation: &Notation) -> Check {
    let fault = |row: &&EstimateRow<DiscreteContact>| {
        let window = row.region.window().filter(|_| row.region.size != Some(0));
        let when = window.map_or(String::new(), |window| {
            format!("up to {}, ", notation.label(window.end as usize))
        });
        obstacle(row.found.estimate.status).map(|why| format!("{when}{why}"))
    };
    Check::unless("estimable", rows.iter().find_map(fault), "every parameter has an estimate")
}

/// Expresses an estimator as options of `background-mple`. `mple` is the case with no background.
fn extended(estimator: &AnyEstimator) -> BackgroundMple {
    match estimator {
        AnyEstimator::BackgroundMple(options) => options.clone(),
        AnyEstimator::Mple(_) => BackgroundMple::default(),
    }
}

/// Compares each step with the estimates of its window. Also returns the number of rates that were
/// fitted.
fn fit_of_steps(
    sample: &Sample,
    rows: &[&EstimateRow<DiscreteContact>],
    options: &BackgroundMple,
) -> Result<(Vec<StepFit>, usize)> {
    let (neighbours, mut steps, mut fitted) = (options.neighbours()?, Vec::<StepFit>::new(), 0);
    for same in rows.chunk_by(|a, b| a.region.window() == b.region.window()) {
        let estimates: Vec<Estimate> = same.iter().map(|row| row.found.estimate).collect();
        let value = |name: &str| match estimates.iter().find(|estimate| estimate.parameter == name)
        {
            Some(estimate) => estimate.value,
            None => Some(options.background.unwrap_or(0.0)),
        };
        let [Some(gamma), Some(lambda), Some(background)] = NAMES.map(value) else { continue };
        let done = steps.last().map_or(0, |last| last.step);
        let window_steps: Vec<StepFit> = steps_of(&same[0].region, sample.maps.steps)
            .filter(|step| *step > done)
            .map(|step| StepFit::new(sample, step, &neighbours, [gamma, lambda, background]))
            .filter(|fit| !fit.classes.is_empty())
            .collect();
        let inside = estimates
            .iter()
            .filter(|estimate| estimate.value.is_some_and(|value| value > 0.0 && value < 1.0));
        fitted += inside.count().min(window_steps.iter().map(|fit| fit.squares().len()).sum());
        steps.extend(window_steps);
    }
    Ok((steps, fitted))
}

/// Labels a row's window with the time of its later survey and the dates of both surveys, where the
/// file has them.
fn in_file_times(
    mut row: EstimateRow<DiscreteContact>,
    notation: &Notation,
) -> EstimateRow<DiscreteContact> {
    if let Region { shape: Shape::Window(window), size: Some(1..), .. } = &mut row.region {
        let time = |map: i64| notation.time(map as usize);
        window.dates = time(window.start - 1)
            .and_then(|survey| survey.date)
            .zip(time(window.end).and_then(|survey| survey.date));
        let [start, end] = [window.start, window.end]
            .map(|step| time(step).and_then(|survey| survey.number).unwrap_or(step));
        (window.start, window.end) = (start, end);
    }
    row
}

/// A fit of maps on one mask.
struct MapFit<'a> {
    observation: &'a Observation<DiscreteContact>,
    estimation: &'a Estimation,
    mask: Mask,
    /// Whether to compare all the candidates, or to make only the checks.
    is_for_people: bool,
}

impl MapFit<'_> {
    /// The rows of these estimators, without the steps that were left out because of their length.
    fn rows(&self, estimators: &[AnyEstimator]) -> Result<Rows> {
        let notation = &self.observation.notation;
        let is_left_out = |map: i64| notation.times.get(map as usize).is_some_and(Option::is_none);
        let mut rows =
            estimate(self.observation, [self.mask.clone()], estimators, self.estimation.seed)?;
        rows.retain(|row| {
            row.region.window().is_none_or(|window| {
                window.start != window.end
                    || !(is_left_out(window.start - 1) || is_left_out(window.end))
            })
        });
        rows.sort_by_key(|row| row.region.window().map(|window| window.start));
        Ok(rows)
    }

    fn fit(&self) -> Result<Fitted<DiscreteContact>> {
        let Self { observation, estimation, mask, is_for_people } = self;
        let Observation { run: maps, params, notation, .. } = observation;
        let per_survey =
            matches!(mask, Mask::Window(window) if window.stride.is_some()) && *is_for_people;
        let named =
            |default: &str| estimation.estimators::<AnyEstimator>(&[default], |_| Vec::new());
        let estimators = named(if per_survey { "background-mple" } else { "mple" })?;
        let rows = self.rows(&estimators)?;
        let steps = steps_of(&mask.region(maps.bounds, params.boundary, maps.steps), maps.steps);
        let sites = &mask.sites(maps.bounds, params.boundary);
        let sample = &Sample { maps, boundary: params.boundary, sites, steps, counted: None };

        let nearest = ClassTable::of(sample, &BackgroundMple::default().neighbours()?);
        let seen = |step: usize| maps.births(step, sample.boundary)[0].count();
        let births = Births {
            seen: sample.steps.clone().map(seen).sum(),
            used: nearest.births(),
            isolated: nearest.isolated_births(),
        };
        let needs_background = births.isolated > 0 && estimation.is_open() && !per_survey;
        let (leader, shown) = match needs_background {
            true => {
                let with_background = named("background-mple")?;
                (with_background[0].clone(), self.rows(&with_background)?)
            }
            false => (estimators[0].clone(), rows.clone()),
        };
        let label = EstimatorLabel::of::<DiscreteContact>(&leader);
        let level = label.interval.map_or(estimation.level, |(_, level)| level);
        let options = extended(&leader);
        let leading: Vec<_> = shown.iter().filter(|row| row.estimator.id == label.id).collect();

        let comparison = CandidateFitter { sample, leader: &options, per_survey, level };
        let candidates = if *is_for_people {
            comparison.all()
        } else {
            comparison.with_spreads(&[Some(options.clone())])
        };
        let (tests, tested_steps) = lattice::tests(sample, mask, level).unzip();
        let misfit = Misfit::of(observation, sample, mask, &births);
        let verdict = Verdict { candidates: &candidates, estimator: &options, per_survey, tests };
        let (steps, fitted) = fit_of_steps(sample, &leading, &options)?;
        let class_test = ClassTest::new(&steps, fitted);

        let (mut checks, mut other_checks) = (Vec::new(), Vec::new());
        if estimators.iter().any(|estimator| matches!(estimator, AnyEstimator::Mple(_))) {
            let list = if needs_background { &mut other_checks } else { &mut checks };
            list.push(impossible_births(births.isolated));
        }
        checks.push(estimable(&leading, notation));
        checks.extend(verdict.checks());
        checks.extend(class_test.check(verdict.changing().is_some()));
        checks.extend(tests.iter().flat_map(SpreadTests::checks));

        let rate = leading.iter().rfind(|row| row.found.estimate.parameter == "lambda");
        let headline = Headline {
            symbol: "λ",
            estimate: rate
                .map_or(Estimate::missing("lambda", Status::EmptyMask), |row| row.found.estimate),
            estimator: label,
            window: rate.map_or(String::new(), |row| {
                let steps = steps_of(&row.region, maps.steps);
                tables::surveys_of(notation, steps.clone().next().zip(steps.last()))
            }),
            threshold: 0.0,
            direction: verdict.spread().direction(),
        };
        let is_chosen = !estimation.is_open() && matches!(leader, AnyEstimator::BackgroundMple(_));
        let predictor = if is_chosen { verdict.leader() } else { candidates::best(&candidates) };
        let risks = predictor
            .filter(|_| *is_for_people)
            .and_then(|best| RiskMap::new(observation, best, &candidates));
        let rows = if estimation.is_auto() { shown.clone() } else { rows };
        let rows = rows.into_iter().map(|row| in_file_times(row, notation)).collect();
        let evidence = Evidence {
            shown,
            leader: options,
            needs_background,
            per_survey,
            level,
            births,
            candidates,
            steps,
            class_test,
            risks,
            tests,
            tested_steps: tested_steps.flatten(),
            misfit,
        };
        Ok(Fitted { rows, headline, checks, other_checks, evidence })
    }
}

fn impossible_births(isolated: u64) -> Check {
    let fault = (isolated > 0).then(|| format!(
        "{} on sites with no occupied neighbour, which the model of `mple` calls impossible. It leaves them out, and its λ is too large; `background-mple` allows for them",
        counted(isolated, "birth")
    ));
    Check::unless("impossible-births", fault, "every birth had an occupied neighbour")
        .with_statistic(isolated as f64)
}

impl Fittable for DiscreteContact {
    type FitOptions = MapMaskOptions;
    type Evidence = Evidence;
    type Pooled = ();

    fn fit(
        &Task { observation, estimation, options }: &Task<Self>,
        (): (),
    ) -> Result<Fitted<Self>> {
        let mask = options.mask(observation.notation.rulers, observation.run.bounds)?;
        Self::check_mask(&mask)?;
        MapFit { observation, estimation, mask, is_for_people: true }.fit()
    }

    fn wording(task: &Task<Self>, Fitted { evidence, .. }: &Fitted<Self>) -> Wording {
        let Births { seen, used, isolated } = evidence.births;
        let isolation =
            format!("{isolated} of {} had no occupied neighbour", counted(used, "birth"));
        let mut findings = vec![match evidence.needs_background {
            true => why_it_leads(
                "background-mple",
                &format!("{isolation}, which the paper's model calls impossible"),
                task.estimation,
            ),
            false => format!("{isolation}."),
        }];
        findings.extend((seen > used).then(|| format!(
            "The maps show {}. The fit counts the {used} in its mask whose four neighbours were all surveyed; others, as on the plot's edge, serve only as neighbours.",
            counted(seen, "new case")
        )));
        if let [gamma, _] | [gamma, _, _] = evidence.leading()[..]
            && let Estimate { value: Some(0.0), interval: Some((_, bound)), .. } =
                gamma.found.estimate
        {
            findings.push(format!(
                "Nobody recovered, so the answer for γ is one-sided: it is at most {}.",
                significant(bound, 2)
            ));
        }
        findings.push(evidence.class_test.sentence());
        findings.extend(evidence.tested_steps.map(|steps| {
            format!("Whether neighbours matter was tested on {steps} of the steps, evenly spaced.")
        }));
        let (verdict, command) = (evidence.verdict(), &task.observation.notation.hosts_command);
        findings.extend(verdict.comparison().filter(|_| verdict.spread() != Spread::Local));
        let misfit = evidence.misfit.map(|misfit| misfit.sentence(command));
        Wording {
            headline: misfit
                .into_iter()
                .chain(verdict.sentences(&interval_heading(evidence.level)))
                .collect(),
            verdict: verdict.spread().words(),
            findings,
            ..Wording::default()
        }
    }

    fn tables(task: &Task<Self>, Fitted { evidence, .. }: &Fitted<Self>) -> Vec<Grid> {
        let notation = &task.observation.notation;
        let mut all = vec![tables::estimates(&evidence.shown, notation)];
        all.extend(tables::candidates(&evidence.candidates));
        if !evidence.steps.is_empty() {
            all.extend([
                tables::classes(&classes::pooled(&evidence.steps)),
                tables::surveys(&evidence.steps, notation),
            ]);
        }
        all.extend(evidence.risks.as_ref().and_then(|risks| risks.grid(notation)));
        all
    }

    fn chart(
        &Task { observation, .. }: &Task<Self>,
        Fitted { evidence, .. }: &Fitted<Self>,
    ) -> Chart {
        let mut chart = figure::maps(observation, evidence.risks.as_ref());
        chart.title = "Discrete contact process".into();
        if !evidence.steps.is_empty() {
            let classes = figure::classes(&classes::pooled(&evidence.steps), evidence.level);
            chart.note += &classes.note;
            chart.absorb(classes);
        }
        chart.absorb(figure::rates(&evidence.leading(), &observation.notation));
        chart
    }

    fn risks(
        task: &Task<Self>,
        fitted: &Fitted<Self>,
        source: &str,
    ) -> Result<Option<RecordBatch>> {
        let risks = fitted.evidence.risks.as_ref();
        risks.map(|risks| risks.to_arrow(source, &task.observation.notation)).transpose()
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let estimation = &Estimation::default();
        let fit = MapFit { observation, estimation, mask: mask.clone(), is_for_people: false };
        let Fitted { checks, other_checks, .. } = fit.fit()?;
        Ok([other_checks, checks].concat())
    }
}
