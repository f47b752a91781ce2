//! A backtest in a config: its origins and its forecasters. Each pair of those is a cell, of one replicate.

use super::grid::MAX_CELLS;
use super::own::{self, OwnKeys, Role};
use super::typed::ModelKind;
use super::values::{self, shown, to_map};
use crate::check::Check;
use crate::error::Result;
use crate::models::branching::Offspring;
use crate::models::branching::predictions::{AtOrigin, Forecaster, NowcastMethod};
use crate::settings::{Checked, Rules, invalid, settings};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::ops::RangeInclusive;
use std::sync::Arc;

const MAX_FORECASTERS: usize = 200;

/// The most forecasters × origins × horizons.
const MAX_SCORES: usize = 1_000_000;

/// The keys that only other studies have.
const OTHER_STUDIES_KEYS: [&str; 7] =
    ["masks", "estimators", "baseline", "null_value", "published", "tables", "figures"];

settings! {
    /// Forecasts from past origins, scored against what happened. A step is one of the file's periods.
    pub struct BacktestKeys {
        /// The date or time of the first origin; the first with 12 weeks of counts if absent.
        from: Option<String> = None,
        /// The last date or time that may be an origin; the end of the file if absent.
        to: Option<String> = None,
        /// The steps from one origin to the next.
        every: usize [Rules::count(1, 10_000)] = 1,
        /// Forecast up to this many steps after each origin.
        horizon: usize [Rules::count(0, 366)] = 0,
        /// Also nowcast the origin's own step, and this many before it.
        back: Option<usize> [Rules::count(0, 366)] = None,
        /// A target is the total of this many steps that end at its time.
        total: usize [Rules::count(1, 366)] = 1,
    }
}

settings! {
    /// One of our forecasters.
    pub struct BuiltInKeys {
        /// The forecaster.
        name: Forecaster,
        /// `none` takes the counts as they stand; as under `observed` if absent.
        nowcast: Option<NowcastMethod> = None,
    }
}

settings! {
    /// Forecasts that were made elsewhere.
    pub struct SubmittedKeys {
        /// What the datasets and the report call them.
        name: String,
        /// Files in the forecast hubs' layout, as paths or patterns.
        forecasts: Vec<String> [Rules::NONE.lists(&[10_000])],
        /// The steps from an origin to the `reference_date` of its forecasts.
        lead: i64 [Rules::count(-366, 366)] = 0,
        /// Use only the rows that have this in the column `target`.
        target: Option<String> = None,
        /// Where the paths start; the config's folder if absent.
        folder: Option<String> = None,
    }
}

#[derive(Clone, Debug)]
pub enum AnyForecaster {
    BuiltIn(BuiltInKeys),
    Submitted(SubmittedKeys),
    Own(OwnKeys),
}

impl AnyForecaster {
    fn read(item: &Value) -> Checked<Self> {
        let forecaster = match item {
            Value::String(_) => Self::BuiltIn(values::read(&serde_json::json!({"name": item}))?),
            _ if item.get("forecasts").is_some() => Self::Submitted(values::read(item)?),
            _ if own::is_own(item) => Self::Own(OwnKeys::read(Role::Forecaster, item)?),
            _ => Self::BuiltIn(values::read(item).map_err(|mut fault| {
                fault.problem +=
                    ". Any other forecaster needs a `command`, or files as `forecasts`";
                fault
            })?),
        };
        if !matches!(forecaster, Self::BuiltIn(_)) {
            let name = forecaster.id();
            own::check_name(Role::Forecaster, &name)?;
            if values::into_type::<Forecaster>(name.to_lowercase().into()).is_ok() {
                let problem = format!(
                    "`{name}` is a built-in forecaster; call yours my-{name}, for instance"
                );
                return invalid("name", problem);
            }
        }
        Ok(forecaster)
    }

