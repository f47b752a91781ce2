use super::*;
use crate::stats::stream::Stream;
use crate::testing::{seeded, study, try_study};
use proptest::prelude::*;

const BASE: &str = "model: contact\nreplicates: 10\n";

fn ids(study: &Design) -> Vec<&str> {
    study.cells.iter().map(|cell| cell.id.as_str()).collect()
}

#[test]
fn spellings_of_one_law_are_one_cell() {
    for spellings in [
        &[
            "model: contact\nparameters: {lambda: 1, events: 40000}",
            "model: contact\nparameters: {events: 40_000, lambda: 1.0, dimension: 2}",
            "model: contact\nparameters: {events: 4e4, ages: true, initial: [[0, 0]]}\nsweep: {lambda: [1e0]}",
        ][..],
        &[
            "model: discrete-contact\nparameters: {gamma: 1e-3, lambda: 0.2, size: 8, steps: 2}",
            "model: discrete-contact\nparameters: {gamma: 0.001, lambda: .2, size: [8, 8], steps: 2.0, initial_density: 1, boundary: torus}",
        ],
        &[
            "model: branching\nparameters: {theta: 1, a: [1, 1, 1], initial: 11, steps: 2}",
            "model: branching\nparameters: {theta: 1, a: [1, 1, 1], b: [0, 0, -0.0], initial: [3, 4, 4], steps: 2, survival: none}",
        ],
    ] {
        let studies: Vec<Design> =
            spellings.iter().map(|text| study(&format!("replicates: 1\n{text}"))).collect();
        studies.iter().for_each(|other| assert_eq!(ids(other), ids(&studies[0])));
    }
}

/// docs/reproducibility.md gives these bytes, and the values come from Python's hashlib.
#[test]
fn the_law_and_the_streams_have_their_documented_encoding() {
    let study = study(&format!("{BASE}parameters: {{lambda: 0.5, events: 40000}}"));
    assert_eq!(study.cells[0].law, "contact\nevents=40000\nlambda=0x3fe0000000000000\n");
    assert_eq!(ids(&study), ["2985bb0b23671fcc"]);
    assert_eq!(
        Stream::words(study.cells[0].stream(1).numbered(7).named("attempts"))[0],
        13764278215465227241
    );
}

#[test]
fn ranges_do_not_drift_and_lists_of_options_expand() {
    let study = study(&format!(
        "{BASE}parameters: {{events: 9}}\nsweep: {{lambda: {{from: 1, to: 2, step: 0.1}}}}\nmasks: [all, {{kind: peel, fraction: [0.1, 0.3], rule: nearest}}]\nestimators: [ratio, {{name: ratio, parts: 9, interval: split}}]"
    ));
    let lambdas: Vec<f64> =
        study.cells.iter().map(|cell| cell.param("lambda").as_f64().unwrap()).collect();
    assert_eq!(lambdas, [1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2.0]);
    let names: Vec<String> = [study.mask_ids(), study.estimator_ids()].concat();
    assert_eq!(
        names,
        ["all", "peel(0.1,rule=nearest)", "peel(0.3,rule=nearest)", "ratio", "ratio(parts=9)"]
    );
}

