//! The work that people wait for, by this program and by the earlier build that `EARLIER` names.

use crate::program::{TABLES, measured, new_folder};
use crate::{least, maps, real_time, row};
use std::ffi::OsStr;
use std::fmt::Write;
use std::process::Command;

pub fn all() {
    let Some(earlier) = std::env::var_os("EARLIER") else {
        return println!("| an earlier build | | skipped: EARLIER names no program | |");
    };
    let data = new_folder();
    let mut counts = String::from("date,region,cases\n");
    for [day, region, cases] in real_time::weekly_counts(53, 156) {
        writeln!(counts, "{},{region},{cases}", chrono::NaiveDate::from_epoch_days(day).unwrap())
            .unwrap();
    }
    std::fs::write(data.path().join("weeks.csv"), counts).unwrap();
    let files = maps::write_matrices(&maps::simulated(500), 500, data.path()).join(" ");
    let smooth = "fit branching weeks.csv --by region --si-mean 3.2 --si-sd 1.6 --si-unit days \
        --period-label end --estimator smooth --window 7 --format csv";
    let in_data = |line: String| (data.path().as_os_str(), line);
    let study = |rest: &str| (OsStr::new(env!("CARGO_MANIFEST_DIR")), format!("run {rest} --out"));
    for (work, (folder, line)) in [
        ("`smooth --window 7` on 53 weekly series of three years, in days", in_data(smooth.into())),
        (
            "reporting.yaml, 100 replicates",
            study("configs/studies/reporting.yaml --set replicates=100"),
        ),
        ("200,000 branching runs with `clse`", study("benches/configs/many-runs.yaml")),
        ("Tables 1–4, 200 replicates", study(TABLES)),
        ("a million summary rows", study("benches/configs/many-rows.yaml")),
        (
            "`fit discrete-contact` on ten maps of 500²",
            in_data(format!("fit discrete-contact {files}")),
        ),
    ] {
        let time = |program: &OsStr| {
            let (mut command, out) = (Command::new(program), new_folder());
            command.current_dir(folder).args(["--threads", "1"]).args(line.split_whitespace());
            measured(command.args(line.ends_with("--out").then(|| out.path()))).0
        };
        let [ours, theirs] =
            least([&mut || time(env!("CARGO_BIN_EXE_spreadlab").as_ref()), &mut || time(&earlier)]);
        row(
            work,
            format!("{ours:.2} s"),
            format!("the earlier build: {theirs:.2} s"),
            theirs / ours,
        );
    }
}
