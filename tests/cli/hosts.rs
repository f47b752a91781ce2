//! Hosts that stand anywhere: their fit, their studies, and the tests that a lattice borrows from them.

use crate::neighbours::check;
use crate::support::*;
use serde_json::{Value, json};
use std::io::Read;

const LOCAL: &str = "There is local spread";
const CANNOT_TELL: &str = "These maps cannot tell spread from patchy risk";

/// Small invented plots. Most are `clean.csv`, with λ = 0.12 to the four nearest and a background of 0.02, changed.
fn cases() -> Scratch {
    let scratch = crate::field_maps::cases();
    for file in glob::glob(&format!("{ROOT}/tests/fixtures/cases/hosts/*.gz")).unwrap().flatten() {
        let mut text = String::new();
        flate2::read::GzDecoder::new(std::fs::File::open(&file).unwrap())
            .read_to_string(&mut text)
            .unwrap();
        scratch.write(file.file_stem().unwrap().to_str().unwrap(), text);
    }
    scratch
}

fn rows_of(scratch: &Scratch, arguments: &str) -> Vec<Value> {
    scratch.json(&format!("fit hosts {arguments}")).as_array().unwrap().clone()
}

#[track_caller]
fn assert_same_estimates(found: &[Value], expected: &[Value], share_of_error: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert_eq!(
            (&found["new_cases"], &found["hosts_at_risk"]),
            (&expected["new_cases"], &expected["hosts_at_risk"])
        );
        assert_close(
            &found["estimate"],
            &expected["estimate"],
            share_of_error * number(&expected["std_error"]),
        );
    }
}

/// A host of a simulated run: its x, y and covariate, and its state at each of four surveys.
struct Host([f64; 3], [usize; 4]);

/// 300 scattered hosts, of which those found infected are removed with this chance.
fn simulated(removal: f64) -> Vec<Host> {
    let parameters = format!(
        "{{lambda: 0.25, background: 0.03, exponent: 3, size: 200, hosts: 300, steps: 3, effect: 0.8, removal: {removal}}}"
    );
    let process = spreadlab::hosts::Process::with_parameters(parameters.parse().unwrap()).unwrap();
    let run = process.simulate(1, 0).unwrap();
    let host = |host: usize| {
        let [x, y] = run.places()[host];
        Host(
            [x, y, run.covariate("covariate").unwrap()[host]],
            [0, 1, 2, 3].map(|survey| run.states()[survey][host] as usize),
        )
    };
    (0..300).map(host).collect()
}

/// A file with a header, and the lines that `lines` makes of each host and its number.
fn write(
    scratch: &Scratch,
    name: &str,
    header: &str,
    hosts: &[Host],
    lines: impl Fn(usize, &Host) -> String,
) {
    let all: String =
        hosts.iter().enumerate().map(|(index, host)| lines(index, host) + "\n").collect();
    scratch.write(name, format!("{header}\n{all}"));
}

fn each_survey(states: &[usize; 4], line: impl Fn(usize, &str) -> String) -> String {
    [0, 1, 2, 3].map(|survey| line(survey, ["0", "1", "R"][states[survey]])).join("\n")
}

#[test]
fn a_risky_edge_is_not_taken_for_spread_by_either_fit() {
    let scratch = cases();
    for model in ["hosts", "discrete-contact"] {
        let (text, _) = scratch.run(&format!("fit {model} risky-edge.csv --checks checks.json"));
        assert!(
            text.starts_with(CANNOT_TELL)
                && !text.contains("came from")
                && !text.contains("explains"),
            "{text}"
        );
        assert_eq!(check(&scratch, "local-spread")["passed"], false);
    }
    assert_eq!(check(&scratch, "neighbour-effect")["passed"], true);
    assert_eq!(
        only(&rows_of(&scratch, "risky-edge.csv"), json!({"parameter": "share"}))["ci_low"],
        0.0
    );
}

