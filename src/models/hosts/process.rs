//! The simulator. It is exact: every infected host adds to the hazard of every other.
//!
//! In a step, the hosts that were infected at its start infect others. Then each of those may be
//! removed, if the survey found it, or else may recover.

use super::exposure::kernel;
use super::geometry::Geometry;
use super::masks::Selection;
use super::parameters::{Parameters, Pattern};
use super::surveys::{Covariate, Place, State, Surveys, check_size};
use super::tree::{corners, squared_distance};
use crate::settings::{Checked, required};
use crate::stats::stream::{Generator, Stream, uniform};
use rand_distr::{Distribution, StandardNormal};

#[derive(Clone, Debug)]
enum Layout {
    Fixed(Vec<Place>),
    /// So many hosts, in a rectangle with these sides.
    Scattered(usize, [f64; 2]),
}

#[derive(Clone, Debug)]
pub struct Process {
    pub lambda: f64,
    pub background: f64,
    pub exponent: f64,
    pub effect: Option<f64>,
    pub steps: usize,
    layout: Layout,
    initial_density: f64,
    pattern: Pattern,
    contrast: f64,
    pattern_width: f64,
    stretch: f64,
    removal: f64,
    recovery: f64,
    missed: f64,
}

fn layout(parameters: &Parameters, surveys: usize) -> Checked<Layout> {
    if let Some(places) = &parameters.places {
        check_size(places.len(), surveys).map_err(|fault| fault.under("places"))?;
        return Ok(Layout::Fixed(places.iter().map(|place| [place[0], place[1]]).collect()));
    }
    let size = required!(parameters.size)?;
    let spacing = parameters.spacing.as_deref().unwrap_or(&[1.0, 1.0]);
    if let Some(hosts) = parameters.hosts {
        check_size(hosts, surveys).map_err(|fault| fault.under("hosts"))?;
        return Ok(Layout::Scattered(hosts, [0, 1].map(|axis| size[axis] as f64 * spacing[axis])));
    }
    check_size(size[0] * size[1], surveys).map_err(|fault| fault.under("size"))?;
    let place =
        |host: usize| [(host % size[0]) as f64 * spacing[0], (host / size[0]) as f64 * spacing[1]];
    Ok(Layout::Fixed((0..size[0] * size[1]).map(place).collect()))
}

fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    values
}

impl Process {
    /// The parameters must have been resolved.
    pub fn new(parameters: &Parameters) -> Checked<Self> {
        let steps = required!(parameters.steps)?;
        Ok(Self {
            lambda: required!(parameters.lambda)?,
            background: required!(parameters.background)?,
            exponent: required!(parameters.exponent)?,
            effect: parameters.effect,
            steps,
            layout: layout(parameters, steps + 1)?,
            initial_density: required!(parameters.initial_density)?,
            pattern: required!(parameters.pattern)?,
            contrast: required!(parameters.contrast)?,
            pattern_width: required!(parameters.pattern_width)?,
            stretch: required!(parameters.stretch)?,
            removal: required!(parameters.removal)?,
            recovery: required!(parameters.recovery)?,
            missed: required!(parameters.missed)?,
        })
    }

    pub fn hosts(&self) -> usize {
        match &self.layout {
            Layout::Fixed(places) => places.len(),
            Layout::Scattered(hosts, _) => *hosts,
        }
    }

    /// Where the hosts stand, if that is the same in every run.
    pub fn fixed_places(&self) -> Option<&[Place]> {
        if let Layout::Fixed(places) = &self.layout { Some(places) } else { None }
    }

    /// The logarithm of each host's risk by the pattern. Its mean over the hosts is 0.
    fn log_risks(&self, places: &[Place], rng: &mut Generator) -> Vec<f64> {
        let [low, high] = corners(places);
        let sides = [0, 1].map(|axis| (high[axis] - low[axis]).max(f64::MIN_POSITIVE));
        let width = self.pattern_width * sides[0].max(sides[1]);
        let patches = if self.pattern == Pattern::Patches { 3 } else { 1 };
        let centres: Vec<Place> = (0..patches)
            .map(|_| [0, 1].map(|axis| low[axis] + sides[axis] * uniform(rng)))
            .collect();
        // The risk where the pattern has fallen from its peak by this power of e.
        let fallen = |power: f64| libm::log1p((self.contrast - 1.0) * libm::exp(-power));
        let log_risk = |place: &Place| match self.pattern {
            Pattern::Even => 0.0,
            Pattern::Gradient => libm::log(self.contrast) * (place[0] - low[0]) / sides[0],
            Pattern::Patch | Pattern::Patches => {
                let squares = centres.iter().map(|centre| squared_distance(*place, *centre));
                fallen(squares.fold(f64::MAX, f64::min) / width / width / 2.0)
            }
            Pattern::Edge => fallen(2.0 * (place[0] - low[0]) / width),
            Pattern::Edges => {
                let inside = |axis: usize| (place[axis] - low[axis]).min(high[axis] - place[axis]);
                fallen(2.0 * inside(0).min(inside(1)) / width)
            }
        };
        centred(places.iter().map(log_risk).collect())
    }

