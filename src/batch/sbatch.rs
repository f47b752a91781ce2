//! `sbatch`: the user's flags for it, one call of it, and its answer.

use crate::error::{Error, Result, fail, refuse};
use crate::text::shell_quoted;
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// sbatch's short flags that take no value, and so may be joined, as in `-vQ`.
const SWITCHES: &str = "hHIkOQsvVW";

/// The user's flags for sbatch.
#[derive(Clone, Debug, Default)]
pub struct SbatchFlags {
    /// As they are passed on: without `--quiet`, which would hide the job's id.
    pub words: Vec<String>,
    /// The value of `--clusters`.
    pub clusters: Option<String>,
    /// Whether they make sbatch only check or explain, as `--test-only` does.
    pub queues_nothing: bool,
}

/// Whether a word is this long flag. sbatch takes any start of one that is not ambiguous, which
/// is from `shortest` characters on.
fn is_long(word: &str, flag: &str, shortest: usize) -> bool {
    let name = word.split('=').next().unwrap_or_default();
    name.len() >= shortest && flag.starts_with(name)
}

/// Whether a word is one or more short flags without values, of which one is among `wanted`.
fn has_switch(word: &str, wanted: &[char]) -> bool {
    word.strip_prefix('-').is_some_and(|letters| {
        letters.chars().all(|letter| SWITCHES.contains(letter)) && letters.contains(wanted)
    })
}

impl SbatchFlags {
    /// Refuses the flags that would undo what `submit` arranges, and a folder that Slurm cannot log to.
    pub fn new(given: &[String], out: &Path) -> Result<Self> {
        if out.to_string_lossy().contains('\\') {
            refuse!(
                "{}: Slurm drops a backslash from the path of a log; give another --out",
                out.display()
            );
        }
        let mut flags = Self::default();
        for (index, word) in given.iter().enumerate() {
            let is_ours =
                ["--array", "--wrap", "--chdir"].iter().any(|flag| is_long(word, flag, 4));
            if is_ours || word.starts_with("-a") || word.starts_with("-D") {
                refuse!(
                    "{word}: submit sets this itself; use --shards, --max-running and --out instead"
                );
            }
            let joined = match word.strip_prefix("-M") {
                Some(value) => Some(Some(value).filter(|value| !value.is_empty())),
                None => is_long(word, "--clusters", 9).then(|| Some(word.split_once('=')?.1)),
            };
            if let Some(joined) = joined {
                flags.clusters = joined.map(String::from).or(given.get(index + 1).cloned());
            }
            flags.queues_nothing |= has_switch(word, &['h', 'V'])
                || [("--test-only", 4), ("--help", 4), ("--usage", 5), ("--version", 6)]
                    .iter()
                    .any(|(flag, shortest)| is_long(word, flag, *shortest));
            if has_switch(word, &['Q']) {
                flags.words.extend(Some(word.replace('Q', "")).filter(|rest| rest != "-"));
            } else if !is_long(word, "--quiet", 4) {
                flags.words.push(word.clone());
            }
        }
        Ok(flags)
    }
}

/// Whether this machine knows of a cluster. Without one, Slurm's clients search the network.
pub fn is_configured() -> bool {
    ["SLURM_CONF", "SLURM_CONF_SERVER"].iter().any(|name| std::env::var_os(name).is_some())
        || ["/etc/slurm/slurm.conf", "/etc/slurm-llnl/slurm.conf", "/run/slurm/conf/slurm.conf"]
            .iter()
            .any(|path| Path::new(path).exists())
}

/// A job, as `--parsable` names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobId {
    pub id: String,
    /// Given where `--clusters` was.
    pub cluster: Option<String>,
}

impl JobId {
    /// From `ID` or `ID;CLUSTER`.
    fn parse(line: &str) -> Option<Self> {
        let (id, cluster) = line.trim().split_once(';').unwrap_or((line.trim(), ""));
        let cluster = (!cluster.is_empty()).then(|| cluster.into());
        id.parse::<u64>().is_ok().then(|| Self { id: id.into(), cluster })
    }
}

impl std::fmt::Display for JobId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match &self.cluster {
            Some(cluster) => write!(formatter, "{} on {cluster}", self.id),
            None => formatter.write_str(&self.id),
        }
    }
}

/// The arguments of one call of `sbatch`, and the script on its standard input.
pub struct SbatchCall {
    pub arguments: Vec<String>,
    pub script: String,
}

/// What sbatch said to a call that it did not refuse.
pub struct Reply {
    pub job: Option<JobId>,
    /// All its other lines: warnings, and a site's banner.
    pub remarks: Vec<String>,
}

impl SbatchCall {
    /// The call as one would type it.
    pub fn shown(&self) -> String {
        let arguments: Vec<String> =
            self.arguments.iter().map(|argument| shell_quoted(argument)).collect();
        format!("sbatch {} <<'SCRIPT'\n{}SCRIPT\n", arguments.join(" "), self.script)
    }

    pub fn run(&self) -> Result<Reply> {
        let failure = |cause| {
            Error::Failed(format!(
                "cannot run sbatch: {cause}. Submit from a Slurm login node, or see the script with --dry-run"
            ))
        };
        let mut child = Command::new("sbatch")
            .args(&self.arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(failure)?;
        // If sbatch stops reading, its own message says why.
        _ = child.stdin.take().map(|mut input| input.write_all(self.script.as_bytes()));
        let output = child.wait_with_output().map_err(failure)?;
        let printed = String::from_utf8_lossy(&output.stdout);
        let complaints = String::from_utf8_lossy(&output.stderr);
        // With `--wait` the exit code is the job's, so it is the id that shows acceptance.
        let job = printed.lines().rev().find_map(JobId::parse);
        if job.is_none() && !output.status.success() {
            fail!("sbatch refused it: {}", complaints.trim());
        }
        let others = printed.lines().filter(|line| JobId::parse(line).is_none());
        let remarks = others.chain(complaints.lines()).filter(|line| !line.trim().is_empty());
        Ok(Reply { job, remarks: remarks.map(String::from).collect() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flags(line: &str) -> SbatchFlags {
        SbatchFlags::new(&shlex::split(line).unwrap(), "/out".as_ref()).unwrap()
    }

    #[test]
    fn flags_are_recognised_in_every_spelling_that_sbatch_takes() {
        assert_eq!(flags("--quiet -Q --qui -vQ --qos=Q -pQ").words, ["-v", "--qos=Q", "-pQ"]);
        for line in ["-M a,b", "-Ma,b", "--clusters a,b", "--cluster=a,b"] {
            assert_eq!(flags(line).clusters.as_deref(), Some("a,b"), "{line}");
        }
        assert_eq!(flags("--cluster-constraint=x").clusters, None);
        for (line, queues_nothing) in
            [("--test-only", true), ("--test", true), ("-V", true), ("--time=5 --verbose", false)]
        {
            assert_eq!(flags(line).queues_nothing, queues_nothing, "{line}");
        }
    }
}
