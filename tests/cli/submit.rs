//! `submit` and `status`, against stand-ins for Slurm.

use crate::support::*;
use serde_json::json;

const CONFIG: &str = "{name: s, model: branching, replicates: 8, parameters: {a: 1, initial: 9, steps: 5}, sweep: {theta: [1, 1.5, 2, 2.5]}, estimators: 'perron(interval=bootstrap,runs=1250)'}";
const SUBMIT: &str = "submit s.yaml --out s --shards 2";

fn call(scratch: &Scratch, code: i32, line: &str) -> (String, String) {
    ended(code, &mut scratch.on_fake_cluster(line))
}

/// Tells the stand-in what is in the queue, as pairs of id and state.
fn set_queue(scratch: &Scratch, folder: &str, tasks: &[(&str, &str)]) {
    let folder = scratch.path("").canonicalize().unwrap().join(folder);
    let line = |(id, state): &(&str, &str)| format!("{id}|{state}|{}\n", folder.display());
    scratch.write("queue", tasks.iter().map(line).collect::<String>());
}

#[test]
fn a_submission_that_queues_nothing_changes_nothing() {
    for (first, change) in [
        ("", "--set name=copy"),
        ("", "--set seed=2 --overwrite"),
        ("--set keep=estimates", "--set keep=estimates --set 'masks=[all, window(length=2)]'"),
    ] {
        let scratch = Scratch::with_config(CONFIG);
        scratch.run(&format!("run s.yaml --out s {first}"));
        let before = scratch.times("s");
        let refused = call(&scratch, 1, &format!("{SUBMIT} {change} -- --partition=typo")).1;
        assert_eq!(scratch.times("s"), before);
        assert_has(&refused, &["invalid partition", "nothing was changed"]);
        let tested = call(&scratch, 0, &format!("{SUBMIT} {change} -- --test-only")).1;
        assert_has(&tested, &["to start at noon", "nothing was changed"]);
        assert_eq!(scratch.times("s"), before);
        assert!(!scratch.path("s/logs").exists());
        call(&scratch, 1, "submit s.yaml --out new/deep --shards 2 -- --partition=typo");
        assert!(!scratch.path("new").exists());
    }
}

#[test]
fn a_job_that_starts_before_submit_returns_takes_the_folder_itself() {
    let scratch = Scratch::with_config(CONFIG);
    scratch.run("run s.yaml --out s");
    scratch.write(
        "before-sbatch",
        "for i in 0 1; do SLURM_ARRAY_TASK_ID=$i bash -c \"$script\" >&2 || exit 1; done",
    );
    call(&scratch, 0, &format!("{SUBMIT} --set seed=2 --overwrite"));
    scratch.run("run s.yaml --out whole --set seed=2");
    scratch.assert_same("whole", "s");
    assert!(scratch.path("s/report.html").exists() && !scratch.path("s/outdated").exists());
}

#[test]
fn both_jobs_are_queued_quietly_on_one_cluster_and_warnings_are_passed_on() {
    let scratch = Scratch::with_config(CONFIG);
    scratch.write("before-sbatch", "echo 'sbatch: Warning: no time limit' >&2");
    let (printed, notes) = call(&scratch, 0, &format!("{SUBMIT} -- --quiet --clusters=east,west"));
    assert_has(&printed, &["Array job 1", "Report job 2"]);
    assert_has(&notes, &["Warning: no time limit"]);
    let arguments = scratch.read("jobs/2.args");
    assert_eq!(
        arguments.lines().rfind(|word| word.starts_with("--clusters")),
        Some("--clusters=west")
    );
}

#[test]
fn a_refused_report_job_is_named_and_queued_by_the_same_command() {
    let scratch = Scratch::with_config(CONFIG);
    scratch
        .write("before-sbatch", "if [ $n = 2 ]; then echo AssocMaxSubmitJobLimit >&2; exit 1; fi");
    let message = call(&scratch, 1, SUBMIT).1;
    assert_has(
        &message,
        &["AssocMaxSubmitJobLimit", "array job 1 is queued", "spreadlab report s"],
    );
    scratch.write("before-sbatch", "");
    set_queue(&scratch, "s", &[("1_0", "RUNNING"), ("1_1", "PENDING")]);
    assert!(!call(&scratch, 0, SUBMIT).0.contains("Array job"));
    assert_has(&scratch.read("jobs/2.args"), &["--dependency=afterany:1\n"]);
}

#[test]
fn a_second_submission_queues_only_what_no_job_has_in_hand() {
    let scratch = Scratch::with_config(CONFIG);
    call(&scratch, 0, SUBMIT);
    set_queue(&scratch, "s", &[("1_[0-1%1]", "PENDING"), ("2", "PENDING")]);
    for again in [SUBMIT, "submit s --shards 3"] {
        assert_has(&call(&scratch, 0, again).1, &["Already queued: array job 1: 2 queued"]);
    }
    assert_eq!(scratch.fake_jobs(), 2);

    set_queue(&scratch, "s", &[("1_0", "RUNNING"), ("1_1", "TIMEOUT"), ("2", "PENDING")]);
    let shown = call(&scratch, 0, "status s").0;
    assert_has(&shown, &["array job 1: 1 running, 1 failed", "report job 2: queued"]);
    let status: serde_json::Value =
        serde_json::from_str(&call(&scratch, 0, "status s --json").0).unwrap();
    only(status["jobs"].as_array().unwrap(), json!({"id": "1", "running": 1, "failed": 1}));
    call(&scratch, 0, SUBMIT);
    assert_has(&scratch.read("jobs/3.sh"), &["shards=(1)"]);
    assert_has(&scratch.read("jobs/4.args"), &["--dependency=afterany:1:3\n"]);

    // The same ids in another folder are other jobs.
    set_queue(&scratch, "elsewhere", &[("3_0", "RUNNING")]);
    assert_has(&call(&scratch, 0, "status s").0, &["array job 3: 1 ended", "To finish"]);
}

