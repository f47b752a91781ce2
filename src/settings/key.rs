//! The description of a setting: its name, type, range and default.

use super::invalid::{Checked, invalid};

/// What a declaration adds to the type of a field. The ranges apply to the numbers at any depth of
/// lists, and include their ends.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub reals: (f64, f64),
    pub counts: (i128, i128),
    /// The most items of a list, then of the lists within it.
    pub lengths: &'static [usize],
    /// False for a parameter that only says what to record: it changes no draw.
    pub sets_law: bool,
    /// What stands for the value in the help of a flag.
    pub placeholder: &'static str,
    /// Whether the value of a flag may begin with a hyphen, beyond a negative number.
    pub may_begin_with_hyphen: bool,
    /// Whether the text of a flag that is a list is cut at commas.
    pub splits_at_commas: bool,
}

impl Rules {
    pub const NONE: Self = Self {
        reals: (f64::MIN, f64::MAX),
        counts: (i128::MIN, i128::MAX),
        lengths: &[],
        sets_law: true,
        placeholder: "VALUE",
        may_begin_with_hyphen: false,
        splits_at_commas: true,
    };

    pub const PROBABILITY: Self = Self::real(0.0, 1.0);

    /// For the confidence level of an interval.
    pub const LEVEL: Self = Self::real(0.01, 0.9999);

    pub const fn real(least: f64, most: f64) -> Self {
        Self { reals: (least, most), ..Self::NONE }
    }

    pub const fn count(least: i64, most: i64) -> Self {
        Self { counts: (least as i128, most as i128), ..Self::NONE }
    }

    pub const fn flag(placeholder: &'static str) -> Self {
        Self::NONE.shown_as(placeholder)
    }

    pub const fn lists(self, lengths: &'static [usize]) -> Self {
        Self { lengths, ..self }
    }

    pub const fn only_records(self) -> Self {
        Self { sets_law: false, ..self }
    }

    pub const fn shown_as(self, placeholder: &'static str) -> Self {
        Self { placeholder, ..self }
    }

    pub const fn with_hyphens(self) -> Self {
        Self { may_begin_with_hyphen: true, ..self }
    }

    pub const fn unsplit(self) -> Self {
        Self { splits_at_commas: false, ..self }
    }
}

/// The type and range of a value.
#[derive(Clone, Debug)]
pub enum Kind {
    Real(f64, f64),
    Count(i128, i128),
    Flag,
    Text,
    /// One of these words, each with its description.
    Choice(&'static [(&'static str, &'static str)]),
    /// A list of that kind, of at most that length. A bare value is a list of one.
    List(Box<Kind>, usize),
    Record(&'static [Key]),
    /// Any keys and values.
    Mapping,
}

impl Kind {
    pub fn describe(&self) -> String {
        match self {
            Self::Real(f64::MIN, f64::MAX) => "a number".into(),
            Self::Real(min, max) => format!("a number from {min} to {max}"),
            Self::Count(min, max) => format!("a whole number from {min} to {max}"),
            Self::Flag => "true or false".into(),
            Self::Text => "text".into(),
            Self::Mapping => "a mapping such as {key: value}".into(),
            Self::Choice(options) => {
                let words: Vec<_> = options.iter().map(|(word, _)| *word).collect();
                format!("one of {}", words.join(", "))
            }
            Self::List(item, usize::MAX) => format!("a list of items, each {}", item.describe()),
            Self::List(item, most) => {
                format!("a list of 1 to {most} items, each {}", item.describe())
            }
            Self::Record(keys) => {
                let names: Vec<_> = keys.iter().map(|key| key.name).collect();
                format!("a mapping with the keys {}", names.join(", "))
            }
        }
    }

    /// The fault of a value that is not of this kind.
    pub fn refuse<T>(&self, value: impl std::fmt::Display) -> Checked<T> {
        invalid("", format!("{value} is not allowed; give {}", self.describe()))
    }
}

/// One field of a struct of settings.
#[derive(Clone, Debug)]
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// Its doc comment, on one line and without the last full stop.
    pub doc: String,
    /// The default as it would be typed. It is `None` if the key is absent by default, or required.
    pub default: Option<String>,
    pub is_required: bool,
    pub rules: Rules,
}

impl Key {
    /// Puts a doc comment on one line and drops its last full stop, for [`Self::doc`].
    pub fn tidy(doc: &str) -> String {
        doc.trim().trim_end_matches('.').into()
    }

    pub fn missing<T>(&self) -> Checked<T> {
        let mut letters = self.doc.chars();
        let doc: String =
            letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect();
        invalid(self.name, format!("missing; give {} ({doc})", self.kind.describe()))
    }
}

/// One kind of mask or estimator.
#[derive(Debug)]
pub struct Variant {
    pub name: &'static str,
    pub doc: String,
    pub options: &'static [Key],
}
