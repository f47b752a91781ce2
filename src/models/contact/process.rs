//! Runs of the contact process, conditioned on survival.

use super::chain::{Chain, Goal};
use super::parameters::{CRITICAL, MAX_EVENTS, Parameters};
use super::snapshot::Snapshot;
use crate::error::{Result, fail};
use crate::lattice::{BitGrid, Bounds, MAX_VOLUME, Site};
use crate::models::sites::initial_sites;
use crate::models::{Horizon, MAX_REPLICATE_BYTES};
use crate::settings::{Checked, invalid, required};
use crate::stats::simd::Path;
use crate::stats::stream::{Stream, uniform};

/// A replicate is given up after this many starts, or once its dead starts have used
/// [`WASTED_EVENTS`] more than 200 times the events of a whole run.
const MAX_STARTS: i64 = 1_000_000;
const WASTED_EVENTS: f64 = 2e8;

#[derive(Clone, Debug)]
pub struct Process {
    pub(super) lambda: f64,
    dimension: usize,
    stop: Goal,
    initial: Vec<Site>,
    start: Bounds,
    ages: bool,
    missed: f64,
}

impl Process {
    pub fn new(parameters: &Parameters) -> Checked<Self> {
        let stop = match (parameters.events, parameters.time) {
            (Some(events), None) => Goal::Events(events),
            (None, Some(time)) => Goal::Time(time),
            (Some(_), Some(_)) => {
                return invalid("time", "a run stops by `events` or by `time`; remove one");
            }
            (None, None) => {
                return invalid(
                    "events",
                    "missing; give `events` (such as 40000) or `time` (such as 12.5)",
                );
            }
        };
        let dimension = parameters.dimension;
        let mut process = Self::from_origin(dimension, required!(parameters.lambda)?, stop);
        process.ages = parameters.ages;
        process.missed = parameters.missed.unwrap_or(0.0);
        if let Some(listed) = &parameters.initial {
            process.initial = initial_sites(listed, dimension)?;
            process.start =
                Bounds::around(process.initial.iter().copied()).unwrap_or(process.start);
        }
        if !Chain::has_room_for(dimension, process.start) {
            let problem = format!(
                "the sites need a box of over {MAX_VOLUME} sites; move them closer together and to the origin"
            );
            return invalid("initial", problem);
        }
        if let Goal::Time(time) = stop
            && process.rough_events() > MAX_EVENTS as f64
        {
            let events = process.rough_events();
            let problem = format!(
                "{time} would take about {events:.0e} events, over the limit of {MAX_EVENTS}; shorten it"
            );
            return invalid("time", problem);
        }
        Ok(process)
    }

    pub(super) fn from_origin(dimension: usize, lambda: f64, stop: Goal) -> Self {
        let start = Bounds { origin: [0; 3], size: [1; 3] };
        Self { lambda, dimension, stop, initial: vec![[0; 3]], start, ages: false, missed: 0.0 }
    }

    pub fn horizon(&self) -> Horizon {
        match self.stop {
            Goal::Time(end) => Horizon { end, unit: "time", whole: false },
            _ => Horizon { end: self.rough_events(), unit: "events", whole: true },
        }
    }

    /// The events of a run; for a stop by time, only to an order of magnitude.
    pub fn rough_events(&self) -> f64 {
        match self.stop {
            Goal::Events(events) => events as f64,
            Goal::Size(size) => 100.0 * size as f64,
            Goal::Time(time) => {
                // The front moves at a speed of about this many sites a unit of time.
                let excess = (self.lambda - CRITICAL[self.dimension - 1]).max(0.0);
                let width = 1.0 + [1.5, 3.0, 4.0][self.dimension - 1] * excess * time;
                let sites: f64 = (0..self.dimension).map(|_| width).product();
                time * (sites + self.initial.len() as f64)
            }
        }
    }

    /// Refuses a run that is too large. It judges by the size of the blob at the end, which is
    /// known to within a factor of two or so.
    pub fn check_size(&self, looks: usize) -> Checked<()> {
        let (events, d) = (self.rough_events(), self.dimension as f64);
        let sites = events.min((3.0 * (1.0 + self.lambda) * events).powf(d / (d + 1.0)));
        // The box holds the blob's corners too, and its sides are powers of two.
        if 4.0 * sites > MAX_VOLUME as f64 {
            return invalid(
                self.horizon().unit,
                format!(
                    "about {sites:.0e} sites would be infected, which outgrows the largest lattice ({MAX_VOLUME} sites); stop earlier"
                ),
            );
        }
        if looks as f64 * sites * if self.ages { 8.0 } else { 0.25 } > MAX_REPLICATE_BYTES {
            return invalid(
                "observe",
                format!(
                    "{looks} looks at about {sites:.0e} sites would pass 1 GiB a replicate; take fewer looks, or record no ages"
                ),
            );
        }
        Ok(())
    }

    pub fn simulate(&self, looks: &[f64], stream: Stream) -> Result<Vec<Snapshot>> {
        self.simulate_on(Path::best(), looks, stream)
    }

    pub(super) fn simulate_on(
        &self,
        path: Path,
        looks: &[f64],
        stream: Stream,
    ) -> Result<Vec<Snapshot>> {
        let mut chain =
            Chain::new(self.dimension, self.lambda, self.start, self.ages, stream, path)?;
        let (mut starts, mut wasted) = (0, 0.0);
        while starts < MAX_STARTS && wasted < WASTED_EVENTS + 200.0 * self.rough_events() {
            starts += 1;
            chain.restart(&self.initial, self.stop);
            let mut snapshots = Vec::new();
            for &look in looks {
                let goal = match self.stop {
                    Goal::Events(_) => Goal::Events(look as u64),
                    Goal::Time(_) => Goal::Time(look),
                    Goal::Size(_) => Goal::Size(look as usize),
                };
                if !chain.advance(goal)? {
                    break;
                }
                snapshots.extend(
                    self.snapshot(&chain, starts, || {
                        stream.named("missed").numbered(look.to_bits())
                    }),
                );
            }
            if chain.advance(self.stop)? {
                return Ok(snapshots);
            }
            wasted += chain.events() as f64;
        }
        fail!(
            "no run survived to its end in {starts} starts at λ = {}. The critical value in {} \
             is about {}: raise lambda, stop earlier, or start from more sites",
            self.lambda,
            crate::text::counted(self.dimension, "dimension"),
            CRITICAL[self.dimension - 1],
        )
    }

    /// `survey` gives the stream that decides which sites are missed.
    fn snapshot(
        &self,
        chain: &Chain,
        starts: i64,
        survey: impl Fn() -> Stream,
    ) -> Option<Snapshot> {
        let mut infected = chain.infected()?;
        if self.missed > 0.0 {
            let rng = &mut survey().generator();
            let seen = infected.sites().into_iter().filter(|_| uniform(rng) > self.missed);
            // A snapshot cannot be empty, so a survey that would miss every site finds them all
            // instead.
            infected = BitGrid::from_sites(infected.bounds, seen).trimmed().unwrap_or(infected);
        }
        let age = |site: Site| chain.age(site) as i64;
        Some(Snapshot {
            ages: self.ages.then(|| infected.sites().into_iter().map(age).collect()),
            events: Some(chain.events() as i64),
            starts: Some(starts),
            ..Snapshot::observed(self.dimension, infected, None)
        })
    }
}
