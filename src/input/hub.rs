//! Forecasts that were made elsewhere, in the layout of the forecast hubs.

use super::load::each_sheet;
use super::number::is_missing;
use super::observed::files;
use super::options::FileOptions;
use super::table::{Role, Table};
use super::time::parse_date;
use crate::check::Check;
use crate::config::backtest::{Backtest, Forecast, History, Quantile, SubmittedKeys};
use crate::error::{Error, Result, refuse};
use crate::text::{counted, shortened, some_of};
use chrono::Datelike;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

const fn role(names: &'static [&'static str]) -> Role<'static> {
    Role { flag: "a header", given: None, names }
}

/// Each with its name in today's hubs, and then in those of earlier years.
const REFERENCE: Role = role(&["referencedate", "origindate forecastdate"]);
const LEVEL: Role = role(&["outputtypeid", "quantile quantilelevel level"]);
const VALUE: Role = role(&["value"]);
const LOCATION: Role = role(&["location"]);
const END: Role = role(&["targetenddate"]);
const HORIZON: Role = role(&["horizon"]);
const KIND: Role = role(&["outputtype", "type"]);
const TARGET: Role = role(&["target"]);

/// The rows of one forecaster's files, while they are read.
struct Gathered<'a> {
    keys: &'a SubmittedKeys,
    backtest: &'a Backtest,
    history: &'a History,
    /// By origin.
    rows: Vec<Vec<Quantile>>,
    targets: BTreeSet<String>,
    /// The locations that the counts lack.
    strangers: BTreeSet<String>,
    /// The first and the last `reference_date`.
    references: Option<(i64, i64)>,
    /// The instant of each date that has been met.
    instants: HashMap<String, i64>,
}

impl Gathered<'_> {
    fn instant(&mut self, table: &Table, row: usize, column: usize) -> Result<i64> {
        let cell = table.cell(row, column);
        if let Some(instant) = self.instants.get(cell) {
            return Ok(*instant);
        }
        let (instant, wanted) = match self.history.is_dated {
            true => {
                (parse_date(cell).map(|date| date.num_days_from_ce()), "a date such as 2023-10-14")
            }
            false => (cell.parse().ok(), "a whole number, as the times of the counts are"),
        };
        let instant = instant
            .ok_or_else(|| table.fault(row, column, format_args!("but must be {wanted}")))?;
        self.instants.insert(cell.into(), instant.into());
        Ok(instant.into())
    }

    fn add(&mut self, table: &Table) -> Result<()> {
        let (history, keys) = (self.history, self.keys);
        let needed = |role: Role, name: &str| match table.find(role)? {
            Some(column) => Ok(column),
            None => {
                refuse!("has no column `{name}`, which the hubs' layout needs; {}", table.listing())
            }
        };
        let (reference, level, value) = (
            needed(REFERENCE, "reference_date")?,
            needed(LEVEL, "output_type_id")?,
            needed(VALUE, "value")?,
        );
        let location = if history.locations.len() > 1 {
            Some(needed(LOCATION, "location")?)
        } else {
            table.find(LOCATION)?
        };
        let (end, kind, target) = (table.find(END)?, table.find(KIND)?, table.find(TARGET)?);
        let steps = end.map_or_else(|| needed(HORIZON, "horizon"), Ok)?;
        for row in 0..table.rows.len() {
            let cell = |column: usize| table.cell(row, column);
            let number = |column: usize| {
                cell(column)
                    .parse::<f64>()
                    .map_err(|_| table.fault(row, column, "but must be a number"))
            };
            if kind.is_some_and(|kind| cell(kind) != "quantile") || is_missing(cell(value)) {
                continue;
            }
            let name = target.map_or("", cell);
            if !self.targets.contains(name) {
                self.targets.insert(name.into());
            }
            if keys.target.as_ref().is_some_and(|wanted| wanted != name) {
                continue;
            }
            let made = self.instant(table, row, reference)?;
            self.references = Some(
                self.references
                    .map_or((made, made), |(first, last)| (first.min(made), last.max(made))),
            );
            let period = history.period_at(made).map_or(-1, |period| period as i64) - keys.lead;
            let Ok(origin) =
                history.origins.binary_search_by_key(&period, |origin| origin.period as i64)
            else {
                continue;
            };
            let horizon = match end {
                Some(end) => {
                    history.period_at(self.instant(table, row, end)?).map_or(-1, |last| last as i64)
                        - period
                }
                None => (number(steps)? as i64).saturating_add(keys.lead),
            };
            // Counts that are not in groups have no name for their place.
            let place = location.map(cell).filter(|_| history.locations != ["all"]);
            match place.map_or(Some(0), |name| history.location(name)) {
                Some(place) if self.backtest.horizons().contains(&horizon) => {
                    self.rows[origin].push((place, horizon, number(level)?, number(value)?));
                }
                Some(_) => {}
                None => _ = self.strangers.insert(shortened(place.unwrap_or_default())),
            }
        }
        Ok(())
    }

    /// Refuses files that cannot be what the user meant.
    fn check(&self) -> Result<()> {
        let (history, listed) =
            (self.history, |names: &BTreeSet<String>| some_of(&Vec::from_iter(names.clone())));
        match &self.keys.target {
            None if self.targets.len() > 1 => {
                refuse!(
                    "its files have several targets ({}); choose one with `target`",
                    listed(&self.targets)
                )
            }
            Some(wanted) if !self.targets.contains(wanted) => {
                refuse!(
                    "target: its files have no quantiles for `{wanted}`, but for {}",
                    listed(&self.targets)
                )
            }
            _ if self.rows.iter().any(|rows| !rows.is_empty()) => Ok(()),
            _ if !self.strangers.is_empty() => refuse!(
                "its locations are {}, but those of the counts are {}; name them alike",
                listed(&self.strangers),
                some_of(&history.locations)
            ),
            _ => {
                let Some((first, last)) = self.references else {
                    refuse!("its files have no quantiles")
                };
                let origins = [history.origins.first(), history.origins.last()]
                    .map(|origin| origin.map_or(0, |origin| origin.instant));
                refuse!(
                    "it has no forecast for these origins and horizons: its `reference_date` runs from {} to {}, and the origins from {} to {}. See `lead`",
                    history.text(first),
                    history.text(last),
                    history.text(origins[0]),
                    history.text(origins[1]),
                )
            }
        }
    }
}