#[test]
fn a_direction_and_relapses_are_found_by_either_fit() {
    let scratch = cases();
    for model in ["hosts", "discrete-contact"] {
        let fit = |arguments: &str| {
            let (text, warnings) =
                scratch.run(&format!("fit {model} {arguments} --checks checks.json"));
            (
                text + &warnings,
                ["local-spread", "direction", "relapses"]
                    .map(|name| check(&scratch, name)["passed"] == true),
            )
        };
        let (text, passed) = fit("clean.csv");
        assert_eq!((passed, text.matches("% (95% interval").count()), ([true; 3], 1), "{text}");
        let (text, passed) = fit("along-rows.csv");
        assert_eq!(passed, [true, false, true]);
        assert_has(&text, &["times as far along x as along y"]);
        let (text, passed) = fit("missed.csv");
        assert_eq!(passed, [true, true, false]);
        assert_has(&text, &["33 relapses", "--persistent"]);
        assert_eq!(fit("missed.csv --persistent").1, [true; 3]);
    }
    // A host that was missed is far likelier to be found infected next than any other.
    scratch.run("fit hosts missed.csv --risk risk.csv");
    let high =
        csv_rows(&scratch.read("risk.csv")).iter().filter(|row| number(&row["risk"]) > 0.4).count();
    scratch.run("fit hosts missed.csv --persistent --risk risk.csv");
    let missed = 744 - csv_rows(&scratch.read("risk.csv")).len();
    assert!(high.abs_diff(missed) < missed / 4, "{high} {missed}");
    let rates = scratch.json("fit discrete-contact missed.csv --persistent --estimator auto");
    assert_eq!(rates[0]["estimate"], 0.0);
}

#[test]
fn no_risk_is_0_after_a_quiet_year() {
    let scratch = cases();
    for model in ["hosts", "discrete-contact"] {
        scratch.run(&format!("fit {model} quiet-year.csv --risk risk.csv"));
        let risks = csv_rows(&scratch.read("risk.csv"));
        assert!(
            risks.len() == 720 && risks.iter().all(|row| number(&row["risk"]) > 0.005),
            "{model}"
        );
    }
}

#[test]
fn plots_that_waste_a_lattice_are_sent_to_a_command_that_uses_every_case() {
    let scratch = cases();
    for (arguments, new_cases) in [
        ("gaps.csv", 129),
        ("twin-rows.csv --infected '>0'", 167),
        ("two-by-six.csv", 167),
        ("two-by-six.csv --spacing 2,6", 167),
        ("staggered.csv", 167),
        ("scattered.csv", 24),
    ] {
        let (text, _) = scratch.run(&format!("fit discrete-contact {arguments}"));
        let (_, command) =
            text.lines().next().unwrap().split_once("spreadlab fit hosts ").expect(&text);
        assert_eq!(rows_of(&scratch, command)[0]["new_cases"], new_cases, "{arguments}");
    }
    for file in ["rotated.csv", "rogued.csv"] {
        assert_has(&scratch.expect(2, &format!("fit discrete-contact {file}")).1, &["`fit hosts`"]);
    }
    assert!(scratch.run("fit hosts rogued.csv --removed R").0.starts_with(LOCAL));
    // The same plot, four times as large and turned. Its coordinates are rounded.
    assert_same_estimates(&rows_of(&scratch, "rotated.csv"), &rows_of(&scratch, "clean.csv"), 0.1);
    assert_has(&scratch.run("fit hosts rotated.csv").0, &["neighbours stand 4 apart"]);
}

#[test]
fn a_direction_along_rows_that_run_askew_is_found() {
    let scratch = cases();
    let turned = |row: &Value| {
        let [x, y] = ["x", "y"].map(|axis| number(&row[axis]));
        format!(
            "{},{:.3},{:.3},{}\n",
            row["year"],
            0.766 * x - 0.643 * y,
            0.643 * x + 0.766 * y,
            row["state"]
        )
    };
    let lines: String = csv_rows(&scratch.read("along-rows.csv")).iter().map(turned).collect();
    scratch.write("askew.csv", format!("year,x,y,state\n{lines}"));
    assert_has(
        &scratch.run("fit hosts askew.csv").0,
        &["as far along the line at 40° from the x axis"],
    );
}

