//! A table of many runs, sorted by run in one pass, so that any few can be read back.
//!
//! The rows may come in any order, and be too many to hold. They wait in a temporary file, in *blocks*
//! of the runs that first appeared together. Memory holds a few dozen bytes for each run.

use super::load::each_sheet;
use super::number::is_missing;
use super::options::FileOptions;
use super::sheet::Sheet;
use super::table::{Role, Table};
use crate::error::{IoContext, Result, refuse};
use std::collections::HashMap;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use tempfile::SpooledTempFile;
use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

const BLOCK_RUNS: usize = 32;

/// Rows go from memory to the temporary file once they have this many bytes.
const HELD_BYTES: usize = 16 << 20;

/// It follows each cell of a stored row. No UTF-8 text has this byte.
const END_OF_CELL: u8 = 0xff;

/// A stored row begins with its run's index, its line and the length of its cells, in 4 bytes each.
const ROW_HEAD: usize = 12;

/// The columns that say which run a row belongs to, and those that hold truths.
pub struct Layout<'a> {
    pub options: &'a FileOptions,
    pub replicate: Option<&'a str>,
    pub truths: Vec<&'a str>,
}

/// One run.
#[derive(Debug)]
pub struct Entry {
    /// Its value in the column `replicate`; empty if there is none.
    pub label: Box<str>,
    /// Its place in the order in which the file's runs first appear.
    index: u32,
}

/// The runs that have one value of `by`.
#[derive(Debug)]
pub struct RunGroup {
    pub name: Option<String>,
    /// In order of their labels, as numbers if they all are.
    pub runs: Vec<Entry>,
    pub rows: u64,
    /// Changes with any of their cells.
    pub digest: u64,
}

/// A row that has been read back.
pub struct StoredRow<'a> {
    pub line: u32,
    bytes: &'a [u8],
}

impl<'a> StoredRow<'a> {
    /// Those of the truths, and then those of [`RunFile::names`].
    pub fn cells(&self) -> impl Iterator<Item = &'a str> {
        let cells = self.bytes.split_inclusive(|byte| *byte == END_OF_CELL);
        cells.map(|cell| str::from_utf8(&cell[..cell.len() - 1]).unwrap_or_default())
    }
}

#[derive(Debug)]
pub struct RunFile {
    /// The names of the columns that are left for the model's reader.
    pub names: Vec<String>,
    /// A sheet of the file's format, with no rows.
    pub blank: Sheet,
    pub groups: Vec<RunGroup>,
    /// For each block, where its rows lie in `file`.
    blocks: Vec<Vec<Range<u64>>>,
    file: Mutex<SpooledTempFile>,
}

/// The file's columns, by their roles.
struct Columns {
    by: Option<usize>,
    replicate: Option<usize>,
    /// Each with the values that `where` keeps.
    filters: Vec<(usize, Vec<String>)>,
    /// The truths, and then the columns for the reader.
    stored: Vec<usize>,
}

impl Columns {
    fn of(table: &Table, layout: &Layout) -> Result<Self> {
        let named =
            |key: &str, name: Option<&str>| name.map(|name| table.column(key, name)).transpose();
        let by = named("by", layout.options.by.as_deref())?;
        let replicate = named("replicate", layout.replicate)?;
        let filters = table.filters()?;
        let truths = layout.truths.iter().map(|name| table.column("truth", name));
        let mut stored: Vec<usize> = truths.collect::<Result<_>>()?;
        // If `where` leaves several values, the column may still be the time.
        let fixed =
            filters.iter().filter(|(_, values)| values.len() == 1).map(|(column, _)| *column);
        let taken: Vec<usize> = fixed.chain(by).chain(replicate).chain(stored.clone()).collect();
        stored.extend((0..table.names.len()).filter(|column| !taken.contains(column)));
        let owned = |(column, values): (usize, Vec<&str>)| {
            (column, values.into_iter().map(String::from).collect())
        };
        Ok(Self { by, replicate, filters: filters.into_iter().map(owned).collect(), stored })
    }

