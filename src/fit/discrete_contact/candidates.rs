//! Rival explanations of the same maps: each neighbourhood, with constant or changing rates.

use crate::models::discrete_contact::background::{
    BackgroundFit, ClassTable, Dependence, LAMBDA, NeighbourEffect, Sources,
};
use crate::models::discrete_contact::estimators::BackgroundMple;
use crate::models::discrete_contact::{Boundary, Neighbourhood, Sample};
use rayon::prelude::*;

/// A candidate whose criterion is within this of another's explains the maps about as well.
pub const CLOSE: f64 = 4.0;

/// The exponents of the kernels that are always tried.
const EXPONENTS: [f64; 3] = [1.0, 2.0, 3.0];

pub struct Candidate {
    /// `None` if nothing spreads between neighbours.
    pub estimator: Option<BackgroundMple>,
    /// Whether each survey has its own rates.
    pub is_changing: bool,
    pub parameters: f64,
    pub criterion: f64,
    /// Only the leading estimator's candidates have these, and the best.
    pub sources: Sources,
    /// The test of whether neighbours matter. Only the estimator that leads the answer gets one.
    pub effect: Option<NeighbourEffect>,
    /// The fit of all steps, or of the last in which a healthy site was exposed.
    pub latest: BackgroundFit,
}

impl Candidate {
    /// Whether it has the neighbourhood and the held values of this estimator.
    pub fn is_like(&self, estimator: &BackgroundMple) -> bool {
        self.estimator.as_ref().is_some_and(|fitted| are_alike(fitted, estimator))
    }

    pub fn spread(&self) -> String {
        let Some(estimator) = &self.estimator else { return "no spread".into() };
        let held =
            estimator.background.map_or(String::new(), |value| format!(", background {value}"));
        match estimator.kernel() {
            Some((exponent, radius)) => format!("power(exponent={exponent},radius={radius}){held}"),
            None => format!("{} neighbours{held}", estimator.neighbourhood.name()),
        }
    }

    pub fn name(&self) -> String {
        format!("{} with {} rates", self.spread(), self.rates())
    }

    pub fn rates(&self) -> &'static str {
        if self.is_changing { "changing" } else { "constant" }
    }
}

fn are_alike(a: &BackgroundMple, b: &BackgroundMple) -> bool {
    (a.neighbourhood, a.kernel(), a.background) == (b.neighbourhood, b.kernel(), b.background)
}

/// The maps on which candidates are compared.
pub struct CandidateFitter<'a> {
    pub sample: &'a Sample<'a>,
    /// The estimator that leads the answer.
    pub leader: &'a BackgroundMple,
    /// Whether changing rates are wanted even for a single step.
    pub per_survey: bool,
    pub level: f64,
}

