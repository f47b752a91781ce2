//! Kills, full disks and damaged files.

use crate::support::*;
use rand::{RngExt, SeedableRng};
use serde_json::json;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const CONFIG: &str = "{name: s, model: contact, replicates: 12, parameters: {events: 250000}, sweep: {lambda: {from: 1, to: 2.1, step: 0.1}}, masks: [hull, {kind: peel, fraction: 0.3}]}";

fn finished() -> Scratch {
    let scratch = Scratch::with_config(CONFIG);
    scratch.run("run s.yaml --out whole");
    scratch
}

/// Every file that a dataset's glob matches is readable, and no row is there twice.
fn assert_sound(scratch: &Scratch, study: &str) {
    for dataset in DATASETS {
        let rows = scratch.dataset(study, dataset);
        let keys: std::collections::HashSet<_> =
            rows.iter().map(|row| [&row["cell_id"], &row["replicate"], &row["mask_id"]]).collect();
        assert_eq!(keys.len(), rows.len());
    }
}

/// The moments are seeded shares of the time that a whole run takes here. Every other round tops up
/// a smaller study, so that kills also fall among replacements and removals.
#[test]
fn a_run_killed_at_any_moment_resumes_to_the_same_numbers() {
    let (scratch, mut rng) = (finished(), rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
    let start = Instant::now();
    scratch.run("run s.yaml --out timed");
    let (mut span, mut kills) = (start.elapsed(), 0);
    for round in 0.. {
        let study = format!("killed{round}");
        if round % 2 == 1 {
            scratch.run(&format!("run s.yaml --out {study} --set replicates=5 --set masks=hull"));
        }
        for _ in 0..3 {
            let mut run = scratch
                .command(&format!("run s.yaml --out {study}"))
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(span.mul_f64(rng.random()));
            run.kill().unwrap();
            let code = run.wait().unwrap().code();
            assert_sound(&scratch, &study);
            if code.is_some() {
                assert_eq!(code, Some(0));
                // The run ended before the kill. If that keeps happening, the machine has sped up.
                span = span.mul_f64(0.98);
                break;
            }
            kills += 1;
        }
        scratch.run(&format!("run s.yaml --out {study}"));
        scratch.assert_same("whole", &study);
        assert_eq!(
            scratch.read(&format!("{study}/report.html")),
            scratch.read("whole/report.html")
        );
        if kills >= 60 {
            break;
        }
    }
}

#[test]
fn a_signal_stops_the_run_keeps_its_parts_and_says_how_to_go_on() {
    for signal in ["TERM", "INT"] {
        let scratch = Scratch::with_config(CONFIG);
        // Left alone, this would run for minutes.
        let run = scratch.command("run s.yaml --out s --set parameters.events=1e6 --set sweep.lambda.step=0.0005 --threads 2").stderr(Stdio::piped()).spawn().unwrap();
        while scratch.files("s", "estimates").is_empty() {
            std::thread::sleep(Duration::from_millis(10));
        }
        ended(0, Command::new("sh").args(["-c", &format!("kill -{signal} {}", run.id())]));
        let output = run.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_has(&String::from_utf8_lossy(&output.stderr), &["to go on, run:", "--out s"]);
        assert!(
            scratch.times("s/.tmp").is_empty()
                && number(&scratch.json("status s --verify")["done"]) >= 1.0
        );
    }
}

#[track_caller]
fn assert_one_error(message: &str, parts: &[&str]) {
    assert_eq!(message.lines().count(), 1, "{message}");
    assert_has(message, parts);
}

/// A limit on the size of files fails a write midway, as a full disk does, and needs no privileges.
#[test]
fn a_full_disk_gives_one_message_and_loses_nothing() {
    let scratch = finished();
    scratch.run("run s.yaml --out s --set replicates=5");
    let before = scratch.dataset("s", "estimates");
    let mut limited = Command::new("sh");
    limited.current_dir(scratch.path("")).args([
        "-c",
        "ulimit -f 8 && exec \"$0\" run s.yaml --out s",
        PROGRAM,
    ]);
    assert_one_error(&ended(1, &mut limited).1, &["cannot write s/", "free some space"]);
    assert!(scratch.dataset("s", "estimates") == before && scratch.times("s/.tmp").is_empty());
    scratch.run("run s.yaml --out s");
    scratch.assert_same("whole", "s");
}

#[test]
#[ignore = "needs SMALL_DISK, an empty file system of 512 KiB, which .ci/run mounts"]
fn a_disk_that_is_really_full_does_the_same() {
    let (scratch, disk) = (finished(), std::env::var("SMALL_DISK").unwrap());
    std::fs::write(format!("{disk}/ballast"), vec![0; 400 << 10]).unwrap();
    assert_one_error(
        &scratch.expect(1, &format!("run s.yaml --out {disk}/s")).1,
        &["No space left", "free some space"],
    );
    assert_sound(&scratch, &format!("{disk}/s"));
    scratch.copy(format!("{disk}/s").as_ref(), "moved");
    scratch.run("run moved");
    scratch.assert_same("whole", "moved");
}

#[test]
fn an_unwritable_folder_gives_one_message_and_loses_nothing() {
    let scratch = finished();
    let mut command = scratch.command("run s.yaml --out whole --set replicates=20");
    if scratch.path("s.yaml").metadata().unwrap().uid() == 0 {
        // Permissions do not bind root, so run as the user `nobody`, from a folder that this user
        // can reach.
        ended(0, Command::new("cp").arg(PROGRAM).arg(scratch.path("program")));
        let arguments: Vec<_> = command.get_args().map(ToOwned::to_owned).collect();
        command = Command::new(scratch.path("program"));
        command.current_dir(scratch.path("")).args(arguments).uid(65534).gid(65534);
    }
    let permit = |mode| {
        ["", "whole", "whole/.tmp"].map(|folder| {
            std::fs::set_permissions(scratch.path(folder), PermissionsExt::from_mode(mode)).unwrap()
        })
    };
    let before = scratch.times("whole");
    permit(0o555);
    let message = ended(1, &mut command).1;
    permit(0o755);
    assert_one_error(&message.to_lowercase(), &["whole", "permission denied", "nothing was lost"]);
    assert_eq!(scratch.times("whole"), before);
}

#[test]
fn deleted_truncated_corrupt_and_foreign_files_are_found_and_rebuilt() {
    // Each replicate is a part.
    let scratch = Scratch::with_config(
        &CONFIG.replace("12, parameters: {events: 250000}", "1, parameters: {events: 1e7}"),
    );
    scratch.run("run s.yaml --out whole");
    scratch.run("run s.yaml --out s");
    scratch.run("run s.yaml --out other --set seed=9");
    let [snapshots, masks, estimates] = DATASETS.map(|dataset| scratch.files("s", dataset));
    let edit = |path: &std::path::Path, change: fn(&mut Vec<u8>)| {
        let mut bytes = std::fs::read(path).unwrap();
        change(&mut bytes);
        std::fs::write(path, bytes).unwrap();
    };
    std::fs::remove_file(&estimates[0]).unwrap();
    edit(&masks[1], |bytes| bytes.truncate(bytes.len() / 2));
    edit(&snapshots[2], |bytes| bytes[300] ^= 1);
    std::fs::copy(&scratch.files("other", "estimates")[3], &estimates[3]).unwrap();
    std::fs::copy(&estimates[4], scratch.path("s/estimates/copy.parquet")).unwrap();

    let status: serde_json::Value =
        serde_json::from_str(&scratch.expect(1, "status s --verify --json").0).unwrap();
    let kinds: Vec<_> =
        status["problems"].as_array().unwrap().iter().map(|problem| &problem["kind"]).collect();
    assert_eq!(
        (json!(kinds), &status["done"]),
        (json!(["damaged", "damaged", "foreign", "foreign"]), &json!(8))
    );
    let notes = scratch.run("run s.yaml --out s").1;
    assert_eq!((notes.matches("moved to").count(), scratch.times("s/set-aside").len()), (4, 4));
    assert_has(&notes, &["4 of 12 parts done", "(1 replicate simulated)"]);
    scratch.assert_same("whole", "s");
    assert_has(&scratch.run("status s --verify").0, &["Every checksum is right"]);

    // Damage that nobody has looked for is caught when the file is read, and never used.
    edit(&snapshots[5], |bytes| bytes[300] ^= 1);
    assert_has(&scratch.run("run s.yaml --out s --set masks=ball").1, &["its checksum is wrong"]);
    scratch.run("run s.yaml --out s");
    scratch.assert_same("whole", "s");

    std::fs::remove_file(scratch.path("s/manifest.json")).unwrap();
    assert_has(&scratch.expect(2, "run s.yaml --out s --set seed=2").1, &["the seed is 1"]);
    scratch.write("s/summary.csv", "");
    assert_has(&scratch.run("run s.yaml --out s").1, &["nothing to do"]);
    assert_eq!(scratch.read("s/summary.csv"), scratch.read("whole/summary.csv"));
}

#[test]
fn a_newer_format_is_refused_by_every_command_and_left_alone() {
    let scratch = finished();
    scratch.write(
        "whole/manifest.json",
        scratch
            .read("whole/manifest.json")
            .replace("\"format_version\": 2", "\"format_version\": 3"),
    );
    let before = scratch.times("whole");
    for line in [
        "run s.yaml --out whole --overwrite",
        "aggregate whole",
        "status whole",
        "export whole",
        "plan s.yaml --out whole",
    ] {
        assert_one_error(&scratch.expect(1, line).1, &["format version 3", "upgrade"]);
    }
    assert_eq!(scratch.times("whole"), before);
}