    fn keeps(&self, sheet: &Sheet, row: usize) -> bool {
        self.filters.iter().all(|(column, values)| {
            values.iter().any(|value| Table::is_alike(sheet.cell(row, *column), value))
        })
    }
}

/// A [`RunFile`] while its rows come in.
struct Sorter {
    /// By group: the index of each run by its label, and the number of rows.
    groups: HashMap<String, (HashMap<Box<str>, u32>, u64)>,
    /// By run: a hash of its rows so far.
    hashes: Vec<u64>,
    /// By block: the rows that are not in the file yet, and where the others are.
    held: Vec<Vec<u8>>,
    held_bytes: usize,
    blocks: Vec<Vec<Range<u64>>>,
    file: SpooledTempFile,
    written: u64,
}

impl Sorter {
    /// The index of a run, which is given one at its first row. `rows` are added to its group's.
    fn index(&mut self, group: &str, label: &str, rows: usize) -> u32 {
        let (runs, count) = match self.groups.get_mut(group) {
            Some(found) => found,
            None => self.groups.entry(group.into()).or_default(),
        };
        *count += rows as u64;
        runs.get(label).copied().unwrap_or_else(|| {
            runs.insert(label.into(), self.hashes.len() as u32);
            self.hashes.push(0);
            self.held.resize_with(self.hashes.len().div_ceil(BLOCK_RUNS), Vec::new);
            self.hashes.len() as u32 - 1
        })
    }

