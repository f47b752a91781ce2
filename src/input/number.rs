//! Numbers as people write them. The decimal mark is settled for a whole column at once.

use super::options::Decimal;
use super::sheet::Sheet;
use std::borrow::Cow;

const MISSING: [&str; 15] =
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "--", "–", "—", ".", "?", "<na>"];

pub fn is_missing(cell: &str) -> bool {
    !cell.starts_with(|c: char| c.is_ascii_digit())
        && MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// For a count that is withheld as too small, the most that it can be: 4 for `<5`, `≤4` and `1-4`.
/// A mark that names no bound, such as `*`, gives `i64::MAX`.
pub fn suppressed_count(cell: &str) -> Option<i64> {
    let after =
        |sign: &str| cell.strip_prefix(sign)?.trim_start().parse::<u32>().ok().map(i64::from);
    let is_mark =
        ["*", "**", "suppressed", "[c]"].iter().any(|mark| mark.eq_ignore_ascii_case(cell));
    (after("<").map(|bound| bound - 1))
        .or_else(|| ["<=", "≤", "1-", "1–", "1 to"].into_iter().find_map(after))
        .or(is_mark.then_some(i64::MAX))
}

impl Decimal {
    /// The decimal mark and the thousands mark.
    fn marks(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    /// The cell as Rust would write it, if its digits are grouped in threes (or the Indian way).
    fn plain(self, cell: &str) -> Option<Cow<'_, str>> {
        if cell.bytes().all(|byte| byte.is_ascii_digit()) {
            return Some(cell.into());
        }
        let (decimal, thousands) = self.marks();
        let cell = cell.trim_start_matches('\'').replace('−', "-");
        let (whole, fraction) = cell
            .split_once(decimal)
            .map_or((cell.as_str(), None), |(whole, rest)| (whole, Some(rest)));
        let groups: Vec<&str> =
            whole.split([thousands, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
        if let [first, middle @ .., last] = &groups[..] {
            let leads = (1..=3).contains(&first.trim_start_matches(['-', '+']).len())
                && !first.trim_start_matches(['-', '+']).starts_with('0');
            if !leads
                || last.len() != 3
                || middle.iter().any(|group| !(2..=3).contains(&group.len()))
            {
                return None;
            }
        }
        Some(
            fraction
                .map_or_else(
                    || groups.concat(),
                    |fraction| format!("{}.{fraction}", groups.concat()),
                )
                .into(),
        )
    }

    pub(super) fn real(self, cell: &str) -> Option<f64> {
        let (cell, scale) =
            cell.strip_suffix('%').map_or((cell, 1.0), |number| (number.trim_end(), 100.0));
        self.plain(cell)?.parse::<f64>().ok().filter(|x| x.is_finite()).map(|x| x / scale)
    }

    /// Reads a whole number exactly, even past 2⁵³. `12.0` counts as whole.
    pub(super) fn whole(self, cell: &str) -> Option<i64> {
        let plain = self.plain(cell)?;
        plain.parse().ok().or_else(|| {
            plain
                .parse::<f64>()
                .ok()
                .filter(|x| x.fract() == 0.0 && x.abs() < 9.2e18)
                .map(|x| x as i64)
        })
    }
}

pub fn is_number(cell: &str) -> bool {
    Decimal::Point.real(cell).or_else(|| Decimal::Comma.real(cell)).is_some()
}

/// The decimal mark of a column, or else a cell that could be read either way. `whole` says that
/// whole numbers are expected, which favours reading 1,200 as twelve hundred.
pub fn decimal_of<'a>(
    sheet: &Sheet,
    cells: impl Iterator<Item = &'a str>,
    whole: bool,
) -> Result<Decimal, &'a str> {
    let (mut doubtful, mut some_bare, mut all_zeros) = (None, false, true);
    for cell in cells.filter(|cell| !is_missing(cell)) {
        if !cell.contains(['.', ',']) {
            some_bare = true;
            continue;
        }
        match (Decimal::Point.real(cell), Decimal::Comma.real(cell)) {
            (Some(_), None) => return Ok(Decimal::Point),
            (None, Some(_)) => return Ok(Decimal::Comma),
            (Some(_), Some(_)) => {
                (doubtful, all_zeros) =
                    (doubtful.or(Some(cell)), all_zeros && cell.ends_with("000"))
            }
            (None, None) => {}
        }
    }
    let Some(cell) = doubtful.filter(|_| !sheet.typed) else { return Ok(Decimal::Point) };
    let (point, semicolons, commas) =
        (cell.contains('.'), sheet.delimiter == Some(b';'), sheet.delimiter == Some(b','));
    match point {
        true if !whole => Ok(Decimal::Point),
        false if !whole => Ok(Decimal::Comma),
        // 12.000 in every row is a fixed format; 1.200 beside 950 is a German thousand.
        true if all_zeros && !some_bare && !semicolons => Ok(Decimal::Point),
        true if some_bare && semicolons => Ok(Decimal::Comma),
        false if some_bare || commas || !(semicolons || all_zeros) => Ok(Decimal::Point),
        _ => Err(cell),
    }
}
