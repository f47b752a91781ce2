//! Reads stored forecasts back.

use crate::config::backtest::{Backtest, Forecast};
use crate::error::Result;
use crate::store::holdings::Piece;
use crate::store::{Folder, Shelf};

/// What a forecaster gave at an origin; `None` if its failure there was recorded.
pub type Answer = Option<Vec<Forecast>>;

/// A reader of `forecasts/`.
pub struct Stored<'a> {
    backtest: &'a Backtest,
    shelf: Shelf<'a>,
}

impl<'a> Stored<'a> {
    pub fn new(backtest: &'a Backtest, folder: &Folder) -> Self {
        let columns = ["location", "horizon", "level", "value"];
        Self { backtest, shelf: Shelf::of_columns(folder, columns) }
    }

    /// The forecasts of one cell; `None` if the forecaster failed there.
    pub fn read(&mut self, piece: &Piece) -> Result<Answer> {
        let mut forecasts: Vec<Forecast> = Vec::new();
        for row in self.shelf.rows(piece, 0)? {
            let Some(name) = row.text("location") else { return Ok(None) };
            // A location may have gone from the file since.
            let (Some(location), Some(horizon), Some(quantile)) = (
                self.backtest.history.location(name),
                row.int("horizon"),
                row.float("level").zip(row.float("value")),
            ) else {
                continue;
            };
            match forecasts.last_mut() {
                Some(last) if (last.location, last.horizon) == (location, horizon) => {
                    last.quantiles.push(quantile)
                }
                _ => forecasts.push(Forecast { location, horizon, quantiles: vec![quantile] }),
            }
        }
        Ok(Some(forecasts))
    }
}
