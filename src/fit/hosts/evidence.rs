//! All that an answer about hosts rests on: the estimates, the tests, the kernel and the risks.

use crate::check::Check;
use crate::fit::spread::{Spread, SpreadTests};
use crate::models::hosts::{
    Analysis, Bounded, Details, Forecast, Kernel, Place, Profile, Ring, Selection, Surveys, corners,
};
use crate::models::{Estimate, Status};
use crate::stats::stream::Stream;
use crate::text::grid::digit_exponent;

/// The radii of the table of culling, in units of the distance between neighbours.
const RADII: [f64; 9] = [1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0];

/// The kernel is drawn at so many points, and until it has fallen by this factor.
const KERNEL_POINTS: u32 = 100;
const KERNEL_FALL: f64 = 1e-4;

/// What the leading estimator found.
#[derive(Default)]
pub struct Evidence {
    pub(super) options: Kernel,
    pub(super) estimates: Vec<Estimate>,
    pub(super) details: Details,
    /// The usual distance between neighbours.
    pub(super) unit: f64,
    pub(super) tests: Option<SpreadTests>,
    /// With local spread: the distances within which half, and nine tenths, of its cases arose, and
    /// the hazard that one infected host adds at each distance.
    pub(super) reach: Option<[Bounded; 2]>,
    pub(super) kernel: Vec<(f64, Bounded)>,
    /// Without it: the most that spread over short distances could explain.
    pub(super) most_share: Option<f64>,
    /// Each host's risk by the surface, over that of a typical host.
    pub(super) surface: Option<Vec<f64>>,
    pub(super) forecast: Option<Forecast>,
    pub(super) rings: Vec<Ring>,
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
    pub(super) fn gather(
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

    pub(super) fn verdict(&self) -> Spread {
        self.tests.map_or(Spread::Untested, |tests| tests.verdict())
    }

    pub(super) fn named(&self, parameter: &'static str) -> Estimate {
        let found = self.estimates.iter().find(|estimate| estimate.parameter == parameter);
        found.copied().unwrap_or(Estimate::missing(parameter, Status::NotApplicable))
    }

    /// Why there is no estimate, if there is none.
    pub(super) fn obstacle(&self) -> Option<&'static str> {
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

    pub(super) fn checks(&self) -> Vec<Check> {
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
