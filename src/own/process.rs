//! Runs a program to its end, and leaves nothing of it running.

use super::watchdog::{CommandState, Watchdog};
use crate::error::Result;
use crate::files::Cancel;
use std::io;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

pub enum Ending {
    NotStarted(io::Error),
    Exited(ExitStatus),
    TimedOut(Duration),
}

/// The program leads a process group of its own, so that its children end with it.
#[cfg(unix)]
mod group {
    use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Command};

    pub fn spawn(command: &mut Command) -> std::io::Result<Child> {
        command.process_group(0).spawn()
    }

    pub fn killer(child: &Child) -> impl FnOnce() + Send + use<> {
        let group = Pid::from_child(child);
        move || _ = kill_process_group(group, Signal::KILL)
    }

    /// It is not reaped, so that no other process can take the id of its group.
    pub fn has_ended(child: &mut Child) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        !matches!(waitid(WaitId::Pid(Pid::from_child(child)), options), Ok(None))
    }
}

/// Only the program itself can be ended here, by the thread that waits for it.
#[cfg(not(unix))]
mod group {
    use std::process::{Child, Command};

    pub fn spawn(command: &mut Command) -> std::io::Result<Child> {
        command.spawn()
    }

    pub fn killer(_: &Child) -> impl FnOnce() + Send + use<> {
        || ()
    }

    pub fn has_ended(child: &mut Child) -> bool {
        !matches!(child.try_wait(), Ok(None))
    }
}

/// Fails only if the run is cancelled.
pub fn run(
    command: &mut Command,
    timeout: Option<Duration>,
    watchdog: &Watchdog,
    cancel: &Cancel,
) -> Result<Ending> {
    let (started, kill) = cancel.with_cleanup(|| {
        watchdog.mark(command);
        watchdog.tell(CommandState::Starting);
        let child: io::Result<Child> = group::spawn(command);
        watchdog.tell(
            child.as_ref().map_or(CommandState::Exited, |child| CommandState::Running(child.id())),
        );
        let killer = child.as_ref().ok().map(group::killer);
        (child, move || killer.into_iter().for_each(|kill| kill()))
    })?;
    let mut child = match started {
        Ok(child) => child,
        Err(cause) => return Ok(Ending::NotStarted(cause)),
    };
    let (start, mut exceeded) = (Instant::now(), None);
    while !group::has_ended(&mut child) && exceeded.is_none() && cancel.check().is_ok() {
        std::thread::sleep(
            (start.elapsed() / 20).clamp(Duration::from_micros(200), Duration::from_millis(50)),
        );
        exceeded = timeout.filter(|limit| start.elapsed() > *limit);
    }
    drop(kill);
    let was_stopped = exceeded.is_some() || cancel.check().is_err();
    watchdog.tell(if was_stopped { CommandState::Killed } else { CommandState::Exited });
    _ = child.kill();
    let status = child.wait();
    cancel.check()?;
    Ok(match (status, exceeded) {
        (Ok(status), Some(limit)) if !status.success() => Ending::TimedOut(limit),
        (status, _) => status.map_or_else(Ending::NotStarted, Ending::Exited),
    })
}
