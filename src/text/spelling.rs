//! Text that is safe in a path, a shell or a spreadsheet, and values as people read them.

use serde_json::Value;
use std::borrow::Cow;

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

/// "; did you mean …?" if one of the `options` is a near miss for `word`.
pub fn near_miss<'a>(word: &str, options: impl IntoIterator<Item = &'a str>) -> String {
    let lower: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |option: &'a str| (strsim::jaro_winkler(&lower, &option.to_lowercase()), option);
    let best = options.into_iter().map(likeness).max_by(|a, b| a.0.total_cmp(&b.0));
    match best {
        Some((likeness, option)) if likeness > 0.8 => format!("; did you mean `{option}`?"),
        _ => String::new(),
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
