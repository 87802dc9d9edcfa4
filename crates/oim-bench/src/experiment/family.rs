//! A program with all that it starts, which ends when we say so, or when we end.

use std::io;
use std::process::{Child, Command};

pub struct Family {
    pub program: Child,
    /// The leader of its process group. It waits for a line or for the end of a pipe from us, and then kills the
    /// group. A signal to our own group, such as Ctrl-C, would not reach that one.
    #[cfg(unix)]
    keeper: Child,
}

#[cfg(unix)]
impl Family {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;

        let mut keeper = Command::new("/bin/sh");
        keeper.args(["-c", "trap '' HUP INT TERM; read line; kill -s KILL 0"]).process_group(0);
        let mut keeper = keeper.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        match command.process_group(keeper.id() as i32).spawn() {
            Ok(program) => Ok(Self { program, keeper }),
            Err(error) => keeper.kill().and_then(|()| keeper.wait()).and(Err(error)),
        }
    }

    fn kill(&mut self) -> io::Result<()> {
        self.keeper.stdin.take().map(|mut pipe| io::Write::write_all(&mut pipe, b"\n"));
        self.keeper.wait().map(drop)
    }
}

#[cfg(not(unix))]
impl Family {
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

impl Drop for Family {
    fn drop(&mut self) {
        let _ = self.kill();
        // The program may have left its group.
        let _ = self.program.kill().and_then(|()| self.program.wait());
    }
}
