//! The options that every model's fit takes, and the estimators that they name.

use crate::config::split_id;
use crate::config::values::read_variant;
use crate::error::{Error, Result, refuse};
use crate::settings::{Rules, Variants, settings};
use serde_json::{Map, Value};

settings! {
    /// The estimators of a fit.
    pub struct EstimationOptions {
        /// The estimators, by name; options go in brackets, as in `clse(interval=growth)`. `auto`
        /// gives the rows of whichever estimator leads the text.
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
#[derive(Clone)]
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

/// What `--estimator` asks for.
pub enum Choice {
    /// It was not given. The rows are by the model's usual estimators, and the data choose the leader.
    Usual,
    /// The data choose the leader, and the rows are by it.
    Auto,
    All,
    Named(Vec<Named>),
}

/// [`EstimationOptions`], with its estimators parsed.
pub struct Estimation {
    pub choice: Choice,
    pub interval: Option<String>,
    pub level: f64,
    pub seed: u64,
}

impl Default for Estimation {
    fn default() -> Self {
        let EstimationOptions { interval, level, seed, .. } = EstimationOptions::default();
        Self { choice: Choice::Usual, interval, level, seed }
    }
}

const FLAG: &str = "--estimator";

impl Estimation {
    /// `T` is the model's estimators.
    pub fn new<T: Variants>(options: EstimationOptions) -> Result<Self> {
        let EstimationOptions { estimator, interval, level, seed } = options;
        let is = |word: &str, keyword: &str| word.trim().eq_ignore_ascii_case(keyword);
        let choice = match &estimator[..] {
            [] => Choice::Usual,
            [word] if is(word, "auto") => Choice::Auto,
            [word] if is(word, "all") => Choice::All,
            lists if lists.iter().flat_map(|list| list.split(',')).any(|word| is(word, "auto")) => {
                refuse!("{FLAG} auto chooses the estimator by itself; name no other beside it")
            }
            lists => Choice::Named(Named::all::<T>(FLAG, lists)?),
        };
        Ok(Self { choice, interval, level, seed })
    }

    pub fn is_auto(&self) -> bool {
        matches!(self.choice, Choice::Auto)
    }

    /// Whether the user has left the estimator to us.
    pub fn is_open(&self) -> bool {
        matches!(self.choice, Choice::Usual | Choice::Auto)
    }

    /// The estimators that were named, or else the `defaults`. `extra` gives further options for an
    /// estimator's name.
    pub fn estimators<T: Variants>(
        &self,
        defaults: &[&str],
        extra: impl Fn(&str) -> Vec<(&'static str, Value)>,
    ) -> Result<Vec<T>> {
        let named = match &self.choice {
            Choice::Named(named) => named.clone(),
            _ => Named::all::<T>(FLAG, defaults)?,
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
}
