//! forecasts → their scores. `pipelines/queries/scores.sql` is the same in SQL.

use super::stored::Stored;
use crate::config::backtest::{Backtest, Forecast};
use crate::error::{Result, refuse};
use crate::files::atomic::Draft;
use crate::models::branching::scores::{Relative, Score, are_symmetric};
use crate::store::backtest_schema::{self, ScoreRow, TruthRow, When};
use crate::store::columns::Batch;
use crate::store::inventory::Inventory;
use crate::store::typed_row::Columns;
use crate::store::{Dataset, Folder, Stamp, Writer};
use arrow::array::RecordBatch;
use std::collections::{BTreeSet, HashMap};

/// The levels of the ends of the 50% and the 95% interval.
const INTERVALS: [[f64; 2]; 2] = [[0.25, 0.75], [0.025, 0.975]];

/// Sums over some targets of one forecaster. Each pair is on counts, and then on their logarithms.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub targets: u64,
    pub scores: [Score; 2],
    /// The outcomes that lay in the 50% interval, and in the 95% one.
    held: [u64; 2],
    /// The targets that the first forecaster has too; and on those, this one's score and the first's.
    pub shared: u64,
    pub paired: [[f64; 2]; 2],
}

impl Tally {
    fn add(&mut self, other: &Self) {
        self.targets += other.targets;
        self.shared += other.shared;
        for index in 0..2 {
            self.scores[index].add(other.scores[index]);
            self.held[index] += other.held[index];
            (0..2).for_each(|side| self.paired[index][side] += other.paired[index][side]);
        }
    }

    /// A sum as a mean over the targets, if there are any.
    pub fn mean(&self, sum: f64) -> Option<f64> {
        (self.targets > 0).then(|| sum / self.targets as f64)
    }
}

pub struct Scores<'a> {
    pub backtest: &'a Backtest,
    /// The levels that are scored: those that every forecaster gives, unless it gives none at all.
    pub levels: Vec<f64>,
    /// By cell, and then by horizon.
    tallies: Vec<Vec<Tally>>,
    /// By forecaster and by level: the outcomes below that quantile. One that equals it counts half.
    pub below: Vec<Vec<f64>>,
    /// By forecaster: the origins at which its failure was recorded.
    pub failed: Vec<u64>,
    /// By forecaster: the targets that are not scored, because they lack one of the levels.
    pub lacking_levels: Vec<u64>,
}

/// Calls `take` with the index and the forecasts of each stored cell, in order.
fn each_cell(
    backtest: &Backtest,
    folder: &Folder,
    inventory: &Inventory,
    mut take: impl FnMut(usize, Option<Vec<Forecast>>),
) -> Result<()> {
    let mut stored = Stored::new(backtest, folder);
    for piece in inventory.stored(Dataset::Forecasts).pieces() {
        folder.cancel.check()?;
        take(piece.segment.cell, stored.read(piece)?);
    }
    Ok(())
}

fn shared_levels(backtest: &Backtest, folder: &Folder, inventory: &Inventory) -> Result<Vec<f64>> {
    // Positive numbers sort as their bits do.
    let mut given = vec![BTreeSet::new(); backtest.forecasters.len()];
    each_cell(backtest, folder, inventory, |cell, forecasts| {
        let quantiles = forecasts.iter().flatten().flat_map(|forecast| &forecast.quantiles);
        given[backtest.of_cell(cell).1].extend(quantiles.map(|(level, _)| level.to_bits()));
    })?;
    let mut shared: Option<BTreeSet<u64>> = None;
    for (levels, forecaster) in
        given.into_iter().zip(&backtest.forecasters).filter(|(levels, _)| !levels.is_empty())
    {
        let left = shared.as_ref().map_or(levels.clone(), |shared| shared & &levels);
        if shared.insert(left).is_empty() {
            refuse!(
                "`{}` gives no level that all the forecasters before it give, so they cannot be compared; score it in a study of its own",
                forecaster.id()
            );
        }
    }
    Ok(shared.into_iter().flatten().map(f64::from_bits).collect())
}