    /// The places in units of d₁, stretched so that spread among them is alike along x and y.
    fn standardised(&self, places: &[Place]) -> Vec<Place> {
        Geometry { angle: 0.0, ..Geometry::of(places) }.standardised(places, self.stretch)
    }

    /// The surveys up to this step. A run that stops sooner is the start of one that stops later.
    pub fn simulate(&self, steps: usize, stream: Stream) -> Surveys {
        let rng = &mut stream.named("hosts").generator();
        let places = match &self.layout {
            Layout::Fixed(places) => places.clone(),
            Layout::Scattered(hosts, sides) => {
                (0..*hosts).map(|_| sides.map(|side| side * uniform(rng))).collect()
            }
        };
        let (mut log_risks, mut covariates) = (self.log_risks(&places, rng), Vec::new());
        if let Some(effect) = self.effect {
            let values =
                centred(StandardNormal.sample_iter(&mut *rng).take(places.len()).collect());
            log_risks.iter_mut().zip(&values).for_each(|(risk, value)| *risk += effect * value);
            covariates.push(Covariate { name: "covariate".into(), values });
        }
        let risks: Vec<f64> = log_risks.into_iter().map(libm::exp).collect();
        let states = self.spread(&self.standardised(&places), &risks, steps, stream);
        Surveys { places, covariates, states }
    }

    fn spread(
        &self,
        places: &[Place],
        risks: &[f64],
        steps: usize,
        stream: Stream,
    ) -> Vec<Vec<State>> {
        let rng = &mut stream.named("spread").generator();
        let mut happens = |chance: f64| uniform(rng) < chance;
        let infected_if =
            |is_infected: bool| if is_infected { State::Infected } else { State::Healthy };
        let mut states: Vec<State> =
            places.iter().map(|_| infected_if(happens(self.initial_density))).collect();
        // ΣK of each host, over the hosts that `is_counted` marks.
        let (mut sums, mut is_counted) = (vec![0.0; places.len()], vec![false; places.len()]);
        let mut surveys: Vec<Vec<State>> = Vec::new();
        loop {
            let survey = |state: &State| match state {
                State::Infected => infected_if(!happens(self.missed)),
                other => *other,
            };
            surveys.push(states.iter().map(survey).collect());
            if surveys.len() > steps {
                return surveys;
            }
            for (source, is_counted) in is_counted.iter_mut().enumerate() {
                if *is_counted != (states[source] == State::Infected) && self.lambda > 0.0 {
                    *is_counted = !*is_counted;
                    let sign = if *is_counted { 1.0 } else { -1.0 };
                    for (sum, place) in sums.iter_mut().zip(places) {
                        *sum +=
                            sign * kernel(squared_distance(*place, places[source]), self.exponent);
                    }
                }
            }
            for (host, (state, found)) in
                states.iter_mut().zip(&surveys[surveys.len() - 1]).enumerate()
            {
                *state = match *state {
                    State::Healthy => {
                        let hazard = risks[host] * (self.background + self.lambda * sums[host]);
                        infected_if(happens(-libm::expm1(-hazard)))
                    }
                    State::Infected if *found == State::Infected && happens(self.removal) => {
                        State::Removed
                    }
                    State::Infected => infected_if(!happens(self.recovery)),
                    other => other,
                };
            }
        }
    }

    /// The mean of λΣK/(ε + λΣK) over the selected new cases, as the surveys show them and their sources.
    pub fn share(&self, surveys: &Surveys, selection: &Selection) -> Option<f64> {
        let (places, mut shares) = (self.standardised(&surveys.places), Vec::new());
        for step in selection.steps.clone() {
            let sources: Vec<Place> =
                surveys.hosts_in(State::Infected, step - 1).map(|host| places[host]).collect();
            for host in
                selection.at_risk(surveys, step).filter(|host| surveys.is_new_case(step, *host))
            {
                let of_source =
                    |source: &Place| kernel(squared_distance(places[host], *source), self.exponent);
                let local = self.lambda * sources.iter().map(of_source).sum::<f64>();
                shares.push(if local > 0.0 { local / (self.background + local) } else { 0.0 });
            }
        }
        (!shares.is_empty()).then(|| shares.iter().sum::<f64>() / shares.len() as f64)
    }
}
