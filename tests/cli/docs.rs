//! The docs stay true.

use crate::support::*;

pub fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap()
}

/// The contents of the fenced blocks of one language.
pub fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(&format!("{language}\n")))
        .collect()
}

/// Runs a page's commands in order in an empty folder, and gives all that they printed.
fn run_commands(scratch: &Scratch, page: &str) -> String {
    let lines = blocks(page, "sh").concat().replace("\\\n", " ");
    let commands = lines.lines().filter_map(|line| {
        line.strip_prefix("spreadlab ").or(line.strip_prefix("cargo run --release -- "))
    });
    // A machine that runs the tests need have no Slurm.
    commands
        .filter(|line| !line.starts_with("submit") && !line.contains('>'))
        .map(|line| scratch.run(line).0)
        .collect()
}

#[test]
fn the_readmes_commands_work_and_print_what_it_shows() {
    let (scratch, readme) = (Scratch::new(), page("README.md"));
    scratch.run("init quickstart");
    let printed = run_commands(&scratch, &readme);
    assert!(!blocks(&readme, "text").is_empty());
    assert_has(&printed, &blocks(&readme, "text"));
    assert_eq!(
        page("docs/figures/quickstart.svg"),
        scratch.read("results/quickstart/figures/bias.svg")
    );
    assert_has(
        &page(".ci/run"),
        &[readme
            .lines()
            .find(|line| line.starts_with("cargo test"))
            .unwrap()
            .split('#')
            .next()
            .unwrap()
            .trim()],
    );
    let example = blocks(&readme, "rust")[0]
        .lines()
        .map(|line| format!("//! {line}").trim().to_owned() + "\n")
        .collect::<String>();
    assert_has(&page("src/lib.rs"), &[&example]);
}

#[test]
fn the_manuals_examples_work() {
    let scratch = Scratch::new();
    scratch.run("init all");
    for name in ["fit", "fit-counts", "real-time", "fit-hosts", "fit-maps", "fit-snapshot"] {
        let page = page(&format!("docs/{name}.md"));
        assert_has(&run_commands(&scratch, &page), &blocks(&page, "text"));
    }
    let configs = page("docs/configs.md");
    let whole: Vec<_> =
        blocks(&configs, "yaml").into_iter().filter(|block| block.contains("\nmodel:")).collect();
    assert!(whole.len() >= 4);
    for config in whole {
        scratch.write("s.yaml", config);
        scratch.run("plan s.yaml");
    }
}

#[test]
fn every_column_and_every_key_is_documented() {
    let (datasets, configs) = (
        page("docs/datasets.md"),
        [
            "configs",
            "fit",
            "fit-counts",
            "real-time",
            "fit-hosts",
            "fit-maps",
            "fit-snapshot",
            "own-estimators",
            "any-truth",
            "backtests",
        ]
        .map(|name| page(&format!("docs/{name}.md")))
        .concat(),
    );
    for config in CONFIGS {
        let scratch = Scratch::with_config(config);
        scratch.run("run s.yaml --out s --set replicates=2");
        for row in DATASETS
            .iter()
            .map(|dataset| scratch.dataset("s", dataset).remove(0))
            .chain(scratch.summary("s").pop())
        {
            row.as_object().unwrap().keys().for_each(|column| {
                assert_has(&datasets, &[&format!("`{}`", column.trim_end_matches("_mcse"))])
            });
        }
    }
    fn check(schema: &serde_json::Value, docs: &str) {
        for key in
            schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys())
        {
            assert!(
                docs.contains(&format!("`{key}`"))
                    || docs.contains(&format!("--{}", key.replace('_', "-"))),
                "`{key}` is not documented"
            );
        }
        let inner = schema
            .as_object()
            .into_iter()
            .flat_map(|map| map.values())
            .chain(schema.as_array().into_iter().flatten());
        inner.for_each(|inner| check(inner, docs));
    }
    check(&serde_json::from_str(&Scratch::new().run("schema").0).unwrap(), &configs);
}

/// What docs/configs.md, given as `configs`, leaves out of the estimators in the schema. Each needs a
/// row in its model's section, with its intervals and its options.
fn undocumented_estimators(schema: &serde_json::Value, configs: &str) -> Vec<String> {
    // The page describes these once for all estimators.
    let common = ["name", "interval", "level", "rho", "none", "a", "b"];
    let mut absent = Vec::new();
    for model in schema["else"]["allOf"].as_array().unwrap() {
        let model_name = model["if"]["properties"]["model"]["const"].as_str().unwrap();
        let (_, section) = configs.split_once(&format!("\n### {model_name}\n")).unwrap();
        let section = section.split("\n##").next().unwrap();
        let (_, table) = section.split_once("\n| estimator |").unwrap();
        let forms = model["then"]["properties"]["estimators"]["anyOf"][0]["anyOf"].as_array();
        let estimators = forms.unwrap().iter().map(|form| &form["allOf"][0]["properties"]);
        for options in estimators.filter(|options| options.is_object()) {
            let name = options["name"]["const"].as_str().unwrap();
            let Some(row) = table.lines().find(|row| row.starts_with(&format!("| `{name}` |")))
            else {
                absent.push(name.to_owned());
                continue;
            };
            let intervals = options["interval"]["anyOf"][0]["anyOf"][0]["enum"].as_array();
            let intervals = intervals.into_iter().flatten().map(|word| word.as_str().unwrap());
            let words = options.as_object().unwrap().keys().map(String::as_str).chain(intervals);
            let words =
                words.filter(|word| !common.contains(word) && !row.contains(&format!("`{word}`")));
            absent.extend(words.map(|word| format!("{name}: {word}")));
        }
    }
    absent
}

#[test]
fn every_estimator_is_documented_with_its_intervals_and_options() {
    let schema = serde_json::from_str(&Scratch::new().run("schema").0).unwrap();
    let configs = page("docs/configs.md");
    assert_eq!(undocumented_estimators(&schema, &configs), [""; 0]);
    for (cut, absent) in [
        ("| `smooth` |", "smooth"),
        ("| `pair-balance` |", "pair-balance"),
        ("`growth`", "clse: growth"),
        ("`prior_rate`", "posterior: prior_rate"),
    ] {
        assert_eq!(undocumented_estimators(&schema, &configs.replace(cut, "")), [absent]);
    }
}

#[test]
fn the_estimator_shown_to_developers_is_the_real_one() {
    let source =
        ["mle.rs", "mod.rs"].map(|file| page(&format!("src/models/branching/estimators/{file}")));
    assert_has(&source.concat(), &blocks(&page("docs/development.md"), "rust"));
}

#[test]
fn every_link_between_pages_leads_to_a_file_and_a_heading() {
    let pages = glob::glob(&format!("{ROOT}/docs/*.md"))
        .unwrap()
        .flatten()
        .chain([format!("{ROOT}/README.md").into()]);
    for from in pages {
        let text = std::fs::read_to_string(&from).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { from.clone() } else { from.with_file_name(file) };
            assert!(target.exists(), "{from:?}: {link}");
            let is_named = |heading: &str| {
                let kept = heading
                    .trim_start_matches(['#', ' '])
                    .chars()
                    .filter(|c| c.is_alphanumeric() || " -".contains(*c));
                heading.starts_with('#')
                    && kept.collect::<String>().to_lowercase().replace(' ', "-") == anchor
            };
            assert!(
                anchor.is_empty()
                    || std::fs::read_to_string(&target).unwrap().lines().any(is_named),
                "{from:?}: {link}"
            );
        }
    }
}
