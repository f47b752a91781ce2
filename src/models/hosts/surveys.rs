//! The data: where the hosts stand, and the state of each at each survey.

use crate::settings::{Checked, invalid};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

pub const MAX_HOSTS: usize = 200_000;
pub const MAX_SURVEYS: usize = 500;
pub const MAX_COVARIATES: usize = 30;
/// The most hosts times surveys.
const MAX_STATES: usize = 1_000_000;

/// Refuses more hosts or surveys than a fit can hold.
pub fn check_size(hosts: usize, surveys: usize) -> Checked<()> {
    if hosts > MAX_HOSTS || surveys > MAX_SURVEYS || hosts * surveys > MAX_STATES {
        let problem = format!(
            "{hosts} hosts in {surveys} surveys are over the limit of {MAX_HOSTS} hosts, {MAX_SURVEYS} surveys, and {MAX_STATES} for their product; take a part of the plot, or fewer surveys"
        );
        return invalid("", problem);
    }
    Ok(())
}

/// Refuses too many covariates, or two of one name.
pub fn check_covariates(covariates: &[Covariate]) -> Checked<()> {
    let mut names = BTreeSet::new();
    if let Some(Covariate { name, .. }) = covariates.iter().find(|found| !names.insert(&found.name))
    {
        return invalid("", format!("the covariate `{name}` is given twice; remove one"));
    }
    if covariates.len() > MAX_COVARIATES {
        let problem = format!(
            "{} effects of covariates are over the limit of {MAX_COVARIATES}; give fewer covariates, or join the levels of a category",
            covariates.len()
        );
        return invalid("", problem);
    }
    Ok(())
}

/// The x and y of a host.
pub type Place = [f64; 2];

/// What a survey found of a host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It can be infected.
    Healthy = 0,
    /// It can infect others.
    Infected = 1,
    /// It is gone, and neither catches the infection nor passes it on.
    Removed = 2,
    /// Its state is not known. It counts as neither catching the infection nor passing it on.
    Unsurveyed = 3,
}

impl State {
    /// The states in the order of their numbers.
    pub(crate) const ALL: [Self; 4] =
        [Self::Healthy, Self::Infected, Self::Removed, Self::Unsurveyed];
}

/// A number for each host that may bear on its risk. A category is one such for each of its levels
/// but the first, with the values 0 and 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariate {
    pub name: String,
    /// NaN where the value is not known.
    pub values: Vec<f64>,
}

impl Covariate {
    pub fn parameter(&self) -> &'static str {
        effect_of(&self.name)
    }
}

/// The `parameter` of a covariate's effect. Estimates hold static text, so each name is kept for good.
pub fn effect_of(covariate: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = format!("effect:{covariate}");
    names.get(name.as_str()).copied().unwrap_or_else(|| {
        let kept: &'static str = name.leak();
        names.insert(kept);
        kept
    })
}

#[derive(Clone, Debug, PartialEq)]
pub struct Surveys {
    pub places: Vec<Place>,
    pub covariates: Vec<Covariate>,
    /// By survey, and then by host. Step t is the change from survey t − 1 to survey t.
    pub states: Vec<Vec<State>>,
}

impl Surveys {
    pub fn steps(&self) -> usize {
        self.states.len() - 1
    }

    /// The hosts that are in a state at a survey.
    pub fn hosts_in(&self, state: State, survey: usize) -> impl Iterator<Item = usize> {
        let states = self.states[survey].iter().enumerate();
        states.filter(move |(_, found)| **found == state).map(|(host, _)| host)
    }

    /// Whether a host was healthy before a step and infected after it.
    pub fn is_new_case(&self, step: usize, host: usize) -> bool {
        self.states[step - 1][host] == State::Healthy && self.states[step][host] == State::Infected
    }

    /// Takes each host as infected from its first positive survey on, until it is removed. Returns
    /// the number of states that this changes.
    pub fn make_persistent(&mut self) -> usize {
        let mut changed = 0;
        for step in 1..self.states.len() {
            let (before, after) = self.states.split_at_mut(step);
            for (before, after) in before[step - 1].iter().zip(&mut after[0]) {
                if *before == State::Infected && matches!(after, State::Healthy | State::Unsurveyed)
                {
                    *after = State::Infected;
                    changed += 1;
                }
            }
        }
        changed
    }
}
