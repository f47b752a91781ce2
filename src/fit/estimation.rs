//! The options that every model's fit takes, and the estimators that they name.

use crate::config::split_id;
use crate::config::values::read_variant;
use crate::error::{Error, Result};
use crate::settings::{Rules, Variants, settings};
use serde_json::{Map, Value};

settings! {
    /// The estimators of a fit.
    pub struct EstimationOptions {
        /// The estimators, by name; options go in brackets, as in `clse(interval=growth)`.
        estimator: Vec<String> [Rules::flag("NAME,…").unsplit()] = Vec::new(),
        /// The method for intervals, for the estimators that have it; each one's own by default.
        interval: Option<String> [Rules::flag("METHOD")] = None,
        /// The confidence level.
        level: f64 [Rules::LEVEL.shown_as("LEVEL")] = 0.95,
        /// The seed of intervals and forecasts that simulate.
        seed: u64 [Rules::flag("SEED")] = 1,
    }
}

/// A mask or an estimator as a flag names it: its name, and the options in its brackets.
pub struct Named {
    pub name: &'static str,
    pub options: Map<String, Value>,
}

impl Named {
    /// The items of a flag's lists, which are cut at the commas outside brackets.
    pub fn all<T: Variants>(flag: &str, lists: &[impl AsRef<str>]) -> Result<Vec<Self>> {
        let mut depth = 0;
        let mut is_outer_comma = move |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        let mut items = Vec::new();
        for list in lists {
            for id in list.as_ref().split(&mut is_outer_comma) {
                let split = split_id(T::variants(), id.trim());
                let (name, options) = split.map_err(|fault| Error::from(fault).at(flag))?;
                items.push(Self { name, options });
            }
        }
        Ok(items)
    }

    /// The item, in which other flags stand for the options that its brackets do not give.
    pub fn build<T: Variants>(
        &self,
        flag: &str,
        from_flags: impl IntoIterator<Item = (&'static str, Value)>,
    ) -> Result<T> {
        let mut options: Map<_, _> =
            from_flags.into_iter().map(|(key, value)| (key.into(), value)).collect();
        options.extend(self.options.clone());
        read_variant(self.name, &options)
            .map_err(|fault| Error::from(fault).at(format_args!("{flag} {}", self.name)))
    }
}

impl EstimationOptions {
    /// The estimators that were named, or else the `defaults`. `extra` gives further options for an
    /// estimator's name.
    pub(super) fn estimators<T: Variants>(
        &self,
        defaults: &[&str],
        extra: impl Fn(&str) -> Vec<(&'static str, Value)>,
    ) -> Result<Vec<T>> {
        const FLAG: &str = "--estimator";
        let named = match &self.estimator[..] {
            [] => Named::all::<T>(FLAG, defaults)?,
            [word] if word.trim().eq_ignore_ascii_case("all") => Named::all::<T>(FLAG, defaults)?,
            lists => Named::all::<T>(FLAG, lists)?,
        };
        let method =
            self.interval.as_ref().map(|method| ("interval", Value::from(method.as_str())));
        let offers = |item: &Named| {
            Named { name: item.name, options: Map::new() }.build::<T>(FLAG, method.clone()).is_ok()
        };
        // A method applies to the estimators that have it. If none has, the first will say so.
        let anywhere = named.iter().any(offers);
        let build = |item: &Named| {
            let method = method.clone().filter(|_| !anywhere || offers(item));
            let options = extra(item.name).into_iter().chain([("level", self.level.into())]);
            item.build(FLAG, options.chain(method))
        };
        named.iter().map(build).collect()
    }

    pub(super) fn interval_heading(&self) -> String {
        format!("{}% interval", (self.level * 1e4).round() / 100.0)
    }
}
