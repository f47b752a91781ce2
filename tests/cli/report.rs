//! Reports, and users' text in them.

use crate::support::*;

#[test]
fn a_hostile_name_stays_text_and_cannot_steer_the_folder() {
    for name in ["<b>&\"x", "=1+1", "../../up", "/tmp/absolute", "\\input{x}$_%|"] {
        let scratch = Scratch::new();
        let quoted = serde_json::Value::from(name);
        scratch.write(
            "data.csv",
            format!(
                "group,cases\n{}",
                [5, 6, 7]
                    .map(|count| format!(
                        "\"{0}\",{count}\nother,{count}\n",
                        name.replace('"', "\"\"")
                    ))
                    .concat()
            ),
        );
        let layout = format!(
            "tables: {{name: {quoted}, rows: source, measure: mean}}, figures: {{name: {quoted}, x: source, y: mean}}"
        );
        scratch.write("s.yaml", format!("{{name: {quoted}, model: branching, parameters: {{a: [1]}}, observed: {{files: data.csv, by: group}}, {layout}}}"));
        scratch.run("run s.yaml");
        let folders: Vec<_> = std::fs::read_dir(scratch.path("results"))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        assert!(folders.len() == 1 && folders[0].join("manifest.json").exists());
        scratch.write(
            "results/fit.csv",
            scratch
                .run("fit branching data.csv --a 1 --by group --format csv --plot results/fit.svg")
                .0,
        );
        let mut kinds = std::collections::BTreeSet::new();
        for path in scratch.times("results").keys() {
            let (kind, text) = (
                path.extension().unwrap().to_str().unwrap(),
                std::fs::read_to_string(path).unwrap_or_default(),
            );
            let live: &[&str] = match kind {
                "html" | "svg" | "md" => &["<b>", "&\"x"],
                "tex" => &["\\input{", "<b>", "$_%"],
                "csv" => &[",=1", "\n=1", "\"=1"],
                _ => continue,
            };
            assert!(live.iter().all(|live| !text.contains(live)), "{}", path.display());
            kinds.insert(kind.to_owned());
        }
        assert_eq!(kinds.len(), 5);
        assert_eq!(scratch.summary(folders[0].to_str().unwrap())[0]["study"], name);
    }
}

#[test]
fn a_report_needs_no_other_file_and_its_config_repeats_the_study() {
    let scratch = Scratch::new();
    scratch.run("run $ROOT/configs/papers/guyon-pumo-table-1.yaml --out s --set replicates=20");
    let page = scratch.read("s/report.html");
    assert!(
        page.contains("<svg")
            && ["<script", "<link", "src=", "url("].iter().all(|outside| !page.contains(outside))
    );
    let config = page.split_once("<pre>").unwrap().1.split_once("</pre>").unwrap().0;
    let unescaped = [("&#x2f;", "/"), ("&#x27;", "'"), ("&quot;", "\""), ("&amp;", "&")]
        .iter()
        .fold(config.to_owned(), |text, (from, to)| text.replace(from, to));
    scratch.write("again.yaml", unescaped);
    scratch.run("run again.yaml --out again");
    scratch.assert_same("s", "again");
    assert_eq!(
        scratch.read("s/tables/comparison.csv"),
        scratch.read("again/tables/comparison.csv")
    );
}

#[test]
fn a_new_report_replaces_its_own_files_and_no_others() {
    let scratch = Scratch::with_config(CONFIGS[0]);
    scratch.run("run s.yaml --out s");
    assert!(
        ["bias", "mse", "coverage", "observation"]
            .iter()
            .all(|name| scratch.path(&format!("s/figures/{name}.svg")).exists())
    );
    scratch.write("s/figures/mine.svg", "mine");
    let printed = scratch.run("run s.yaml --out s --set 'figures={name: f, x: lambda, y: mean, where: {lambda: 7}}' --set 'tables={name: t, rows: lambda, columns: mask, measure: bias, where: {observed_at: 2000}}'").0;
    assert_has(&printed, &["`f` is left out"]);
    assert_eq!(
        scratch.times("s/figures").into_keys().collect::<Vec<_>>(),
        [scratch.path("s/figures/mine.svg")]
    );
    assert!(scratch.read("s/tables/t.csv").starts_with("λ,all,all_mcse,peel,peel_mcse\n0.6,"));
    assert_has(
        &scratch.read("s/tables/t.tex"),
        &["\\toprule\n$\\lambda$ & all & peel \\\\\n\\midrule"],
    );
}

#[test]
fn init_never_replaces_an_edited_file_unasked() {
    let scratch = Scratch::new();
    assert_has(&scratch.run("init").0, &["quickstart", "papers", "best-mask", "queries"]);
    scratch.write("configs/quickstart.yaml", "mine");
    assert_has(&scratch.expect(2, "init all").1, &["--overwrite"]);
    assert_eq!(scratch.times("").len(), 1);
    assert_has(&scratch.expect(2, "init quikstart").1, &["did you mean `quickstart`?"]);
    assert_has(&scratch.run("completions bash").0, &["--shard"]);
}

#[test]
fn what_was_run_shows_as_fixed_only_what_every_cell_has() {
    // The two histories differ only after the part that the page shows.
    let history = |last| format!("[{}{last}]", "1000, ".repeat(14));
    let scratch = Scratch::with_config(&format!(
        "{{name: s, model: branching, replicates: 2, parameters: {{a: [{}], theta: 1.1, steps: 5}},
          cells: [{{initial: {}}}, {{initial: {}, report_noise: 50}}]}}",
        ["0.05"; 15].join(", "),
        history(1),
        history(2),
    ));
    scratch.run("run s.yaml --out s");
    let page = scratch.read("s/report.html");
    let fact = |name: &str| {
        let rest = page.split_once(&format!("<dt>{name}</dt><dd>")).unwrap().1;
        rest.split_once("</dd>").unwrap().0
    };
    assert_eq!([fact("theta"), fact("report_noise")], ["1.1", "50 (in 1 of 2 cells)"]);
    assert_eq!(fact("initial").matches('…').count(), 2);
}
