//! Text as people save it, and values as people read them.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use serde_json::Value;
use std::borrow::Cow;

/// Decodes by the byte-order mark, else as UTF-16 if every other byte is 0, else as UTF-8, else in
/// the likeliest code page. Numbers and dates are the same in all of those; only labels may differ.
/// Also gives the name of the encoding.
pub fn decode<'a>(
    bytes: &'a [u8],
    stated: Option<&'static Encoding>,
) -> (Cow<'a, str>, &'static str) {
    let head = &bytes[..bytes.len().min(200)];
    let zeros = |from| head.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    let encoding = stated.unwrap_or_else(|| match () {
        () if zeros(1) * 3 > head.len() => UTF_16LE,
        () if zeros(0) * 3 > head.len() => UTF_16BE,
        () if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        () => guess(bytes),
    });
    let (text, used, _) = encoding.decode(bytes);
    (text, used.name())
}

/// The encoding of bytes that are not valid UTF-8.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let (mut sound, mut broken) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        broken += chunk.invalid().len();
    }
    if sound > 4 * broken {
        return encoding_rs::UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for line in
        bytes.split_inclusive(|byte| *byte == b'\n').filter(|line| !line.is_ascii()).take(2000)
    {
        detector.feed(&line[..line.len().min(2000)], false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// A value without quotes or a needless `.0`; lists and mappings as JSON.
pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(x) if x.is_f64() => x.as_f64().unwrap_or_default().to_string(),
        Value::Array(items) if items.iter().all(Value::is_number) => {
            format!("[{}]", items.iter().map(plain).collect::<Vec<_>>().join(","))
        }
        other => other.to_string(),
    }
}

/// The text with each control character as a space, so that it cannot steer a terminal or break
/// a line of a table.
pub fn printable(text: &str) -> String {
    let unfit = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(unfit, " ")
}

/// At most 60 printable characters of the text.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// "1 part", "2 parts".
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The first few items, and how many more there are.
pub fn some_of(items: &[String]) -> String {
    match items.len() {
        0..=6 => items.join(", "),
        n => format!("{} and {} more", items[..5].join(", "), n - 5),
    }
}

/// A name made safe as one component of a path. A name that had to change gets a suffix from its
/// digest, so that two names never share a folder.
pub fn slug(name: &str) -> String {
    let safe = |c: char| c.is_alphanumeric() || c == '_' || c == '-' || c == '.';
    let kept: String = name.chars().take(50).map(|c| if safe(c) { c } else { '_' }).collect();
    let kept = kept.trim_start_matches(['.', '-']).trim_end_matches('.');
    match kept == name && !name.is_empty() {
        true => name.to_owned(),
        false => format!("{kept}_{}", &crate::stats::stream::digest(name)[..8]),
    }
}

/// A word as a POSIX shell reads it back.
pub fn shell_quoted(word: &str) -> String {
    let word = word.replace('\0', "");
    shlex::try_quote(&word).map(Cow::into_owned).unwrap_or_default()
}

/// Text for a CSV cell that no spreadsheet will run: a leading apostrophe disarms a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    let live =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if live { format!("'{text}").into() } else { text.into() }
}

/// A path as it would be typed.
pub fn typed(path: &std::path::Path) -> String {
    let text = path.to_string_lossy();
    shell_quoted(&if text.starts_with('-') { format!("./{text}") } else { text.into() })
}

/// A time in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..10.0 => format!("{seconds:.1} s"),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
