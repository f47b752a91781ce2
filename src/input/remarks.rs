//! What to tell the user of a file that was read.

use crate::check::Check;

#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// What was read, and how.
    pub notes: Vec<String>,
    /// What may have been misread. Only failed checks are kept, as most concern few files.
    pub checks: Vec<Check>,
}

impl Remarks {
    pub fn doubt(&mut self, check: &str, message: impl Into<String>) {
        self.checks.push(Check::new(check, false, message));
    }
}