#[test]
fn every_shape_of_table_gives_one_answer() {
    let (scratch, hosts) = (Scratch::new(), simulated(0.5));
    write(&scratch, "long.csv", "t,x,y,soil,state", &hosts, |_, Host([x, y, soil], states)| {
        each_survey(states, |survey, state| format!("{survey},{x},{y},{soil},{state}"))
    });
    write(
        &scratch,
        "wide.csv",
        "row,plant,easting,northing,soil,2020,2021,2022,2023",
        &hosts,
        |index, Host([x, y, soil], states)| {
            format!(
                "{},{},{x},{y},{soil},{}",
                index / 20,
                index % 20,
                each_survey(states, |_, state| state.into()).replace('\n', ",")
            )
        },
    );
    // Each survey measures the places anew, and leaves out the hosts that are gone.
    write(
        &scratch,
        "gps.csv",
        "t,tree,x,y,soil,state",
        &hosts,
        |index, Host([x, y, soil], states)| {
            let line = |survey: usize, state: &str| {
                format!("{survey},T{index},{},{y},{soil},{state}", x + 0.01 * survey as f64)
            };
            each_survey(states, line)
                .lines()
                .filter(|line| !line.ends_with('R'))
                .collect::<Vec<_>>()
                .join("\n")
        },
    );
    write(&scratch, "dates.csv", "x,y,soil,onset,cut", &hosts, |_, Host([x, y, soil], states)| {
        let date = |state: usize, day: usize| {
            states
                .iter()
                .position(|found| *found == state)
                .map_or(String::new(), |survey| format!("{}-05-{day}", 2020 + survey))
        };
        format!("{x},{y},{soil},{},{}", date(1, 20), date(2, 10))
    });
    // At 60° north a degree of longitude is half as long as one of latitude.
    write(
        &scratch,
        "degrees.csv",
        "t,Latitude,Longitude,soil,state",
        &hosts,
        |_, Host([x, y, soil], states)| {
            each_survey(states, |survey, state| {
                format!(
                    "{survey},{},{},{soil},{state}",
                    60.0 + y / 111_195.0,
                    10.0 + 2.0 * x / 111_195.0
                )
            })
        },
    );
    let expected = rows_of(&scratch, "long.csv --covariate soil --removed R");
    let effect = only(&expected, json!({"parameter": "effect:soil"}));
    assert_close(&effect["estimate"], &json!(0.8), 3.0 * number(&effect["std_error"]));
    for arguments in [
        "wide.csv --removed R",
        "gps.csv",
        "dates.csv --removal-time cut",
        "degrees.csv --removed R",
    ] {
        assert_same_estimates(
            &rows_of(&scratch, &format!("{arguments} --covariate soil")),
            &expected,
            0.02,
        );
    }
    let (text, _) = scratch
        .run("fit hosts degrees.csv --covariate soil --removed R --risk risk.csv --report r.html");
    assert_has(
        &text,
        &[LOCAL, " m apart", "Each 1 more of `soil` multiplies", "within (m)", "longitude"],
    );
    assert_has(
        &scratch.read("r.html"),
        &["How spread falls with distance", "Risk of infection by the next survey", "removed"],
    );
    let risks = csv_rows(&scratch.read("risk.csv"));
    assert_eq!(risks.len(), hosts.iter().filter(|Host(_, states)| states[3] == 0).count());
    assert!(risks.iter().all(|row| (60.0..60.002).contains(&number(&row["y"]))));
    scratch.write("unnamed.csv", scratch.read("degrees.csv").replace("Latitude,Longitude", "y,x"));
    assert_has(&scratch.run("fit hosts unnamed.csv --removed R").0, &["--coordinates degrees"]);
    assert_same_estimates(
        &rows_of(&scratch, "unnamed.csv --removed R --covariate soil --coordinates degrees"),
        &expected,
        0.02,
    );
    scratch.run("fit hosts gps.csv --risk risk.csv");
    assert!(
        csv_rows(&scratch.read("risk.csv"))
            .iter()
            .all(|row| row["id"].as_str().unwrap().starts_with('T'))
    );
}

