//! Surveys, prepared once for all the fits that an answer needs.

use super::estimator::{Details, Kernel};
use super::exposure::{Bands, Exposed};
use super::geometry::Geometry;
use super::likelihood::{Exposure, Mode, Problem, ROUGHNESSES, SURVEY_DEVIATION, Trial};
use super::masks::Selection;
use super::significance::{LocalSpread, TESTED_EXPONENT};
use super::surface::Surface;
use super::surveys::{Covariate, State, Surveys};
use crate::models::Status;

/// The deviation of the surveys' factors where they are not wanted. It is as good as 0.
const NO_DEVIATION: f64 = 1e-4;

/// How a covariate is standardised.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    mean: f64,
    /// Its deviation, but 1 for the values 0 and 1.
    pub unit: f64,
    /// Whether it differs among the hosts at risk. If not, nothing shows its effect.
    pub varies: bool,
}

impl Scaling {
    fn of(covariate: &Covariate, exposed: &[Exposed]) -> Self {
        let known = || covariate.values.iter().filter(|value| !value.is_nan());
        let count = known().count() as f64;
        let mean = known().sum::<f64>() / count;
        let variance = known().map(|value| (value - mean) * (value - mean)).sum::<f64>() / count;
        let is_indicator = known().all(|value| *value == 0.0 || *value == 1.0);
        let value = |exposed: &Exposed| covariate.values[exposed.host];
        let varies = exposed.iter().any(|other| value(other) != value(&exposed[0]));
        Self { mean, unit: if is_indicator { 1.0 } else { variance.sqrt() }, varies }
    }

    /// A value that is not known counts as the mean.
    fn standardised(&self, value: f64) -> f64 {
        if self.varies && !value.is_nan() { (value - self.mean) / self.unit } else { 0.0 }
    }
}

/// Each covariate's standardised values, for these hosts.
pub fn standardised(surveys: &Surveys, scalings: &[Scaling], exposed: &[Exposed]) -> Vec<Vec<f64>> {
    let of_covariate = |(covariate, scaling): (&Covariate, &Scaling)| {
        exposed.iter().map(|exposed| scaling.standardised(covariate.values[exposed.host])).collect()
    };
    surveys.covariates.iter().zip(scalings).map(of_covariate).collect()
}

pub struct Analysis<'a> {
    pub(super) surveys: &'a Surveys,
    pub(super) options: &'a Kernel,
    pub geometry: Geometry,
    pub(super) problem: Problem,
    /// The host of each trial, and the survey before its step.
    pub(super) exposed: Vec<Exposed>,
    pub(super) bands: Bands,
    /// The tile of each host.
    pub(super) tiles: Vec<usize>,
    pub(super) scalings: Vec<Scaling>,
    /// Whether the last covariates of the trials are their [`Self::histories`].
    pub(super) allows_relapses: bool,
}

impl<'a> Analysis<'a> {
    /// Fails with the reason why nothing can be estimated.
    pub fn new(
        surveys: &'a Surveys,
        selection: &Selection,
        options: &'a Kernel,
    ) -> Result<Self, Status> {
        if selection.steps.is_empty() || !selection.hosts.contains(&true) {
            return Err(Status::EmptyMask);
        }
        let geometry = Geometry::of(&surveys.places);
        let places = geometry.standardised(&surveys.places, 1.0);
        let surface = Surface::over(&places, places.len()).ok_or(Status::NotApplicable)?;
        let tiles: Vec<usize> = places.iter().map(|place| surface.tile_of(*place)).collect();
        let (mut exposed, mut trials, mut steps) = (Vec::new(), Vec::new(), Vec::new());
        for step in selection.steps.clone() {
            let first = trials.len();
            for host in selection.at_risk(surveys, step) {
                let is_case = surveys.is_new_case(step, host);
                let has_recovered = step > 1 && surveys.states[step - 2][host] == State::Infected;
                exposed.push(Exposed { survey: step - 1, host });
                trials.push(Trial {
                    tile: tiles[host] as u32,
                    hosts: 1,
                    cases: is_case.into(),
                    recovered: has_recovered.into(),
                    relapses: (has_recovered && is_case).into(),
                });
            }
            steps.extend(Some(first..trials.len()).filter(|range| !range.is_empty()));
        }
        if trials.is_empty() {
            return Err(Status::NoExposure);
        }
        let scalings: Vec<Scaling> =
            surveys.covariates.iter().map(|covariate| Scaling::of(covariate, &exposed)).collect();
        let covariates = standardised(surveys, &scalings, &exposed);
        let problem = Problem { surface, trials, steps, covariates };
        let bands = Bands::count(surveys, &places, &exposed);
        Ok(Self {
            surveys,
            options,
            geometry,
            problem,
            exposed,
            bands,
            tiles,
            scalings,
            allows_relapses: false,
        })
    }

    /// Gives hosts that have been infected before rates of their own. That is for the forecast, so
    /// make any [`Profile`](super::Profile) first.
    pub fn allow_relapses(&mut self) {
        let histories = self.histories(&self.exposed);
        self.problem.covariates.extend(histories);
        self.allows_relapses = true;
    }

    /// Two covariates of these hosts: 1 if a host has been infected at any earlier survey, and 1 if
    /// it was at the one just before.
    pub(super) fn histories(&self, exposed: &[Exposed]) -> [Vec<f64>; 2] {
        let states = &self.surveys.states;
        let first = |host: usize| states.iter().position(|states| states[host] == State::Infected);
        let firsts: Vec<Option<usize>> = (0..self.surveys.places.len()).map(first).collect();
        let ever =
            |&Exposed { survey, host }: &Exposed| firsts[host].is_some_and(|first| first < survey);
        let just = |&Exposed { survey, host }: &Exposed| {
            survey > 0 && states[survey - 1][host] == State::Infected
        };
        [
            exposed.iter().map(ever).map(f64::from).collect(),
            exposed.iter().map(just).map(f64::from).collect(),
        ]
    }

    pub fn details(&self) -> Details {
        Details {
            hosts_at_risk: Some(self.problem.total(|trial| trial.hosts)),
            new_cases: Some(self.problem.total(|trial| trial.cases)),
        }
    }

    pub(super) fn roughnesses(&self) -> &'static [f64] {
        if self.options.surface { &ROUGHNESSES } else { &ROUGHNESSES[..1] }
    }

    pub(super) fn survey_deviation(&self) -> f64 {
        if self.options.survey_factors { SURVEY_DEVIATION } else { NO_DEVIATION }
    }

    pub(super) fn exposure(&self, exponent: f64) -> Option<Exposure> {
        self.problem.exposure(self.bands.sums(exponent))
    }

    /// The counts for these hosts if spread reaches `stretch` times as far along x as along y.
    pub(super) fn stretched_bands(&self, stretch: f64, exposed: &[Exposed]) -> Bands {
        Bands::count(
            self.surveys,
            &self.geometry.standardised(&self.surveys.places, stretch),
            exposed,
        )
    }

    /// The test of local spread, with its best modes without spread and with it.
    pub(super) fn local_spread(&self) -> Result<(LocalSpread, [Mode; 2]), Status> {
        let exposure = self.exposure(TESTED_EXPONENT).ok_or(Status::NoExposure)?;
        // Where no host falls ill, or every one does, nothing tells one source from another.
        let cases = self.problem.total(|trial| trial.cases);
        if cases == 0 || cases == self.exposed.len() as u64 {
            return Err(Status::Unidentifiable);
        }
        LocalSpread::test(&self.problem, &exposure, self.roughnesses(), self.survey_deviation())
            .ok_or(Status::Unidentifiable)
    }
}
