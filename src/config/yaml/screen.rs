//! A first pass over YAML. It refuses what is too deep or too large before anything is built, and
//! tags that would be ignored; and it quotes the text that would be read as a number.

use super::events::{EventKind, Events, YamlEvent};
use crate::error::{Result, refuse};
use std::borrow::Cow;
use std::collections::HashMap;

/// The size of the largest config.
pub const MAX_BYTES: u64 = 16 << 20;

pub const MAX_DEPTH: usize = 32;
const MAX_VALUES: u64 = 1_000_000;

/// Keys whose value is text wherever they stand, and those whose value is text under `observed`.
const TEXT_KEYS: [&str; 12] = [
    "name",
    "title",
    "description",
    "citation",
    "file",
    "configs",
    "command",
    "files",
    "folder",
    "digest",
    "forecasts",
    "target",
];
const OBSERVED_TEXT_KEYS: [&str; 14] = [
    "files",
    "folder",
    "serial_interval",
    "sheet",
    "where",
    "by",
    "replicate",
    "time",
    "count",
    "imported",
    "x",
    "y",
    "z",
    "state",
];

/// The size of a value, with its aliases written out.
#[derive(Clone, Copy, Default)]
struct Size {
    values: u64,
    bytes: u64,
    depth: usize,
}

/// A list or a mapping that has begun.
struct Open {
    is_mapping: bool,
    /// In a mapping: the key whose value is being read.
    key: Option<String>,
    anchor: Option<String>,
    /// The totals before it, and the greatest depth within it.
    before: Size,
    deepest: usize,
}

#[derive(Default)]
struct Screen {
    open: Vec<Open>,
    total: Size,
    anchors: HashMap<String, Size>,
}

impl Screen {
    /// Counts a value within the innermost open list or mapping, and refuses one that is too much.
    fn add(&mut self, size: Size, line: u64) -> Result<()> {
        self.total.values += size.values;
        self.total.bytes += size.bytes;
        let depth = self.open.len() + size.depth;
        if let Some(open) = self.open.last_mut() {
            open.deepest = open.deepest.max(depth);
        }
        if depth > MAX_DEPTH {
            refuse!(
                "line {line}: lists and mappings nest over the limit of {MAX_DEPTH} deep; look for a bracket that is not closed"
            );
        }
        if self.total.values > MAX_VALUES || self.total.bytes > MAX_BYTES {
            refuse!(
                "line {line}: with its aliases written out, the config passes the limit of {MAX_VALUES} values or {} MiB; use ranges, or split the study",
                MAX_BYTES >> 20
            );
        }
        Ok(())
    }

    /// Moves on from a key to its value, or from a value to the next key.
    fn advance(&mut self, text: String) {
        if let Some(open) = self.open.last_mut().filter(|open| open.is_mapping) {
            open.key = open.key.is_none().then_some(text);
        }
    }

    fn wants_text(&self, prefix: &[String]) -> bool {
        let inner = self.open.iter().filter_map(|open| open.key.as_ref());
        let mut keys = prefix.iter().chain(inner).map(String::as_str);
        match keys.next() {
            Some("observed") => keys.next().is_some_and(|key| OBSERVED_TEXT_KEYS.contains(&key)),
            first => keys.next_back().or(first).is_some_and(|key| TEXT_KEYS.contains(&key)),
        }
    }

    fn take(&mut self, YamlEvent { kind, anchor, line, .. }: YamlEvent) -> Result<()> {
        match kind {
            EventKind::Scalar { text, .. } => {
                let size = Size { values: 1, bytes: text.len() as u64, depth: 0 };
                self.add(size, line)?;
                self.anchors.extend(anchor.map(|anchor| (anchor, size)));
                self.advance(text);
            }
            EventKind::Alias(name) => {
                let Some(size) = self.anchors.get(&name) else {
                    let name = crate::text::shortened(&name);
                    refuse!(
                        "line {line}: *{name} has no finished value marked &{name} before it; mark one, or put the text in quotes"
                    );
                };
                self.add(*size, line)?;
                self.advance(name);
            }
            EventKind::ListStart | EventKind::MappingStart => {
                let before = self.total;
                self.add(Size { values: 1, bytes: 0, depth: 1 }, line)?;
                if let Some(anchor) = &anchor {
                    self.anchors.remove(anchor);
                }
                let is_mapping = matches!(kind, EventKind::MappingStart);
                let deepest = self.open.len() + 1;
                self.open.push(Open { is_mapping, key: None, anchor, before, deepest });
            }
            EventKind::End => {
                let Some(Open { anchor, before, deepest, .. }) = self.open.pop() else {
                    return Ok(());
                };
                let size = Size {
                    values: self.total.values - before.values,
                    bytes: self.total.bytes - before.bytes,
                    depth: deepest - self.open.len(),
                };
                self.add(Size { depth: size.depth, ..Size::default() }, line)?;
                if let Some(anchor) = anchor {
                    // An anchor of the same name within it is the later one.
                    self.anchors.entry(anchor).or_insert(size);
                }
                self.advance(String::new());
            }
            EventKind::Other => {}
        }
        Ok(())
    }
}

/// Whether YAML takes this for a number or a truth value, which then prints otherwise.
fn would_change(text: &str) -> bool {
    let may_be_value = text.len() < 400
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-._".contains(&byte));
    may_be_value
        && match serde_yaml::from_str(text) {
            Ok(serde_yaml::Value::Bool(flag)) => flag.to_string() != text,
            Ok(serde_yaml::Value::Number(x)) => {
                x.to_string() != text || x.as_f64().is_some_and(|x| x.to_string() != text)
            }
            _ => false,
        }
}

/// The text, ready for serde_yaml, which reports any syntax error. `prefix` holds the keys under
/// which the text stands.
pub fn screen<'a>(text: &'a str, prefix: &[String]) -> Result<Cow<'a, str>> {
    let mut screen = Screen::default();
    let mut candidates = Vec::new();
    for event in Events::new(text) {
        if let Some(tag) = &event.tag {
            let standard = tag.strip_prefix("tag:yaml.org,2002:");
            if !matches!(standard, Some("str" | "int" | "float" | "bool" | "null" | "seq" | "map"))
            {
                refuse!(
                    "line {}: the tag {} has no meaning in a config; write the value itself, or give it with --set",
                    event.line,
                    crate::text::shortened(
                        &standard.map_or(tag.clone(), |name| format!("!!{name}"))
                    ),
                );
            }
        } else if let EventKind::Scalar { text, is_plain: true } = &event.kind
            && screen.wants_text(prefix)
        {
            candidates.push(event.end.saturating_sub(text.len())..event.end);
        }
        screen.take(event)?;
    }
    let mut quoted = String::new();
    let mut done = 0;
    for span in candidates {
        if let Some(word) = text.get(span.clone()).filter(|word| would_change(word)) {
            quoted.extend([&text[done..span.start], "'", word, "'"]);
            done = span.end;
        }
    }
    Ok(if done == 0 { text.into() } else { (quoted + &text[done..]).into() })
}