#[test]
fn matrices_are_hosts_too() {
    let scratch = cases();
    let mut maps = vec![vec![vec![String::new(); 30]; 30]; 6];
    for row in csv_rows(&scratch.read("rogued.csv")) {
        let [year, x, y] = ["year", "x", "y"].map(|name| number(&row[name]) as usize);
        maps[year - 2015][y - 1][x - 1] =
            row["state"].as_f64().map_or("R".into(), |state| state.to_string());
    }
    let matrix =
        |map: &Vec<Vec<String>>| map.iter().map(|line| line.join(",") + "\n").collect::<String>();
    scratch.write("stack.csv", maps.iter().map(matrix).collect::<Vec<_>>().join("\n"));
    let flags = "--removed R --persistent";
    assert_same_estimates(
        &rows_of(&scratch, &format!("stack.csv {flags}")),
        &rows_of(&scratch, &format!("rogued.csv {flags}")),
        1e-3,
    );
}

#[test]
fn categories_are_compared_with_their_first_level() {
    let (scratch, hosts) = (Scratch::new(), simulated(0.0));
    write(
        &scratch,
        "f.csv",
        "x,y,soil,wet,block,y1,y2,y3,y4",
        &hosts,
        |index, Host([x, y, soil], states)| {
            let kind = if index == 0 {
                "NA"
            } else {
                ["clay", "Loam", "sand"][usize::from(*soil > -0.5) + usize::from(*soil > 0.5)]
            };
            format!(
                "{x},{y},{kind},{},{},{}",
                *soil > 0.0,
                index % 3,
                each_survey(states, |_, state| state.into()).replace('\n', ",")
            )
        },
    );
    let effects = |flags: &str| {
        let rows = rows_of(&scratch, &format!("f.csv {flags}"));
        rows[4..]
            .iter()
            .map(|row| {
                (row["parameter"].as_str().unwrap().to_owned(), number(&row["ci_low"]) > 0.0)
            })
            .collect::<Vec<_>>()
    };
    assert_eq!(effects("--covariate soil")[1], ("effect:soil=sand".into(), true));
    let expected = [("effect:block=1", false), ("effect:block=2", false), ("effect:wet", true)];
    assert_eq!(
        effects("--covariate wet --category block"),
        expected.map(|(name, is_shown)| (name.to_owned(), is_shown))
    );
    let (text, warnings) = scratch.run("fit hosts f.csv --covariate soil");
    assert_has(
        &(text + &warnings),
        &["Where `soil` is sand", "times that for clay", "no value for 1 host"],
    );
}

#[test]
fn hosts_may_share_a_place() {
    let (scratch, hosts) = (Scratch::new(), simulated(0.0));
    let line = |index: usize, Host([x, y, _], states): &Host| {
        each_survey(states, |survey, state| {
            format!("{survey},a{index},{:.0},{:.0},{state}", x / 8.0, y / 8.0)
        })
    };
    write(&scratch, "f.csv", "t,name,x,y,state", &hosts, line);
    let expected = rows_of(&scratch, "f.csv --id name");
    assert_eq!(expected[0]["param_hosts"], 300);
    assert_same_estimates(&rows_of(&scratch, "f.csv"), &expected, 1e-6);
    assert_has(&scratch.run("fit hosts f.csv").1, &["by the order of their rows", "--id"]);
    assert_has(&cases().run("fit hosts four-plots.csv").1, &["--by plot"]);
}

#[test]
fn what_cannot_be_fitted_is_refused_with_its_remedy() {
    let scratch = cases();
    let hosts = |lines: &str| {
        format!("t,id,x,y,age,state\n1,a,0,0,3,1\n1,b,1.5,0,4,0\n2,a,0,0,3,1\n{lines}\n")
    };
    let many: String = (0..2100)
        .map(|host| {
            format!("{host},0.5,{}\n", if host < 500 { host.to_string() } else { String::new() })
        })
        .collect();
    for (text, flags, expected) in [
        (scratch.read("cases-only.csv"), "", "the healthy ones are needed too"),
        (scratch.read("rogued.csv"), "", "--removed"),
        (
            hosts("2,b,1.5,0,5,1"),
            "--covariate age",
            "line 5: `age` is `5`, but the same host has `4` in line 3",
        ),
        (hosts("2,b,1.5,0,4,1"), "--covariate aeg", "there is no column `aeg`"),
        (hosts("2,a,1.5,0,4,1"), "--id id", "line 5 repeats the host `a` of line 4"),
        (hosts("2,b,east,0,4,1"), "", "line 5: `x` is `east`, not a coordinate"),
        (hosts("2,b,1.5,0,4,1"), "--box 3,1,0,1", "--box"),
        (
            hosts("2,b,1.5,0,4,1").replace("x,y", "lon,lat").replace(",0,4", ",95,4"),
            "",
            "--coordinates plane",
        ),
        (format!("x,y,onset\n{many}"), "", "2100 hosts in 500 surveys are over the limit"),
    ] {
        scratch.write("f.csv", text);
        assert_has(&scratch.expect(2, &format!("fit hosts f.csv {flags}")).1, &[expected]);
    }
    scratch.write("f.csv", hosts("2,b,1.5,0,4,0"));
    assert_has(
        &scratch.run("fit hosts f.csv --report r.html").0,
        &["cannot be tested: no healthy host fell ill"],
    );
}