impl<'a> Scores<'a> {
    /// Scores whatever `forecasts/` holds.
    pub fn of(backtest: &'a Backtest, folder: &Folder, inventory: &Inventory) -> Result<Self> {
        let (levels, forecasters) =
            (shared_levels(backtest, folder, inventory)?, backtest.forecasters.len());
        let cells = forecasters * backtest.history.origins.len();
        let mut scores = Self {
            backtest,
            tallies: vec![vec![Tally::default(); backtest.horizons().count()]; cells],
            below: vec![vec![0.0; levels.len()]; forecasters],
            failed: vec![0; forecasters],
            lacking_levels: vec![0; forecasters],
            levels,
        };
        // The first forecaster's two scores on each target of the present origin.
        let (mut baseline, mut present) = (HashMap::new(), 0);
        each_cell(backtest, folder, inventory, |cell, forecasts| {
            let (origin, forecaster) = backtest.of_cell(cell);
            if std::mem::replace(&mut present, origin) != origin {
                baseline.clear();
            }
            scores.failed[forecaster] += u64::from(forecasts.is_none());
            forecasts
                .into_iter()
                .flatten()
                .for_each(|forecast| scores.add(cell, forecast, &mut baseline));
        })?;
        Ok(scores)
    }

    fn add(
        &mut self,
        cell: usize,
        mut forecast: Forecast,
        baseline: &mut HashMap<(usize, i64), [f64; 2]>,
    ) {
        let (origin, forecaster) = self.backtest.of_cell(cell);
        let Some(outcome) = self.backtest.outcome(origin, &forecast).map(|count| count as f64)
        else {
            return;
        };
        forecast.quantiles.retain(|(level, _)| self.levels.contains(level));
        let Forecast { location, horizon, quantiles } = forecast;
        if quantiles.len() < self.levels.len() {
            self.lacking_levels[forecaster] += 1;
            return;
        }
        for (below, (_, value)) in self.below[forecaster].iter_mut().zip(&quantiles) {
            *below += if outcome == *value { 0.5 } else { f64::from(outcome < *value) };
        }
        let scores = [
            Score::of(quantiles.iter().copied(), outcome),
            Score::of_logarithms(quantiles.iter().copied(), outcome),
        ];
        if forecaster == 0 {
            baseline.insert((location, horizon), scores.map(|score| score.total));
        }
        let at = |wanted: f64| {
            quantiles
                .iter()
                .find(|(level, _)| *level == wanted)
                .map_or(f64::NAN, |(_, value)| *value)
        };
        let first = baseline.get(&(location, horizon));
        let index = (horizon - self.backtest.horizons().start()) as usize;
        self.tallies[cell][index].add(&Tally {
            targets: 1,
            scores,
            held: INTERVALS.map(|[low, high]| u64::from((at(low)..=at(high)).contains(&outcome))),
            shared: u64::from(first.is_some()),
            paired: [0, 1]
                .map(|scale| first.map_or([0.0; 2], |first| [scores[scale].total, first[scale]])),
        });
    }

    /// A forecaster's tally at each origin: for one horizon, or for all together.
    pub fn by_origin(&self, forecaster: usize, horizon: Option<i64>) -> Vec<Tally> {
        let at = |origin: usize| {
            let tallies = self.tallies[self.backtest.cell(origin, forecaster)]
                .iter()
                .zip(self.backtest.horizons());
            let mut sum = Tally::default();
            tallies
                .filter(|(_, own)| horizon.is_none_or(|wanted| wanted == *own))
                .for_each(|(tally, _)| sum.add(tally));
            sum
        };
        (0..self.backtest.history.origins.len()).map(at).collect()
    }