    fn add(&mut self, table: &Table, columns: &Columns, rows_before: usize) -> Result<()> {
        let sheet = table.sheet;
        let cell =
            |row: usize, column: Option<usize>| column.map_or("", |column| sheet.cell(row, column));
        let key = |row: &usize| (cell(*row, columns.by), cell(*row, columns.replicate));
        let kept: Vec<usize> =
            table.rows.iter().copied().filter(|row| columns.keeps(sheet, *row)).collect();
        let mut cells = Vec::new();
        for rows in kept.chunk_by(|a, b| key(a) == key(b)) {
            let (group, label) = key(&rows[0]);
            if let Some(column) =
                columns.replicate.filter(|_| label.is_empty() || is_missing(label))
            {
                refuse!(
                    "line {}: {} is empty, so the row belongs to no run; fill it in",
                    rows_before + sheet.line(rows[0]),
                    table.name(column)
                );
            }
            let run = self.index(group, label, rows.len());
            for &row in rows {
                cells.clear();
                for column in &columns.stored {
                    cells.extend_from_slice(sheet.cell(row, *column).as_bytes());
                    cells.push(END_OF_CELL);
                }
                self.hashes[run as usize] = xxh3_64_with_seed(&cells, self.hashes[run as usize]);
                let held = &mut self.held[run as usize / BLOCK_RUNS];
                for number in [run, (rows_before + sheet.line(row)) as u32, cells.len() as u32] {
                    held.extend_from_slice(&number.to_le_bytes());
                }
                held.extend_from_slice(&cells);
                self.held_bytes += ROW_HEAD + cells.len();
            }
            if self.held_bytes > HELD_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.blocks.resize_with(self.held.len(), Vec::new);
        let mut out = std::io::BufWriter::with_capacity(1 << 16, &mut self.file);
        let mut write = || {
            for (held, places) in self.held.iter_mut().zip(&mut self.blocks) {
                let bytes = std::mem::take(held);
                out.write_all(&bytes)?;
                let start = self.written;
                self.written += bytes.len() as u64;
                places.extend((!bytes.is_empty()).then_some(start..self.written));
            }
            out.flush()
        };
        write().doing("write a temporary file in", &std::env::temp_dir())?;
        self.held_bytes = 0;
        Ok(())
    }
}

/// Sorts by a text, or by its number if every item has one.
fn sort_by_label<T>(items: &mut [T], label: impl Fn(&T) -> &str) {
    items.sort_unstable_by(|a, b| label(a).cmp(label(b)));
    let number = |item: &T| label(item).parse::<f64>().ok();
    if items.iter().all(|item| number(item).is_some()) {
        // The bits of a float sort as it does, once those of a negative one are turned round.
        items.sort_by_cached_key(|item| {
            let bits = number(item).unwrap_or(0.0).to_bits() as i64;
            if bits < 0 { bits ^ i64::MAX } else { bits }
        });
    }
}

impl RunFile {
    pub fn read(path: &Path, layout: &Layout) -> Result<Self> {
        let mut sorter = Sorter {
            groups: HashMap::new(),
            hashes: Vec::new(),
            held: Vec::new(),
            held_bytes: 0,
            blocks: Vec::new(),
            file: tempfile::spooled_tempfile(HELD_BYTES),
            written: 0,
        };
        let named = layout
            .truths
            .iter()
            .copied()
            .chain(layout.replicate)
            .chain(layout.options.by.as_deref());
        let roles: Vec<Role> =
            named.map(|name| Role { flag: "", given: Some(name), names: &[] }).collect();
        let (mut names, mut blank) = (Vec::new(), Sheet::default());
        each_sheet(path, layout.options, |sheet, rows_before| {
            let table = &Table::new(sheet, &roles, layout.options)?;
            let columns = &Columns::of(table, layout)?;
            let left = &columns.stored[layout.truths.len()..];
            names = left.iter().map(|column| table.names[*column].clone()).collect();
            blank = sheet.emptied();
            sorter.add(table, columns, rows_before)
        })?;
        sorter.flush()?;
        let Sorter { groups, hashes, blocks, file, .. } = sorter;
        if groups.is_empty() {
            refuse!("has no rows of data, or none that `where` keeps");
        }
        let group = |(name, (runs, rows)): (String, (HashMap<Box<str>, u32>, u64))| {
            let mut runs: Vec<Entry> =
                runs.into_iter().map(|(label, index)| Entry { label, index }).collect();
            sort_by_label(&mut runs, |run| &run.label);
            let mut hasher = Xxh3::new();
            runs.iter().for_each(|run| hasher.update(&hashes[run.index as usize].to_le_bytes()));
            RunGroup {
                name: layout.options.by.as_ref().map(|_| name),
                runs,
                rows,
                digest: hasher.digest(),
            }
        };
        let mut groups: Vec<RunGroup> = groups.into_iter().map(group).collect();
        sort_by_label(&mut groups, |group| group.name.as_deref().unwrap_or_default());
        Ok(Self { names, blank, groups, blocks, file: Mutex::new(file) })
    }

    /// Calls `take` with each row of these runs, and with the index of its run among them. The rows of
    /// a run come in the file's order.
    pub fn each_row(
        &self,
        runs: &[Entry],
        mut take: impl FnMut(usize, StoredRow) -> Result<()>,
    ) -> Result<()> {
        let mut blocks: Vec<usize> =
            runs.iter().map(|run| run.index as usize / BLOCK_RUNS).collect();
        blocks.sort_unstable();
        blocks.dedup();
        for place in blocks.into_iter().flat_map(|block| &self.blocks[block]) {
            let mut bytes = vec![0; (place.end - place.start) as usize];
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            let read =
                file.seek(SeekFrom::Start(place.start)).and_then(|_| file.read_exact(&mut bytes));
            drop(file);
            read.doing("read a temporary file in", &std::env::temp_dir())?;
            let mut rest = &bytes[..];
            while let Some((head, after)) = rest.split_first_chunk::<ROW_HEAD>() {
                let [index, line, length] =
                    [0, 1, 2].map(|at| u32::from_le_bytes(head.as_chunks().0[at]));
                let (cells, later) = after.split_at(length as usize);
                if let Some(run) = runs.iter().position(|run| run.index == index) {
                    take(run, StoredRow { line, bytes: cells })?;
                }
                rest = later;
            }
        }
        Ok(())
    }
}
