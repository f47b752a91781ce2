//! A file → its cells or its pixels. The format is told by the first bytes, never by the name.

use super::archive;
use super::data::Input;
use super::delimited;
use super::options::FileOptions;
use super::sheet::{MAX_CELLS, MAX_ROWS, Sheet};
use crate::error::{Error, Result, refuse};
use crate::files::guard::guard;
use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use calamine::{Data, Reader, Sheets};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use std::io::{Cursor, Read};
use std::path::Path;

pub const MAX_BYTES: u64 = 1 << 30;

pub enum Content {
    Cells(Sheet),
    Png(Vec<u8>),
}

/// Runs another crate's decoder, some of which panic on a corrupt file.
pub fn guarded<T>(format: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    guard(decode).unwrap_or_else(|| Err(corrupt(format, "its decoder gave up")))
}

pub fn corrupt(format: &str, why: impl std::fmt::Display) -> Error {
    Error::Input(format!("not a readable {format} file ({why}); save it again, or as CSV"))
}

fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let too_large = path.metadata().is_ok_and(|found| found.len() > MAX_BYTES);
    let read = match path {
        _ if too_large => Ok(0),
        _ if path == "-" => std::io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes),
        _ => std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)),
    };
    if let Err(cause) = read {
        refuse!("cannot be read: {cause}. Check the path");
    }
    if too_large || bytes.len() as u64 > MAX_BYTES {
        refuse!(
            "is over the limit of {} GiB; split it, or keep only the columns that are needed",
            MAX_BYTES >> 30
        );
    }
    Ok(bytes)
}

pub fn load(input: &Input, options: &FileOptions) -> Result<Content> {
    let bytes = match input {
        Input::Path(path) => bytes_of(path)?,
        Input::Arrow { batches, .. } => return in_memory(batches).map(Content::Cells),
    };
    let bytes = guarded("archive", || archive::unpacked(&bytes, MAX_BYTES))?.unwrap_or(bytes);
    let sheet = match bytes.as_slice() {
        [0x89, b'P', b'N', b'G', ..] => return Ok(Content::Png(bytes)),
        [b'P', b'A', b'R', b'1', ..] => guarded("Parquet", || parquet(bytes))?,
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            guarded("spreadsheet", || workbook(&bytes, options.sheet.as_deref()))?
        }
        [0x1f, 0x8b, ..] => refuse!("is an archive within an archive; unpack it once yourself"),
        [0xff, 0xd8, 0xff, ..] => {
            refuse!("is a JPEG, whose pixels are not exact; save it as a black-and-white PNG")
        }
        _ => text(&bytes, options)?,
    };
    if sheet.height() == 0 {
        refuse!("is empty");
    }
    Ok(Content::Cells(sheet))
}

/// The cells of a file that must be a table.
pub fn load_cells(input: &Input, options: &FileOptions) -> Result<Sheet> {
    match load(input, options)? {
        Content::Cells(sheet) => Ok(sheet),
        Content::Png(_) => refuse!("is a picture; give a table in CSV, TSV, Parquet or xlsx"),
    }
}

fn text(bytes: &[u8], options: &FileOptions) -> Result<Sheet> {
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
        refuse!("is not text, Parquet, a spreadsheet or a PNG; save it as CSV");
    }
    let mut sheet = delimited::parse(text, options.delimiter.as_deref())?;
    let guessed = options.encoding.is_none() && !encoding.starts_with("UTF");
    sheet.format = format!(
        "{encoding}{}, {}",
        if guessed { " (a guess; --encoding corrects it)" } else { "" },
        sheet.format
    );
    Ok(sheet)
}

