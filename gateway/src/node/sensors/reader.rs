//! Reads a source once, within the time allowed.

use std::sync::Arc;
use std::time::Duration;

use catchment_input::format_duration;
use catchment_protocol::Value;
use tokio::sync::Semaphore;

use super::{Fault, Source, command, file};
use crate::domain::sensor_output;

#[derive(Clone)]
pub(in crate::node) struct Reader {
    source: Source,
    timeout: Duration,
    /// Held by the thread that reads the source's file, so that a read which hangs in the kernel ties up one thread
    /// only.
    thread: Arc<Semaphore>,
}

impl Reader {
    pub(in crate::node) fn new(source: Source, timeout: Duration) -> Self {
        Self { source, timeout, thread: Arc::new(Semaphore::new(1)) }
    }

    /// `None` if the source gave nothing.
    pub(in crate::node) async fn read(&self) -> Result<Option<Value>, Fault> {
        let read = async {
            match self.source.clone() {
                Source::File { path, scale } => {
                    sensor_output::parse(&file::read(path, Arc::clone(&self.thread)).await?, scale)
                }
                Source::Exec(command) => sensor_output::parse(&command::run(command).await?, 1.0),
            }
        };
        tokio::time::timeout(self.timeout, read).await.unwrap_or_else(|_| {
            let timeout = format_duration(self.timeout);
            Err(format!("it gave no answer in {timeout}; if it needs longer, raise --sensor-timeout"))
        })
    }
}