#[test]
fn the_status_of_a_pipelines_study_shows_the_pipelines_jobs() {
    let scratch = Scratch::with_config(CONFIG);
    scratch.write("p.yaml", "[s.yaml]");
    call(&scratch, 0, "submit p.yaml --out p --shards 1");
    set_queue(&scratch, "p", &[("1_0", "RUNNING")]);
    assert_has(&call(&scratch, 0, "status p/s").0, &["array job 1: 1 running"]);
}

#[test]
fn a_frozen_config_rereads_exactly_whatever_its_text() {
    for title in [r"a\_b", r"\Nx\L\P\uFEFF\x7f", r" \t1.10\n\n", r"🦠\_: #", "1.10"] {
        let scratch = Scratch::with_config(&CONFIG.replace('{', "{ ").replacen(
            "{ ",
            &format!("{{title: \"{title}\", "),
            1,
        ));
        call(&scratch, 0, "submit s.yaml --out s --shards 1");
        ended(0, &mut scratch.fake_task(1, 0));
        ended(0, &mut scratch.fake_task(2, 0));
    }
}

#[test]
fn a_job_uses_no_more_threads_than_it_has_cpus() {
    let scratch = Scratch::with_config(CONFIG);
    for (index, variables) in [
        &[("SLURM_JOB_ID", "7"), ("SLURM_CPUS_ON_NODE", "1")][..],
        &[("SLURM_JOB_ID", "7"), ("SLURM_JOB_CPUS_PER_NODE", "1(x2),8")],
        &[("SLURM_CPUS_ON_NODE", "8"), ("SLURM_STEP_NUM_TASKS", "8")],
    ]
    .iter()
    .enumerate()
    {
        let mut run = scratch.command(&format!("run s.yaml --out s{index}"));
        run.env_remove("SLURM_CPUS_PER_TASK").envs(variables.iter().copied());
        assert_has(&ended(0, &mut run).1, &["on 1 thread "]);
    }
}

#[test]
fn a_task_keeps_its_shards_only_in_states_from_which_it_can_still_work() {
    let scratch = Scratch::with_config(CONFIG);
    call(&scratch, 0, SUBMIT);
    for (states, shown, is_in_hand) in [
        ("PENDING REQUEUED REQUEUE_FED REQUEUE_HOLD RESV_DEL_HOLD SPECIAL_EXIT", "queued", true),
        ("EXPEDITING STOPPED SUSPENDED", "queued", true),
        ("RUNNING CONFIGURING POWER_UP_NODE RESIZING SIGNALING REVOKED", "running", true),
        ("COMPLETING STAGE_OUT", "ended", false),
        ("COMPLETED", "completed", false),
        ("BOOT_FAIL CANCELLED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY", "failed", false),
        ("PREEMPTED TIMEOUT", "failed", false),
    ] {
        for state in states.split(' ') {
            set_queue(&scratch, "s", &[("1_[0-1]", state), ("2", state)]);
            let calls = call(&scratch, 0, &format!("{SUBMIT} --dry-run --max-array-size 2")).0;
            assert_eq!(calls.matches("sbatch ").count(), if is_in_hand { 0 } else { 2 }, "{state}");
            assert_has(&call(&scratch, 0, "status s").0, &[&format!("array job 1: 2 {shown}")]);
        }
    }
}

#[test]
fn the_sibling_or_the_accounts_say_what_a_revoked_or_completing_job_does() {
    let scratch = Scratch::with_config(CONFIG);
    call(&scratch, 0, SUBMIT);
    let status = || call(&scratch, 0, "status s").0;
    for lines in [[("2", "REVOKED"), ("2", "PENDING")], [("2", "PENDING"), ("2", "REVOKED")]] {
        set_queue(&scratch, "s", &lines);
        assert_has(&status(), &["report job 2: queued"]);
    }
    set_queue(&scratch, "s", &[("1_0", "CANCELLED by 7"), ("1_1", "REQUEUED"), ("2", "COMPLETED")]);
    std::fs::rename(scratch.path("queue"), scratch.path("accounts")).unwrap();
    set_queue(&scratch, "s", &[("1_[0-1]", "COMPLETING"), ("2", "REVOKED")]);
    assert_has(&status(), &["array job 1: 1 queued, 1 failed", "report job 2: completed"]);
    call(&scratch, 0, SUBMIT);
    assert_has(&scratch.read("jobs/3.sh"), &["shards=(0)"]);
}
