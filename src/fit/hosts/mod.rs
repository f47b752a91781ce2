//! `fit hosts`: whether it spreads locally, how far, what else bears on the risk, and what comes next.

mod figure;
mod tables;
mod wording;

use super::fittable::{Fittable, Fitted, Task, Wording};
use super::headline::Headline;
use super::rows::EstimateRow;
use super::spread::{Spread, SpreadTests};
use crate::check::Check;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::{Error, Result, refuse};
use crate::input::Observation;
use crate::models::hosts::{
    Analysis, AnyEstimator, Bounded, Details, Forecast, Hosts, Kernel, Mask, Place, Profile,
    Rectangle, Ring, Selection, Surveys, corners,
};
use crate::models::{Detailed, Estimate, Model, Status};
use crate::report::chart::Chart;
use crate::settings::{Rules, settings};
use crate::stats::stream::Stream;
use crate::text::grid::{Grid, digit_exponent};
use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use std::sync::Arc;

/// The radii of the table of culling, in units of the distance between neighbours.
const RADII: [f64; 9] = [1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0];

/// The kernel is drawn at so many points, and until it has fallen by this factor.
const KERNEL_POINTS: u32 = 100;
const KERNEL_FALL: f64 = 1e-4;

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

/// What the leading estimator found.
#[derive(Default)]
pub struct Evidence {
    options: Kernel,
    estimates: Vec<Estimate>,
    details: Details,
    /// The usual distance between neighbours.
    unit: f64,
    tests: Option<SpreadTests>,
    /// With local spread: the distances within which half, and nine tenths, of its cases arose, and
    /// the hazard that one infected host adds at each distance.
    reach: Option<[Bounded; 2]>,
    kernel: Vec<(f64, Bounded)>,
    /// Without it: the most that spread over short distances could explain.
    most_share: Option<f64>,
    /// Each host's risk by the surface, over that of a typical host.
    surface: Option<Vec<f64>>,
    forecast: Option<Forecast>,
    rings: Vec<Ring>,
}

/// A distance rounded up to two digits, unless it is only just above such a number.
fn round_radius(distance: f64) -> f64 {
    let step = 10f64.powi(digit_exponent(distance, 2));
    (distance / 1.004 / step).ceil() * step
}

fn tests_of(analysis: &Analysis, profile: &Profile, level: f64) -> SpreadTests {
    let local = profile.local_spread;
    let anisotropy = SpreadTests::is_local(&local).then(|| profile.anisotropy()).flatten();
    SpreadTests {
        local,
        anisotropy,
        relapses: profile.relapses(),
        angle: analysis.geometry.angle,
        level,
    }
}

impl Evidence {
    /// Fits the surveys. With no `seed`, it stops at the estimates and the tests.
    fn gather(
        surveys: &Surveys,
        selection: &Selection,
        options: &Kernel,
        seed: Option<u64>,
    ) -> Self {
        let mut evidence = Self { options: options.clone(), ..Self::default() };
        let mut analysis = match Analysis::new(surveys, selection, options) {
            Ok(analysis) => analysis,
            Err(status) => return Self { estimates: options.missing(surveys, status), ..evidence },
        };
        (evidence.details, evidence.unit) = (analysis.details(), analysis.geometry.unit);
        match Profile::new(&analysis) {
            Ok(profile) => {
                evidence.estimates = profile.estimates();
                evidence.tests = Some(tests_of(&analysis, &profile, options.level));
                if seed.is_some() {
                    evidence.describe_spread(&profile, &surveys.places);
                }
            }
            Err(status) => evidence.estimates = options.missing(surveys, status),
        }
        if evidence.tests.is_some_and(|tests| tests.has_relapses()) {
            analysis.allow_relapses();
        }
        let stretch =
            evidence.tests.and_then(|tests| tests.direction()).map_or(1.0, |found| found.stretch);
        evidence.forecast =
            seed.and_then(|seed| analysis.forecast(stretch, Stream::of_fit(seed).named("risks")));
        if let Some(forecast) = &evidence.forecast {
            let mut rings =
                analysis.rings(forecast, &RADII.map(|radius| round_radius(radius * evidence.unit)));
            let is_nearly_all = |ring: &Ring| 50 * ring.healthy >= 49 * forecast.risks.len();
            rings.truncate(
                rings.iter().position(is_nearly_all).map_or(RADII.len(), |last| last + 1),
            );
            rings.dedup_by_key(|ring| (ring.healthy, ring.past_share));
            evidence.rings = rings;
        }
        evidence
    }

    fn describe_spread(&mut self, profile: &Profile, places: &[Place]) {
        let is_local = self.verdict() == Spread::Local;
        self.surface = profile.surface(is_local);
        if !is_local {
            self.most_share = profile.most_short_range_share();
            return;
        }
        self.reach = profile.reach();
        let [low, high] = corners(places);
        let furthest =
            (libm::hypot(high[0] - low[0], high[1] - low[1]) / 2.0 / self.unit).clamp(3.0, 30.0);
        let distance = |point: u32| {
            self.unit * libm::pow(furthest, f64::from(point) / f64::from(KERNEL_POINTS))
        };
        self.kernel =
            (0..=KERNEL_POINTS).map(distance).map(|at| (at, profile.hazard_at(at))).collect();
        let least = KERNEL_FALL * self.kernel[0].1.value;
        self.kernel.retain(|(_, hazard)| hazard.value >= least);
        self.kernel.iter_mut().for_each(|(_, hazard)| hazard.low = hazard.low.max(least / 10.0));
    }

    fn verdict(&self) -> Spread {
        self.tests.map_or(Spread::Untested, |tests| tests.verdict())
    }

    fn named(&self, parameter: &'static str) -> Estimate {
        let found = self.estimates.iter().find(|estimate| estimate.parameter == parameter);
        found.copied().unwrap_or(Estimate::missing(parameter, Status::NotApplicable))
    }

    /// Why there is no estimate, if there is none.
    fn obstacle(&self) -> Option<&'static str> {
        Some(match (self.named("lambda").status, self.details.new_cases) {
            (Status::Ok, _) => return None,
            (Status::EmptyMask, _) => "the mask holds no host or no step",
            (Status::NoExposure, None) => {
                "no host was healthy at one survey and surveyed again at the next"
            }
            (Status::NoExposure, Some(_)) => {
                "no host was infected while others were healthy, before the last survey"
            }
            (_, Some(0)) => "no healthy host fell ill",
            (_, cases) if cases.is_some() && cases == self.details.hosts_at_risk => {
                "every healthy host fell ill at once"
            }
            _ => "the model has no best fit to these surveys",
        })
    }

    fn checks(&self) -> Vec<Check> {
        let lacking = self.estimates.iter().find(|estimate| estimate.value.is_none());
        let fault = match (self.obstacle(), lacking) {
            (Some(obstacle), _) => Some(format!("{obstacle}, so there is no estimate")),
            (None, Some(effect)) => Some(format!(
                "`{}` has no estimate: the covariate is the same for all the hosts at risk",
                effect.parameter
            )),
            (None, None) => None,
        };
        let estimable = Check::unless("estimable", fault, "every parameter has an estimate");
        [estimable].into_iter().chain(self.tests.iter().flat_map(SpreadTests::checks)).collect()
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
