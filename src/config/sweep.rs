//! Lists of values: written out, or as `{from, to, step}`; and every combination of several.

use super::values::{check, read_map};
use crate::settings::{Checked, Kind, Rules, invalid, settings};
use serde_json::{Map, Value};

const MAX_VALUES: usize = 10_000;

const ANY: Rules = Rules::real(-1e15, 1e15);

settings! {
    pub struct Range {
        /// The first value.
        from: f64 [ANY],
        /// The last value, if a step ends on it.
        to: f64 [ANY],
        /// The distance between values.
        step: f64 [Rules::real(1e-12, 1e15)] = 1.0,
    }
}

/// The checked values of a list, a range or a single value. Repeats are refused.
pub fn values(kind: &Kind, given: &Value) -> Checked<Vec<Value>> {
    let items = match given {
        Value::Array(items) if (1..=MAX_VALUES).contains(&items.len()) => items.clone(),
        Value::Array(items) => {
            return invalid("", format!("has {} values; give 1 to {MAX_VALUES}", items.len()));
        }
        Value::Object(map) => range(map)?,
        single => return Ok(vec![check(kind, single)?]),
    };
    let (mut checked, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for (index, item) in items.iter().enumerate() {
        let value = check(kind, item).map_err(|fault| fault.under(&format!("[{index}]")))?;
        if !seen.insert(value.to_string()) {
            return invalid(format!("[{index}]"), format!("{item} is listed twice; remove one"));
        }
        checked.push(value);
    }
    Ok(checked)
}

/// The values of a range. It counts in whole units of the last decimal, so that 1 + 3 × 0.1 is
/// exactly the 1.3 that a user would type.
fn range(map: &Map<String, Value>) -> Checked<Vec<Value>> {
    let range: Range = read_map(map)?;
    let ends = [range.from, range.to, range.step];
    let decimals = ends
        .iter()
        .map(|x| x.to_string().split_once('.').map_or(0, |(_, tail)| tail.len()))
        .max()
        .unwrap_or(0);
    let units = |x: f64| {
        let text = x.to_string();
        let (whole, tail) = text.split_once('.').unwrap_or((&text, ""));
        format!("{whole}{tail:0<decimals$}").parse::<i128>().ok().filter(|_| decimals <= 20)
    };
    let [Some(from), Some(to), Some(step)] = ends.map(units) else {
        return invalid("", "a range takes numbers of at most 20 decimal places");
    };
    if from > to {
        return invalid("from", format!("{} is above `to` ({}); swap them", ends[0], ends[1]));
    }
    let count = (to - from) / step + 1;
    if count > MAX_VALUES as i128 {
        return invalid(
            "step",
            format!("{} gives {count} values, over the limit of {MAX_VALUES}", ends[2]),
        );
    }
    Ok((0..count)
        .map(|index| format!("{}e-{decimals}", from + index * step).parse::<f64>().ok().into())
        .collect())
}

/// The number of combinations of the axes' values, which may be at most `most`.
pub fn count(axes: &[(String, Vec<Value>)], most: usize) -> Checked<usize> {
    let count = axes.iter().fold(1usize, |count, (_, values)| count.saturating_mul(values.len()));
    if count > most {
        return invalid(
            "",
            format!(
                "{count} combinations are over the limit of {most}; list fewer values, or split the study"
            ),
        );
    }
    Ok(count)
}

/// `base` with every combination of the axes' values; the last axis moves fastest.
pub fn combinations(
    base: &Map<String, Value>,
    axes: &[(String, Vec<Value>)],
    most: usize,
) -> Checked<Vec<Map<String, Value>>> {
    let count = count(axes, most)?;
    let combination = |mut index: usize| {
        let mut map = base.clone();
        for (name, values) in axes.iter().rev() {
            map.insert(name.clone(), values[index % values.len()].clone());
            index /= values.len();
        }
        map
    };
    Ok((0..count).map(combination).collect())
}
