//! The JSON Schema of configs, made from the same declarations that check them.

use super::backtest::{BacktestKeys, BuiltInKeys, SubmittedKeys};
use super::build::General;
use super::layout::{FigureKeys, TableKeys};
use super::load::Pipeline;
use super::own::Role;
use super::published::PublishedKeys;
use super::replicates::{PrecisionKeys, count_kind};
use super::sweep::Range;
use super::typed::ModelKind;
use super::values::{default_value, names};
use crate::models::About;
use crate::settings::{Key, Kind, Record, Variant};
use serde_json::{Map, Value, json};

/// To a YAML 1.2 parser `40_000` is text, and to a YAML 1.1 parser so is `4e4`.
fn numeric(schema: Value) -> Value {
    json!({"anyOf": [schema, {"type": "string", "pattern": "^[-+]?[0-9][0-9_]*(\\.[0-9_]*)?([eE][-+]?[0-9]+)?$"}]})
}

fn of_kind(kind: &Kind) -> Value {
    match kind {
        Kind::Real(min, max) => numeric(json!({"type": "number", "minimum": min, "maximum": max})),
        Kind::Count(min, max) => {
            numeric(json!({"type": "integer", "minimum": min, "maximum": max}))
        }
        Kind::Flag => json!({"type": "boolean"}),
        Kind::Text => json!({"type": ["string", "number"]}),
        Kind::Choice(options) => {
            let words = options.iter().map(|(word, _)| *word);
            let numbers =
                words.clone().filter_map(|word| word.parse::<i64>().ok()).map(Value::from);
            json!({"enum": words.map(Value::from).chain(numbers).collect::<Value>()})
        }
        Kind::List(item, _) => one_or_list(of_kind(item)),
        Kind::Record(keys) => record(keys, of_kind),
        Kind::Mapping => json!({"type": "object"}),
    }
}

fn one_or_list(item: Value) -> Value {
    json!({"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]})
}

/// A value, a list of values or a range.
fn swept(kind: &Kind) -> Value {
    json!({"anyOf": [one_or_list(of_kind(kind)), {"$ref": "#/definitions/range"}]})
}

fn record(keys: &[Key], value: impl Fn(&Kind) -> Value) -> Value {
    let property = |key: &Key| {
        let mut schema = value(&key.kind);
        schema["description"] = key.doc.as_str().into();
        if key.default.is_some() {
            schema["default"] = default_value(key);
        }
        (key.name.to_owned(), schema)
    };
    let required: Vec<_> = keys.iter().filter(|key| key.is_required).map(|key| key.name).collect();
    let properties: Map<_, _> = keys.iter().map(property).collect();
    json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false})
}

/// `others` are further forms of an item.
fn variants(variants: &[Variant], tag: &str, others: Vec<Value>) -> Value {
    let full = |variant: &Variant| {
        let mut schema = record(variant.options, |kind| {
            if matches!(kind, Kind::List(..)) { of_kind(kind) } else { swept(kind) }
        });
        schema["properties"][tag] = json!({"const": variant.name, "description": variant.doc});
        json!({"allOf": [schema, {"required": [tag]}]})
    };
    let bare = variants.iter().filter(|variant| variant.options.iter().all(|key| !key.is_required));
    let names = json!({"enum": bare.map(|variant| variant.name).collect::<Vec<_>>()});
    let all: Vec<_> = variants.iter().map(|variant| variant.name).collect();
    // An id, or the later piece of one that YAML has cut at a comma.
    let ids = json!({"type": "string", "pattern": format!(r"^({})\(|^\w+ *=", all.join("|"))});
    one_or_list(
        json!({"anyOf": variants.iter().map(full).chain([names, ids]).chain(others).collect::<Vec<_>>()}),
    )
}

fn replicates() -> Value {
    json!({"anyOf": [of_kind(&count_kind()), record(PrecisionKeys::keys(), of_kind)]})
}

fn forecasters() -> Value {
    let mut own = record(&Role::Forecaster.keys(), of_kind);
    own["required"] = json!(["name"]);
    own["anyOf"] = json!([{"required": ["command"]}, {"required": ["function"]}]);
    let (built_in, submitted) = (BuiltInKeys::keys(), SubmittedKeys::keys());
    let forms =
        [of_kind(&built_in[0].kind), record(built_in, of_kind), record(submitted, of_kind), own];
    one_or_list(json!({"anyOf": forms}))
}

