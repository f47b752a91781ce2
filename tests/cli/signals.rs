//! However a run ends, no command of the user's goes on, and no temporary file stays.

use crate::own::{CLSE, STUDY};
use crate::support::*;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// A command that ignores signals, with a child, and a grandchild detached by `setsid`. They end
/// by themselves only after the test has given up.
const STUBBORN: &str = "trap '' HUP INT TERM
sleep 90 & child=$!
setsid sh -c 'sleep 90 & echo $0 $$ $! > pids.new; mv pids.new pids; wait' \"$$ $child\" &
wait";

fn study(script: &str) -> Scratch {
    let scratch = Scratch::with_config(STUDY);
    scratch.write("mine.sh", script);
    std::fs::create_dir(scratch.path("tmp")).unwrap();
    scratch
}

/// Runs the study in a process group of its own, after `env` has set the handling of SIGHUP.
fn start(scratch: &Scratch, hang_up: &str, flags: &[&str]) -> Child {
    let mut command = Command::new("env");
    command.args([hang_up, PROGRAM, "run", "s.yaml", "--out", "s", "--threads", "1"]).args(flags);
    command.current_dir(scratch.path("")).env("TMPDIR", scratch.path("tmp")).process_group(0);
    command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

fn signal_group(signal: &str, leader: &Child) {
    ended(0, Command::new("sh").args(["-c", &format!("kill -s {signal} -- -{}", leader.id())]));
}

#[track_caller]
fn wait_until(what: &str, is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(30), "never true: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A zombie has ended, though nobody has collected it yet.
fn is_running(pid: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

fn is_empty(scratch: &Scratch, folder: &str) -> bool {
    std::fs::read_dir(scratch.path(folder)).unwrap().next().is_none()
}

#[track_caller]
fn assert_commands_end(scratch: &Scratch) {
    let pids = scratch.read("pids");
    assert_eq!(pids.split_whitespace().count(), 4);
    wait_until("the commands have ended", || !pids.split_whitespace().any(is_running));
}

/// Gives the signal that ended the run, if it did not exit.
fn stop_with(signal: &str, scratch: &Scratch) -> Option<i32> {
    let mut run = start(scratch, "--default-signal=HUP", &[]);
    wait_until("the command has started", || scratch.path("pids").exists());
    assert!(!is_empty(scratch, "tmp") && !is_empty(scratch, "s/.tmp"));
    signal_group(signal, &run);
    run.wait().unwrap().signal()
}

#[test]
fn a_hang_up_or_sigterm_leaves_no_command_folder_or_draft() {
    for (signal, ended_by) in [("HUP", Some(1)), ("TERM", None)] {
        let scratch = study(STUBBORN);
        assert_eq!(stop_with(signal, &scratch), ended_by);
        assert!(is_empty(&scratch, "tmp") && is_empty(&scratch, "s/.tmp"), "{signal}");
        assert_commands_end(&scratch);
    }
}

#[test]
fn an_interrupted_plan_leaves_no_folder() {
    let scratch = study("");
    let long = "{name: s, model: contact, replicates: 9, parameters: {events: 1000000000},
        sweep: {lambda: [1, 2, 3, 4, 5, 6, 7, 8]}}";
    scratch.write("s.yaml", long);
    let mut command = scratch.command("plan s.yaml");
    command.env("TMPDIR", scratch.path("tmp")).process_group(0).stdout(Stdio::null());
    let mut plan = command.spawn().unwrap();
    wait_until("the trial has started", || !is_empty(&scratch, "tmp"));
    signal_group("TERM", &plan);
    assert_eq!(plan.wait().unwrap().signal(), Some(15));
    assert!(is_empty(&scratch, "tmp"));
}

#[test]
fn sigkill_leaves_no_command_or_folder() {
    let scratch = study(STUBBORN);
    assert_eq!(stop_with("KILL", &scratch), Some(9));
    assert_commands_end(&scratch);
    wait_until("the folder is gone", || is_empty(&scratch, "tmp"));
}

#[test]
fn a_timeout_ends_descendants_that_left_the_process_group() {
    let scratch = study(STUBBORN);
    let mut run = start(&scratch, "--default-signal=HUP", &["--set", "estimators.0.timeout=3"]);
    assert_eq!(run.wait().unwrap().code(), Some(1));
    assert_commands_end(&scratch);
}

#[test]
fn under_nohup_a_hang_up_changes_nothing() {
    let scratch = study(&format!("touch started; until [ -e go ]; do sleep 0.1; done\n{CLSE}"));
    let mut run = start(&scratch, "--ignore-signal=HUP", &[]);
    wait_until("the command has started", || scratch.path("started").exists());
    signal_group("HUP", &run);
    scratch.write("go", "");
    assert_eq!(run.wait().unwrap().code(), Some(0));
    assert!(scratch.path("s/report.html").exists() && is_empty(&scratch, "tmp"));
}

#[test]
fn a_server_that_a_command_detaches_outlives_its_successful_call() {
    let server = "echo $$ > pid.new; mv pid.new pid; exec sleep 90";
    let start_server = format!("setsid sh -c '{server}' & until [ -e pid ]; do sleep 0.1; done");
    let scratch = study(&format!("[ -e pid ] || {{ {start_server}; }}\n{CLSE}"));
    scratch.run("run s.yaml --out s --threads 1");
    let pid = scratch.read("pid");
    assert!(is_running(pid.trim()));
    ended(0, Command::new("sh").args(["-c", &format!("kill {pid}")]));
}
