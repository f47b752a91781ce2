//! `fit hosts`: whether it spreads locally, how far, what else bears on the risk, and what comes next.

mod evidence;
mod figure;
mod tables;
mod wording;

use super::fittable::{Fittable, Fitted, Task, Wording};
use super::headline::Headline;
use super::rows::EstimateRow;
use super::spread::Spread;
use crate::check::Check;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::{Error, Result, refuse};
use crate::input::Observation;
use crate::models::hosts::{AnyEstimator, Forecast, Hosts, Kernel, Mask, Rectangle, Selection};
use crate::models::{Detailed, Estimate, Model, Status};
use crate::report::chart::Chart;
use crate::settings::{Rules, settings};
use crate::text::grid::Grid;
use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use evidence::Evidence;
use std::sync::Arc;

settings! {
    /// The mask of a fit of hosts.
    pub struct HostMaskOptions {
        /// Fit only the new cases in a rectangle, in the file's coordinates. Hosts outside it still infect.
        r#box: Vec<f64> [Rules::flag("X0,X1,Y0,Y1").with_hyphens()] = Vec::new(),
    }
}

impl HostMaskOptions {
    fn mask(&self) -> Result<Mask> {
        match self.r#box[..] {
            [] => Ok(Mask::All),
            [x0, x1, y0, y1] if x0 <= x1 && y0 <= y1 => {
                Ok(Rectangle::new([x0, x1], [y0, y1]).into())
            }
            _ => refuse!("--box: give X0,X1,Y0,Y1, with each range from its lower end"),
        }
    }
}

impl Fittable for Hosts {
    type FitOptions = HostMaskOptions;
    type Evidence = Evidence;
    type Pooled = ();

    fn fit(
        &Task { observation, estimation, options }: &Task<Self>,
        (): (),
    ) -> Result<Fitted<Self>> {
        let Observation { run: surveys, notation, .. } = observation;
        let (mask, steps) = (options.mask()?, surveys.steps());
        let estimators = estimation.estimators::<AnyEstimator>(&["kernel"], |_| Vec::new())?;
        let region = mask.region(&notation.hosts.coordinates, steps);
        let selection = Selection::of(&region, surveys, steps);
        let AnyEstimator::Kernel(leader) = &estimators[0];
        let evidence = Evidence::gather(surveys, &selection, leader, Some(estimation.seed));
        let (mask, mut rows) = (Arc::new(MaskLabel::of::<Self>(&mask)), Vec::new());
        for (index, estimator @ AnyEstimator::Kernel(options)) in estimators.iter().enumerate() {
            let (estimates, details) = match index {
                0 => (evidence.estimates.clone(), evidence.details),
                _ => options.estimate(surveys, &selection),
            };
            let estimator = Arc::new(EstimatorLabel::of::<Self>(estimator));
            rows.extend(estimates.into_iter().map(|estimate| EstimateRow {
                mask: mask.clone(),
                region: region.clone(),
                estimator: estimator.clone(),
                found: Detailed { estimate, details },
            }));
        }
        let headline = Headline {
            symbol: "share",
            // Where no spread is shown, the best share is a guess that no table of groups should rank.
            estimate: match evidence.verdict() {
                Spread::Local => evidence.named("share"),
                _ => Estimate::missing("share", Status::Unidentifiable),
            },
            estimator: EstimatorLabel::of::<Self>(&estimators[0]),
            window: format!("{} to {}", notation.label(0), notation.label(steps)),
            threshold: 0.0,
            direction: evidence.verdict().direction(),
        };
        Ok(Fitted { rows, headline, checks: evidence.checks(), other_checks: Vec::new(), evidence })
    }

    fn wording(task: &Task<Self>, fitted: &Fitted<Self>) -> Wording {
        wording::of(task.observation, &fitted.evidence)
    }

    fn tables(task: &Task<Self>, Fitted { rows, evidence, .. }: &Fitted<Self>) -> Vec<Grid> {
        let notation = &task.observation.notation;
        let all = [
            tables::estimates(rows, evidence, notation),
            tables::rings(evidence, notation),
            tables::highest_risks(evidence, notation),
        ];
        all.into_iter().flatten().collect()
    }

    fn chart(task: &Task<Self>, fitted: &Fitted<Self>) -> Chart {
        figure::of(task.observation, &fitted.evidence)
    }

    fn risks(
        task: &Task<Self>,
        fitted: &Fitted<Self>,
        source: &str,
    ) -> Result<Option<RecordBatch>> {
        let Some(Forecast { risks, .. }) = &fitted.evidence.forecast else { return Ok(None) };
        let notation = &task.observation.notation.hosts;
        let numbers = |of: &dyn Fn(&(usize, f64)) -> f64| {
            Arc::new(Float64Array::from_iter_values(risks.iter().map(of))) as ArrayRef
        };
        // Every group has the same columns, whether or not its hosts have names.
        let ids = risks.iter().map(|(host, _)| Some(notation.ids.as_ref()?[*host].as_str()));
        let columns = [
            (
                "source",
                Arc::new(StringArray::from_iter_values(risks.iter().map(|_| source))) as ArrayRef,
                false,
            ),
            ("x", numbers(&|(host, _)| notation.coordinates[*host][0]), false),
            ("y", numbers(&|(host, _)| notation.coordinates[*host][1]), false),
            ("risk", numbers(&|(_, risk)| *risk), false),
            ("id", Arc::new(StringArray::from_iter(ids)), true),
        ];
        let table = RecordBatch::try_from_iter_with_nullable(columns);
        table
            .map(Some)
            .map_err(|cause| Error::Failed(format!("cannot make the table of risks: {cause}")))
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        Self::check_mask(mask)?;
        let (surveys, steps) = (&observation.run, observation.run.steps());
        let selection = Selection::of(&mask.region(&surveys.places, steps), surveys, steps);
        Ok(Evidence::gather(surveys, &selection, &Kernel::default(), None).checks())
    }
}
