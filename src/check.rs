//! A check of the data, as a value.

use serde::{Deserialize, Serialize};

/// The outcome of one check of whether the data suit the model, or were read as meant.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// Its name, such as `dispersion`. docs/fit.md lists them.
    pub check: String,
    /// What was measured, if anything was.
    pub statistic: Option<f64>,
    /// For a statistical test, its p-value. Tests are at the 1% level.
    pub p_value: Option<f64>,
    /// Whether the data passed.
    pub passed: bool,
    /// What was found, and after a failure what to do. Its wording may change between versions.
    pub message: String,
    /// The file or group, as in the `source` column.
    pub source: Option<String>,
    /// The mask that it concerns, if it concerns only one.
    pub mask_id: Option<String>,
    /// A sentence for the headline of a fit, if the failure could reverse its answer.
    #[serde(skip)]
    pub(crate) caution: Option<String>,
}

/// The caution is not stored, so it does not count: a check equals itself when it is read back.
impl PartialEq for Check {
    fn eq(&self, other: &Self) -> bool {
        let Self { check, statistic, p_value, passed, message, source, mask_id, caution: _ } = self;
        (check, statistic, p_value, passed)
            == (&other.check, &other.statistic, &other.p_value, &other.passed)
            && (message, source, mask_id) == (&other.message, &other.source, &other.mask_id)
    }
}

impl Check {
    /// The level of every test.
    pub(crate) const LEVEL: f64 = 0.01;

    pub(crate) fn new(name: &str, passed: bool, message: impl Into<String>) -> Self {
        Self {
            check: name.into(),
            statistic: None,
            p_value: None,
            passed,
            message: message.into(),
            source: None,
            mask_id: None,
            caution: None,
        }
    }

    /// Fails with `fault` if there is one, and else passes with `fine`.
    pub(crate) fn unless(name: &str, fault: Option<String>, fine: &str) -> Self {
        Self::new(name, fault.is_none(), fault.unwrap_or_else(|| fine.into()))
    }

    pub(crate) fn with_statistic(self, statistic: f64) -> Self {
        Self { statistic: Some(statistic).filter(|x| x.is_finite()), ..self }
    }

    pub(crate) fn with_p_value(self, p_value: f64) -> Self {
        Self { p_value: Some(p_value), ..self }
    }

    /// If the check has failed, this sentence follows the first one of a fit's answer.
    pub(crate) fn with_caution(self, sentence: impl Into<String>) -> Self {
        Self { caution: (!self.passed).then(|| sentence.into()), ..self }
    }

    pub(crate) fn of_source(self, source: &str) -> Self {
        Self { source: Some(source.into()), ..self }
    }

    pub(crate) fn on_mask(self, mask_id: &str) -> Self {
        Self { mask_id: Some(mask_id.into()), ..self }
    }

    /// A JSON array with an object for each check, as `fit --checks` writes it.
    pub fn to_json(checks: &[Self]) -> String {
        serde_json::to_string_pretty(checks).unwrap_or_default() + "\n"
    }
}
