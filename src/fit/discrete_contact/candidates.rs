//! Rival explanations of the same maps: each neighbourhood, with constant or changing rates.

use crate::models::discrete_contact::background::{
    BackgroundFit, Dependence, LAMBDA, NeighbourEffect, Sources, Table,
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
    pub sources: Sources,
    pub effect: Option<NeighbourEffect>,
    /// The fit of all steps, or of the last in which a healthy site was exposed.
    pub latest: BackgroundFit,
}

impl Candidate {
    /// From its one fit, or that of each step.
    fn new(
        estimator: Option<&BackgroundMple>,
        is_changing: bool,
        fits: impl Iterator<Item = BackgroundFit>,
        level: f64,
    ) -> Option<Self> {
        let (mut parameters, mut criterion, mut sources) = (0.0, 0.0, Sources::default());
        let (mut gains, mut latest) = (Vec::new(), None);
        for fit in fits {
            parameters += fit.parameters;
            criterion += fit.criterion();
            sources = sources.plus(fit.sources(level));
            gains.extend(fit.gain_from_neighbours());
            if latest.is_none() || fit.table.classes.iter().any(|class| !class.is_occupied) {
                latest = Some(fit);
            }
        }
        let effect = NeighbourEffect::of(&gains);
        let candidate = Self {
            estimator: estimator.cloned(),
            is_changing,
            parameters,
            criterion,
            sources,
            effect,
            latest: latest?,
        };
        criterion.is_finite().then_some(candidate)
    }

    /// Whether it has the neighbourhood and the held values of this estimator.
    pub fn is_like(&self, estimator: &BackgroundMple) -> bool {
        self.estimator.as_ref().is_some_and(|own| are_alike(own, estimator))
    }

    pub fn spread(&self) -> String {
        let Some(own) = &self.estimator else { return "no spread".into() };
        let held = own.background.map_or(String::new(), |value| format!(", background {value}"));
        match own.kernel() {
            Some((exponent, radius)) => format!("power(exponent={exponent},radius={radius}){held}"),
            None => format!("{} neighbours{held}", own.neighbourhood.name()),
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

/// With constant rates, and with changing ones if the sample has several steps or they are `wanted`.
fn with_spread(
    sample: &Sample,
    estimator: Option<&BackgroundMple>,
    wanted: bool,
    level: f64,
) -> Vec<Candidate> {
    let options = estimator.cloned().unwrap_or_default();
    let Ok(neighbours) = options.neighbours() else { return Vec::new() };
    let [width, height, _] = sample.maps.bounds.size;
    if sample.boundary == Boundary::Torus && width.min(height) < neighbours.least_torus() {
        return Vec::new();
    }
    let mut held = options.held();
    held[LAMBDA] = estimator.is_none().then_some(0.0);
    let (mut pooled, mut tables) = (Table::empty(&neighbours), Vec::new());
    for step in sample.steps.clone() {
        let table = Table::of(&sample.at_step(step), &neighbours);
        pooled.absorb(&table);
        tables.extend((!table.classes.is_empty()).then_some((step, table)));
    }
    let fit =
        |sample: &Sample, table: Table| BackgroundFit::new(sample, table, held, Dependence::Rough);
    let constant = Candidate::new(
        estimator,
        false,
        (!tables.is_empty()).then(|| fit(sample, pooled)).into_iter(),
        level,
    );
    tables.truncate(if tables.len() > 1 || wanted { usize::MAX } else { 0 });
    let fits = tables.into_iter().map(|(step, table)| fit(&sample.at_step(step), table));
    constant.into_iter().chain(Candidate::new(estimator, true, fits, level)).collect()
}

/// The usual ones, the simplest first, and that of `own`.
pub fn all(sample: &Sample, own: &BackgroundMple, per_survey: bool, level: f64) -> Vec<Candidate> {
    let on = |neighbourhood| BackgroundMple { neighbourhood, ..BackgroundMple::default() };
    let power = |exponent| BackgroundMple {
        exponent: Some(exponent),
        radius: Some(3.0),
        ..on(Neighbourhood::Power)
    };
    let mut estimators = vec![on(Neighbourhood::Four), on(Neighbourhood::Eight)];
    estimators.extend(EXPONENTS.map(power));
    if !estimators.iter().any(|usual| are_alike(usual, own)) {
        estimators.push(BackgroundMple {
            interval: BackgroundMple::default().interval,
            level: BackgroundMple::default().level,
            ..own.clone()
        });
    }
    let spreads: Vec<_> = [None].into_iter().chain(estimators.iter().map(Some)).collect();
    spreads
        .into_par_iter()
        .with_max_len(1)
        .flat_map_iter(|spread| with_spread(sample, spread, per_survey, level))
        .collect()
}

/// The one with the least criterion; of equal ones, the simplest.
pub fn best(candidates: &[Candidate]) -> Option<&Candidate> {
    candidates
        .iter()
        .reduce(|best, other| if other.criterion < best.criterion - 1e-6 { other } else { best })
}

/// For a study, which needs only the test.
pub fn nearest(sample: &Sample, level: f64) -> Vec<Candidate> {
    with_spread(sample, Some(&BackgroundMple::default()), false, level)
}
