//! One member of `learned` at one lead: its features, its regression, and its errors.
//!
//! A change is log(1 + what came) less log(1 + the base), where the base supposes a steady level.

use super::features::{Origin, shared_values};
use super::regression::{FEATURES, Row, Vector, dot, fit};
use super::series::{Series, Target};
use super::spread::{cautious_size, mean, shape};
use libm::{hypot, log1p, pow};

/// Where the base is this many cases, chance makes up half the variance of a week's change.
const NOISY_COUNT: f64 = 8.0;

/// With this many separate stretches of history, each a lead or a week long, a trend is believed
/// by half. Without this, one wave's rise would be learnt as a rule.
const HALF_BELIEVED: f64 = 4.0;

/// The first features are the two that only daily data have. They are believed in full.
const DAILY_FEATURES: usize = 2;

/// Groups share their waves, so the errors of n groups are worth those of n to this power.
const GROUP_POWER: f64 = 0.25;

/// The share of a group's own errors in their size. The rest is that of all groups.
const OWN_SHARE: f64 = 0.8;

/// Today's size is taken over this many of the group's latest errors.
const RECENT_ERRORS: usize = 56;

/// The very latest errors make up this share of it, so that it follows a sudden turn.
const LATEST_SHARE: f64 = 0.25;

/// Before any error is seen, that of one week ahead is guessed to have this size, or that of the
/// group's usual jump if that is more.
const GUESSED_SIZE: f64 = 0.2;

/// A predicted change is itself in doubt, by this share of it.
const CHANGE_DOUBT: f64 = 0.15;

/// A week's jump may be a backlog. What it has beyond a factor of e is in doubt by this share.
const JUMP_DOUBT: f64 = 0.3;

#[derive(Clone, Copy)]
pub enum Member {
    /// Follows the growth of all groups, and learns how far to damp it high in a wave.
    Trend,
    /// Follows the time of year, and the pull back towards the usual level.
    Season,
}

/// All that is known at one origin of one group, for one target.
pub struct Situation {
    pub origin: Origin,
    /// log(1 + the base).
    pub log_base: f64,
    /// The change if the last week were repeated day by day.
    repeat: f64,
    /// How much larger errors are here than at large counts.
    noise: f64,
    /// The means of [`shared_values`] over the groups.
    pooled: [f64; 4],
    /// The change that followed this time of year before.
    season: f64,
}

impl Situation {
    pub fn new(
        series: &Series,
        origin: Origin,
        target: Target,
        pooled: [f64; 4],
        season: f64,
    ) -> Self {
        let base = origin.state.base(target);
        let log_base = log1p(base);
        let daily = series.week > 1;
        let repeat =
            if daily { log1p(series.repeated(origin.index, target)) - log_base } else { 0.0 };
        let weeks = target.weeks(series.week);
        let noise = (1.0 + NOISY_COUNT / ((1.0 + base) * weeks.sqrt())).sqrt();
        Self { origin, log_base, repeat, noise, pooled, season }
    }

    /// The same, had the latest counts been those of `series`, which end at `origin`. The other
    /// groups are taken to be off by as much, since late reports tend to strike all together.
    pub fn corrected(&self, series: &Series, origin: Origin, target: Target) -> Self {
        let (before, after) = (shared_values(&self.origin), shared_values(&origin));
        let pooled = std::array::from_fn(|index| self.pooled[index] + after[index] - before[index]);
        Self::new(series, origin, target, pooled, self.season)
    }

    fn features(&self, member: Member) -> Vector {
        let state = &self.origin.state;
        if state.silent {
            return [0.0; FEATURES];
        }
        let [last, before, earlier] = state.growth;
        let [all_last, all_before, all_earlier, all_height] = self.pooled;
        let (doubt, height) = (1.0 - state.trust, self.origin.height());
        let above = height.max(0.0);
        let common =
            [state.latest_growth, self.repeat, last, before, earlier, last * doubt, before * doubt];
        let special = match member {
            Member::Trend => [all_last, all_before, all_earlier, all_last.max(0.0) * above, 0.0],
            Member::Season => {
                let rise = state.level - self.origin.recent_level;
                [self.season, height, all_height, rise, above * above / 2.0]
            }
        };
        let mut features = [0.0; FEATURES];
        features[..common.len()].copy_from_slice(&common);
        features[common.len()..].copy_from_slice(&special);
        features
    }
}

/// A past situation, and the change that followed it.
pub struct Example {
    pub situation: Situation,
    pub change: f64,
}

