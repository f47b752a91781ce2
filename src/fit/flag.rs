//! The options of a fit as a list, for a front that takes them by name.

use crate::settings::{Key, Kind};

/// One option of a [`Fit`](super::Fit).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flag {
    /// The name of its field, such as `si_mean`. On the command line, `_` is `-`.
    pub name: &'static str,
    /// What it means.
    pub help: &'static str,
    /// The heading of its group.
    pub heading: &'static str,
    /// How many values it takes.
    pub values: FlagValues,
    /// What stands for a value in help.
    pub placeholder: &'static str,
    /// The words that it allows, each with its meaning; empty if it is no such choice.
    pub choices: Vec<(&'static str, &'static str)>,
    /// Its value when it is not given, if it has one.
    pub default: Option<&'static str>,
    /// Whether a value may begin with a hyphen, beyond being one negative number.
    pub may_begin_with_hyphen: bool,
}

/// How many values a [`Flag`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlagValues {
    /// It is a switch: `true` or `false`.
    Switch,
    /// One value.
    One,
    /// Any number. It may be given several times.
    Many,
}

impl Flag {
    pub(super) fn new(heading: &'static str, key: &'static Key) -> Self {
        let (values, choices) = match key.kind {
            Kind::Flag => (FlagValues::Switch, &[][..]),
            Kind::List(..) => (FlagValues::Many, &[][..]),
            Kind::Choice(choices) => (FlagValues::One, choices),
            _ => (FlagValues::One, &[][..]),
        };
        Self {
            name: key.name,
            help: &key.doc,
            heading,
            values,
            placeholder: key.rules.placeholder,
            choices: choices
                .iter()
                .map(|(word, doc)| (*word, doc.trim().trim_end_matches('.')))
                .collect(),
            default: key.default.as_deref().filter(|_| values != FlagValues::Switch),
            may_begin_with_hyphen: key.rules.may_begin_with_hyphen,
        }
    }
}
