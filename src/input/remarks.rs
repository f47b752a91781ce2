//! What to tell the user of a file that was read.

use crate::check::Check;
use crate::text::{counted, shortened};

#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What was read, and how.
    pub notes: Vec<String>,
    /// What may have been misread. Only failed checks are kept, as most concern few files.
    pub checks: Vec<Check>,
    /// The values that were taken as infected, and as healthy.
    pub infected_as: SeenValues,
    pub healthy_as: SeenValues,
}

impl Remarks {
    /// Adds a note, unless it has been made already.
    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Notes how many states `--persistent` has changed.
    pub fn note_persistence(&mut self, changed: u64) {
        self.note(format!(
            "{} after a positive survey taken as infected",
            counted(changed, "state")
        ));
    }

    /// Adds a doubt, unless it has been raised already.
    pub fn doubt(&mut self, check: &str, message: impl Into<String>) {
        self.add_check(Check::new(check, false, message));
    }

    /// A doubt that could reverse the answer. Its `caution` is a sentence for the headline.
    pub fn grave_doubt(&mut self, check: &str, message: impl Into<String>, caution: &str) {
        self.add_check(Check::new(check, false, message).with_caution(caution));
    }

    /// Adds the notes and doubts of `other`.
    pub fn include(&mut self, other: &Self) {
        other.notes.iter().for_each(|note| self.note(note));
        other.checks.iter().for_each(|check| self.add_check(check.clone()));
    }

    fn add_check(&mut self, check: Check) {
        if !self.checks.contains(&check) {
            self.checks.push(check);
        }
    }
}

/// The first few different values that were met.
#[derive(Clone, Debug, Default)]
pub struct SeenValues(pub Vec<String>);

impl SeenValues {
    const MOST: usize = 12;

    #[inline]
    pub fn note(&mut self, value: &str) {
        if !self.is_full() && !self.0.iter().any(|seen| seen == value) {
            self.0.push(value.into());
        }
    }

    /// Whether the list is full, so that there may have been other values.
    pub fn is_full(&self) -> bool {
        self.0.len() == Self::MOST
    }

    pub fn listed(&self) -> String {
        let mut values: Vec<String> =
            self.0.iter().map(|value| format!("`{}`", shortened(value))).collect();
        values.sort();
        values.join(", ") + if self.is_full() { ", …" } else { "" }
    }
}
