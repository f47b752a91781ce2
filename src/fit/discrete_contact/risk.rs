//! Each healthy site's probability of infection by the next survey.

use super::candidates::Candidate;
use crate::error::{Error, Result};
use crate::input::{Notation, Observation};
use crate::lattice::Site;
use crate::models::discrete_contact::DiscreteContact;
use crate::models::discrete_contact::background::{BACKGROUND, risks};
use crate::text::counted;
use crate::text::grid::{Cell, Grid, significant};
use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use std::sync::Arc;

/// The sites that a table for people shows.
const SHOWN: usize = 5;

pub struct RiskMap {
    pub sites: Vec<(Site, f64)>,
    /// The model that gives the risks, in words.
    model: String,
}

impl RiskMap {
    /// `None` unless the candidate has an estimate of each rate that a healthy site depends on.
    /// `all` are the candidates that it is one of.
    pub fn new(
        observation: &Observation<DiscreteContact>,
        candidate: &Candidate,
        all: &[Candidate],
    ) -> Option<Self> {
        let rates =
            if candidate.is_changing { "the last survey's rates" } else { "constant rates" };
        let sites = risks(&candidate.latest, &observation.run, observation.params.boundary);
        // One survey with no case from outside does not show that the next will have none.
        let is_constant_twin =
            |other: &&Candidate| !other.is_changing && other.estimator == candidate.estimator;
        if candidate.is_changing
            && candidate.latest.value(BACKGROUND) == 0.0
            && let Some(constant) = all.iter().find(is_constant_twin)
        {
            return Self::new(observation, constant, all);
        }
        let model = format!("{} with {rates}", candidate.spread());
        (sites.is_empty() || candidate.latest.predicts()).then_some(Self { sites, model })
    }

    /// The sites most at risk; `None` if no site is healthy.
    pub fn grid(&self, Notation { rulers, .. }: &Notation) -> Option<Grid> {
        let least = self.sites.iter().map(|(_, risk)| *risk).reduce(f64::min)?;
        let mut highest: Vec<&(Site, f64)> = self.sites.iter().collect();
        highest.sort_by(|a, b| b.1.total_cmp(&a.1));
        let row = |(site, risk): &&(Site, f64)| {
            vec![
                Cell::number(rulers[0].label(site[0])),
                Cell::number(rulers[1].label(site[1])),
                Cell::number(format!("{risk:.3}")),
            ]
        };
        // Where all have one risk, no site is worth naming.
        let rows = highest.iter().take(SHOWN).filter(|(_, risk)| *risk > least).map(row).collect();
        let expected: f64 = self.sites.iter().map(|(_, risk)| risk).sum();
        let note = format!(
            "Of {}, about {expected:.0} would be infected after a like interval; the least risk is {}%. --risk FILE.csv lists them all. `fit hosts` gives risks that allow for what is unsure, and an interval for the count.",
            counted(self.sites.len(), "healthy site"),
            significant(100.0 * least, 2)
        );
        Some(Grid {
            note,
            ..Grid::new(
                format!("The highest risks of infection by the next survey, by {}", self.model),
                &["x", "y", "risk"],
                rows,
            )
        })
    }

    pub fn to_arrow(
        &self,
        source: &str,
        Notation { rulers, .. }: &Notation,
    ) -> Result<RecordBatch> {
        let column = |of: &dyn Fn(&(Site, f64)) -> f64| {
            Arc::new(Float64Array::from_iter_values(self.sites.iter().map(of))) as ArrayRef
        };
        RecordBatch::try_from_iter([
            (
                "source",
                Arc::new(StringArray::from_iter_values(self.sites.iter().map(|_| source)))
                    as ArrayRef,
            ),
            ("x", column(&|(site, _)| rulers[0].rounded(site[0]))),
            ("y", column(&|(site, _)| rulers[1].rounded(site[1]))),
            ("risk", column(&|(_, risk)| *risk)),
        ])
        .map_err(|cause| Error::Failed(format!("cannot make the table of risks: {cause}")))
    }
}
