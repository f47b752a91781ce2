//! The parameters of simulated spread among hosts.

use super::surveys::{MAX_HOSTS, MAX_SURVEYS};
use crate::settings::{Checked, Rules, choice, invalid, settings};

pub const EXPONENT: Rules = Rules::real(0.0, 10.0);
const RATE: Rules = Rules::real(0.0, 1000.0);
const DISTANCE: Rules = Rules::real(1e-6, 1e9);

choice! {
    /// How risk varies over the plot, whatever spreads.
    pub enum Pattern {
        /// It is the same everywhere.
        Even = "even",
        /// It rises along x, by the same factor all the way.
        Gradient = "gradient",
        /// It is highest in one round patch, at a random place.
        Patch = "patch",
        /// It is highest in three round patches, at random places.
        Patches = "patches",
        /// It is highest along the edge with the least x.
        Edge = "edge",
        /// It is highest along all four edges.
        Edges = "edges",
    }
}

settings! {
    /// The law of a run. It needs `lambda`, `exponent`, `steps`, and `size` or `places`.
    pub struct Parameters {
        /// The hazard that an infected host adds to a typical host at the usual distance between neighbours.
        lambda: Option<f64> [RATE] = None,
        /// The hazard of infection from outside, for a typical host.
        background: Option<f64> [RATE] = Some(0.0),
        /// How fast the hazard falls with distance.
        exponent: Option<f64> [EXPONENT] = None,
        /// The number of steps, which is one less than the number of surveys.
        steps: Option<usize> [Rules::count(1, MAX_SURVEYS as i64 - 1)] = None,
        /// The columns and rows of a grid of hosts, or one side of a square.
        size: Option<Vec<usize>> [Rules::count(1, MAX_HOSTS as i64).lists(&[2])] = None,
        /// The distances between the grid's columns and between its rows, or one for both; 1 if absent.
        spacing: Option<Vec<f64>> [DISTANCE.lists(&[2])] = None,
        /// This many hosts are scattered at random over the grid's area, anew in each run.
        hosts: Option<usize> [Rules::count(2, MAX_HOSTS as i64)] = None,
        /// The x and y of each host, in place of a grid.
        places: Option<Vec<Vec<f64>>> [Rules::real(-1e12, 1e12).lists(&[MAX_HOSTS, 2])] = None,
        /// The chance that a host is infected at the start.
        initial_density: Option<f64> [Rules::PROBABILITY] = Some(0.05),
        /// How risk varies over the plot.
        pattern: Option<Pattern> = Some(Pattern::Even),
        /// The pattern's highest risk over its lowest.
        contrast: Option<f64> [Rules::real(1.0, 1000.0)] = Some(5.0),
        /// A patch's deviation, as a share of the plot's longer side. An edge's extra risk falls by a
        /// factor of e over half of that.
        pattern_width: Option<f64> [Rules::real(0.001, 10.0)] = Some(0.2),
        /// How many times as far spread reaches along x as along y.
        stretch: Option<f64> [Rules::real(0.01, 100.0)] = Some(1.0),
        /// Gives each host a standard normal `covariate`, with this effect on its log hazard.
        effect: Option<f64> [Rules::real(-10.0, 10.0)] = None,
        /// The chance that a host which was found infected is removed before the next survey.
        removal: Option<f64> [Rules::PROBABILITY] = Some(0.0),
        /// The chance that an infected host is healthy again at the next survey.
        recovery: Option<f64> [Rules::PROBABILITY] = Some(0.0),
        /// The chance that a survey takes an infected host for healthy.
        missed: Option<f64> [Rules::PROBABILITY] = Some(0.0),
    }
}

impl Parameters {
    /// What is known of hosts that were observed.
    pub(crate) fn observed(hosts: usize, steps: usize) -> Self {
        Self {
            hosts: Some(hosts),
            steps: Some(steps),
            background: None,
            initial_density: None,
            pattern: None,
            contrast: None,
            pattern_width: None,
            stretch: None,
            removal: None,
            recovery: None,
            missed: None,
            ..Self::default()
        }
    }

    pub(super) fn resolve(&mut self) -> Checked<()> {
        if let Some(&[side]) = self.size.as_deref() {
            self.size = Some(vec![side, side]);
        }
        if let Some(&[distance]) = self.spacing.as_deref() {
            self.spacing = Some(vec![distance, distance]);
        }
        self.spacing.take_if(|spacing| *spacing == [1.0, 1.0]);
        let Some(places) = &self.places else { return Ok(()) };
        if self.size.is_some() || self.spacing.is_some() || self.hosts.is_some() {
            return invalid(
                "places",
                "give `places`, or `size` with any `spacing` and `hosts`, not both",
            );
        }
        match places.iter().position(|place| place.len() != 2) {
            Some(index) => invalid(
                format!("places[{index}]"),
                "needs an x and a y; list places as in [[0, 0], [2.5, 1]]",
            ),
            None => Ok(()),
        }
    }
}
