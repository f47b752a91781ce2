//! YAML as people write it, and YAML past the limits.

use crate::support::*;
use serde_json::json;

const REST: &str = "model: contact\nreplicates: 2\nparameters: {lambda: 2, events: 300}\n";

#[test]
fn a_config_past_a_limit_is_refused_with_that_limit() {
    let wide = |anchored: &str| format!("a: &a {anchored}\nb: [{}]", "*a,".repeat(8000));
    let chain: String = (1..40).map(|n| format!("k{n}: &k{n} [*k{}]\n", n - 1)).collect();
    let lags = format!("[{}]", "1,".repeat(1000));
    for (text, expected) in [
        (format!("a: {}", "[".repeat(100_000)), "line 1: lists and mappings nest over the limit of 32"),
        (format!("a: {}", "[']', ".repeat(100_000)), "32 deep"),
        ("- ".repeat(100_000), "32 deep"),
        (format!("k0: &k0 1\n{chain}"), "32 deep"),
        (wide(&format!("[{}]", "1,".repeat(12_000))), "line 2: with its aliases written out"),
        (wide(&"x".repeat(25_000)), "1000000 values or 16 MiB"),
        (format!("a: [{}]", "1,".repeat(2_000_000)), "1000000 values"),
        ("a: &a [*a]".into(), "*a has no finished value"),
        (
            "{model: contact, replicates: 1, parameters: {events: 10000}, sweep: {lambda: {from: 1, to: 10000}}, observe: {from: 1, to: 10000}, figures: []}".into(),
            "is 100000000, over the limit of 1000000",
        ),
        (
            format!("{{model: branching, replicates: 1, parameters: {{a: {lags}, b: {lags}, initial: {lags}, steps: 1}}, sweep: {{theta: {{from: 1, to: 10000}}}}}}"),
            "over the limit of 30000000",
        ),
    ] {
        // Far too little memory to build any of these first.
        let scratch = Scratch::with_config(&text);
        let mut capped = std::process::Command::new("sh");
        capped.args(["-c", "ulimit -t 20 && ulimit -d 1000000 && exec \"$0\" plan s.yaml --threads 1", PROGRAM]);
        assert_has(&ended(2, capped.current_dir(scratch.path(""))).1, &["s.yaml", expected]);
    }
}

#[test]
fn tags_and_hidden_duplicates_are_refused() {
    for (line, expected) in [
        ("name: !env USER", "line 4: the tag !env"),
        ("!x replicates: 3", "the tag !x"),
        ("!!str replicates: 3", "duplicate"),
        ("title: !!binary aGk=", "the tag !!binary"),
        ("sweep: !include {a: 1}", "the tag !include"),
        ("tables: {name: t, measure: bias, where: {1: a, '1': b}}", "duplicate"),
    ] {
        let scratch = Scratch::with_config(&format!("{REST}{line}"));
        assert_has(&scratch.expect(2, "plan s.yaml").1, &[expected]);
    }
}

#[test]
fn text_that_looks_like_a_number_stays_as_it_was_written() {
    for name in ["1.10", "0x1F", "1e3", "True", "+5", "2024"] {
        let scratch = Scratch::with_config(&format!("name: {name} # é\n{REST}seed: 0x10"));
        assert_has(&scratch.run("plan s.yaml").0, &[&format!("{name}: contact")]);
        scratch.write("s.yaml", REST);
        scratch.run(&format!("run s.yaml --out s --set name={name}"));
        assert_eq!(scratch.summary("s")[0]["study"], name);
    }
    let scratch = Scratch::with_config(
        "{model: branching, observed: {files: 1.10, a: 1, where: {wave: 2.10}}}",
    );
    scratch.write("1.10", "wave,day,cases\n2.1,1,5\n2.1,2,5\n2.10,1,5\n2.10,2,10\n");
    scratch.run("run s.yaml --out s");
    only(&scratch.dataset("s", "estimates"), json!({"source": "1.10", "estimate": 2}));
}

#[test]
fn chained_merges_and_lines_of_tabs_are_read() {
    let scratch = Scratch::with_config(&format!(
        "{REST}\t\t\nestimators:\n  - &a {{name: ratio, level: 0.9}}\n \t\n\t# note\n  - &b {{<<: *a, parts: 4}}\n  - &c {{<<: *b, level: 0.8}}\n  - {{<<: [{{parts: 9}}, *c]}}\n"
    ));
    let ids = "ratio(level=0.9), ratio(level=0.9,parts=4), ratio(level=0.8,parts=4), ratio(level=0.8,parts=9)";
    assert_has(&scratch.run("plan s.yaml").0, &[ids]);
}

#[test]
fn every_id_that_a_study_shows_is_taken_back() {
    for (model, masks, estimators) in [
        (REST, "peel(0.3), peel(0.3,rule=nearest), scale(0.5,centre=origin)", "ratio(parts=9)"),
        (
            "model: discrete-contact\nreplicates: 2\nparameters: {gamma: 0.3, lambda: 0.3, size: 9, steps: 2}\n",
            "'box(x=[0,3],y=[2,5])'",
            "mple(interval=naive,level=0.9)",
        ),
        (
            "model: branching\nreplicates: 2\nparameters: {theta: 1, a: 1, initial: 9, steps: 60}\n",
            "window(from=51,to=60)",
            "mle(rho=true), 'mle(bounds=[0,2.5])'",
        ),
    ] {
        let scratch =
            Scratch::with_config(&format!("{model}masks: [{masks}]\nestimators: [{estimators}]"));
        let lines = format!("masks: {masks}\nestimators: {estimators}\n").replace('\'', "");
        assert_has(&scratch.run("plan s.yaml").0, &[&lines]);
    }
    let scratch = Scratch::with_config(&format!("{REST}masks: peel(0.3,0.4,0.5)"));
    assert_has(&scratch.expect(2, "plan s.yaml").1, &["masks[0]", "malformed"]);
}
