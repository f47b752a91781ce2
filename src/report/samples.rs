//! The replicates behind rows of the summary, for what the summary does not hold.

use crate::config::Design;
use crate::error::Result;
use crate::store::{Dataset, Folder, Reader, Row};
use std::collections::BTreeMap;

/// Histograms and the test of normality use at most this many replicates, the first ones.
pub const MAX_SAMPLE: usize = 100_000;

/// A row of the summary, and a column of its estimates.
pub type Request<'a> = (&'a Row, &'static str);

/// Calls `take` with the place of a request and each of its values, reading every file once. Nulls
/// are passed over, and so are the parts that a partial study lacks.
pub fn each_value(
    study: &Design,
    folder: &Folder,
    requests: &[Request],
    mut take: impl FnMut(usize, f64),
) -> Result<()> {
    let mut by_cell: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (place, (row, _)) in requests.iter().enumerate() {
        by_cell.entry(row.text("cell_id").unwrap_or_default()).or_default().push(place);
    }
    let columns: Vec<&str> = requests.iter().map(|(_, column)| *column).collect();
    for part in study
        .parts()
        .iter()
        .filter(|part| folder.file(Dataset::Estimates, &study.file_name(part)).exists())
    {
        let Some(places) = by_cell.get(study.cells[part.cell].id.as_str()) else { continue };
        let reader = Reader::of_part(study, folder, part, Dataset::Estimates)?;
        let first: Vec<Row> = Row::all(reader.first_replicate()?).collect();
        let same = |a: &Row, b: &Row| {
            a.float("observed_at") == b.float("observed_at")
                && ["mask_id", "estimator_id", "parameter"]
                    .iter()
                    .all(|name| a.text(name) == b.text(name))
        };
        let mut wanted_at = vec![Vec::new(); first.len()];
        for &place in places {
            first
                .iter()
                .position(|row| same(row, requests[place].0))
                .into_iter()
                .for_each(|offset| wanted_at[offset].push(place));
        }
        let (mut reader, mut wanted) = (reader.select(&columns), wanted_at.iter().cycle());
        while let Some(batch) = reader.next_batch()? {
            for (row, places) in Row::all(batch).zip(&mut wanted) {
                places.iter().for_each(|place| {
                    row.float(requests[*place].1).into_iter().for_each(|value| take(*place, value))
                });
            }
        }
    }
    Ok(())
}

/// The estimates behind each row.
pub fn estimates(study: &Design, folder: &Folder, rows: &[&Row]) -> Result<Vec<Vec<f64>>> {
    let requests: Vec<Request> = rows.iter().map(|row| (*row, "estimate")).collect();
    let mut samples = vec![Vec::new(); rows.len()];
    each_value(study, folder, &requests, |place, value| {
        if samples[place].len() < MAX_SAMPLE {
            samples[place].push(value);
        }
    })?;
    Ok(samples)
}
