//! A program with all that it starts, which ends when we say so, or when we end.

use std::io;
use std::process::{Child, Command};

pub struct ProcessGroup {
    pub program: Child,
    /// The leader of its process group. It waits for a line or for the end of a pipe from us, and then kills the
    /// group. A signal to our own group, such as Ctrl-C, would not reach that one.
    #[cfg(unix)]
    watchdog: Child,
}

#[cfg(unix)]
impl ProcessGroup {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;

        let mut watchdog = Command::new("/bin/sh");
        watchdog.args(["-c", "trap '' HUP INT TERM; read line; kill -s KILL 0"]).process_group(0);
        let mut watchdog =
            watchdog.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        match command.process_group(watchdog.id() as i32).spawn() {
            Ok(program) => Ok(Self { program, watchdog }),
            Err(error) => watchdog.kill().and_then(|()| watchdog.wait()).and(Err(error)),
        }
    }

    fn kill(&mut self) -> io::Result<()> {
        self.watchdog.stdin.take().map(|mut pipe| io::Write::write_all(&mut pipe, b"\n"));
        self.watchdog.wait().map(drop)
    }
}

#[cfg(not(unix))]
impl ProcessGroup {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        Ok(Self { program: command.spawn()? })
    }

    fn kill(&mut self) -> io::Result<()> {
        if self.program.try_wait()?.is_none() {
            Command::new("taskkill").args(["/T", "/F", "/PID", &self.program.id().to_string()]).output()?;
        }
        Ok(())
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        let _ = self.kill();
        // The program may have left its group.
        let _ = self.program.kill().and_then(|()| self.program.wait());
    }
}