    /// A forecaster's row of the scores. `names` are the study's, its own and the first forecaster's.
    pub fn row<'r>(
        &self,
        forecaster: usize,
        horizon: Option<i64>,
        names: [&'r str; 3],
    ) -> ScoreRow<'r> {
        let (keys, by_origin) = (&self.backtest.keys, self.by_origin(forecaster, horizon));
        let mut all = Tally::default();
        by_origin.iter().for_each(|tally| all.add(tally));
        // Two origins err alike if their targets hold some of the same unknown counts.
        let unknown = horizon.unwrap_or(keys.horizon as i64).max(0) as usize;
        let overlap = (unknown.max(1) + keys.total - 1) as f64 / keys.every as f64;
        let [relative, relative_log] = [0, 1].map(|scale| {
            let shared = by_origin.iter().filter(|tally| tally.shared > 0);
            let relative = Relative::of(
                &shared.map(|tally| tally.paired[scale]).collect::<Vec<_>>(),
                overlap,
            )?;
            Some(Relative { error: relative.error.filter(|_| forecaster > 0), ..relative })
        });
        let [error, log_error] = [relative, relative_log].map(|relative| relative?.error);
        let [counts, logs] = all.scores;
        let part = |sum: f64| all.mean(sum).filter(|_| are_symmetric(&self.levels));
        let coverage = |interval: usize| {
            let is_scored = INTERVALS[interval].iter().all(|level| self.levels.contains(level));
            all.mean(all.held[interval] as f64).filter(|_| is_scored)
        };
        ScoreRow {
            study: names[0],
            forecaster: names[1],
            horizon,
            n: all.targets,
            wis: all.mean(counts.total),
            log_wis: all.mean(logs.total),
            relative_wis: relative.map(|relative| relative.ratio),
            relative_log_wis: relative_log.map(|relative| relative.ratio),
            coverage_50: coverage(0),
            coverage_95: coverage(1),
            spread: part(counts.spread()),
            too_high: part(counts.too_high),
            too_low: part(counts.too_low),
            log_spread: part(logs.spread()),
            log_too_high: part(logs.too_high),
            log_too_low: part(logs.too_low),
            relative_wis_se: error.map(|(error, _)| error),
            relative_wis_low: error.map(|(_, (low, _))| low),
            relative_wis_high: error.map(|(_, (_, high))| high),
            relative_log_wis_se: log_error.map(|(error, _)| error),
            relative_log_wis_low: log_error.map(|(_, (low, _))| low),
            relative_log_wis_high: log_error.map(|(_, (_, high))| high),
            n_shared: all.shared,
            n_origins: by_origin.iter().filter(|tally| tally.targets > 0).count() as u64,
            n_failed: self.failed[forecaster],
            baseline: names[2],
        }
    }

    /// For each forecaster, a row for all horizons together and then one for each.
    pub fn table(&self, study: &str) -> Result<RecordBatch> {
        let ids: Vec<String> =
            self.backtest.forecasters.iter().map(|forecaster| forecaster.id()).collect();
        let mut batch = Batch::new(ScoreRow::fields());
        for (forecaster, id) in ids.iter().enumerate() {
            for horizon in [None].into_iter().chain(self.backtest.horizons().map(Some)) {
                batch.push(&self.row(forecaster, horizon, [study, id, &ids[0]]));
            }
        }
        batch.take()
    }
}

/// The draft of `truth.parquet`: every known total that a target could be. `stamp` is the scores'.
pub fn write_truth(backtest: &Backtest, folder: &Folder, stamp: &Stamp) -> Result<Draft> {
    let history = &backtest.history;
    let stamp = Stamp { dataset: "truth".into(), ..stamp.clone() };
    let mut writer =
        Writer::new(folder, &folder.truth(), backtest_schema::fields::<TruthRow>(history), stamp)?;
    for (index, location) in history.locations.iter().enumerate() {
        for (period, instant) in history.periods.iter().enumerate() {
            if let Some(count) = history.total(index, period, backtest.keys.total) {
                writer.push(&TruthRow { location, date: When::of(history, *instant), count })?;
            }
        }
    }
    writer.close()
}
