//! The tables and figures that a config declares.

use super::field::{Field, Filter, measure};
use super::specs::{find, rejoined};
use crate::models::keys::{Checked, Key, Kind, invalid};
use crate::models::{About, Params, Spec};
use serde_json::Value;

const NAMES: Kind = Kind::List(&Kind::Text, 8);
const NAME: Key = Key::new("name", Kind::Text, "the name of its files").required();
const TITLE: Key = Key::new("title", Kind::Text, "its caption");
const PANELS: Key = Key::new("panels", NAMES, "a panel for each value of these columns");
const WHERE: Key = Key::new("where", Kind::Mapping, "use only the rows with these values");

pub const TABLE: &[Key] = &[
    NAME,
    TITLE,
    Key::new("rows", NAMES, "the columns of the summary that label the rows"),
    Key::new("columns", NAMES, "those that label the columns"),
    PANELS,
    Key::new("measure", NAMES, "what the cells hold").required(),
    WHERE,
    Key::new("published", Kind::Flag, "show only the published columns, with the published values")
        .or("false"),
];

pub const FIGURE: &[Key] = &[
    NAME,
    TITLE,
    Key::new("kind", Kind::Choice(&["line", "histogram", "observation"]), "what to draw")
        .or("\"line\""),
    Key::new("x", Kind::Text, "for lines: the column along the x axis"),
    Key::new("y", NAMES, "for lines: the measures, a panel for each"),
    Key::new("colour", NAMES, "for lines: a line for each value of these columns"),
    PANELS,
    WHERE,
    Key::new("log_x", Kind::Flag, "a logarithmic x axis").or("false"),
    Key::new("log_y", Kind::Flag, "a logarithmic y axis").or("false"),
    Key::new("replicate", Kind::Count(0, 1_000_000_000), "for observations: which one").or("0"),
    Key::new("masks", NAMES, "for observations: the masks to draw on it, by id"),
];

/// What tables and figures share.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub name: String,
    pub title: String,
    pub panels: Vec<Field>,
    pub filter: Filter,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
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
pub enum Drawing {
    Lines(Lines),
    /// Of the estimates, with the normal curve and the χ² test.
    Histogram,
    /// A replicate, with the masks at these places in the study's list.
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

fn each<T>(item: &Params, key: &str, parse: impl Fn(&str) -> Checked<T>) -> Checked<Vec<T>> {
    item.words(key).iter().map(|word| parse(word).map_err(|fault| fault.under(key))).collect()
}

fn declared<T>(
    about: &About,
    section: &str,
    keys: &'static [Key],
    given: &Value,
    build: impl Fn(&Params, Frame) -> Checked<T>,
) -> Checked<Vec<T>> {
    let items = match given {
        Value::Null => &[],
        Value::Array(items) => items.as_slice(),
        single => std::slice::from_ref(single),
    };
    let mut taken: Vec<String> = RESERVED.map(String::from).into();
    let mut one = |item: &Value| {
        let item = Params::from_json(keys, Kind::Record(keys).check(item)?)?;
        let name = crate::text::slug(item.word("name"));
        if taken.contains(&name.to_lowercase()) {
            return invalid("name", format!("`{name}` is taken; choose another"));
        }
        taken.push(name.to_lowercase());
        let frame = Frame {
            title: item.get("title").as_str().unwrap_or(item.word("name")).into(),
            panels: each(&item, "panels", |word| Field::parse(about, word))?,
            filter: Filter::parse(about, item.get("where"))
                .map_err(|fault| fault.under("where"))?,
            name,
        };
        build(&item, frame)
    };
    items
        .iter()
        .enumerate()
        .map(|(index, item)| one(item).map_err(|fault| fault.under(&format!("{section}[{index}]"))))
        .collect()
}

pub fn tables(about: &About, given: &Value) -> Checked<Vec<Table>> {
    declared(about, "tables", TABLE, given, |item, frame| {
        Ok(Table {
            frame,
            rows: each(item, "rows", |word| Field::parse(about, word))?,
            columns: each(item, "columns", |word| Field::parse(about, word))?,
            measures: each(item, "measure", measure)?,
            published: item.flag("published"),
        })
    })
}

pub fn figures(about: &About, given: &Value, masks: &[Spec]) -> Checked<Vec<Figure>> {
    declared(about, "figures", FIGURE, given, |item, frame| {
        let drawing = match item.word("kind") {
            "histogram" => Drawing::Histogram,
            "observation" => Drawing::Observation {
                replicate: item.count("replicate")? as u64,
                masks: rejoined(item.get("masks").as_array().map_or(&[], Vec::as_slice))
                    .iter()
                    .map(|id| find(about.masks, "kind", id, masks).map_err(|f| f.under("masks")))
                    .collect::<Checked<_>>()?,
            },
            _ if !item.has("x") || !item.has("y") => {
                return invalid(
                    "",
                    "a line figure needs `x` (such as lambda) and `y` (such as bias)",
                );
            }
            _ => Drawing::Lines(Lines {
                x: Field::parse(about, item.word("x")).map_err(|fault| fault.under("x"))?,
                measures: each(item, "y", measure)?,
                colour: each(item, "colour", |word| Field::parse(about, word))?,
                log_x: item.flag("log_x"),
                log_y: item.flag("log_y"),
            }),
        };
        Ok(Figure { frame, drawing })
    })
}
