//! A file → its cells or its pixels. The format is told by the first bytes, never by the name.

use super::archive;
use super::data::Input;
use super::decoding::{corrupt, guarded};
use super::delimited;
use super::options::FileOptions;
use super::pandas::{IndexedTable, periods_as_dates, with_range_index};
use super::raster::Raster;
use super::sheet::{Sheet, check_size};
use super::workbook;
use crate::error::{Error, Result, refuse};
use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Float64Type, Int32Type, Int64Type, Schema};
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use std::fmt::Write;
use std::io::Read;
use std::path::Path;

pub const MAX_BYTES: u64 = 1 << 30;

pub enum Content {
    Cells(Sheet),
    Raster(Raster),
}

impl Content {
    /// Describes the content as one matrix or raster.
    pub fn describe(&self) -> String {
        match self {
            Self::Cells(sheet) => format!("{}; a matrix", sheet.format),
            Self::Raster(raster) => {
                format!("{}; a site for each pixel, the top row first", raster.format)
            }
        }
    }
}

/// The contents of a file. Each part of a workbook comes with the name of its sheet.
type Contents = Vec<(Option<String>, Content)>;

fn too_large() -> Error {
    Error::Input(format!(
        "is over the limit of {} GiB; split it, or keep only the columns that are needed",
        MAX_BYTES >> 30
    ))
}

fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let is_too_large = path.metadata().is_ok_and(|found| found.len() > MAX_BYTES);
    let read = match path {
        _ if is_too_large => Ok(0),
        _ if path == "-" => std::io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes),
        _ => std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)),
    };
    if let Err(cause) = read {
        refuse!("cannot be read: {cause}. Check the path");
    }
    if is_too_large || bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Loads a file. For a workbook, it loads the first sheet that has data.
pub fn load(input: &Input, options: &FileOptions) -> Result<Content> {
    Ok(load_sheets(input, options, &|_| true)?.remove(0).1)
}

/// Loads a file as one or more parts. For a workbook, it loads every sheet that has data, unless
/// the first `is_enough`.
pub fn load_sheets(
    input: &Input,
    options: &FileOptions,
    is_enough: &dyn Fn(&Sheet) -> bool,
) -> Result<Contents> {
    let bytes = match input {
        Input::Path(path) => bytes_of(path)?,
        Input::Bytes { bytes, .. } if bytes.len() as u64 > MAX_BYTES => return Err(too_large()),
        Input::Bytes { bytes, .. } => bytes.clone(),
        Input::Cells { sheet, .. } => return Ok(vec![(None, Content::Cells(sheet.clone()))]),
        Input::Arrow { batches, .. } => {
            return Ok(vec![(None, Content::Cells(in_memory(batches)?))]);
        }
    };
    let bytes = guarded("archive", || archive::unpacked(&bytes, MAX_BYTES))?.unwrap_or(bytes);
    let mut contents = match bytes.as_slice() {
        _ if let Some(raster) = Raster::decode(&bytes) => vec![(None, Content::Raster(raster?))],
        [b'P', b'A', b'R', b'1', ..] => {
            vec![(None, Content::Cells(guarded("Parquet", || parquet(bytes))?))]
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            let sheets = guarded("spreadsheet", || {
                workbook::sheets(&bytes, options.sheet.as_deref(), is_enough)
            })?;
            sheets.into_iter().map(|(name, sheet)| (Some(name), Content::Cells(sheet))).collect()
        }
        _ if let Some(format) = archive::format(&bytes) => {
            refuse!("is {format}; unpack it once yourself")
        }
        [0xff, 0xd8, 0xff, ..] => {
            refuse!("is a JPEG, whose pixels are not exact; save it as a black-and-white PNG")
        }
        _ => vec![(None, text(&bytes, options)?)],
    };
    if let (Input::Path(path), [(_, Content::Raster(raster))]) = (input, &mut contents[..]) {
        raster.apply_side_files(path, bytes_of)?;
    }
    contents
        .retain(|(_, content)| !matches!(content, Content::Cells(sheet) if sheet.height() == 0));
    if contents.is_empty() {
        refuse!("is empty");
    }
    Ok(contents)
}

/// The cells of a file that must be a table.
pub fn load_cells(input: &Input, options: &FileOptions) -> Result<Sheet> {
    match load(input, options)? {
        Content::Cells(sheet) => Ok(sheet),
        Content::Raster(_) => {
            refuse!("is a picture or a raster; give a table in CSV, TSV, Parquet or xlsx")
        }
    }
}

fn text(bytes: &[u8], options: &FileOptions) -> Result<Content> {
    let stated = options.encoding.as_ref().map(|label| {
        let unknown = || {
            Error::Input(format!(
                "--encoding {label}: unknown; give a name such as utf-8, utf-16le or windows-1250"
            ))
        };
        encoding_rs::Encoding::for_label(label.as_bytes()).ok_or_else(unknown)
    });
    let (text, encoding) = crate::text::decode(bytes, stated.transpose()?);
    let text = text.trim_end_matches('\0');
    if text.contains('\0') {
        refuse!(
            "is not text, Parquet, a spreadsheet, a PNG, a TIFF or a NumPy array; save it as CSV"
        );
    }
    if let Some(raster) = Raster::parse(text) {
        return raster.map(Content::Raster);
    }
    let mut sheet = delimited::parse(text, options.delimiter.as_deref())?;
    let guessed = options.encoding.is_none() && !encoding.starts_with("UTF");
    sheet.format = format!(
        "{encoding}{}, {}",
        if guessed { " (a guess; --encoding corrects it)" } else { "" },
        sheet.format
    );
    Ok(Content::Cells(sheet))
}