fn of_model(about: About) -> Value {
    let mut cell = record(about.parameters, of_kind);
    cell["properties"]["replicates"] = replicates();
    let mut own_estimator = record(&Role::Estimator.keys(), of_kind);
    own_estimator["required"] = json!(["name"]);
    own_estimator["anyOf"] = json!([{"required": ["command"]}, {"required": ["function"]}]);
    // A user's simulator may add parameters of any name.
    let closed = json!({"propertyNames": {"enum": names(about.parameters)}});
    let open = |mut schema: Value| {
        schema["additionalProperties"] = true.into();
        schema
    };
    let cell_keys = [names(about.parameters), vec!["replicates"]].concat();
    let without_simulator = json!({"properties": {
        "parameters": closed,
        "sweep": closed,
        "cells": {"items": {"propertyNames": {"enum": cell_keys}}},
    }});
    json!({
        "if": {"properties": {"model": {"const": about.name}}},
        "then": {"if": {"required": ["simulator"]}, "else": without_simulator, "properties": {
            "parameters": open(record(about.parameters, of_kind)),
            "cells": {"type": "array", "items": open(cell), "minItems": 1},
            "sweep": open(record(about.parameters, swept)),
            "masks": variants(about.masks, "kind", Vec::new()),
            "estimators": variants(about.estimators, "name", vec![own_estimator]),
        }},
    })
}

/// `observed` holds the keys of that mapping, each with its description.
pub fn json_schema(observed: impl Iterator<Item = (&'static str, &'static str)>) -> Value {
    let models = ModelKind::ALL.iter().map(|kind| kind.about());
    let observed: Map<_, _> =
        observed.map(|(key, doc)| (key.to_owned(), json!({"description": doc}))).collect();
    let mut study = record(General::keys(), of_kind);
    study["required"] = json!(["model"]);
    study["allOf"] = models.clone().map(of_model).collect();
    let choice = json!({"type": ["string", "object"]});
    for (key, doc, mut schema) in [
        ("model", "the model", json!({"enum": models.map(|about| about.name).collect::<Vec<_>>()})),
        (
            "simulator",
            "a command that simulates in place of the model",
            record(&Role::Simulator.keys(), of_kind),
        ),
        ("parameters", "the fixed parameters", json!({})),
        ("sweep", "parameters that take several values; every combination is a cell", json!({})),
        ("cells", "a list of cells, each with its parameters; `sweep` crosses each", json!({})),
        ("replicates", "the runs of each cell, or a target precision", replicates()),
        (
            "null_value",
            "what `rejection` tests; the critical value if absent",
            json!({"anyOf": [numeric(json!({"type": "number"})), {"type": "object"}]}),
        ),
        ("observe", "looks along each run; its end if absent", swept(&Kind::Real(0.0, 1e15))),
        ("masks", "the shares of an observation that estimators may use", json!({})),
        ("estimators", "the estimators", json!({})),
        (
            "baseline",
            "what relative efficiency refers to",
            json!({"properties": {"estimator": choice, "mask": choice}, "additionalProperties": false}),
        ),
        (
            "published",
            "published values to compare with",
            json!({"anyOf": [{"type": "string"}, record(PublishedKeys::keys(), of_kind)]}),
        ),
        (
            "backtest",
            "forecast from past origins, and score",
            record(BacktestKeys::keys(), of_kind),
        ),
        ("forecasters", "the forecasters of a backtest", forecasters()),
        ("tables", "tables for the report", one_or_list(record(TableKeys::keys(), of_kind))),
        ("figures", "figures for the report", one_or_list(record(FigureKeys::keys(), of_kind))),
        (
            "observed",
            "files to fit in place of simulating",
            json!({"properties": observed, "required": ["files"], "additionalProperties": false}),
        ),
    ] {
        schema["description"] = doc.into();
        study["properties"][key] = schema;
    }
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A spreadlab config or pipeline",
        "definitions": {"range": record(Range::keys(), of_kind)},
        "if": {"anyOf": [{"type": "array"}, {"required": ["configs"]}]},
        "then": {"anyOf": [{"type": "array", "items": {"type": "string"}}, record(Pipeline::keys(), of_kind)]},
        "else": study,
    })
}
