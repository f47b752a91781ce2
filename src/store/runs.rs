//! Columns whose rows come in runs of one value, as most do within a cell.
//!
//! The parquet crate looks every value up in a dictionary. Here a run costs the same whatever its
//! length. The chunk is an ordinary one: a dictionary page, and a data page whose levels and codes are
//! in the format's hybrid of run lengths and packed bits.

use super::codec::region::push_varint;
use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Type};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;
use std::collections::HashMap;
use std::ops::Range;

/// A longer text is not given as a chunk's least or greatest value, as that goes into the footer.
const LONGEST_BOUND: usize = 64;

/// The values of a column of integers or floats, each as its eight bytes.
fn number_bytes(column: &dyn Array) -> Option<&[[u8; 8]]> {
    let bytes = match column.data_type() {
        DataType::Int64 => column.as_primitive::<Int64Type>().values().inner(),
        DataType::Float64 => column.as_primitive::<Float64Type>().values().inner(),
        _ => return None,
    };
    // Parquet is little-endian.
    cfg!(target_endian = "little").then(|| bytes.as_slice().as_chunks().0)
}

/// The rows of each run of equal cells. `None` if there are over `most` runs, or the column has
/// anything but nulls, numbers, texts, or lists of numbers.
pub fn runs_of(column: &dyn Array, most: usize) -> Option<Vec<Range<usize>>> {
    fn split<T: PartialEq>(
        column: &dyn Array,
        most: usize,
        value: impl Fn(usize) -> T,
    ) -> Option<Vec<Range<usize>>> {
        let (nulls, rows) = (column.nulls(), column.len());
        let cell = |row: usize| nulls.is_none_or(|nulls| nulls.is_valid(row)).then(|| value(row));
        let (mut runs, mut start) = (Vec::new(), 0);
        while start < rows && runs.len() < most {
            let first = cell(start);
            let end = (start + 1..rows).find(|row| cell(*row) != first).unwrap_or(rows);
            runs.push(start..end);
            start = end;
        }
        (start == rows).then_some(runs)
    }
    match column.data_type() {
        _ if column.null_count() == column.len() => {
            Some(std::iter::once(0..column.len()).collect())
        }
        DataType::Utf8 => {
            let texts = column.as_string::<i32>();
            split(column, most, |row| texts.value(row))
        }
        DataType::List(_) => {
            let (list, items) = (column.as_list::<i32>(), column.as_list::<i32>().values());
            let (ends, items) =
                (list.value_offsets(), number_bytes(items).filter(|_| items.null_count() == 0)?);
            split(column, most, |row| &items[ends[row] as usize..ends[row + 1] as usize])
        }
        _ => {
            let numbers = number_bytes(column)?;
            split(column, most, |row| numbers[row])
        }
    }
}

/// The values in one cell of a column that has runs, or `None` for a null.
fn values_at(column: &ArrayRef, row: usize) -> Option<Vec<&[u8]>> {
    Some(match column.data_type() {
        _ if column.is_null(row) => return None,
        DataType::Utf8 => vec![column.as_string::<i32>().value(row).as_bytes()],
        DataType::List(_) => {
            let (list, ends) = (column.as_list::<i32>(), column.as_list::<i32>().value_offsets());
            let items = &number_bytes(list.values())?[ends[row] as usize..ends[row + 1] as usize];
            items.iter().map(|item| item.as_slice()).collect()
        }
        _ => vec![number_bytes(column)?[row].as_slice()],
    })
}

/// Small numbers in the hybrid encoding, each in `width` bytes.
struct Hybrid {
    width: usize,
    bytes: Vec<u8>,
}

impl Hybrid {
    fn run(&mut self, value: u32, times: usize) {
        if times > 0 {
            push_varint(&mut self.bytes, times << 1);
            self.bytes.extend(&value.to_le_bytes()[..self.width]);
        }
    }

    /// Adds the same values again and again. Each must take all the bits of its bytes.
    fn cycle(&mut self, values: &[u32], times: usize) {
        if let [value] = values {
            return self.run(*value, times);
        }
        // Packed values come in eights.
        let (count, width) = (values.len() * times, self.width);
        let packed = count - count % 8;
        if packed > 0 {
            push_varint(&mut self.bytes, (packed / 8) << 1 | 1);
            let bytes = values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(width));
            self.bytes.extend(&bytes.collect::<Vec<_>>().repeat(times)[..packed * width]);
        }
        (packed..count).for_each(|index| self.run(values[index % values.len()], 1));
    }

    /// Appends the numbers as a page's levels, which follow their length.
    fn add_as_levels(self, page: &mut Vec<u8>) {
        page.extend((self.bytes.len() as u32).to_le_bytes());
        page.extend(self.bytes);
    }
}

fn statistics(leaf: &ColumnDescPtr, values: &[&[u8]], nulls: usize) -> Statistics {
    let (numbers, nulls) =
        (values.iter().filter_map(|bytes| (*bytes).try_into().ok()), nulls as u64);
    fn of<T>(
        least: Option<T>,
        greatest: Option<T>,
        nulls: u64,
        is_signed: bool,
    ) -> ValueStatistics<T> {
        ValueStatistics::new(least, greatest, None, Some(nulls), false)
            .with_backwards_compatible_min_max(is_signed)
    }
    match leaf.physical_type() {
        Type::INT64 => {
            let numbers = numbers.map(i64::from_le_bytes);
            of(numbers.clone().min(), numbers.max(), nulls, true).into()
        }
        Type::DOUBLE => {
            // The format wants a least value of 0 as −0, and a greatest as +0.
            let numbers = numbers.map(f64::from_le_bytes);
            let least = numbers.clone().reduce(f64::min).map(|x| if x == 0.0 { -0.0 } else { x });
            let greatest = numbers.reduce(f64::max).map(|x| x + 0.0);
            of(least, greatest, nulls, true).with_nan_count(Some(0)).into()
        }
        Type::BYTE_ARRAY => {
            let is_short = values.iter().all(|text| text.len() <= LONGEST_BOUND);
            let bound =
                |text: Option<&&[u8]>| text.filter(|_| is_short).map(|text| ByteArray::from(*text));
            of(bound(values.iter().min()), bound(values.iter().max()), nulls, false).into()
        }
        // These two come here only with nothing but nulls.
        Type::BOOLEAN => of::<bool>(None, None, nulls, false).into(),
        _ => of::<i32>(None, None, nulls, true).into(),
    }
}

