//! The parameters of the discrete contact process.

use super::neighbourhood::{EXPONENT, Neighbourhood, RADIUS, USUAL_EXPONENT, USUAL_RADIUS};
use crate::models::sites::{SITES, canonical};
use crate::settings::{Checked, Record, Rules, choice, invalid, settings};

choice! {
    /// What lies beyond the edges of the plot.
    pub enum Boundary {
        /// Opposite edges are joined.
        Torus = "torus",
        /// Seeds that leave the plot are lost, and its outer ring serves only as neighbours.
        Open = "open",
    }
}

settings! {
    /// The law of a run. It needs `gamma`, `lambda`, `size` and `steps`.
    pub struct Parameters {
        /// The probability that a plant dies in a step.
        gamma: Option<f64> [Rules::PROBABILITY] = None,
        /// The probability that a survivor seeds each neighbour.
        lambda: Option<f64> [Rules::PROBABILITY] = None,
        /// Width and height, or one side of a square.
        size: Option<Vec<usize>> [Rules::count(1, 1 << 20).lists(&[2])] = None,
        /// Whether opposite edges are joined.
        boundary: Boundary = Boundary::Torus,
        /// The number of steps.
        steps: Option<usize> [Rules::count(1, 1_000_000)] = None,
        /// The chance that a site is occupied at the start.
        initial_density: Option<f64> [Rules::PROBABILITY] = Some(1.0),
        /// The occupied sites at the start, counted from 0.
        initial: Option<Vec<Vec<i64>>> [SITES] = None,
        /// The probability that any site is filled from outside in a step.
        background: Option<f64> [Rules::PROBABILITY] = Some(0.0),
        /// The sites that a survivor can seed.
        neighbourhood: Option<Neighbourhood> = Some(Neighbourhood::Four),
        /// For `power`: how fast seeding falls with distance; 2 if absent.
        exponent: Option<f64> [EXPONENT] = None,
        /// For `power`: the furthest that a seed goes; 3 if absent.
        radius: Option<f64> [RADIUS] = None,
    }
}

impl Parameters {
    /// What is known of maps that were observed.
    pub(crate) fn observed(size: [usize; 2], boundary: Boundary, steps: usize) -> Checked<Self> {
        let size = Some(size.into());
        let known = Self {
            size,
            boundary,
            steps: Some(steps),
            initial_density: None,
            background: None,
            neighbourhood: None,
            ..Self::default()
        };
        known.check_ranges()?;
        known.checked_boundary().map(|_| known)
    }

    pub(super) fn resolve(&mut self) -> Checked<()> {
        if let Some(&[side]) = self.size.as_deref() {
            self.size = Some(vec![side, side]);
        }
        if let Some(listed) = &self.initial {
            if self.initial_density.is_some_and(|density| density != 1.0) {
                return invalid("initial", "give `initial` or `initial_density`, not both");
            }
            self.initial = Some(canonical(listed, 2)?);
            self.initial_density = None;
        }
        if self.neighbourhood == Some(Neighbourhood::Power) {
            self.exponent.get_or_insert(USUAL_EXPONENT);
            self.radius.get_or_insert(USUAL_RADIUS);
        }
        Ok(())
    }

    pub(super) fn checked_boundary(&self) -> Checked<Boundary> {
        let size = self.size.as_deref().unwrap_or_default();
        if self.boundary == Boundary::Torus && size.iter().any(|side| *side < 3) {
            let problem = format!(
                "on a torus of {size:?} a site has under 4 distinct neighbours; give sides of 3 or more, or an open boundary"
            );
            return invalid("size", problem);
        }
        Ok(self.boundary)
    }
}
