//! How many replicates a cell gets: a number, or as many as a target precision needs.

use super::values::{self, check, shown, unknown};
use crate::settings::{Checked, Kind, Rules, invalid, settings};
use crate::stats::measures::MEASURES;
use serde_json::{Map, Value, json};

const MOST: i64 = 1_000_000_000;

/// A plain number of replicates.
pub fn count_kind() -> Kind {
    Kind::Count(1, MOST.into())
}

settings! {
    /// Replicates until each cell is precise enough.
    pub struct PrecisionKeys {
        /// The replicates before the first decision; 100, or `max` if that is less, when absent.
        min: Option<u64> [Rules::count(2, MOST)] = None,
        /// The most replicates.
        max: u64 [Rules::count(2, MOST)],
        /// The largest Monte Carlo errors to allow, such as `{bias_mcse: 0.001}`.
        until: Map<String, Value>,
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Replicates {
    pub min: u64,
    pub max: u64,
    /// Columns of the summary, each with the most that it may be. Empty for a plain number.
    pub until: Vec<(String, f64)>,
}

impl Replicates {
    pub fn fixed(count: u64) -> Self {
        Self { min: count, max: count, until: Vec::new() }
    }

    /// `None` if the key is absent.
    pub fn parse(given: Option<&Value>) -> Checked<Option<Self>> {
        let parsed = match given {
            None | Some(Value::Null) => return Ok(None),
            Some(Value::Object(map)) => values::read_map(map).and_then(Self::to_precision),
            Some(count) => check(&count_kind(), count).and_then(values::into_type).map(Self::fixed),
        };
        parsed.map(Some).map_err(|fault| fault.under("replicates"))
    }

    fn to_precision(PrecisionKeys { min, max, until }: PrecisionKeys) -> Checked<Self> {
        let min = min.unwrap_or(max.min(100));
        if min > max {
            return invalid("min", format!("{min} is above `max` ({max}); swap them"));
        }
        if until.is_empty() {
            return invalid("until", "is empty; give a target such as {bias_mcse: 0.001}");
        }
        let columns = MEASURES.map(|(measure, _)| format!("{measure}_mcse"));
        let target = |(column, most): (String, Value)| match values::number(&most) {
            _ if !columns.contains(&column) => {
                unknown(&column, &columns.each_ref().map(String::as_str))
            }
            Some(most) if most > 0.0 => Ok((column, most)),
            _ => invalid(column, format!("{} is not allowed; give a number above 0", shown(&most))),
        };
        let until = until.into_iter().map(target).collect::<Checked<_>>();
        Ok(Self { min, max, until: until.map_err(|fault| fault.under("until"))? })
    }

    /// As a config has it.
    pub fn written(&self) -> Value {
        let until: Value = self.until.iter().cloned().collect();
        match self.has_target() {
            true => json!({"min": self.min, "max": self.max, "until": until}),
            false => self.min.into(),
        }
    }

    pub fn has_target(&self) -> bool {
        !self.until.is_empty()
    }

    /// The counts at which a cell may stop: `min`, then half as many again each time, and `max`.
    pub fn checkpoints(&self) -> impl Iterator<Item = u64> + use<> {
        let max = self.max;
        let next = move |count: &u64| (*count < max).then(|| (count + count.div_ceil(2)).min(max));
        std::iter::successors(Some(self.min), next)
    }

    /// The first checkpoint with at least `count` replicates, or else the last.
    pub fn checkpoint_from(&self, count: u64) -> u64 {
        self.checkpoints().find(|checkpoint| *checkpoint >= count).unwrap_or(self.max)
    }
}