fn parquet(bytes: Vec<u8>) -> Result<Sheet> {
    let fault = |why: &dyn std::fmt::Display| corrupt("Parquet", why);
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes))
        .map_err(|why| fault(&why))?;
    check_size(
        builder.metadata().file_metadata().num_rows() as usize,
        builder.schema().fields().len(),
    )?;
    let schema = builder.schema().clone();
    cells_of("Parquet", &schema, builder.build().map_err(|why| fault(&why))?)
}

/// Gives the rows of a table a sheet at a time, each with its header, and with the number of rows that
/// came before it. A Parquet file is never held whole, and so may have any size.
pub fn each_sheet(
    path: &Path,
    options: &FileOptions,
    mut take: impl FnMut(&Sheet, usize) -> Result<()>,
) -> Result<()> {
    let mut magic = [0; 4];
    let file = std::fs::File::open(path)
        .ok()
        .filter(|_| path.is_file())
        .filter(|mut file| file.read_exact(&mut magic).is_ok() && magic == *b"PAR1");
    let Some(file) = file else { return take(&load_cells(&Input::Path(path.into()), options)?, 0) };
    let fault = |why: &dyn std::fmt::Display| corrupt("Parquet", why);
    let (schema, mut batches) = guarded("Parquet", || {
        let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|why| fault(&why))?;
        let schema = builder.schema().clone();
        Ok((schema, builder.with_batch_size(1 << 16).build().map_err(|why| fault(&why))?))
    })?;
    let mut before = 0;
    while let Some(batch) =
        guarded("Parquet", || batches.next().transpose().map_err(|why| fault(&why)))?
    {
        let rows = batch.num_rows();
        take(&cells_of("Parquet", &schema, [Ok(batch)].into_iter())?, before)?;
        before += rows;
    }
    Ok(())
}

/// Writes a cell of the commonest types as Arrow's formatter would, in a fraction of its time.
/// Says whether it did.
fn write_quickly(column: &ArrayRef, row: usize, cell: &mut String) -> bool {
    let written = match column.data_type() {
        _ if column.is_null(row) => return false,
        DataType::Int32 => write!(cell, "{}", column.as_primitive::<Int32Type>().value(row)),
        DataType::Int64 => write!(cell, "{}", column.as_primitive::<Int64Type>().value(row)),
        DataType::Float64
            if let value = column.as_primitive::<Float64Type>().value(row)
                && (value == 0.0 || (1e-4..1e15).contains(&value.abs())) =>
        {
            write!(cell, "{value:?}")
        }
        DataType::Utf8 => cell.write_str(column.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => cell.write_str(column.as_string::<i64>().value(row)),
        DataType::Utf8View => cell.write_str(column.as_string_view().value(row)),
        _ => return false,
    };
    written.is_ok()
}

fn in_memory(batches: &[RecordBatch]) -> Result<Sheet> {
    let Some(schema) = batches.first().map(RecordBatch::schema) else { refuse!("is empty") };
    if batches.iter().any(|batch| batch.schema().fields() != schema.fields()) {
        refuse!("its batches have different columns; give batches of one schema");
    }
    check_size(batches.iter().map(RecordBatch::num_rows).sum(), schema.fields().len())?;
    cells_of("Arrow", &schema, batches.iter().cloned().map(Ok))
}

/// The names of the columns, then the rows, as text.
fn cells_of(
    format: &str,
    schema: &Schema,
    batches: impl Iterator<Item = std::result::Result<RecordBatch, ArrowError>>,
) -> Result<Sheet> {
    let fault = |why: &dyn std::fmt::Display| corrupt(format, why);
    let IndexedTable { schema, batches, range_index } = with_range_index(schema, batches)?;
    let mut sheet = Sheet::typed(format.into());
    sheet.range_index = range_index;
    let mut line = 1;
    let mut cell = String::new();
    schema.fields().iter().for_each(|field| sheet.push(field.name()));
    sheet.end_row(line)?;
    sheet.has_names = sheet.height() == 1;
    let format = FormatOptions::new().with_null("NA");
    for batch in batches {
        let batch = batch.map_err(|why| fault(&why))?;
        let columns = schema.fields().iter().zip(batch.columns());
        let columns: Vec<_> = columns
            .map(|(field, column)| periods_as_dates(field, column))
            .collect::<Result<_>>()?;
        let formatters = columns
            .iter()
            .map(|column| ArrayFormatter::try_new(column, &format))
            .collect::<std::result::Result<Vec<_>, _>>();
        let formatters = formatters.map_err(|why| fault(&why))?;
        for row in 0..batch.num_rows() {
            for (column, formatter) in columns.iter().zip(&formatters) {
                cell.clear();
                if !write_quickly(column, row, &mut cell)
                    && formatter.value(row).write(&mut cell).is_err()
                {
                    // An example is DuckDB's date `infinity`. It matters only if the column is
                    // used.
                    cell.replace_range(.., "out of range");
                }
                sheet.push(&cell);
            }
            line += 1;
            sheet.end_row(line)?;
        }
    }
    Ok(sheet)
}
