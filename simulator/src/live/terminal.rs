//! The dongle's end of a pseudo-terminal. Nothing here blocks.

use std::{
    fs::File,
    io::{self, Read, Write},
    os::fd::{AsFd, BorrowedFd, OwnedFd},
    path::{Path, PathBuf},
};

use nix::{
    fcntl::{FcntlArg, FdFlag, OFlag, fcntl},
    pty::{OpenptyResult, openpty},
    sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr},
    unistd::ttyname,
};

#[derive(Debug)]
pub(super) struct Terminal {
    master: File,
    /// Held open, so that the terminal does not hang up between one host and the next.
    _slave: OwnedFd,
    path: PathBuf,
}

impl Terminal {
    pub(super) fn open() -> io::Result<Self> {
        let OpenptyResult { master, slave } = openpty(None, None)?;
        for end in [&master, &slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
        }
        fcntl(&master, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        // Raw mode, since a new terminal would echo the dongle's output back to it.
        let mut settings = tcgetattr(&slave)?;
        cfmakeraw(&mut settings);
        tcsetattr(&slave, SetArg::TCSANOW, &settings)?;
        Ok(Self { master: master.into(), path: ttyname(&slave)?, _slave: slave })
    }

    /// What the host opens.
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// What the host has written, which may be nothing.
    pub(super) fn read<'a>(&self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let len = none_if_blocked((&self.master).read(buffer))?;
        Ok(&buffer[..len])
    }

    /// Moves as many of `bytes` to the host as there is room for.
    pub(super) fn write(&self, bytes: &mut Vec<u8>) -> io::Result<()> {
        if !bytes.is_empty() {
            let len = none_if_blocked((&self.master).write(bytes))?;
            bytes.drain(..len);
        }
        Ok(())
    }
}

impl AsFd for Terminal {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.master.as_fd()
    }
}

fn none_if_blocked(result: io::Result<usize>) -> io::Result<usize> {
    match result {
        Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => Ok(0),
        other => other,
    }
}