#[test]
fn errors_name_the_file_the_key_the_value_and_what_is_allowed() {
    let good = "parameters: {lambda: 1, events: 10}\n";
    for (text, expected) in [
        (
            "parameters: {lamda: 1, events: 10}".into(),
            "test.yaml: parameters.lamda: unknown key (allowed: lambda, dimension, events, time, initial, ages, missed); did you mean `lambda`?",
        ),
        (
            "parameters: {lambda: -1, events: 10}".into(),
            "parameters.lambda: -1 is not allowed; give a number from 0 to",
        ),
        (
            "parameters: {lambda: .nan, events: 10}".into(),
            "parameters.lambda: \".nan\" is not allowed",
        ),
        ("parameters: {lambda: [1, 2], events: 10}".into(), "move the key to `sweep`"),
        (
            "parameters: {lambda: 1, events: 10.5}".into(),
            "parameters.events: 10.5 is not allowed; give a whole number",
        ),
        ("parameters: {lambda: 1, events: 1e11}".into(), "from 1 to 10000000000"),
        ("parameters: {lambda: 2, time: 1e6}".into(), "over the limit"),
        ("parameters: {lambda: 1e6, events: 1e10, dimension: 3}".into(), "parameters.events: about 1e10 sites"),
        ("parameters: {lambda: 2, events: 2e6, ages: true}\nobserve: {from: 500, to: 2e6, step: 500}".into(), "observe: 4000 looks"),
        ("parameters: {lambda: 1, events: 10, time: 1}".into(), "by `events` or by `time`"),
        ("parameters: {events: 10}".into(), "parameters.lambda: missing"),
        (
            "parameters: {lambda: 1, events: 10, initial: [[0, 0], [900000, 900000]]}".into(),
            "parameters.initial: the sites need a box",
        ),
        ("parameters: {lambda: 1, lambda: 2}".into(), "duplicate entry with key \"lambda\""),
        (
            "parameters: {events: 10}\nsweep: {lambda: [1, 1.0]}".into(),
            "sweep.lambda[1]: 1.0 is listed twice",
        ),
        (
            "sweep: {events: {from: 1, to: 200}, lambda: {from: 1, to: 200}}".into(),
            "40000 combinations are over the limit of 10000",
        ),
        (format!("{good}sweep: {{lambda: [2]}}"), "sweep.lambda: is in `parameters` too"),
        (format!("{good}observe: [5, 11]"), "observe[1]: 11 is past the end"),
        (format!("{good}masks: [{{kind: pele}}]"), "did you mean `peel`?"),
        (
            format!("{good}masks: [{{kind: peel, fraction: 30}}]"),
            "masks[0].fraction: 30 is not allowed; give a number from 0 to 1",
        ),
        (format!("{good}estimators: [{{name: ratio, parts: 10}}]"), "10 is not a square"),
        (
            format!("{good}baseline: {{mask: hull}}"),
            "baseline.mask: `hull` does not name one of peel(0.3)",
        ),
        (format!("{good}figures: [{{name: f, x: lambda, y: biass}}]"), "did you mean `bias`?"),
        (
            format!("{good}published: {{csv: \"lambda,quantity,published\\n1,estimate,x\"}}"),
            "published.line 2.published: \"x\" is not allowed",
        ),
        (format!("{good}replicats: 3"), "did you mean `replicates`?"),
    ] {
        let message = try_study(&format!("{BASE}{text}")).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn settings_reach_nested_keys_and_move_parameters_out_of_the_sweep() {
    let config = parse_value(&format!("{BASE}parameters: {{events: 9}}\nsweep: {{lambda: [1, 2]}}\nobserve: [3]\nmasks: [{{kind: peel, fraction: 0.1}}]")).unwrap();
    let settings = [
        "replicates=2_0",
        "parameters.lambda=3",
        "sweep.events=[5, 6]",
        "observe=",
        "masks.0.fraction=0.5",
    ]
    .map(|text| text.parse().unwrap());
    let study = design(
        config,
        "test.yaml".as_ref(),
        &Changes { settings: settings.into(), ..Changes::default() },
    )
    .unwrap();
    assert_eq!(
        (
            study.cells[0].replicates,
            study.swept(),
            study.masks[0].id.clone(),
            &study.cells[1].looks[..]
        ),
        (20, vec!["events"], "peel(0.5)".into(), &[6.0][..])
    );
}

#[test]
fn parts_hold_every_replicate_once_and_are_neither_tiny_nor_long() {
    let slow = "estimators: [ratio(interval=simulation)]";
    for (design, least, most) in [
        ("replicates: 10, sweep: {lambda: {from: 1, to: 2.499, step: 0.001}}".into(), 10, 100),
        ("replicates: 1000000, sweep: {lambda: 1}".into(), 64, 200),
        (format!("replicates: 5000, sweep: {{lambda: 1}}, {slow}"), 64, 500),
        (
            String::from(
                "replicates: 3, cells: [{lambda: 1}, {lambda: 2, replicates: 1e5}, {lambda: 3}]",
            ),
            40,
            70,
        ),
    ] {
        let study = study(&format!("{{model: contact, parameters: {{events: 20000}}, {design}}}"));
        let parts = study.parts();
        assert!((least..=most).contains(&parts.len()), "{} parts of {design}", parts.len());
        let mut next = vec![0; study.cells.len()];
        for part in &parts {
            assert!(study.cost(&part.segments) < 8e9, "{design}");
            for Segment { cell, replicates } in &part.segments {
                assert_eq!(std::mem::replace(&mut next[*cell], replicates.end), replicates.start);
            }
        }
        assert!(next.iter().zip(&study.cells).all(|(end, cell)| *end == cell.replicates));
    }
}

#[test]
fn every_bundled_config_loads_and_its_resolved_form_gives_the_same_study() {
    let root = env!("CARGO_MANIFEST_DIR");
    let paths: Vec<_> = ["configs/**/*.yaml", "pipelines/*.yaml"]
        .iter()
        .flat_map(|pattern| glob::glob(&format!("{root}/{pattern}")).unwrap())
        .collect();
    assert!(paths.len() > 20);
    for path in paths {
        if let Document::Study(first) = load(&path.unwrap(), &Changes::default()).unwrap() {
            let again = study(&to_yaml(&first.resolved));
            assert_eq!((&again.resolved, ids(&again)), (&first.resolved, ids(&first)));
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn no_value_of_any_key_panics(
        model in 0..3usize,
        key in prop::sample::select(vec!["name", "seed", "replicates", "observe", "masks", "masks.0", "estimators", "baseline", "tables", "figures", "published", "sweep", "sweep.lambda", "sweep.initial", "sweep.size", "parameters", "parameters.initial", "parameters.size", "parameters.a", "parameters.b", "parameters.phases", "parameters.steps", "parameters.time", "observed"]),
        value in prop::sample::select(vec!["", "0", "-1", "1e308", "1e-320", "9223372036854775807", ".inf", "x", "[]", "[[]]", "[0]", "[1, 2, 3]", "[[1, 2], [3]]", "[[1e9, -1e9]]", "{}", "[{}]", "{from: 1e15, to: -1e15}", "{from: -1e15, to: 1e15, step: 1e-12}", "{from: 1e-300, to: 1}", "{kind: box, x: [9, 1], y: 2}", "{kind: window, to: -1e15, length: 5}", "[{theta: 1, steps: 1e6}, {theta: 1, steps: 1e6}]", "{csv: ','}", "true", "[null]"]),
    ) {
        let base = [
            "{model: contact, replicates: 2, parameters: {lambda: 1, events: 5}}",
            "{model: discrete-contact, replicates: 2, parameters: {lambda: 1, gamma: 0, size: 4, steps: 5}}",
            "{model: branching, replicates: 2, parameters: {theta: 1, a: [1, 1], initial: 3, steps: 5}}",
        ];
        let setting = format!("{key}={value}").parse().unwrap();
        match design(parse_value(base[model]).unwrap(), "test.yaml".as_ref(), &Changes { settings: vec![setting], ..Changes::default() }) {
            Ok(study) => prop_assert!(study.observed().is_some() || !study.parts().is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with("test.yaml: ")),
        }
    }
}