fn check_size(rows: usize, columns: usize) -> Result<()> {
    if rows > MAX_ROWS || rows.saturating_mul(columns) > MAX_CELLS {
        refuse!(
            "has {rows} rows of {columns} columns, over the limit of {MAX_ROWS} rows or {MAX_CELLS} cells; split it"
        );
    }
    Ok(())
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
    let mut sheet = Sheet::typed(format.into());
    let mut line = 1;
    let mut cell = String::new();
    schema.fields().iter().for_each(|field| sheet.push(field.name()));
    sheet.end_row(line)?;
    let format = FormatOptions::new().with_null("NA");
    for batch in batches {
        let batch = batch.map_err(|why| fault(&why))?;
        let columns = batch
            .columns()
            .iter()
            .map(|column| ArrayFormatter::try_new(column, &format))
            .collect::<std::result::Result<Vec<_>, _>>();
        let columns = columns.map_err(|why| fault(&why))?;
        for row in 0..batch.num_rows() {
            for column in &columns {
                cell.clear();
                column.value(row).write(&mut cell).map_err(|why| fault(&why))?;
                sheet.push(&cell);
            }
            line += 1;
            sheet.end_row(line)?;
        }
    }
    Ok(sheet)
}

fn workbook(bytes: &[u8], wanted: Option<&str>) -> Result<Sheet> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|why| corrupt("spreadsheet", why))?;
    let shown = |sheet: &&calamine::Sheet| {
        wanted.is_some() || sheet.visible == calamine::SheetVisible::Visible
    };
    let names: Vec<String> =
        book.sheets_metadata().iter().filter(shown).map(|sheet| sheet.name.clone()).collect();
    let mut candidates = names
        .iter()
        .filter(|name| wanted.is_none_or(|wanted| name.to_lowercase() == wanted.to_lowercase()))
        .peekable();
    if let Some(wanted) = wanted.filter(|_| candidates.peek().is_none()) {
        refuse!("has no sheet `{wanted}`; its sheets are {}", crate::text::some_of(&names));
    }
    for name in candidates {
        let cells = used_cells(&mut book, name).map_err(|why| corrupt("spreadsheet", why))?;
        let Some(bounds) = crate::lattice::Bounds::around(
            cells.iter().map(|((row, column), _)| [(*column).into(), (*row).into(), 0]),
        ) else {
            continue;
        };
        let others = if names.len() > 1 {
            format!(" of {} (--sheet picks another)", names.len())
        } else {
            String::new()
        };
        let mut sheet = Sheet::typed(format!("sheet `{name}`{others}"));
        let rows = cells.chunk_by(|a, b| a.0.0 == b.0.0);
        check_size(rows.clone().count(), bounds.size[0])?;
        for row in rows {
            sheet.skip_to(row[0].0.0 + 1);
            let mut given = row.iter().peekable();
            for column in bounds.origin[0]..=bounds.last()[0] {
                sheet.push(
                    given
                        .next_if(|((_, at), _)| i64::from(*at) == column)
                        .map_or("", |(_, text)| text),
                );
            }
            sheet.end_row(u64::from(row[0].0.0) + 1)?;
        }
        return Ok(sheet);
    }
    Ok(Sheet::default())
}

type Placed = ((u32, u32), String);

/// The cells that hold something, by row and column. xlsx is read cell by cell, as a stray value in
/// a far corner would otherwise allocate the whole rectangle.
fn used_cells(
    book: &mut Sheets<Cursor<&[u8]>>,
    name: &str,
) -> std::result::Result<Vec<Placed>, calamine::Error> {
    let spell = |value: Data| match value {
        Data::DateTime(moment) if moment.is_datetime() => {
            moment.as_datetime().map(|moment| moment.to_string()).unwrap_or_default()
        }
        other => other.to_string(),
    };
    let mut cells = Vec::new();
    if let Sheets::Xlsx(book) = book {
        let mut reader = book.worksheet_cells_reader(name)?;
        while let Some(cell) = reader.next_cell()?.filter(|_| cells.len() <= MAX_CELLS) {
            cells.extend(
                Some((cell.get_position(), spell(cell.get_value().clone().into())))
                    .filter(|(_, text)| !text.is_empty()),
            );
        }
    } else {
        let range = book.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        cells.extend(range.used_cells().map(|(row, column, value)| {
            ((top + row as u32, left + column as u32), spell(value.clone()))
        }));
    }
    cells.sort_by_key(|(place, _)| *place);
    Ok(cells)
}
