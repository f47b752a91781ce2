//! Which values mean infected, healthy or unsurveyed.

use super::number::{is_missing, is_number};
use super::options::{Blank, Decimal, PlotOptions};
use super::remarks::Remarks;
use super::sheet::Sheet;
use crate::error::{Result, refuse};
use crate::text::{counted, shortened, some_of};

const ON: [&str; 13] = [
    "true", "t", "yes", "y", "x", "+", "infected", "diseased", "occupied", "present", "positive",
    "wahr", "vrai",
];
const OFF: [&str; 11] = [
    "false",
    "f",
    "no",
    "n",
    "healthy",
    "susceptible",
    "empty",
    "absent",
    "negative",
    "falsch",
    "faux",
];

/// A state as a number, with either decimal mark. 5% is 5.
fn number(cell: &str) -> Option<f64> {
    Decimal::Comma.real(&cell.trim().trim_end_matches('%').trim_end().replace('.', ","))
}

/// An item of `--infected` or `--unsurveyed` that stands for many numbers.
enum NumberRule {
    Above(f64),
    Below(f64),
    /// Both ends included.
    Between(f64, f64),
}

impl NumberRule {
    /// `>0`, `>=2`, `<1`, `<=1` or `1-5`.
    fn parse(item: &str) -> Option<Self> {
        let after = |sign: &str| item.trim_start().strip_prefix(sign).and_then(number);
        let range = || {
            let (dash, _) = item.char_indices().skip(1).find(|(_, c)| *c == '-')?;
            Some(Self::Between(number(&item[..dash])?, number(&item[dash + 1..])?))
        };
        (after(">=").map(|least| Self::Between(least, f64::INFINITY)))
            .or_else(|| after("<=").map(|most| Self::Between(f64::NEG_INFINITY, most)))
            .or_else(|| after(">").map(Self::Above))
            .or_else(|| after("<").map(Self::Below))
            .or_else(range)
    }

    fn holds(&self, value: f64) -> bool {
        match *self {
            Self::Above(bound) => value > bound,
            Self::Below(bound) => value < bound,
            Self::Between(least, most) => (least..=most).contains(&value),
        }
    }
}

/// Whether an item of `--infected` or `--unsurveyed` stands for this cell.
pub(super) fn matches(item: &str, cell: &str) -> bool {
    item.eq_ignore_ascii_case(cell)
        || number(cell).is_some_and(|value| {
            NumberRule::parse(item)
                .map_or_else(|| number(item) == Some(value), |rule| rule.holds(value))
        })
}

impl PlotOptions {
    /// Whether `--infected` is all rules, so that states must be numbers.
    fn has_rules(&self) -> bool {
        !self.infected.is_empty()
            && self.infected.iter().all(|item| NumberRule::parse(item).is_some())
    }

    /// Whether a cell means infected. Returns `Some(None)` for an unsurveyed cell, and `None` for a
    /// cell that is not a state.
    #[inline]
    pub(super) fn state(&self, cell: &str) -> Option<Option<bool>> {
        let among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
        match cell {
            _ if self.unsurveyed.iter().any(|item| matches(item, cell)) => Some(None),
            "0" | "1" if self.infected.is_empty() => Some(Some(cell == "1")),
            "" if self.blank == Some(Blank::Healthy) => Some(Some(false)),
            _ if self.infected.iter().any(|item| matches(item, cell)) => Some(Some(true)),
            _ if is_missing(cell) => Some(None),
            _ if self.has_rules()
                && number(cell).is_none()
                && NumberRule::parse(cell).is_none() =>
            {
                None
            }
            _ if !self.infected.is_empty() => Some(Some(false)),
            _ if among(&ON) || among(&OFF) => Some(Some(among(&ON))),
            _ if cell.ends_with('%') => {
                Decimal::Point.real(cell).filter(|x| *x == 0.0 || *x == 1.0).map(|x| Some(x == 1.0))
            }
            _ => number(cell).filter(|x| *x == 0.0 || *x == 1.0).map(|x| Some(x == 1.0)),
        }
    }

    /// Reads the state of a cell, and records its value in the remarks.
    #[inline]
    pub(super) fn read_state(&self, cell: &str, remarks: &mut Remarks) -> Option<Option<bool>> {
        let state = self.state(cell);
        match state {
            Some(Some(true)) => remarks.infected_as.note(cell),
            Some(Some(false)) if !self.infected.is_empty() => remarks.healthy_as.note(cell),
            _ => {}
        }
        state
    }

    /// The options for a sheet, which may be a mask saved as text: all 0 and 255.
    pub(super) fn for_sheet(&self, sheet: &Sheet) -> Self {
        let cells = || (0..sheet.height()).flat_map(|row| sheet.filled(row));
        let is_mask = self.infected.is_empty()
            && self.unsurveyed.is_empty()
            && cells().all(|cell| matches("0", cell) || matches("255", cell) || !is_number(cell))
            && cells().any(|cell| matches("255", cell));
        Self {
            infected: if is_mask { vec!["255".into()] } else { self.infected.clone() },
            ..self.clone()
        }
    }

    /// Refuses an `--infected` that no cell of a file matches.
    pub(super) fn check_matched<'a>(
        &self,
        mut groups: impl Iterator<Item = &'a Remarks> + Clone,
    ) -> Result<()> {
        let is_unmatched =
            !self.infected.is_empty() && groups.clone().all(|group| group.infected_as.0.is_empty());
        match groups.next().filter(|_| is_unmatched) {
            Some(first) => refuse!(
                "--infected {} matches no cell, so no site is infected; the states are {}. Give one of those, or a rule such as '>0'",
                shortened(&self.infected.join(",")),
                first.healthy_as.listed()
            ),
            None => Ok(()),
        }
    }

    /// Notes which values were taken as infected, and how many sites that makes in each map.
    /// `--infected` makes all other states healthy, which is wrong for a typo or a code for
    /// "missing".
    pub(super) fn review_states(&self, infected: &[u64], remarks: &mut Remarks) {
        let (seen, healthy) = (remarks.infected_as.clone(), remarks.healthy_as.clone());
        let what = match () {
            () if self.has_rules() => {
                format!("`{}` is infected (--infected chooses)", self.infected.join("`, `"))
            }
            () if seen.0.is_empty() => "what is listed is infected".into(),
            () => format!("{} is infected (--infected chooses)", seen.listed()),
        };
        remarks.notes.push(match infected {
            [count] => format!("{what}: {}", counted(count, "infected site")),
            all => format!(
                "{what}: {} sites",
                some_of(&all.iter().map(u64::to_string).collect::<Vec<_>>())
            ),
        });
        let is_odd = |value: &String| number(value).is_some_and(|value| value < 0.0);
        if healthy.0.len() > 1 && (!self.has_rules() || healthy.0.iter().any(is_odd)) {
            let values = healthy.listed();
            remarks.doubt("healthy-states", format!("{values} all count as healthy; add any that are not to --infected or --unsurveyed"));
        }
        let is_unused = |item: &&String| !seen.0.iter().any(|value| matches(item, value));
        if let Some(item) =
            self.infected.iter().find(is_unused).filter(|_| !seen.0.is_empty() && !seen.is_full())
        {
            remarks.doubt(
                "unused-value",
                format!("--infected `{}` matches no cell; check its spelling", shortened(item)),
            );
        }
    }
}