const STUDY: &str = "{name: s, model: hosts, replicates: 3, observe: [2, 3], \
    parameters: {lambda: 0.2, background: 0.02, exponent: 3, size: 12, hosts: 150, steps: 3, effect: 0.5, removal: 0.2}, \
    masks: [all, {kind: box, x: [0, 6], y: [0, 12]}, {kind: window, from: 2}], estimators: [{name: kernel, surface: false}]}";

#[test]
fn a_study_is_the_same_in_stages_and_its_runs_can_be_fitted_again() {
    let scratch = Scratch::with_config(STUDY);
    scratch.run("run s.yaml --out whole");
    ["simulate s.yaml --out staged", "mask staged", "estimate staged", "report staged"]
        .into_iter()
        .for_each(|line| _ = scratch.run(line));
    scratch.assert_same("whole", "staged");
    let mut rows = scratch.dataset("whole", "estimates");
    rows.retain(|row| row["observed_at"] == 3.0 && row["mask_id"] == "all");
    let shares: Vec<f64> = rows
        .iter()
        .filter(|row| row["parameter"] == "share")
        .map(|row| number(&row["truth"]))
        .collect();
    assert!(
        shares[0] != shares[1] && shares.iter().all(|share| (0.3..1.0).contains(share)),
        "{shares:?}"
    );

    scratch.write("run.csv", scratch.run("export whole").0);
    scratch.run("export whole --output run.svg --mask 'box(x=[0,6],y=[0,12])'");
    let flags = "--removed R --covariate covariate --estimator 'kernel(surface=false)'";
    assert_same_estimates(&rows_of(&scratch, &format!("run.csv {flags}")), &rows[..5], 1e-9);

    // An observed covariate keeps its rows when another estimator is added.
    scratch.write("soil.csv", scratch.read("run.csv").replace("covariate", "soil"));
    scratch.write("o.yaml", "{model: hosts, observed: {files: soil.csv, removed: R, covariate: soil}, estimators: [{name: kernel, surface: false}]}");
    scratch.run("run o.yaml --out o");
    scratch.run("run o.yaml --out o --set 'estimators=[{name: kernel, surface: false}, kernel]'");
    let observed = scratch.dataset("o", "estimates");
    assert_eq!((observed.len(), &observed[4]["parameter"]), (10, &json!("effect:soil")));
    assert_same_estimates(&observed[..5], &rows[..5], 1e-9);
    assert_has(&scratch.read("o/checks.json"), &["local-spread"]);

    let datasets = crate::docs::page("docs/datasets.md");
    for row in DATASETS.map(|dataset| scratch.dataset("whole", dataset).remove(0)) {
        row.as_object()
            .unwrap()
            .keys()
            .for_each(|column| assert_has(&datasets, &[&format!("`{column}`")]));
    }
}

