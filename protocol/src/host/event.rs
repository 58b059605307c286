//! What a station asks of its host.

use crate::{SampleRequest, Transmit};

/// Work for a station's host, from `poll_event`. Each kind names the call that answers it.
///
/// A later release sends a new kind only to a host that has asked for it in its [`Config`](crate::Config), or else a
/// kind that needs no answer. So a host can ignore the kinds that it does not know.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Event {
    /// Hand this packet to the radio at once. Answer with `transmit_done`.
    Transmit(Transmit),
    /// Read a sensor. Answer with [`Node::submit_sample`](crate::Node::submit_sample), in any order.
    Sample(SampleRequest),
    /// Store this number as the next boot's [`Identity::frame_counter`](crate::Identity::frame_counter).
    ///
    /// Answer with `counter_saved`, even if the write failed. A failure must not silence a station: nonces also hold
    /// random bytes, and neighbours correct a stale counter.
    SaveCounter(u32),
    /// Make sure that a reset cannot lose what [`Node::records`](crate::Node::records) gives now. Answer with
    /// [`Node::records_saved`](crate::Node::records_saved). Until then the node does not acknowledge them.
    SaveRecords,
    /// Sync these reports to disk. Answer with [`Sink::acknowledge`](crate::Sink::acknowledge), or not at all if
    /// they could not be stored.
    #[cfg(feature = "sink")]
    Deliver(crate::Delivery),
}