    /// Its value in the column `forecaster`.
    pub fn id(&self) -> String {
        match self {
            Self::BuiltIn(BuiltInKeys { name, nowcast: None }) => name.name().into(),
            Self::BuiltIn(BuiltInKeys { name, nowcast: Some(method) }) => {
                format!("{}(nowcast={})", name.name(), method.name())
            }
            Self::Submitted(SubmittedKeys { name, .. }) | Self::Own(OwnKeys { name, .. }) => {
                name.clone()
            }
        }
    }

    fn written(&self) -> Value {
        match self {
            Self::BuiltIn(keys) => without_nulls(to_map(keys)),
            Self::Submitted(keys) => without_nulls(to_map(keys)),
            Self::Own(keys) => keys.written(Role::Forecaster),
        }
    }

    /// About how many nanoseconds it takes at an origin, with this many groups and horizons.
    pub(super) fn cost(&self, origin: &Origin, groups: f64, horizons: f64) -> f64 {
        let (reading, writing) = (2e3 * origin.rows as f64, 1e4 * groups * horizons);
        let counts = groups * (origin.period + 1) as f64;
        writing
            + match self {
                Self::BuiltIn(BuiltInKeys { name: Forecaster::Model, .. }) => {
                    reading + 1e5 * counts + 2e6 * groups * horizons
                }
                Self::BuiltIn(BuiltInKeys { name: Forecaster::Learned, .. }) => {
                    reading + 3e3 * counts * horizons
                }
                Self::BuiltIn(_) => reading,
                Self::Submitted(_) => 0.0,
                // A command is started for each origin.
                Self::Own(keys) => {
                    reading + 1e9 * keys.cost + if keys.function { 0.0 } else { 1e8 }
                }
            }
    }
}

fn without_nulls(mut keys: Map<String, Value>) -> Value {
    keys.retain(|_, value| !value.is_null());
    keys.into()
}

/// A moment from which forecasts are made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub instant: i64,
    /// The index of the last period whose date is not after it.
    pub period: usize,
    /// The rows of the file that were known by then.
    pub rows: u64,
    /// For each forecaster: a digest of all that its forecasts from here depend on.
    pub digests: Vec<String>,
}

/// What the files of a backtest came to. The manifest keeps it, so scoring needs no file.
///
/// An *instant* is a day since the year 0, or one of the file's whole numbers if it has no dates.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    pub is_dated: bool,
    /// The instant of each period, from the file's first to the last that is forecast.
    pub periods: Vec<i64>,
    pub origins: Vec<Origin>,
    /// In ascending order.
    pub locations: Vec<String>,
    /// By location and then by period: the latest count in the file.
    pub counts: Vec<Vec<Option<i64>>>,
    /// What was doubtful in reading the files.
    pub checks: Vec<Check>,
}

impl History {
    pub fn date(&self, instant: i64) -> Option<NaiveDate> {
        NaiveDate::from_num_days_from_ce_opt(instant as i32).filter(|_| self.is_dated)
    }

    /// An instant as the user knows it.
    pub fn text(&self, instant: i64) -> String {
        self.date(instant).map_or(instant.to_string(), |date| date.to_string())
    }

    /// The index of the period that an instant lies in; `None` if it is before the first.
    pub fn period_at(&self, instant: i64) -> Option<usize> {
        self.periods.partition_point(|start| *start <= instant).checked_sub(1)
    }

    /// The index of a location. R reads `01` as 1, so failing its name, an equal number will do.
    pub fn location(&self, name: &str) -> Option<usize> {
        self.locations.binary_search_by(|known| known.as_str().cmp(name)).ok().or_else(|| {
            let number: f64 = name.parse().ok()?;
            let mut equal = (0..self.locations.len())
                .filter(|index| self.locations[*index].parse() == Ok(number));
            equal.next().filter(|_| equal.next().is_none())
        })
    }

    /// The total of the `total` periods that end at one; `None` unless they are all known.
    pub fn total(&self, location: usize, period: usize, total: usize) -> Option<i64> {
        let counts = self.counts[location].get((period + 1).checked_sub(total)?..=period)?;
        counts.iter().try_fold(0i64, |sum, count| Some(sum.saturating_add((*count)?)))
    }
}