/// Fewer replicates of the shipped studies. Each bound is four Monte Carlo errors from what they find in full.
#[test]
fn patterns_raise_few_false_alarms_and_intervals_cover() {
    let scratch = Scratch::new();
    let cells = "'cells=[{lambda: 0, pattern: patch, contrast: 10}, {lambda: 0.05}]'";
    scratch.run(&format!(
        "run $ROOT/configs/studies/local-spread.yaml --out a --set replicates=40 --set {cells}"
    ));
    let summary = scratch.summary("a");
    let found = |lambda: f64, options: &str| {
        let id = format!("kernel(exponent=4,{options}level=0.98)");
        number(
            &only(
                &summary,
                json!({"param_lambda": lambda, "estimator_id": id, "parameter": "lambda"}),
            )["rejection"],
        )
    };
    assert!(found(0.0, "") <= 0.1 && found(0.0, "surface=false,") > 0.75 && found(0.05, "") > 0.9);
    scratch.run("run $ROOT/configs/studies/coverage-hosts.yaml --out b --set replicates=10");
    for parameter in ["exponent", "share", "effect:covariate"] {
        let rows = scratch.summary("b").into_iter().filter(|row| row["parameter"] == parameter);
        assert!(rows.map(|row| number(&row["coverage"]) / 4.0).sum::<f64>() >= 0.8, "{parameter}");
    }
}

#[test]
#[ignore = "needs REAL_DATA"]
fn real_data_held_out_surveys_are_predicted_better_than_by_a_constant_rate() {
    let (scratch, folder) =
        (Scratch::new(), std::env::var("REAL_DATA").expect("REAL_DATA names the folder"));
    let files = glob::glob(&format!("{folder}/maps/*.csv"))
        .unwrap()
        .flatten()
        .chain([format!("{folder}/hosts/vine_esca.csv").into()]);
    let (mut scores, mut misses, mut series) = ([0.0; 3], 0, 0);
    for file in files {
        let rows = csv_rows(&std::fs::read_to_string(file).unwrap());
        let mut surveys: Vec<&[Value]> = rows.chunk_by(|a, b| a["t"] == b["t"]).collect();
        // A survey after the last healthy host has fallen ill tells nothing.
        while !surveys[surveys.len() - 2].iter().any(|row| row["state"] == 0.0) {
            surveys.pop();
        }
        let [known @ .., held_out] = &surveys[..] else { continue };
        if known.len() < 2 {
            continue;
        }
        let line =
            |row: &Value| format!("{},{},{},{}\n", row["t"], row["x"], row["y"], row["state"]);
        scratch.write(
            "known.csv",
            format!("t,x,y,state\n{}", known.concat().iter().map(line).collect::<String>()),
        );
        let pairs = known.windows(2).flat_map(|pair| pair[0].iter().zip(pair[1]));
        let outcomes: Vec<f64> = pairs
            .filter(|(before, _)| before["state"] == 0.0)
            .filter_map(|(_, after)| after["state"].as_f64())
            .collect();
        let constant = outcomes.iter().sum::<f64>() / outcomes.len() as f64;
        let predict = |model: &str| {
            let text =
                scratch.run(&format!("fit {model} known.csv --uneven steps --risk risk.csv")).0;
            let outcome = |risk: &Value| {
                let host = held_out
                    .iter()
                    .find(|row| (&row["x"], &row["y"]) == (&risk["x"], &risk["y"]))?;
                Some((number(&risk["risk"]), host["state"].as_f64()?))
            };
            (
                text,
                csv_rows(&scratch.read("risk.csv")).iter().filter_map(outcome).collect::<Vec<_>>(),
            )
        };
        let ((text, ours), (_, on_lattice)) = (predict("hosts"), predict("discrete-contact"));
        let flat = ours.iter().map(|(_, state)| (constant, *state)).collect();
        for (score, risks) in scores.iter_mut().zip([&ours, &on_lattice, &flat]) {
            let loss =
                |(risk, state): &(f64, f64)| -(if *state == 1.0 { *risk } else { 1.0 - risk }).ln();
            *score += risks.iter().map(loss).sum::<f64>() / risks.len() as f64;
        }
        let ends =
            text.split_once(") would be infected").unwrap().0.rsplit_once("interval ").unwrap().1;
        let ends: Vec<f64> = ends.split(" to ").map(|end| end.parse().unwrap()).collect();
        misses +=
            usize::from(!(ends[0]..=ends[1]).contains(&ours.iter().map(|(_, state)| state).sum()));
        series += 1;
    }
    println!(
        "{series} series, {misses} misses, {:?}",
        scores.map(|score| score / f64::from(series))
    );
    assert!(series == 7 && misses <= 1 && scores[0] < scores[1].min(scores[2]), "{scores:?}");
}
