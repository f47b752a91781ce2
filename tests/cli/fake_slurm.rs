//! Stand-ins for Slurm's clients, so that no test but those on the test cluster calls a real one.
//!
//! `sbatch` keeps the arguments and the script of job N in `jobs/N.args` and `jobs/N.sh`. It runs
//! `before-sbatch` first, if that exists, with `$n` the job's number. `squeue` prints the lines of
//! the file `queue`, `sacct` those of `accounts` or else fails, and `scontrol` allows arrays of 2.

use crate::support::*;
use std::process::Command;

const SBATCH: &str = r#"#!/bin/bash
n=$(($(ls jobs | wc -l) / 2 + 1))
script=$(cat)
[ -e before-sbatch ] && . ./before-sbatch
for word; do
  case $word in
    --partition=typo) echo "sbatch: error: invalid partition specified: typo" >&2; exit 1 ;;
    --test-only) echo "sbatch: Job 9 to start at noon" >&2; exit 0 ;;
    --quiet | -Q) quiet=1 ;;
    --clusters=*) cluster=";${word##*[=,]}" ;;
  esac
done
printf '%s\n' "$@" > jobs/$n.args
printf '%s\n' "$script" > jobs/$n.sh
[ -n "$quiet" ] || echo "$n$cluster"
"#;

const CLIENTS: [(&str, &str); 4] = [
    ("sbatch", SBATCH),
    ("scontrol", "#!/bin/sh\necho 'MaxArraySize = 2'\n"),
    ("squeue", "#!/bin/sh\n[ ! -e queue ] || cat queue\n"),
    ("sacct", "#!/bin/sh\ncat accounts\n"),
];

impl Scratch {
    /// The program, with the stand-ins first on its path.
    pub fn on_fake_cluster(&self, line: &str) -> Command {
        if !self.path("bin").exists() {
            ["bin", "jobs"].iter().for_each(|name| std::fs::create_dir(self.path(name)).unwrap());
            // A child process writes the file, because a file that any thread of ours has open for
            // writing cannot be run.
            for (name, script) in CLIENTS {
                let mut write = Command::new("sh");
                write.args(["-c", "printf %s \"$1\" > \"$0\" && chmod 755 \"$0\""]);
                ended(0, write.arg(self.path("bin").join(name)).arg(script));
            }
        }
        let mut command = self.command(line);
        let path = std::env::var("PATH").unwrap();
        command.env("PATH", format!("{}:{path}", self.path("bin").display()));
        command
    }

    /// The number of jobs that the stand-in has accepted.
    pub fn fake_jobs(&self) -> usize {
        self.times("jobs").len() / 2
    }

    /// The script of an accepted job, ready to run as one of its tasks.
    pub fn fake_task(&self, job: usize, task: usize) -> Command {
        let mut command = Command::new("bash");
        command.arg(self.path(&format!("jobs/{job}.sh")));
        command.env("SLURM_ARRAY_TASK_ID", task.to_string()).env("SLURM_CPUS_PER_TASK", "1");
        command
    }
}