/// The distinct values of some runs, and each run as their codes.
struct Coded<'a> {
    dictionary: Vec<&'a [u8]>,
    /// The rows of each run, and the codes of its cell unless that is null.
    runs: Vec<(usize, Option<Vec<u32>>)>,
}

impl<'a> Coded<'a> {
    fn new(column: &'a ArrayRef, runs: &[Range<usize>]) -> Self {
        let (mut dictionary, mut codes) = (Vec::new(), HashMap::new());
        let mut code = |value: &'a [u8]| {
            *codes.entry(value).or_insert_with(|| {
                dictionary.push(value);
                dictionary.len() as u32 - 1
            })
        };
        let coded = |run: &Range<usize>| {
            let values = values_at(column, run.start);
            (run.len(), values.map(|values| values.into_iter().map(&mut code).collect()))
        };
        let runs = runs.iter().map(coded).collect();
        Self { dictionary, runs }
    }

    fn dictionary_page(&self, leaf: &ColumnDescPtr) -> Vec<u8> {
        let mut page = Vec::new();
        for value in &self.dictionary {
            if leaf.physical_type() == Type::BYTE_ARRAY {
                page.extend((value.len() as u32).to_le_bytes());
            }
            page.extend(*value);
        }
        page
    }

    /// The data page, the number of its entries, and how many of those have no value.
    fn data_page(&self, leaf: &ColumnDescPtr) -> (Vec<u8>, usize, usize) {
        let hybrid = |width| Hybrid { width, bytes: Vec::new() };
        let width = self.dictionary.len().max(1).ilog(256) as usize + 1;
        let (mut repetition, mut definition, mut values) = (hybrid(1), hybrid(1), hybrid(width));
        let (mut entries, mut nulls) = (0, 0);
        for (rows, codes) in &self.runs {
            let items = codes.as_ref().map_or(0, Vec::len);
            // A null and an empty list are one entry each. The latter is defined one level deep.
            let level =
                if items > 0 { leaf.max_def_level() as u32 } else { codes.is_some().into() };
            definition.run(level, rows * items.max(1));
            entries += rows * items.max(1);
            nulls += if items == 0 { *rows } else { 0 };
            if items > 1 {
                let mut row = hybrid(1);
                row.run(0, 1);
                row.run(1, items - 1);
                repetition.bytes.extend(row.bytes.repeat(*rows));
            } else {
                repetition.run(0, *rows);
            }
            values.cycle(codes.as_deref().unwrap_or_default(), *rows);
        }
        let mut page = Vec::new();
        if leaf.max_rep_level() > 0 {
            repetition.add_as_levels(&mut page);
        }
        definition.add_as_levels(&mut page);
        if !self.dictionary.is_empty() {
            page.push(8 * width as u8);
            page.extend(values.bytes);
        }
        (page, entries, nulls)
    }
}

/// The chunk of one leaf of a column with these runs, and its description.
pub fn encode(
    column: &ArrayRef,
    runs: &[Range<usize>],
    leaf: ColumnDescPtr,
) -> Result<(Bytes, ColumnCloseResult)> {
    let coded = Coded::new(column, runs);
    let (data, entries, nulls) = coded.data_page(&leaf);
    // Only lists make long pages.
    let is_compressed = data.len() > 256;
    let stored = |page: &[u8]| -> Result<Bytes> {
        Ok(if is_compressed { zstd::bulk::compress(page, 1)? } else { page.to_vec() }.into())
    };
    let mut sink = TrackedWrite::new(Vec::new());
    let (mut pages, mut size) = (SerializedPageWriter::new(&mut sink), 0);
    let has_dictionary = !coded.dictionary.is_empty();
    if has_dictionary {
        let values = coded.dictionary_page(&leaf);
        let page = Page::DictionaryPage {
            buf: stored(&values)?,
            num_values: coded.dictionary.len() as u32,
            encoding: Encoding::PLAIN,
            is_sorted: false,
        };
        size += pages.write_page(CompressedPage::new(page, values.len()))?.uncompressed_size;
    }
    let encoding = if has_dictionary { Encoding::RLE_DICTIONARY } else { Encoding::PLAIN };
    let page = Page::DataPage {
        buf: stored(&data)?,
        num_values: entries as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let written = pages.write_page(CompressedPage::new(page, data.len()))?;
    let bytes = Bytes::from(sink.into_inner()?);
    let metadata = ColumnChunkMetaData::builder(leaf.clone())
        .set_compression(match is_compressed {
            true => Compression::ZSTD(Default::default()),
            false => Compression::UNCOMPRESSED,
        })
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, encoding])
        .set_num_values(entries as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size((size + written.uncompressed_size) as i64)
        .set_dictionary_page_offset(has_dictionary.then_some(0))
        .set_data_page_offset(written.offset as i64)
        .set_statistics(statistics(&leaf, &coded.dictionary, nulls))
        .build()?;
    let description = ColumnCloseResult {
        bytes_written: bytes.len() as u64,
        rows_written: column.len() as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok((bytes, description))
}
