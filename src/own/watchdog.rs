//! A shell that cleans up after one call of a command, even if this process is killed.
//!
//! It reads the state of the command from a pipe. The system closes that pipe however this process
//! ends, and the shell then kills what is left of the command, and removes the call's folder.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};

/// In the environment of the command, and so of its descendants. Through `/proc` it finds those
/// that have left the command's process group, as `timeout` and `setsid` make them do.
const MARK: &str = "SPREADLAB_CALL";

/// The search is repeated, as a process may start another before it is killed.
const SCRIPT: &str = r#"trap '' HUP INT QUIT TERM
search= group=
while read -r word; do
  case $word in
    starting) search='1 2 3 4 5' ;;
    killed) group= ;;
    exited) search= group= ;;
    finish) break ;;
    *) group=$word ;;
  esac
done
[ -z "$group" ] || kill -s KILL -- "-$group"
for _ in $search; do
  found=$(grep -lF "$MARK=$CALL" /proc/[0-9]*/environ | cut -d/ -f3)
  [ -n "$found" ] || break
  kill -s KILL $found
done
rm -rf -- "$FOLDER"
"#;

/// What the watchdog is told of the command.
pub enum CommandState {
    Starting,
    /// With the id of its process group.
    Running(u32),
    /// It ended by itself. What it has moved out of its group on purpose, such as a server, stays.
    Exited,
    /// It timed out or was cancelled, and its group has been killed.
    Killed,
}

pub struct Watchdog {
    /// The random name of the call's folder.
    call: OsString,
    /// Absent where there is no shell, and once it has finished.
    shell: Mutex<Option<Child>>,
}

impl Watchdog {
    /// `folder` is an absolute path.
    pub fn start(folder: &Path) -> Self {
        let call = folder.file_name().unwrap_or_default().to_owned();
        let mut shell = Command::new("/bin/sh");
        // With no path among its arguments, it outlives a kill of all that mentions our name.
        shell.args(["-c", SCRIPT]).env("FOLDER", folder).env("MARK", MARK).env("CALL", &call);
        shell.env_remove(MARK).current_dir("/");
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut shell, 0);
        Self { call, shell: Mutex::new(shell.spawn().ok()) }
    }

    /// Lets the watchdog recognise the command's descendants.
    pub fn mark(&self, command: &mut Command) {
        command.env(MARK, &self.call);
    }

    pub fn tell(&self, stage: CommandState) {
        self.send(&match stage {
            CommandState::Starting => "starting".into(),
            CommandState::Running(group) => group.to_string(),
            CommandState::Exited => "exited".into(),
            CommandState::Killed => "killed".into(),
        });
    }

    /// Has it clean up now, and waits for that.
    pub fn finish(&self) {
        // Closing the pipe would not do, as a fork of this process may hold it open.
        self.send("finish");
        if let Some(mut shell) = self.shell.lock().unwrap_or_else(PoisonError::into_inner).take() {
            _ = shell.wait();
        }
    }

    fn send(&self, word: &str) {
        let mut shell = self.shell.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pipe) = shell.as_mut().and_then(|shell| shell.stdin.as_mut()) {
            _ = pipe.write_all(format!("{word}\n").as_bytes());
        }
    }
}
