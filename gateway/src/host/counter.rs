//! Keeps a sink's or a node's frame counter rising across restarts, with one write for many frames.

use catchment_protocol::{COUNTER_BLOCK, NodeId};
use tokio::task::{JoinHandle, spawn_blocking};

use crate::sys::data_dir::DataDir;

/// The counters that a station may use before the data folder must be written again.
pub(crate) struct CounterReservation {
    data_dir: DataDir,
    station: NodeId,
    /// The first counter of the block that was reserved last.
    from: u32,
}

impl CounterReservation {
    /// Reserves a block after that of the last run, and gives its first counter.
    pub(crate) async fn resume(data_dir: DataDir, station: NodeId) -> (Self, u32) {
        let from = data_dir.frame_counter(station);
        let reservation = Self { data_dir, station, from };
        let _ = reservation.write().await;
        (reservation, from)
    }

    /// Reserves again once half of the block is used, which leaves the disk minutes to do it in.
    pub(crate) fn renew(&mut self, counter: u32) -> Option<JoinHandle<()>> {
        (counter.wrapping_sub(self.from) >= COUNTER_BLOCK / 2).then(|| {
            self.from = counter;
            self.write()
        })
    }

    /// A failure does not silence the station: nonces also hold random bytes, and neighbours correct a stale counter.
    fn write(&self) -> JoinHandle<()> {
        let (data_dir, station, end) = (self.data_dir.clone(), self.station, self.from.wrapping_add(COUNTER_BLOCK));
        spawn_blocking(move || {
            if let Err(error) = data_dir.keep_frame_counter(station, end) {
                tracing::warn!(
                    "cannot save the frame counter of station {station}; check the data folder's disk: {error}"
                );
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_restart_goes_on_past_every_counter_that_was_used() {
        let dir = tempfile::tempdir().unwrap();
        let resume = || CounterReservation::resume(DataDir::prepare(dir.path()).unwrap(), NodeId::MAX);
        assert_eq!(resume().await.1, 0);
        let (mut reservation, first) = resume().await;
        assert_eq!(first, COUNTER_BLOCK);
        assert!(reservation.renew(first + 1000).is_none());
        let late = first + COUNTER_BLOCK - 1;
        reservation.renew(late).unwrap().await.unwrap();
        assert_eq!(resume().await.1, late + COUNTER_BLOCK);
    }
}
