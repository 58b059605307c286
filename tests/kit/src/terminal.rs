//! A pseudo-terminal that stands in for a serial port.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Write},
    os::{fd::OwnedFd, unix::fs::OpenOptionsExt},
    path::{Path, PathBuf},
};

use nix::{
    fcntl::OFlag,
    pty::{grantpt, posix_openpt, ptsname_r, unlockpt},
    sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr},
};

/// No child of another test may inherit an end, or the terminal would outlive its test.
const FLAGS: OFlag = OFlag::O_NOCTTY.union(OFlag::O_NONBLOCK).union(OFlag::O_CLOEXEC);

/// A raw pseudo-terminal. Neither end blocks.
pub struct Terminal {
    /// The end of the device, which the test plays.
    pub device: File,
    /// The host's end. It is held open, so that the terminal does not hang up between one host and the next.
    pub line: File,
    /// What the host opens.
    pub path: PathBuf,
}

impl Terminal {
    /// Makes a new one.
    pub fn create() -> io::Result<Self> {
        let device = posix_openpt(FLAGS | OFlag::O_RDWR)?;
        grantpt(&device).and_then(|()| unlockpt(&device))?;
        let path = PathBuf::from(ptsname_r(&device)?);
        let line = Self::open_port(&path)?;
        // A new terminal would echo what the device says back to it.
        let mut settings = tcgetattr(&line)?;
        cfmakeraw(&mut settings);
        tcsetattr(&line, SetArg::TCSANOW, &settings)?;
        Ok(Self { device: OwnedFd::from(device).into(), line, path })
    }

    /// What the host has written, which may be nothing.
    pub fn read(&self) -> io::Result<Vec<u8>> {
        Self::waiting(&self.device).ok_or(ErrorKind::BrokenPipe.into())
    }

    /// Moves as many of `bytes` to the host as there is room for.
    pub fn write(&self, bytes: &mut Vec<u8>) -> io::Result<()> {
        if !bytes.is_empty() {
            match (&self.device).write(bytes) {
                Ok(len) => drop(bytes.drain(..len)),
                Err(error) if would_block(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Opens the host's end of any terminal, such as an emulated dongle's.
    pub fn open_port(path: &Path) -> io::Result<File> {
        File::options().read(true).write(true).custom_flags(FLAGS.bits()).open(path)
    }

    /// What can be read from an end at once, or `None` if the other end has gone.
    pub fn waiting(mut end: &File) -> Option<Vec<u8>> {
        let mut buffer = [0; 4096];
        match end.read(&mut buffer) {
            Ok(len) => (len > 0).then(|| buffer[..len].into()),
            Err(error) => would_block(&error).then(Vec::new),
        }
    }
}

fn would_block(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
