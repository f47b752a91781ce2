//! Each healthy host's risk of infection by the next survey, and what a culling radius would cost.
//!
//! The risks are averaged over all that is unsure: the kernel or none, the surface, the parameters,
//! and the next survey's own factor.

use super::analysis::{Analysis, standardised};
use super::exposure::Exposed;
use super::likelihood::{Exposure, Mode, OddsPoint, Prior, chance};
use super::surveys::State;
use super::tree::Tree;
use crate::stats::cholesky::add_scaled;
use crate::stats::stream::{Generator, Stream, uniform};
use rand_distr::{Distribution, StandardNormal};

/// These share half the prior, and no spread has the other half.
const EXPONENTS: [f64; 4] = [1.5, 2.0, 3.0, 5.0];

/// The deviations that the surveys' factors may have. Their prior is log-normal around the usual
/// one, with this deviation.
const SURVEY_DEVIATIONS: [f64; 4] = [0.2, 0.5, 1.0, 2.0];
const SURVEY_DEVIATION_DOUBT: f64 = 0.5;

/// The next survey keeps this much of the last one's factor.
const CARRIED_OVER: f64 = 0.5;

/// A fit whose log evidence is this far below the best is not pursued.
const HOPELESS: f64 = 12.0;

/// What the next survey may find, if it comes after a step like the earlier ones.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// Each host that was healthy at the last survey, with its chance of being infected at the next.
    pub risks: Vec<(usize, f64)>,
    /// The interval of the number of new cases.
    pub interval: (usize, usize),
}

/// What lies within a distance of the hosts that are known to be infected.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    pub radius: f64,
    /// The hosts that were healthy at the last survey, and the cases to be expected among them.
    pub healthy: usize,
    pub expected_cases: f64,
    /// The share of the past new cases that lay this close to a host which was infected at the time.
    pub past_share: f64,
}

/// One kernel, or none: ΣK of the trials, and of the hosts that are healthy now on the same scale.
struct Spread {
    log_prior: f64,
    exposure: Option<Exposure>,
    next: Vec<f64>,
}

struct Candidate<'a> {
    spread: &'a Spread,
    mode: Mode,
    log_weight: f64,
}

/// The quantile of Student's t on 4 degrees of freedom, which has a closed form.
fn student_4(p: f64) -> f64 {
    let root = (4.0 * p * (1.0 - p)).sqrt();
    (2.0 * (libm::cos(libm::acos(root) / 3.0) / root - 1.0).max(0.0).sqrt()).copysign(p - 0.5)
}

/// The index at which the running sum of the weights passes this share of their total.
fn pick(weights: impl Iterator<Item = f64> + Clone, share: f64) -> usize {
    let mut rest = share * weights.clone().sum::<f64>();
    let last = weights.clone().count() - 1;
    let mut weights = weights;
    weights
        .position(|weight| {
            rest -= weight;
            rest <= 0.0
        })
        .unwrap_or(last)
}

