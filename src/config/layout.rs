//! The tables and figures that a config declares.

use super::field::{Field, Filter, measure};
use super::specs::rejoined;
use super::values;
use crate::models::About;
use crate::settings::{Checked, Record, Rules, choice, invalid, settings};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

const NAMES: Rules = Rules::NONE.lists(&[8]);

settings! {
    /// An item of `tables`.
    pub struct TableKeys {
        /// The name of its files.
        name: String,
        /// Its caption.
        title: Option<String> = None,
        /// The columns of the summary that label the rows.
        rows: Option<Vec<String>> [NAMES] = None,
        /// Those that label the columns.
        columns: Option<Vec<String>> [NAMES] = None,
        /// A panel for each value of these columns.
        panels: Option<Vec<String>> [NAMES] = None,
        /// What the cells hold.
        measure: Vec<String> [NAMES],
        /// Use only the rows with these values.
        r#where: Option<Map<String, Value>> = None,
        /// Show only the published columns, with the published values.
        published: bool = false,
    }
}

choice! {
    pub enum FigureKind {
        /// Measures against a column of the summary.
        Line = "line",
        /// The estimates, with a test of normality.
        Histogram = "histogram",
        /// A measure as colour, over two columns of the summary.
        Heatmap = "heatmap",
        /// The intervals, sorted by how far they miss the truth.
        Zip = "zip",
        /// One replicate.
        Observation = "observation",
    }
}

settings! {
    /// An item of `figures`.
    pub struct FigureKeys {
        /// The name of its files.
        name: String,
        /// Its caption.
        title: Option<String> = None,
        /// What to draw.
        kind: FigureKind = FigureKind::Line,
        /// The column along the x axis.
        x: Option<String> = None,
        /// For lines: the measures, a panel for each. For a heat map: the column along the y axis.
        y: Option<Vec<String>> [NAMES] = None,
        /// For lines: a line for each value of these columns. For a heat map: the measure.
        colour: Option<Vec<String>> [NAMES] = None,
        /// A panel for each value of these columns.
        panels: Option<Vec<String>> [NAMES] = None,
        /// Use only the rows with these values.
        r#where: Option<Map<String, Value>> = None,
        /// A logarithmic x axis.
        log_x: bool = false,
        /// A logarithmic y axis.
        log_y: bool = false,
        /// For observations: which one.
        replicate: u64 [Rules::count(0, 1_000_000_000)] = 0,
        /// For observations: the masks to draw on it, by id.
        masks: Option<Vec<String>> [Rules::NONE.lists(&[32])] = None,
    }
}

/// What tables and figures share.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub name: String,
    pub title: String,
    pub panels: Vec<Field>,
    pub filter: Filter,
}

#[derive(Clone, Debug, Default)]
pub struct DeclaredTable {
    pub frame: Frame,
    pub rows: Vec<Field>,
    pub columns: Vec<Field>,
    pub measures: Vec<&'static str>,
    pub published: bool,
}

#[derive(Clone, Debug)]
pub struct Lines {
    pub x: Field,
    pub measures: Vec<&'static str>,
    pub colour: Vec<Field>,
    pub log_x: bool,
    pub log_y: bool,
}

#[derive(Clone, Debug)]
pub struct HeatMap {
    pub x: Field,
    pub y: Field,
    pub measure: &'static str,
}

#[derive(Clone, Debug)]
pub enum Drawing {
    Lines(Lines),
    HeatMap(HeatMap),
    /// The zip plot of Morris, White & Crowther (2019).
    Zip,
    /// Of the estimates, with the normal curve and the χ² test.
    Histogram,
    /// A replicate, with the masks at these indices in the study's list.
    Observation {
        replicate: u64,
        masks: Vec<usize>,
    },
}

#[derive(Clone, Debug)]
pub struct Figure {
    pub frame: Frame,
    pub drawing: Drawing,
}

/// The names of the tables that a report adds by itself.
pub const RESERVED: [&str; 2] = ["efficiency", "comparison"];

fn measures(key: &str, names: &[String]) -> Checked<Vec<&'static str>> {
    names.iter().map(|name| measure(name).map_err(|fault| fault.under(key))).collect()
}

fn fields(about: &About, key: &str, names: Option<Vec<String>>) -> Checked<Vec<Field>> {
    let parse = |name: &String| Field::parse(about, name).map_err(|fault| fault.under(key));
    names.iter().flatten().map(parse).collect()
}

