//! CSV and its relatives: finds the separator, then splits.

use super::sheet::{Sheet, mode};
use crate::error::{Result, refuse};

const CANDIDATES: [u8; 5] = [b'\t', b';', b'|', b',', b' '];

/// Stands for no separator: a file of one column.
const NONE: u8 = 0x1f;

pub fn parse(text: &str, stated: Option<&str>) -> Result<Sheet> {
    // Excel lets a file state its separator in the first line.
    let hint = text
        .trim_start_matches('"')
        .strip_prefix("sep=")
        .and_then(|rest| rest.bytes().next())
        .filter(u8::is_ascii);
    let delimiter = match stated {
        None => hint.unwrap_or_else(|| sniff(text)),
        Some("tab" | "\\t") => b'\t',
        Some("space") => b' ',
        Some("none") => NONE,
        Some(one) if one.len() == 1 => one.as_bytes()[0],
        Some(other) => refuse!("--delimiter {other}: give one character, `tab`, `space` or `none`"),
    };
    // Lines of 0s and 1s with nothing between them are a matrix, not a column of huge numbers.
    let width = text.lines().next().map_or(0, str::len);
    let is_row =
        |line: &str| line.len() == width && line.bytes().all(|byte| matches!(byte, b'0' | b'1'));
    if stated.is_none()
        && width > 3
        && text.lines().all(|line| is_row(line) || line.is_empty())
        && text.lines().any(|line| line.starts_with('0'))
    {
        return unseparated(text);
    }
    let mut sheet = split(text, delimiter)?;
    sheet.format = match delimiter {
        NONE => "one column".into(),
        b'\t' => "separated by tabs".into(),
        b' ' => "separated by spaces".into(),
        other => format!("separated by `{}`", char::from(other)),
    };
    sheet.delimiter = Some(delimiter);
    Ok(sheet)
}

fn unseparated(text: &str) -> Result<Sheet> {
    let mut sheet = Sheet::typed("one character a cell".into());
    for (row, line) in text.lines().zip(1..) {
        (0..row.len()).for_each(|column| sheet.push(&row[column..=column]));
        sheet.end_row(line)?;
    }
    Ok(sheet)
}

fn split(text: &str, delimiter: u8) -> Result<Sheet> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut sheet, mut record) = (Sheet::default(), csv::StringRecord::new());
    // Lines are counted here: the reader counts neither a bare CR nor the empty lines before a record.
    let ending = if text.contains('\n') { b'\n' } else { b'\r' };
    let (bytes, mut line, mut counted) = (text.as_bytes(), 1, 0);
    loop {
        let from = reader.position().byte() as usize;
        match reader.read_record(&mut record) {
            Ok(true) => {}
            Ok(false) => return Ok(sheet),
            Err(cause) => refuse!("after line {line}: {cause}"),
        }
        let start =
            from + bytes[from..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        line += bytes[counted..start].iter().filter(|byte| **byte == ending).count() as u64;
        counted = start;
        let whole = &bytes[start..(reader.position().byte() as usize).max(start)];
        if reader.position().byte() as usize == bytes.len()
            && record.iter().next_back().is_some_and(|last| last.trim_end().contains(['\n', '\r']))
        {
            let quotes = whole.iter().filter(|byte| **byte == b'"').count();
            if quotes % 2 == 1 {
                refuse!(
                    "line {line}: a quotation mark opens here and never closes; close or remove it"
                );
            }
        }
        for cell in record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty()) {
            sheet.push(unquoted(cell));
        }
        sheet.end_row(line)?;
    }
}

/// Strips the quotes that CSV parsing leaves on a cell: quotes after a blank, single quotes, and
/// Excel's ="…".
#[inline]
fn unquoted(cell: &str) -> &str {
    if cell.len() < 2 {
        return cell;
    }
    let trimmed = cell.trim();
    let within = |open: &str, close: &str| trimmed.strip_prefix(open)?.strip_suffix(close);
    within("\"", "\"").or_else(|| within("'", "'")).or_else(|| within("=\"", "\"")).unwrap_or(cell)
}

/// The separator that cuts most of the first lines into the same number of cells. A comma is the
/// last of the marks to be tried, as it may also stand inside numbers.
fn sniff(text: &str) -> u8 {
    let end = text.match_indices(['\n', '\r']).map(|(at, _)| at).take(400).find(|at| *at > 1 << 20);
    let sample = &text[..end
        .or_else(|| text.match_indices(['\n', '\r']).nth(400).map(|(at, _)| at))
        .unwrap_or(text.len())];
    let fit = |delimiter: u8| {
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(sample.as_bytes());
        let records: Vec<_> = reader
            .records()
            .flatten()
            .filter(|record| record.iter().any(|cell| !cell.trim().is_empty()))
            .collect();
        let width = |record: &csv::StringRecord| {
            record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty()).count()
        };
        let (usual, count) = mode(records.iter().map(width).filter(|width| *width > 1))?;
        // The file is one column of numbers such as 1,200 or 0,25 or 1 200 if every line that was
        // split is a number when read whole.
        let mut cut = records.iter().filter(|record| {
            width(record) > 1 && record[0].starts_with(|c: char| c.is_ascii_digit())
        });
        let digits = |cell: &str| {
            !cell.trim().is_empty() && cell.trim().bytes().all(|byte| byte.is_ascii_digit())
        };
        let grouped = |record: &csv::StringRecord| {
            record.iter().all(digits) && record.iter().skip(1).all(|cell| cell.len() == 3)
        };
        let lone_number = records.iter().any(|record| width(record) == 1 && digits(&record[0]));
        let lone_name =
            records.iter().all(|record| width(record) == 1 || record.iter().all(digits))
                && width(&records[0]) == 1;
        if matches!(delimiter, b',' | b' ') && (lone_number || lone_name) && cut.all(grouped) {
            return None;
        }
        Some((count as f64 / records.len() as f64, usual))
    };
    let fits =
        CANDIDATES.map(|delimiter| (delimiter, fit(delimiter).map_or(0.0, |(share, _)| share)));
    let best = fits[..4].iter().map(|(_, share)| *share).fold(0.0, f64::max);
    let chosen = fits.iter().find(|(delimiter, share)| {
        *share >= (0.8 * best).max(if *delimiter == b' ' { 0.6 } else { 0.3 })
    });
    chosen.map_or(NONE, |(delimiter, _)| *delimiter)
}