/// What is expected of one target, from one origin.
#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    /// Its index in the [`History`].
    pub location: usize,
    pub horizon: i64,
    /// Each level with its value, in ascending order.
    pub quantiles: Vec<(f64, f64)>,
}

/// One row of a table of forecasts: a location's index, a horizon, a level and a value.
pub type Quantile = (usize, i64, f64, f64);

impl Forecast {
    /// Gathers rows into forecasts, by location and horizon. A fault ends a sentence about their author.
    pub fn gather(
        mut rows: Vec<Quantile>,
        history: &History,
    ) -> std::result::Result<Vec<Self>, String> {
        // A level may have been added up from steps of 0.05, or stored in 32 bits.
        rows.iter_mut().for_each(|row| row.2 = (row.2 * 1e6).round() / 1e6);
        rows.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        let gather = |rows: &[Quantile]| {
            let (location, horizon, ..) = rows[0];
            let fault = |what: String| {
                Err(format!(
                    "{what}, for `{}` at the horizon {horizon}",
                    history.locations[location]
                ))
            };
            if let Some((.., level, value)) =
                rows.iter().find(|row| !(row.2 > 0.0 && row.2 < 1.0 && row.3.is_finite()))
            {
                return fault(format!(
                    "gave {value} at the level {level}; a value is finite, and a level lies between 0 and 1"
                ));
            }
            for [(.., low, below), (.., high, above)] in rows.array_windows() {
                if low == high {
                    return fault(format!("gave the level {low} twice"));
                } else if below - above > 1e-9 * below.abs().max(1.0) {
                    return fault(format!(
                        "gave quantiles that fall, from {below} at the level {low} to {above} at {high}"
                    ));
                }
            }
            Ok(Self {
                location,
                horizon,
                quantiles: rows.iter().map(|row| (row.2, row.3)).collect(),
            })
        };
        rows.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(gather).collect()
    }
}

/// A count as it stood on some day.
pub struct Standing {
    pub location: usize,
    /// The instants of its period, and of that day.
    pub date: i64,
    pub report_date: i64,
    pub count: i64,
}

/// The files of a backtest, as they were at each origin.
pub trait Past: std::fmt::Debug + Send + Sync {
    /// The weights of the model, if `observed` gives them.
    fn offspring(&self) -> Option<&Offspring>;

    /// Each location that had counts by then, with its index.
    fn known(
        &self,
        history: &History,
        origin: &Origin,
        nowcast: Option<NowcastMethod>,
    ) -> Result<Vec<(usize, AtOrigin)>>;

    /// The same as rows: each count as it was first reported, and whenever it changed.
    fn standings(&self, history: &History, origin: &Origin) -> Result<Vec<Standing>>;

    /// What the files of a forecaster hold for an origin, both by their indices.
    fn submitted(&self, forecaster: usize, origin: usize) -> &[Forecast];
}

#[derive(Clone, Debug)]
pub struct Backtest {
    pub keys: BacktestKeys,
    /// Relative scores are relative to the first.
    pub forecasters: Vec<AnyForecaster>,
    /// Empty until `Design::attach_history` gives it.
    pub history: Arc<History>,
    /// Present if the files have just been read.
    pub past: Option<Arc<dyn Past>>,
}

pub const DEFAULT_FORECASTERS: [&str; 2] = ["flat", "learned"];

fn forecasters(given: &Value) -> Checked<Vec<AnyForecaster>> {
    let items = match given {
        Value::Null => DEFAULT_FORECASTERS.map(Value::from).into(),
        Value::Array(items) if (1..=MAX_FORECASTERS).contains(&items.len()) => items.clone(),
        Value::Array(_) => return invalid("", format!("list 1 to {MAX_FORECASTERS} forecasters")),
        single => vec![single.clone()],
    };
    let mut all: Vec<AnyForecaster> = Vec::new();
    for (index, item) in items.iter().enumerate() {
        let path = format!("[{index}]");
        let new = AnyForecaster::read(item).map_err(|fault| fault.under(&path))?;
        if all.iter().any(|earlier| earlier.id().eq_ignore_ascii_case(&new.id())) {
            return invalid(path, format!("{} is listed twice; remove or rename one", new.id()));
        }
        all.push(new);
    }
    Ok(all)
}

