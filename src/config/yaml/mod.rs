//! The only user of serde_yaml: text → a plain tree of values, and back.

mod events;
mod screen;

pub use screen::MAX_DEPTH;

use crate::error::{Error, Result, refuse};
use screen::MAX_BYTES;
use serde_json::{Map, Value};
use serde_yaml::Value as Yaml;
use std::io::Read;
use std::path::Path;

/// The text of a config, or of a file that one names.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    if let Err(cause) =
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
    {
        refuse!(
            "cannot read {}: {cause}. Check the path; `spreadlab init` lists the bundled configs",
            path.display()
        );
    }
    if bytes.len() as u64 > MAX_BYTES {
        refuse!("{} is over the limit of {} MiB for a config", path.display(), MAX_BYTES >> 20);
    }
    Ok(decoded(&bytes))
}

fn decoded(bytes: &[u8]) -> String {
    // Text pasted from a page or a word processor often has no-break spaces.
    crate::text::decode(bytes, None).0.replace('\u{a0}', " ")
}

/// What [`read`] would give for a file of this text.
pub fn parse_file(text: &str) -> Result<Value> {
    if text.len() as u64 > MAX_BYTES {
        refuse!("is over the limit of {} MiB for a config", MAX_BYTES >> 20);
    }
    parse_value(&decoded(text.as_bytes()))
}

pub fn read(path: &Path) -> Result<Value> {
    parse_value(&read_text(path)?).map_err(|error| error.at(path.display()))
}

pub fn parse_value(text: &str) -> Result<Value> {
    parse_under(&[], text)
}

/// The value of `text`, where it stands under these keys of a config.
pub fn parse_under(keys: &[String], text: &str) -> Result<Value> {
    let parse = |text: &str| Ok(serde_yaml::from_str::<Yaml>(&screen::screen(text, keys)?));
    let parsed: Result<_> = parse(text);
    let parsed = match parsed? {
        Err(_) if text.contains('\t') => parse(&without_idle_tabs(text))?,
        parsed => parsed,
    };
    let merged = parsed.and_then(|mut yaml| merge(&mut yaml).map(|()| yaml));
    neutral(
        merged.map_err(|cause| {
            Error::Input(format!("not valid YAML: {cause}{}", hint(text, &cause)))
        })?,
    )
}

/// The text without the indentation of its blank lines and comments, where YAML refuses tabs.
fn without_idle_tabs(text: &str) -> String {
    fn trim(line: &str) -> &str {
        let rest = line.trim_start_matches([' ', '\t']);
        let has_tab = line[..line.len() - rest.len()].contains('\t');
        if has_tab && (rest.trim().is_empty() || rest.starts_with('#')) { rest } else { line }
    }
    text.split_inclusive('\n').map(trim).collect()
}

fn hint(text: &str, cause: &serde_yaml::Error) -> &'static str {
    let line = cause.location().and_then(|at| text.lines().nth(at.line().saturating_sub(1)));
    let is_tabbed = |line: &str| line.trim_start_matches(' ').starts_with('\t');
    if cause.to_string().contains("duplicate") {
        "; give each key once"
    } else if without_idle_tabs(text).lines().any(is_tabbed) {
        "; indent with spaces, not tabs"
    } else if line.is_some_and(|line| line.contains('(') && line.contains("=[")) {
        "; within a list, put an id that holds brackets in quotes"
    } else {
        ""
    }
}

/// Applies `<<` from the inside out, so that a merged mapping may itself have merged others.
fn merge(yaml: &mut Yaml) -> serde_yaml::Result<()> {
    match yaml {
        Yaml::Sequence(items) => items.iter_mut().try_for_each(merge),
        Yaml::Mapping(map) => {
            map.values_mut().try_for_each(merge)?;
            if map.contains_key("<<") { yaml.apply_merge() } else { Ok(()) }
        }
        _ => Ok(()),
    }
}

/// Infinities and NaN become text, which no check takes for a number.
fn neutral(yaml: Yaml) -> Result<Value> {
    Ok(match yaml {
        Yaml::Null => Value::Null,
        Yaml::Bool(flag) => flag.into(),
        Yaml::Number(x) => match (x.as_i64(), x.as_f64().filter(|x| x.is_finite())) {
            (Some(whole), _) => whole.into(),
            (None, Some(real)) => real.into(),
            (None, None) => x.to_string().into(),
        },
        Yaml::String(text) => text.into(),
        Yaml::Sequence(items) => items.into_iter().map(neutral).collect::<Result<_>>()?,
        Yaml::Mapping(pairs) => {
            let mut map = Map::new();
            for (key, value) in pairs {
                // To YAML, 1 and "1" are two keys.
                let key = crate::text::plain(&neutral(key)?);
                if map.insert(key.clone(), neutral(value)?).is_some() {
                    let key = crate::text::shortened(&key);
                    refuse!("duplicate entry with key \"{key}\"; give each key once");
                }
            }
            map.into()
        }
        Yaml::Tagged(tagged) => neutral(tagged.value)?,
    })
}

/// YAML that [`parse_file`] reads back exactly.
pub fn to_yaml(config: &Map<String, Value>) -> String {
    // Reading replaces no-break spaces, and YAML takes the others for line breaks or marks.
    let needs_escape = |c: char| {
        matches!(
            c,
            '\u{7f}'..='\u{a0}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        )
    };
    let json = serde_json::to_string_pretty(config).unwrap_or_default();
    if !json.contains(needs_escape) {
        return serde_yaml::to_string(config).unwrap_or_default();
    }
    // serde_yaml cannot be told to escape a character, but JSON is YAML too.
    let escape = |c: char| match needs_escape(c) {
        true => format!("\\u{:04x}", u32::from(c)),
        false => c.into(),
    };
    json.chars().map(escape).collect::<String>() + "\n"
}