fn frame(
    about: &About,
    name: String,
    title: Option<String>,
    panels: Option<Vec<String>>,
    filter: Option<Map<String, Value>>,
) -> Checked<Frame> {
    Ok(Frame {
        name: crate::text::slug(&name),
        title: title.unwrap_or(name),
        panels: fields(about, "panels", panels)?,
        filter: Filter::parse(about, &filter.unwrap_or_default()).map_err(|f| f.under("where"))?,
    })
}

/// The items of a section, each built from its keys. Their files must have different names.
fn declared<K: Record + DeserializeOwned, T>(
    section: &str,
    given: &Value,
    build: impl Fn(K) -> Checked<T>,
    frame_of: impl Fn(&T) -> &Frame,
) -> Checked<Vec<T>> {
    let items = match given {
        Value::Null => &[],
        Value::Array(items) => items.as_slice(),
        single => std::slice::from_ref(single),
    };
    let mut taken: std::collections::HashSet<String> = RESERVED.map(String::from).into();
    let mut one = |item: &Value| {
        let built = build(values::read(item)?)?;
        let name = &frame_of(&built).name;
        if !taken.insert(name.to_lowercase()) {
            return invalid("name", format!("`{name}` is taken; choose another"));
        }
        Ok(built)
    };
    let located = |(index, item)| one(item).map_err(|f| f.under(&format!("{section}[{index}]")));
    items.iter().enumerate().map(located).collect()
}

pub fn tables(about: &About, given: &Value) -> Checked<Vec<DeclaredTable>> {
    let build = |keys: TableKeys| {
        Ok(DeclaredTable {
            frame: frame(about, keys.name, keys.title, keys.panels, keys.r#where)?,
            rows: fields(about, "rows", keys.rows)?,
            columns: fields(about, "columns", keys.columns)?,
            measures: measures("measure", &keys.measure)?,
            published: keys.published,
        })
    };
    declared("tables", given, build, |table| &table.frame)
}

/// `find_mask` gives the index of a mask in the study's list.
pub fn figures(
    about: &About,
    given: &Value,
    find_mask: impl Fn(&Value) -> Checked<usize>,
) -> Checked<Vec<Figure>> {
    let build = |keys: FigureKeys| {
        let frame = frame(about, keys.name, keys.title, keys.panels, keys.r#where)?;
        let drawing = match (keys.kind, keys.x, keys.y) {
            (FigureKind::Histogram, ..) => Drawing::Histogram,
            (FigureKind::Zip, ..) => Drawing::Zip,
            (FigureKind::Heatmap, x, y) => match (x, y.as_deref(), keys.colour.as_deref()) {
                (Some(x), Some([y]), Some([colour])) => Drawing::HeatMap(HeatMap {
                    x: Field::parse(about, &x).map_err(|fault| fault.under("x"))?,
                    y: Field::parse(about, y).map_err(|fault| fault.under("y"))?,
                    measure: measure(colour).map_err(|fault| fault.under("colour"))?,
                }),
                _ => {
                    return invalid(
                        "",
                        "a heat map needs one column each for `x` and `y` (such as lambda and events), and one measure for `colour` (such as bias)",
                    );
                }
            },
            (FigureKind::Observation, ..) => {
                let ids: Vec<Value> = keys.masks.into_iter().flatten().map(Value::from).collect();
                let masks = rejoined(&ids).iter().map(&find_mask).collect::<Checked<_>>();
                let masks = masks.map_err(|fault| fault.under("masks"))?;
                Drawing::Observation { replicate: keys.replicate, masks }
            }
            (FigureKind::Line, Some(x), Some(y)) => Drawing::Lines(Lines {
                x: Field::parse(about, &x).map_err(|fault| fault.under("x"))?,
                measures: measures("y", &y)?,
                colour: fields(about, "colour", keys.colour)?,
                log_x: keys.log_x,
                log_y: keys.log_y,
            }),
            (FigureKind::Line, ..) => {
                return invalid(
                    "",
                    "a line figure needs `x` (such as lambda) and `y` (such as bias)",
                );
            }
        };
        Ok(Figure { frame, drawing })
    };
    declared("figures", given, build, |figure| &figure.frame)
}