impl CandidateFitter<'_> {
    /// Builds a candidate from one fit of all steps, or from a fit of each step.
    fn candidate(
        &self,
        estimator: Option<&BackgroundMple>,
        is_changing: bool,
        fits: impl Iterator<Item = BackgroundFit>,
    ) -> Option<Candidate> {
        let (mut parameters, mut criterion, mut sources) = (0.0, 0.0, Sources::default());
        let (mut gains, mut latest) = (Vec::new(), None);
        for fit in fits {
            parameters += fit.parameters;
            criterion += fit.criterion();
            if estimator.is_some_and(|fitted| are_alike(fitted, self.leader)) {
                sources = sources.plus(fit.sources(self.level));
                gains.extend(fit.gain_from_neighbours());
            }
            if latest.is_none() || fit.table.classes.iter().any(|class| !class.is_occupied) {
                latest = Some(fit);
            }
        }
        let (estimator, effect) = (estimator.cloned(), NeighbourEffect::of(&gains));
        let latest = latest.filter(|_| criterion.is_finite())?;
        Some(Candidate { estimator, is_changing, parameters, criterion, sources, effect, latest })
    }

    /// Makes a candidate of each of these spreads, with constant rates and with changing ones.
    /// Their neighbourhoods must have the same rings, because the sites are counted once for all of
    /// them.
    pub fn with_spreads(&self, spreads: &[Option<BackgroundMple>]) -> Vec<Candidate> {
        let sample = self.sample;
        let Ok(rings) = spreads[0].clone().unwrap_or_default().neighbours() else {
            return Vec::new();
        };
        let [width, height, _] = sample.maps.bounds.size;
        if sample.boundary == Boundary::Torus && width.min(height) < rings.least_torus() {
            return Vec::new();
        }
        let steps: Vec<Sample> = sample.steps.clone().map(|step| sample.at_step(step)).collect();
        let mut tables: Vec<_> =
            steps.par_iter().map(|step| (step, ClassTable::of(step, &rings))).collect();
        tables.retain(|(_, table)| !table.classes.is_empty());
        let mut pooled = ClassTable::empty(&rings);
        tables.iter().for_each(|(_, table)| pooled.absorb(table));
        let with_spread = |spread: &Option<BackgroundMple>| {
            let options = spread.clone().unwrap_or_default();
            let Some(neighbours) = options.neighbours().ok().filter(|_| !tables.is_empty()) else {
                return Vec::new();
            };
            let mut held = options.held();
            held[LAMBDA] = spread.is_none().then_some(0.0);
            let fit = |start, sample: &Sample, table: &ClassTable| {
                let mut table = table.clone();
                table.neighbours.clone_from(&neighbours);
                BackgroundFit::near(start, sample, table, held, Dependence::Rough)
            };
            let together = fit([0.0; 3], sample, &pooled);
            let start = together.maximum.point;
            let constant = self.candidate(spread.as_ref(), false, [together].into_iter());
            let each = tables
                .iter()
                .filter(|_| tables.len() > 1 || self.per_survey)
                .map(|(step, table)| fit(start, step, table));
            constant.into_iter().chain(self.candidate(spread.as_ref(), true, each)).collect()
        };
        spreads.par_iter().flat_map_iter(with_spread).collect()
    }

    /// The usual candidates, the simplest first, and those of the leading estimator.
    pub fn all(&self) -> Vec<Candidate> {
        let usual = BackgroundMple::default();
        let on = |neighbourhood| BackgroundMple { neighbourhood, ..usual.clone() };
        let power = |exponent| BackgroundMple {
            exponent: Some(exponent),
            radius: Some(3.0),
            ..on(Neighbourhood::Power)
        };
        let mut families = vec![
            vec![None, Some(on(Neighbourhood::Four))],
            vec![Some(on(Neighbourhood::Eight))],
            EXPONENTS.map(|exponent| Some(power(exponent))).into(),
        ];
        if !families.iter().flatten().flatten().any(|estimator| are_alike(estimator, self.leader)) {
            let (interval, level) = (usual.interval, usual.level);
            families.push(vec![Some(BackgroundMple { interval, level, ..self.leader.clone() })]);
        }
        let mut all: Vec<Candidate> =
            families.par_iter().flat_map_iter(|spreads| self.with_spreads(spreads)).collect();
        // Sources are slow to work out, so only a rival that turns out best is fitted again for them.
        let rival = best(&all).filter(|best| !best.is_like(self.leader));
        if let Some(rival) = rival.and_then(|best| best.estimator.clone()) {
            for again in
                (CandidateFitter { leader: &rival, ..*self }).with_spreads(&[Some(rival.clone())])
            {
                let is_it = |other: &&mut Candidate| {
                    other.is_like(&rival) && other.is_changing == again.is_changing
                };
                all.iter_mut()
                    .filter(is_it)
                    .for_each(|candidate| candidate.sources = again.sources);
            }
        }
        all
    }
}

/// The candidate with the least criterion. A tie goes to the simplest.
pub fn best(candidates: &[Candidate]) -> Option<&Candidate> {
    candidates
        .iter()
        .reduce(|best, other| if other.criterion < best.criterion - 1e-6 { other } else { best })
}
