//! The LaTeX tables compile, and fit their pages.

use crate::support::*;
use std::process::Command;

/// Compiles all the tables under a folder into one article, and gives its text.
fn compiled(scratch: &Scratch, folder: &str, size: &str) -> String {
    let tables = scratch
        .times(folder)
        .into_keys()
        .filter(|path| path.extension().is_some_and(|end| end == "tex"));
    let inputs: String =
        tables.map(|path| format!("\\input{{{}}}\\clearpage\n", path.display())).collect();
    let preamble = format!("\\documentclass[{size}]{{article}}\\usepackage{{booktabs}}");
    scratch.write("all.tex", format!("{preamble}\\begin{{document}}\n{inputs}\\end{{document}}\n"));
    let run = |program: &str, arguments: &[&str]| {
        ended(0, Command::new(program).args(arguments).current_dir(scratch.path(""))).0
    };
    let log = run("pdflatex", &["-halt-on-error", "-interaction=nonstopmode", "all.tex"]);
    for fault in ["Overfull", "Float too large", "Missing character"] {
        assert_eq!(log.lines().find(|line| line.contains(fault)), None);
    }
    run("pdftotext", &["-layout", "all.pdf", "-"])
}

#[test]
#[ignore = "needs pdflatex and pdftotext"]
fn typeset_tables_of_every_bundled_config_fit_the_page() {
    let scratch = Scratch::new();
    scratch.run("run $ROOT/configs/quickstart.yaml --out all/quickstart");
    scratch.run("run $ROOT/configs/observed.yaml --out all/observed");
    for pipeline in ["papers", "studies"] {
        scratch.run(&format!(
            "run $ROOT/pipelines/{pipeline}.yaml --out all/{pipeline} --set replicates=3"
        ));
    }
    for size in ["10pt", "12pt"] {
        assert_has(&compiled(&scratch, "all", size), &["peel(0.3)", "(continued)"]);
    }
}

#[test]
#[ignore = "needs pdflatex and pdftotext"]
fn typeset_text_may_hold_any_character_and_no_row_is_lost() {
    let scratch = Scratch::new();
    let title = r"β ≥ 2, λ̂ Ω x₁⁻² é ą ß Ж 疫 🦠 \ & % $ # _ { } ~ ^ [ * \input{secret}";
    let rows: String = (1000..1300)
        .map(|group| format!("{}{group},1,5\n{0}{group},2,7\n", "WideName/é".repeat(4)))
        .collect();
    scratch.write("c.csv", format!("area,day,cases\n{rows}"));
    scratch.write(
        "s.yaml",
        format!(
            "{{model: branching, title: '{title}', observed: {{files: c.csv, a: 1, by: area}}}}"
        ),
    );
    scratch.run("run s.yaml --out s");
    let text: String = compiled(&scratch, "s", "10pt").split_whitespace().collect();
    assert_has(&text, &["β≥2", "[U+75AB]", "input{secret}"]);
    assert!(text.matches("1.400").count() >= 300);
}