/// A forecaster's forecasts from each origin, and any doubt about them.
pub fn read(
    keys: &SubmittedKeys,
    backtest: &Backtest,
    history: &History,
) -> Result<(Vec<Vec<Forecast>>, Option<Check>)> {
    let mut gathered = Gathered {
        keys,
        backtest,
        history,
        rows: vec![Vec::new(); history.origins.len()],
        targets: BTreeSet::new(),
        strangers: BTreeSet::new(),
        references: None,
        instants: HashMap::new(),
    };
    let (folder, options) =
        (Path::new(keys.folder.as_deref().unwrap_or(".")), &FileOptions::default());
    for path in files(&keys.forecasts.clone().into(), folder)?.concat() {
        let read = each_sheet(&path, options, |sheet, _| {
            gathered.add(&Table::new(sheet, &[REFERENCE, LEVEL, VALUE], options)?)
        });
        read.map_err(|error| error.at(path.strip_prefix(folder).unwrap_or(&path).display()))?;
    }
    gathered.check()?;
    let doubt = (!gathered.strangers.is_empty()).then(|| {
        let message = format!(
            "the counts lack {} of its forecasts, which are left out: {}",
            counted(gathered.strangers.len(), "location"),
            some_of(&Vec::from_iter(gathered.strangers))
        );
        Check::new("locations", false, message).of_source(&keys.name)
    });
    let gather = |(rows, origin): (Vec<Quantile>, &crate::config::backtest::Origin)| {
        Forecast::gather(rows, history).map_err(|fault| {
            Error::Input(format!("from the origin {}, it {fault}", history.text(origin.instant)))
        })
    };
    Ok((gathered.rows.into_iter().zip(&history.origins).map(gather).collect::<Result<_>>()?, doubt))
}
