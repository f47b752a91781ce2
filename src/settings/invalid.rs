//! A fault in a setting, with the key that has it.

use crate::error::Error;

/// A fault in the value of one key.
#[derive(Clone, Debug, PartialEq)]
pub struct Invalid {
    /// Such as `masks[0].fraction`; empty for the value as a whole.
    pub key: String,
    pub problem: String,
}

pub type Checked<T> = Result<T, Invalid>;

pub fn invalid<T>(key: impl Into<String>, problem: impl Into<String>) -> Checked<T> {
    Err(Invalid { key: key.into(), problem: problem.into() })
}

impl Invalid {
    /// The same fault, with the key of the enclosing mapping or list put before its key.
    pub fn under(self, parent: &str) -> Self {
        let joint = if self.key.is_empty() || self.key.starts_with('[') { "" } else { "." };
        Self { key: format!("{parent}{joint}{}", self.key), ..self }
    }

    /// The same fault, with its key written as a flag.
    pub fn as_flag(&self) -> Self {
        Self { key: format!("--{}", self.key.replace('_', "-")), problem: self.problem.clone() }
    }
}

impl From<Invalid> for Error {
    fn from(Invalid { key, problem }: Invalid) -> Self {
        Self::Input(if key.is_empty() { problem } else { format!("{key}: {problem}") })
    }
}
