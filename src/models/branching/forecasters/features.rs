//! What `learned` knows at an origin: of one group, and of all groups together.
//!
//! A level is log(1 + the total of the last week), and a growth is a difference of levels. Groups
//! are lined up by age: the number of periods from an origin to the end that they are all cut at.

use super::Spacing;
use super::series::{Series, Target};
use libm::{log1p, tanh};

/// A state is made from this many of the latest weeks.
pub const STATE_WEEKS: usize = 5;

/// A growth is bent smoothly to stay under this, so that one spike cannot rule a forecast.
const LARGEST_GROWTH: f64 = 2.0;

/// A week with this many cases is trusted about half as much as a very large one.
const HALF_TRUSTED: f64 = 20.0;

/// The recent mean level forgets its past over about this many weeks.
const RECENT_WEEKS: f64 = 6.0;

const WEEKS_IN_A_YEAR: f64 = 52.1775;

/// The season is learnt from at most this many earlier years.
const SEASON_YEARS: usize = 10;

/// The weights of an earlier year's weeks, centred on the same time of year.
const SEASON_WEIGHTS: [f64; 7] = [1.0, 2.0, 3.0, 4.0, 3.0, 2.0, 1.0];

/// The weight of "no change" beside those, which tempers a season seen only once.
const NO_SEASON_WEIGHT: f64 = 8.0;

/// One group's latest weeks, seen from an origin.
#[derive(Clone, Copy)]
pub struct State {
    /// The total of the last week.
    total: f64,
    pub level: f64,
    /// Near 0 where counts are so small that growth is mostly chance, and near 1 for large ones.
    pub trust: f64,
    /// Over the last week, the week before, and the two before that.
    pub growth: [f64; 3],
    /// The absolute value of the last week's growth, not bent.
    pub jump: f64,
    /// The last three days' mean growth on a week before. It is 0 unless periods are days.
    pub latest_growth: f64,
    /// The usual share of a week's total in each of the next seven periods.
    shares: [f64; 7],
    /// No case for all of these weeks. That says nothing of how other groups behave.
    pub silent: bool,
}

impl State {
    /// A whole week must end at `origin`. The first week stands in for any before it.
    pub fn at(series: &Series, origin: usize) -> Self {
        let week = series.week;
        let totals: [f64; STATE_WEEKS] = std::array::from_fn(|back| {
            series.total(origin.saturating_sub(back * week).max(week - 1), week)
        });
        let [level, one, two, four] = [0, 1, 2, 4].map(|back| log1p(totals[back]));
        let bend = |growth: f64| LARGEST_GROWTH * tanh(growth / LARGEST_GROWTH);
        let daily = week > 1;
        Self {
            total: totals[0],
            level,
            trust: (totals[0] + 1.0) / (totals[0] + 1.0 + HALF_TRUSTED),
            growth: [level - one, one - two, two - four].map(bend),
            jump: (level - one).abs(),
            latest_growth: if daily { latest_growth(&series.counts[..=origin]) } else { 0.0 },
            shares: if daily { weekday_shares(&series.counts[..=origin]) } else { [1.0; 7] },
            silent: totals.iter().all(|total| *total == 0.0),
        }
    }

    /// The part of a target after the origin, if the level stayed as it is.
    pub fn base(&self, target: Target) -> f64 {
        self.total * target.future().map(|lead| self.shares[(lead - 1) % 7]).sum::<f64>()
    }
}

fn latest_growth(days: &[f64]) -> f64 {
    let growth = |days: &[f64]| (log1p(days[7]) - log1p(days[0])).clamp(-1.0, 1.0);
    days.windows(8).rev().take(3).map(growth).sum::<f64>() / 3.0
}

