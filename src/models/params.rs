//! Checked values of a model's parameters, and of a mask's or an estimator's options.

use super::keys::{Checked, Key, Kind, check_record, invalid, missing, near_miss};
use crate::lattice::Site;
use serde_json::{Map, Value};

/// A canonical value for every key; null where there is none.
#[derive(Clone, Debug)]
pub struct Params {
    keys: &'static [Key],
    values: Map<String, Value>,
}

impl Params {
    pub fn check(keys: &'static [Key], given: &Map<String, Value>) -> Checked<Self> {
        Ok(Self { keys, values: check_record(keys, given)? })
    }

    /// The same, from a JSON object.
    pub fn from_json(keys: &'static [Key], given: Value) -> Checked<Self> {
        Self::check(keys, given.as_object().unwrap_or(&Map::new()))
    }

    pub fn values(&self) -> &Map<String, Value> {
        &self.values
    }

    pub fn get(&self, name: &str) -> &Value {
        self.values.get(name).unwrap_or(&Value::Null)
    }

    pub fn has(&self, name: &str) -> bool {
        !self.get(name).is_null()
    }

    /// `value` must be canonical.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.values.insert(name.to_owned(), value.into());
    }

    fn need<'a, T>(&'a self, name: &str, read: impl Fn(&'a Value) -> Option<T>) -> Checked<T> {
        match (read(self.get(name)), self.keys.iter().find(|key| key.name == name)) {
            (Some(value), _) => Ok(value),
            (None, Some(key)) => missing(key),
            (None, None) => invalid(name, "missing"),
        }
    }

    pub fn real(&self, name: &str) -> Checked<f64> {
        self.need(name, Value::as_f64)
    }

    pub fn count(&self, name: &str) -> Checked<i64> {
        self.need(name, Value::as_i64)
    }

    pub fn reals(&self, name: &str) -> Checked<Vec<f64>> {
        self.need(name, |list| list.as_array()?.iter().map(Value::as_f64).collect())
    }

    pub fn counts(&self, name: &str) -> Checked<Vec<i64>> {
        self.need(name, |list| list.as_array()?.iter().map(Value::as_i64).collect())
    }

    pub fn flag(&self, name: &str) -> bool {
        self.get(name) == true
    }

    pub fn word(&self, name: &str) -> &str {
        self.get(name).as_str().unwrap_or_default()
    }

    pub fn words(&self, name: &str) -> Vec<String> {
        self.get(name).as_array().into_iter().flatten().map(crate::text::plain).collect()
    }

    /// The sites of a list, sorted and without repeats.
    pub fn sites(&self, name: &str, dimension: usize) -> Checked<Vec<Site>> {
        let mut sites = Vec::new();
        for (index, site) in self.need(name, Value::as_array)?.iter().enumerate() {
            if site.as_array().map(Vec::len) != Some(dimension) {
                let example = vec![vec![0; dimension], vec![1; dimension]];
                let problem =
                    format!("{site} needs {dimension} coordinates; list sites as in {example:?}");
                return invalid(format!("{name}[{index}]"), problem);
            }
            sites.push([0, 1, 2].map(|axis| site[axis].as_i64().unwrap_or(0)));
        }
        sites.sort_unstable();
        sites.dedup();
        Ok(sites)
    }

    pub fn set_sites(&mut self, name: &str, sites: &[Site], dimension: usize) {
        self.set(name, sites.iter().map(|site| site[..dimension].to_vec()).collect::<Vec<_>>());
    }

    /// The keys whose value is not the default, with their values.
    pub fn changed(&self) -> impl Iterator<Item = (&'static Key, &Value)> {
        let pairs = self.keys.iter().map(|key| (key, self.get(key.name)));
        pairs.filter(|(key, value)| !value.is_null() && **value != key.default_value())
    }

    /// The canonical text of the process's law, from which cell ids and random streams derive.
    /// docs/reproducibility.md fixes it.
    pub fn law(&self, model: &str) -> String {
        let mut entries: Vec<_> = self.changed().filter(|(key, _)| key.sets_law).collect();
        entries.sort_by_key(|(key, _)| key.name);
        let lines = entries.iter().map(|(key, value)| format!("{}={}\n", key.name, exact(value)));
        format!("{model}\n{}", lines.collect::<String>())
    }
}

/// A value as text, with floats as their bits, which no change in number printing can move.
fn exact(value: &Value) -> String {
    let joined = |items: Vec<String>| format!("[{}]", items.join(","));
    match value {
        Value::Number(x) if x.is_f64() => format!("0x{:016x}", x.as_f64().unwrap_or(0.0).to_bits()),
        Value::Array(items) => joined(items.iter().map(exact).collect()),
        Value::Object(fields) => joined(fields.values().map(exact).collect()),
        Value::String(word) => word.clone(),
        other => other.to_string(),
    }
}

/// One kind of mask or estimator.
#[derive(Debug)]
pub struct Variant {
    pub name: &'static str,
    pub doc: &'static str,
    pub options: &'static [Key],
}

impl Variant {
    pub fn find(variants: &'static [Self], name: &str) -> Checked<&'static Self> {
        let names = variants.iter().map(|variant| variant.name);
        match variants.iter().find(|variant| variant.name.eq_ignore_ascii_case(name.trim())) {
            Some(variant) => Ok(variant),
            None => {
                let list = names.clone().collect::<Vec<_>>().join(", ");
                invalid(
                    "",
                    format!("`{name}` is unknown (allowed: {list}){}", near_miss(name, names)),
                )
            }
        }
    }
}

/// A mask or an estimator, with its options.
#[derive(Clone, Debug)]
pub struct Spec {
    pub name: &'static str,
    pub options: Params,
}

impl Spec {
    pub fn new(variants: &'static [Variant], name: &str, options: Value) -> Checked<Self> {
        let variant = Variant::find(variants, name)?;
        Ok(Self { name: variant.name, options: Params::from_json(variant.options, options)? })
    }

    /// A readable name that spells out every option but the defaults: `peel(0.3,rule=nearest)`.
    pub fn id(&self) -> String {
        let spell = |(key, value): (&Key, &Value)| match key.kind {
            Kind::Real(..) if key.required => crate::text::plain(value),
            _ => format!("{}={}", key.name, crate::text::plain(value)),
        };
        let options: Vec<String> = self.options.changed().map(spell).collect();
        match options.is_empty() {
            true => self.name.to_owned(),
            false => format!("{}({})", self.name, options.join(",")),
        }
    }

    pub fn fraction(&self) -> Option<f64> {
        self.options.get("fraction").as_f64()
    }

    /// An estimator's method for intervals and their level, unless it gives none.
    pub fn interval(&self) -> Option<(&str, f64)> {
        let method = Some(self.options.word("interval")).filter(|m| !["", "none"].contains(m));
        method.zip(self.options.get("level").as_f64())
    }
}
