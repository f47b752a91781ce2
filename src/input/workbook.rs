//! The sheets of a workbook → their cells.

use super::decoding::corrupt;
use super::sheet::{MAX_CELLS, Sheet, check_size};
use crate::error::{Result, refuse};
use calamine::{Data, Reader, Sheets};
use std::io::Cursor;

/// Reads the `wanted` sheet. If none is named, it reads all visible sheets that have data, unless
/// the first `is_enough`.
pub fn sheets(
    bytes: &[u8],
    wanted: Option<&str>,
    is_enough: &dyn Fn(&Sheet) -> bool,
) -> Result<Vec<(String, Sheet)>> {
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
    let (mut sheets, mut rows_so_far) = (Vec::new(), 0);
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
        rows_so_far += rows.clone().count();
        check_size(rows_so_far, bounds.size[0])?;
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
        let is_last = sheets.is_empty() && is_enough(&sheet);
        sheets.push((name.clone(), sheet));
        if is_last {
            return Ok(sheets);
        }
    }
    if let all @ [_, _, ..] = &mut sheets[..] {
        let format = crate::text::counted(all.len(), "sheet");
        all.iter_mut().for_each(|(_, sheet)| sheet.format.clone_from(&format));
    }
    Ok(sheets)
}

type PositionedCell = ((u32, u32), String);

/// The cells that hold something, by row and column. xlsx is read cell by cell, as a stray value in
/// a far corner would otherwise allocate the whole rectangle.
fn used_cells(
    book: &mut Sheets<Cursor<&[u8]>>,
    name: &str,
) -> std::result::Result<Vec<PositionedCell>, calamine::Error> {
    let format_cell = |value: Data| match value {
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
                Some((cell.get_position(), format_cell(cell.get_value().clone().into())))
                    .filter(|(_, text)| !text.is_empty()),
            );
        }
    } else {
        let range = book.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        cells.extend(range.used_cells().map(|(row, column, value)| {
            ((top + row as u32, left + column as u32), format_cell(value.clone()))
        }));
    }
    cells.sort_by_key(|(position, _)| *position);
    Ok(cells)
}
