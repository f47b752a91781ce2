//! What to tell the user beside an answer: how the file was read, and which checks failed.

use crate::check::Check;

/// Up to this many groups, each has lines of its own. More would bury the answer.
const LISTED_GROUPS: usize = 3;

/// The output that warnings stand beside. The text gets only those about its own estimator. The
/// rows get those too, and those about theirs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Beside {
    Text,
    Rows,
}

/// A check, with whom it concerns.
pub struct GroupCheck {
    /// `None` if the file has no groups, or the message names the group itself.
    pub group: Option<String>,
    pub check: Check,
    pub concerns_text: bool,
    pub concerns_rows: bool,
}

/// Begins what is said of one of several groups.
pub fn prefix(group: Option<&str>) -> String {
    group.map_or(String::new(), |group| format!("{group}: "))
}

#[derive(Default)]
pub struct Messages {
    pub file: String,
    /// The notes on how each group was read.
    pub readings: Vec<(Option<String>, Vec<String>)>,
    pub checks: Vec<GroupCheck>,
}

impl Messages {
    /// A line for each group.
    pub fn notes(&self) -> Vec<String> {
        let line = |(group, notes): &(Option<String>, Vec<String>)| {
            let within = group.as_ref().map_or(String::new(), |group| format!(", group `{group}`"));
            format!("read {}{within}: {}", self.file, notes.join("; "))
        };
        self.readings.iter().map(line).collect()
    }

    /// Of many groups, a single line: what holds for them all, and then the rest of the first's.
    pub fn brief_notes(&self) -> Vec<String> {
        let count = self.readings.len();
        let Some((Some(first), notes)) = self.readings.first().filter(|_| count > LISTED_GROUPS)
        else {
            return self.notes();
        };
        let is_shared = |note: &&str| {
            self.readings.iter().all(|(_, notes)| notes.iter().any(|other| other == note))
        };
        let (shared, rest): (Vec<&str>, Vec<&str>) =
            notes.iter().map(String::as_str).partition(is_shared);
        let rest = match rest.is_empty() {
            true => String::new(),
            false => format!(". The groups differ in the rest; `{first}` has {}", rest.join("; ")),
        };
        vec![format!("read {}, {count} groups: {}{rest}", self.file, shared.join("; "))]
    }

    fn failed(&self, beside: Beside) -> impl Iterator<Item = &GroupCheck> + Clone {
        self.checks.iter().filter(move |entry| {
            let is_concerned = match beside {
                Beside::Text => entry.concerns_text,
                Beside::Rows => entry.concerns_rows,
            };
            is_concerned && !entry.check.passed
        })
    }

    /// A line for each check that failed.
    pub fn warnings(&self, beside: Beside) -> Vec<String> {
        self.failed(beside).map(GroupCheck::warning).collect()
    }

    /// The same, with a single line for a check that many groups fail.
    pub fn brief_warnings(&self, beside: Beside) -> Vec<String> {
        let mut names: Vec<&str> = Vec::new();
        for entry in self.failed(beside) {
            if !names.contains(&entry.check.check.as_str()) {
                names.push(&entry.check.check);
            }
        }
        let lines = |name: &str| {
            let failures: Vec<_> =
                self.failed(beside).filter(|entry| entry.check.check == name).collect();
            let groups = failures.chunk_by(|a, b| a.check.source == b.check.source).count();
            match groups > LISTED_GROUPS {
                true => vec![format!(
                    "{groups} groups fail the check `{name}` (--checks FILE lists them). The first is {}",
                    failures[0].warning()
                )],
                false => failures.into_iter().map(GroupCheck::warning).collect(),
            }
        };
        names.into_iter().flat_map(lines).collect()
    }
}

impl GroupCheck {
    fn warning(&self) -> String {
        format!("{}{}", prefix(self.group.as_deref()), self.check.message)
    }
}
