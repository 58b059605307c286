//! Keeps a sink's or a node's frame counter in the data folder. The protocol says when to write it, and what.

use catchment_protocol::NodeId;
use tokio::task::{JoinHandle, spawn_blocking};

use crate::sys::data_dir::DataDir;

pub(crate) struct CounterFile {
    data_dir: DataDir,
    station: NodeId,
    writing: Option<JoinHandle<()>>,
}

impl CounterFile {
    pub(crate) fn new(data_dir: DataDir, station: NodeId) -> Self {
        Self { data_dir, station, writing: None }
    }

    /// The counter for this run's first packet.
    pub(crate) fn read(&self) -> u32 {
        self.data_dir.frame_counter(self.station)
    }

    /// Starts to write the counter for the next run. [`Self::saved`] tells when that has ended.
    pub(crate) fn save(&mut self, counter: u32) {
        let (data_dir, station) = (self.data_dir.clone(), self.station);
        self.writing = Some(spawn_blocking(move || {
            if let Err(error) = data_dir.keep_frame_counter(station, counter) {
                tracing::warn!(
                    "cannot save the frame counter of station {station}; check the data folder's disk: {error}"
                );
            }
        }));
    }

    pub(crate) fn is_saving(&self) -> bool {
        self.writing.is_some()
    }

    /// Ends when a write has, well or badly. With none under way it never does. Cancel-safe.
    pub(crate) async fn saved(&mut self) {
        let Some(writing) = &mut self.writing else { return std::future::pending().await };
        let _ = writing.await;
        self.writing = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_next_run_of_that_station_alone_reads_what_was_saved() {
        let dir = tempfile::tempdir().unwrap();
        let open = |id| CounterFile::new(DataDir::prepare(dir.path()).unwrap(), NodeId::new(id).unwrap());
        let mut file = open(1);
        file.save(70_000);
        assert!(file.is_saving());
        file.saved().await;
        assert_eq!((file.is_saving(), open(1).read(), open(2).read()), (false, 70_000, 0));
    }
}