impl Example {
    /// Both sides are divided by the noise, so that small counts weigh less.
    fn row(&self, member: Member) -> Row {
        let noise = self.situation.noise;
        let features = self.situation.features(member).map(|feature| feature / noise);
        Row { features, response: self.change / noise }
    }

    fn teaches(&self) -> bool {
        !self.situation.origin.state.silent
    }
}

/// A member, fitted for one target.
pub struct Fitted {
    member: Member,
    coefficients: Vector,
    /// The lead in weeks, at least 1.
    weeks: f64,
    /// Today's size of each group's errors over their noise, and how many errors that rests on.
    sizes: Vec<(f64, f64)>,
    /// The quantiles of an error of size 1.
    shape: Vec<f64>,
}

impl Fitted {
    /// `examples` has each group's, oldest first. A week has `week` periods.
    pub fn new(
        member: Member,
        examples: &[Vec<Example>],
        target: Target,
        week: usize,
        levels: &[f64],
    ) -> Self {
        let rows: Vec<Vec<Row>> = examples
            .iter()
            .map(|group| group.iter().map(|example| example.row(member)).collect())
            .collect();
        let taught: Vec<Vec<&Row>> = rows
            .iter()
            .zip(examples)
            .map(|(rows, examples)| {
                let pairs = rows.iter().zip(examples);
                pairs.filter_map(|(row, example)| example.teaches().then_some(row)).collect()
            })
            .collect();
        let longest = taught.iter().map(Vec::len).max().unwrap_or(0) as f64;
        let stretches = longest / target.lead.max(week) as f64;
        let mut coefficients = fit(&taught.concat());
        for coefficient in &mut coefficients[DAILY_FEATURES..] {
            *coefficient *= stretches / (stretches + HALF_BELIEVED);
        }

        let residual = |row: &Row| row.absolute_residual(&coefficients);
        let errors: Vec<Vec<f64>> =
            taught.iter().map(|rows| rows.iter().copied().map(residual).collect()).collect();
        let overall = mean(&errors.concat());
        let blend = |size: f64| OWN_SHARE * size + (1.0 - OWN_SHARE) * overall;
        let mut scaled = Vec::new();
        for errors in &errors {
            let size = blend(mean(errors)).max(f64::MIN_POSITIVE);
            scaled.extend(errors.iter().map(|error| error / size));
        }
        // Errors from origins less than a lead apart share periods, so they are not independent.
        let groups = scaled.len() as f64 / longest.max(1.0);
        let evidence = longest / target.lead as f64 * pow(groups, GROUP_POWER);

        let size = |rows: &Vec<Row>| {
            let newest_first: Vec<f64> =
                rows.iter().rev().take(RECENT_ERRORS).map(residual).collect();
            let latest = newest_first.len().min(if week == 1 { 8 } else { 2 * week });
            let recent = (1.0 - LATEST_SHARE) * mean(&newest_first)
                + LATEST_SHARE * mean(&newest_first[..latest]);
            // A group with few errors of its own leans on those of all groups.
            let own_evidence = rows.len() as f64 / target.lead as f64;
            let seen = cautious_size(blend(recent), overall, own_evidence);
            (seen, evidence.max(own_evidence))
        };
        let sizes = rows.iter().map(size).collect();
        let shape = shape(&mut scaled, evidence, levels);
        Self { member, coefficients, weeks: target.weeks(week), sizes, shape }
    }

    /// The predicted change. The cut matters only in a situation unlike any that was learnt from.
    fn change(&self, situation: &Situation) -> f64 {
        let largest = 2.0 + self.weeks + situation.repeat.abs();
        dot(&situation.features(self.member), &self.coefficients).clamp(-largest, largest)
    }

    /// The median of log(1 + the part of the target that is still to come).
    pub fn centre(&self, situation: &Situation) -> f64 {
        situation.log_base + self.change(situation)
    }

    /// The distance from that median to the quantile of the level with the index `level`.
    pub fn distance(&self, group: usize, situation: &Situation, level: usize) -> f64 {
        let Situation { origin, noise, .. } = situation;
        let (seen, evidence) = self.sizes[group];
        let guess = (GUESSED_SIZE * pow(self.weeks, 0.7)).min(1.0) * noise;
        let size = cautious_size(seen * noise, guess.max(origin.mean_jump), evidence);
        let jump = origin.state.trust * (origin.state.jump - 1.0).max(0.0);
        let doubt = hypot(CHANGE_DOUBT * self.change(situation), JUMP_DOUBT * jump);
        hypot(size, doubt) * self.shape[level]
    }
}
