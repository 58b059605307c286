//! `file:` sensors.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nix::fcntl::OFlag;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

use super::Fault;
use crate::domain::sensor_output::MAX_BYTES;

enum Opened {
    Read(Vec<u8>),
    /// A named pipe, whose writer may never come. No thread is spent on waiting for it.
    Pipe(File),
}

/// The file's bytes, or enough of them to tell that there are too many.
pub(super) async fn read(path: PathBuf, thread: Arc<Semaphore>) -> Result<Vec<u8>, Fault> {
    let (permit, name) = (thread.acquire_owned().await, path.display().to_string());
    let read = async {
        let work = move || {
            let _permit = permit;
            open(&path)
        };
        match spawn_blocking(work).await?? {
            Opened::Read(bytes) => Ok(bytes),
            Opened::Pipe(file) => {
                let mut bytes = Vec::new();
                pipe::Receiver::from_file(file)?.take(MAX_BYTES + 1).read_to_end(&mut bytes).await?;
                io::Result::Ok(bytes)
            }
        }
    };
    read.await.map_err(|error| format!("cannot read {name}: {error}; check the path, its owner and the wiring"))
}

fn open(path: &Path) -> io::Result<Opened> {
    let file = File::options().read(true).custom_flags((OFlag::O_NONBLOCK | OFlag::O_NOCTTY).bits()).open(path)?;
    if file.metadata()?.file_type().is_fifo() {
        return Ok(Opened::Pipe(file));
    }
    let mut bytes = Vec::new();
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(Opened::Read(bytes))
}