impl Analysis<'_> {
    fn healthy_now(&self) -> Vec<Exposed> {
        let survey = self.surveys.steps();
        self.surveys.hosts_in(State::Healthy, survey).map(|host| Exposed { survey, host }).collect()
    }

    fn spreads(&self, stretch: f64, healthy: &[Exposed]) -> Vec<Spread> {
        let stretched = (stretch != 1.0).then(|| self.stretched_bands(stretch, &self.exposed));
        let (past, next) =
            (stretched.as_ref().unwrap_or(&self.bands), self.stretched_bands(stretch, healthy));
        let exponents = self.options.exponent.as_ref().map_or(&EXPONENTS[..], std::slice::from_ref);
        let with_exponent = |exponent: &f64| {
            let exposure = self.problem.exposure(past.sums(*exponent))?;
            let next = next.sums(*exponent).into_iter().map(|sum| sum / exposure.mean).collect();
            Some(Spread {
                log_prior: -libm::log(exponents.len() as f64),
                exposure: Some(exposure),
                next,
            })
        };
        let none = Spread { log_prior: 0.0, exposure: None, next: vec![0.0; healthy.len()] };
        [none].into_iter().chain(exponents.iter().filter_map(with_exponent)).collect()
    }

    fn candidates<'a>(&self, spreads: &'a [Spread]) -> Option<Vec<Candidate<'a>>> {
        let (problem, usual) = (&self.problem, self.survey_deviation());
        let mut first: Vec<Candidate> = Vec::new();
        for spread in spreads {
            for (index, &roughness) in self.roughnesses().iter().enumerate() {
                let start = first.last().filter(|_| index > 0).map(|candidate| &candidate.mode);
                let prior = Prior { roughness, survey_deviation: usual };
                let mode = problem.mode(spread.exposure.as_ref(), prior, start)?;
                first.push(Candidate {
                    spread,
                    log_weight: spread.log_prior + mode.evidence,
                    mode,
                });
            }
        }
        if !self.options.survey_factors {
            return Some(first);
        }
        let best = first.iter().map(|candidate| candidate.log_weight).fold(f64::MIN, f64::max);
        let mut all = Vec::new();
        for Candidate { spread, mode, .. } in
            first.iter().filter(|found| found.log_weight > best - HOPELESS)
        {
            for survey_deviation in SURVEY_DEVIATIONS {
                let prior = Prior { survey_deviation, ..mode.prior };
                let mode = problem.mode(spread.exposure.as_ref(), prior, Some(mode))?;
                let surprise = libm::log(survey_deviation / usual) / SURVEY_DEVIATION_DOUBT;
                let log_weight = spread.log_prior + mode.evidence - surprise * surprise / 2.0;
                all.push(Candidate { spread, mode, log_weight });
            }
        }
        Some(all)
    }

    /// The hazard of each healthy host, with its covariates, in one draw from a candidate's posterior. The next survey's
    /// factor is at this quantile of its law.
    fn draw_hazards(
        &self,
        Candidate { spread, mode, .. }: &Candidate,
        grid: &[OddsPoint],
        quantile: f64,
        (healthy, covariates): (&[Exposed], &[Vec<f64>]),
        rng: &mut Generator,
    ) -> Vec<f64> {
        let unknowns = &mode.unknowns;
        let mut normals: Vec<f64> =
            StandardNormal.sample_iter(&mut *rng).take(unknowns.weights.end).collect();
        let odds =
            unknowns.odds.map(|_| grid[pick(grid.iter().map(|point| point.weight), uniform(rng))]);
        normals.extend(odds.map(|odds| odds.shift));
        let mut point = mode.curvature.backward(normals);
        add_scaled(&mut point, 1.0, &mode.point);
        if let (Some(index), Some(drawn)) = (unknowns.odds, odds) {
            point[index] = drawn.odds;
        }
        let factor = CARRIED_OVER * point[unknowns.level - 1]
            + mode.prior.survey_deviation * student_4(quantile);
        let heights = self.problem.surface.heights(&point[unknowns.weights.clone()]);
        let local = unknowns.local_part(&point);
        let mut log_scales: Vec<f64> = healthy
            .iter()
            .map(|exposed| point[unknowns.level] + factor + heights[self.tiles[exposed.host]])
            .collect();
        for (values, effect) in covariates.iter().zip(&point[unknowns.effects.clone()]) {
            add_scaled(&mut log_scales, *effect, values);
        }
        let hazard = |(log_scale, exposure): (f64, &f64)| {
            libm::exp(log_scale) * (1.0 - local + local * exposure)
        };
        log_scales.into_iter().zip(&spread.next).map(hazard).collect()
    }

    /// The forecast, if spread reaches `stretch` times as far along x as along y.
    pub fn forecast(&self, stretch: f64, stream: Stream) -> Option<Forecast> {
        /// Multiples of this, less their whole parts, cover 0 to 1 more evenly than random numbers.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let healthy = self.healthy_now();
        let mut covariates = standardised(self.surveys, &self.scalings, &healthy);
        if self.allows_relapses {
            covariates.extend(self.histories(&healthy));
        }
        let spreads = self.spreads(stretch, &healthy);
        let candidates = self.candidates(&spreads)?;
        let best = candidates.iter().map(|candidate| candidate.log_weight).fold(f64::MIN, f64::max);
        let weights: Vec<f64> =
            candidates.iter().map(|found| libm::exp(found.log_weight - best)).collect();
        let draws = (20_000_000 / healthy.len().max(1)).clamp(500, 2000);
        let (mut rng, mut grids) = (stream.generator(), vec![None; candidates.len()]);
        let (mut risks, mut counts) = (vec![0.0; healthy.len()], Vec::new());
        for draw in (0..draws).map(|draw| draw as f64 + 0.5) {
            let index = pick(weights.iter().copied(), (draw * GOLDEN).fract());
            let Candidate { spread, mode, .. } = &candidates[index];
            let grid = grids[index].get_or_insert_with(|| {
                spread
                    .exposure
                    .as_ref()
                    .map_or(Vec::new(), |exposure| self.problem.odds_grid(mode, exposure))
            });
            let hazards = self.draw_hazards(
                &candidates[index],
                grid,
                draw / draws as f64,
                (&healthy, &covariates),
                &mut rng,
            );
            let chances: Vec<f64> = hazards.into_iter().map(chance).collect();
            add_scaled(&mut risks, 1.0 / draws as f64, &chances);
            counts.push(chances.into_iter().filter(|chance| uniform(&mut rng) < *chance).count());
        }
        counts.sort_unstable();
        let left_out = (draws as f64 * (1.0 - self.options.level) / 2.0) as usize;
        Some(Forecast {
            risks: healthy
                .iter()
                .zip(risks)
                .map(|(healthy, risk)| (healthy.host, risk.min(1.0)))
                .collect(),
            interval: (counts[left_out], counts[draws - 1 - left_out]),
        })
    }

    /// The rings of these radii, which ascend. There are none if no host is infected now.
    pub fn rings(&self, forecast: &Forecast, radii: &[f64]) -> Vec<Ring> {
        let surveys = self.surveys;
        let distances = |survey: usize, hosts: &mut dyn Iterator<Item = usize>| -> Vec<f64> {
            let sources =
                surveys.hosts_in(State::Infected, survey).map(|host| surveys.places[host]);
            let tree = Tree::new(sources.collect());
            hosts
                .map(|host| {
                    tree.nearest(surveys.places[host], false).map_or(f64::INFINITY, |found| found.1)
                })
                .collect()
        };
        let now = distances(surveys.steps(), &mut forecast.risks.iter().map(|(host, _)| *host));
        if !now.iter().any(|distance| distance.is_finite()) {
            return Vec::new();
        }
        let mut past = Vec::new();
        for same in self.exposed.chunk_by(|a, b| a.survey == b.survey) {
            let (survey, hosts) = (same[0].survey, same.iter().map(|exposed| exposed.host));
            past.extend(distances(
                survey,
                &mut hosts.filter(|host| surveys.is_new_case(survey + 1, *host)),
            ));
        }
        let ring = |&radius: &f64| {
            // Coordinates are rounded, so hosts of one grid are not all exactly as far apart.
            let is_within = |distance: &f64| *distance <= radius * 1.005;
            let risks =
                || forecast.risks.iter().zip(&now).filter(|(_, distance)| is_within(distance));
            Ring {
                radius,
                healthy: risks().count(),
                expected_cases: risks().map(|((_, risk), _)| risk).sum(),
                past_share: past.iter().filter(|distance| is_within(distance)).count() as f64
                    / past.len().max(1) as f64,
            }
        };
        radii.iter().map(ring).collect()
    }
}