/// Each weekday's median share of the latest weeks, starting with tomorrow's. Half a case is added
/// to each day, so that small counts have nearly equal shares.
fn weekday_shares(days: &[f64]) -> [f64; 7] {
    std::array::from_fn(|weekday| {
        let share = |week: &[f64]| (week[weekday] + 0.5) / (week.iter().sum::<f64>() + 3.5);
        let mut shares: Vec<f64> = days.rchunks_exact(7).take(STATE_WEEKS).map(share).collect();
        shares.sort_unstable_by(f64::total_cmp);
        shares[shares.len() / 2].midpoint(shares[(shares.len() - 1) / 2])
    })
}

/// A group's state at an origin, with its longer past.
#[derive(Clone, Copy)]
pub struct Origin {
    /// The index in the group's series.
    pub index: usize,
    pub age: usize,
    pub state: State,
    /// The mean of all levels so far, and one that favours the recent weeks.
    pub mean_level: f64,
    pub recent_level: f64,
    /// The mean of all jumps so far.
    pub mean_jump: f64,
}

impl Origin {
    /// How far the level stands above its mean so far.
    pub fn height(&self) -> f64 {
        self.state.level - self.mean_level
    }
}

pub struct Group {
    pub series: Series,
    /// Oldest first: one for each known count from the end of the first week.
    pub origins: Vec<Origin>,
}

impl Group {
    pub fn new(series: Series) -> Self {
        let mut origins = Vec::new();
        let (mut mean_level, mut recent_level, mut mean_jump) = (0.0, 0.0, 0.0);
        for (seen, index) in (series.week - 1..=series.last()).enumerate() {
            let state = State::at(&series, index);
            let memory = if seen == 0 { 1.0 } else { RECENT_WEEKS * series.week as f64 };
            mean_level += (state.level - mean_level) / (seen + 1) as f64;
            recent_level += (state.level - recent_level) / memory;
            mean_jump += (state.jump - mean_jump) / seen.max(1) as f64;
            if series.known[index] {
                let age = series.last() - index + series.gap;
                origins.push(Origin { index, age, state, mean_level, recent_level, mean_jump });
            }
        }
        Self { series, origins }
    }
}

/// The means of `N` values over the groups at each age, weighted by trust.
pub struct Pooled<const N: usize> {
    /// The sum of the weights, and the weighted sums.
    sums: Vec<(f64, [f64; N])>,
}

impl<const N: usize> Pooled<N> {
    pub fn new<'a>(values: impl Iterator<Item = (&'a Origin, [f64; N])>) -> Self {
        let mut sums = Vec::new();
        for (origin, values) in values.filter(|(origin, _)| !origin.state.silent) {
            sums.resize(sums.len().max(origin.age + 1), (0.0, [0.0; N]));
            let (weight, sums) = &mut sums[origin.age];
            *weight += origin.state.trust;
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += origin.state.trust * value);
        }
        Self { sums }
    }

    /// `None` where no group has a value.
    pub fn at(&self, age: usize) -> Option<[f64; N]> {
        let (weight, sums) = self.sums.get(age).filter(|(weight, _)| *weight > 0.0)?;
        Some(sums.map(|sum| sum / weight))
    }
}

/// The values of an origin that are pooled over the groups: its three growths, and its height.
pub fn shared_values(origin: &Origin) -> [f64; 4] {
    let [last, before, earlier] = origin.state.growth;
    [last, before, earlier, origin.height()]
}

/// The mean of the `changes` that followed the same time of year as `age`, in earlier years.
pub fn seasonal_change(changes: &Pooled<1>, age: usize, spacing: Spacing) -> f64 {
    if spacing == Spacing::Other {
        return 0.0;
    }
    let (mut sum, mut weights) = (0.0, NO_SEASON_WEIGHT);
    for years in 1..=SEASON_YEARS {
        let nearest = (years as f64 * WEEKS_IN_A_YEAR).round() as usize - SEASON_WEIGHTS.len() / 2;
        for (weeks, weight) in (nearest..).zip(SEASON_WEIGHTS) {
            if let Some([change]) = changes.at(age + weeks * spacing.week()) {
                sum += weight * change;
                weights += weight;
            }
        }
    }
    sum / weights
}