impl Backtest {
    /// `None` if the config is of another kind of study. This also writes its two keys back in full.
    pub fn read(model: ModelKind, config: &mut Map<String, Value>) -> Checked<Option<Self>> {
        let given = |key: &str| config.get(key).unwrap_or(&Value::Null);
        if given("backtest").is_null() {
            return match given("forecasters") {
                Value::Null => Ok(None),
                _ => invalid(
                    "backtest",
                    "missing; forecasters need it, as in {from: 2023-10-07, horizon: 4}",
                ),
            };
        }
        if model != ModelKind::Branching {
            return invalid(
                "backtest",
                format!("is for counts, not {}; set `model: branching`", shown(given("model"))),
            );
        }
        if given("observed").is_null() {
            return invalid(
                "observed",
                "missing; a backtest needs a file of counts, as in {files: cases.csv}",
            );
        }
        if let Some(key) = OTHER_STUDIES_KEYS.into_iter().find(|key| !given(key).is_null()) {
            return invalid(key, "has no meaning in a backtest; remove it");
        }
        let mut unsuited = ["replicate", "truth", "incomplete", "incomplete_rows"].into_iter();
        if let Some(key) = unsuited.find(|key| !given("observed")[key].is_null()) {
            return invalid(format!("observed.{key}"), "has no meaning in a backtest; remove it");
        }
        let keys: BacktestKeys =
            values::read(given("backtest")).map_err(|fault| fault.under("backtest"))?;
        if keys.horizon == 0 && keys.back.is_none() {
            return invalid(
                "backtest.horizon",
                "missing; give the steps to forecast, or `back` for nowcasts alone",
            );
        }
        let forecasters =
            forecasters(given("forecasters")).map_err(|fault| fault.under("forecasters"))?;
        config.insert("backtest".into(), without_nulls(to_map(&keys)));
        config
            .insert("forecasters".into(), forecasters.iter().map(AnyForecaster::written).collect());
        Ok(Some(Self { keys, forecasters, history: Arc::default(), past: None }))
    }

    /// The steps from an origin to its targets.
    pub fn horizons(&self) -> RangeInclusive<i64> {
        self.keys.back.map_or(1, |back| -(back as i64))..=self.keys.horizon as i64
    }

    /// The indices of a cell's origin and forecaster.
    pub fn of_cell(&self, cell: usize) -> (usize, usize) {
        (cell / self.forecasters.len(), cell % self.forecasters.len())
    }

    pub fn cell(&self, origin: usize, forecaster: usize) -> usize {
        origin * self.forecasters.len() + forecaster
    }

    /// The index of a target's period; `None` if that is before the file's first.
    pub fn target(&self, origin: usize, horizon: i64) -> Option<usize> {
        self.history.origins[origin].period.checked_add_signed(horizon as isize)
    }

    /// What a forecast's target came to, if that is known.
    pub fn outcome(&self, origin: usize, forecast: &Forecast) -> Option<i64> {
        self.history.total(
            forecast.location,
            self.target(origin, forecast.horizon)?,
            self.keys.total,
        )
    }

    pub fn check_size(&self, origins: usize) -> Checked<()> {
        let cells = origins * self.forecasters.len();
        if cells > MAX_CELLS || cells * self.horizons().count() > MAX_SCORES {
            let problem = format!(
                "origins × forecasters is {cells}; the limit is {MAX_CELLS}, and {MAX_SCORES} with the horizons. Raise `every`, or split the study"
            );
            return invalid("backtest", problem);
        }
        Ok(())
    }
}
