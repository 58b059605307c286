//! The bounded queue of events from a radio's task to its owner.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use tokio::sync::mpsc;

use crate::{FrameFault, RadioEvent};

/// How many events can wait: some seconds of a busy channel. More would only hand over frames that their senders have
/// already sent again.
const CAPACITY: usize = 1024;
/// Places that frames may not take, so that a flood of them holds up no outcome or change of state.
const RESERVED: usize = 64;

pub(crate) fn channel() -> (Outbox, Inbox) {
    let (sender, receiver) = mpsc::channel(CAPACITY);
    let dropped = Arc::new(AtomicU64::new(0));
    (Outbox { sender, dropped: dropped.clone() }, Inbox { receiver, dropped })
}

/// The sending end, which the radio's task holds.
#[derive(Debug)]
pub(crate) struct Outbox {
    sender: mpsc::Sender<RadioEvent>,
    dropped: Arc<AtomicU64>,
}

impl Outbox {
    /// Queues an event. If there is no room, a frame is dropped and counted, since its sender will try again. Any other
    /// event waits.
    pub(crate) async fn send(&self, mut event: RadioEvent) {
        if let RadioEvent::Received(received) = &mut event {
            received.read_at = Some(std::time::Instant::now());
        }
        if matches!(event, RadioEvent::Received(_) | RadioEvent::Rejected(_)) && self.sender.capacity() <= RESERVED {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        } else {
            // Sending fails only if the `Radio` is gone, and then nobody wants the event.
            let _ = self.sender.send(event).await;
        }
    }
}

/// The receiving end, which the [`Radio`](crate::Radio) holds.
#[derive(Debug)]
pub(crate) struct Inbox {
    receiver: mpsc::Receiver<RadioEvent>,
    dropped: Arc<AtomicU64>,
}

impl Inbox {
    /// The next event, or `None` once the task has ended. Dropped frames are reported once the queue is empty.
    pub(crate) async fn next(&mut self) -> Option<RadioEvent> {
        if self.receiver.is_empty() && self.dropped.load(Ordering::Relaxed) > 0 {
            self.dropped.fetch_sub(1, Ordering::Relaxed);
            return Some(RadioEvent::Rejected(FrameFault::Overflow));
        }
        self.receiver.recv().await
    }
}

#[cfg(test)]
mod tests {
    use catchment_protocol::TransmitOutcome;

    use super::*;

    #[tokio::test]
    async fn a_frame_that_waited_for_its_owner_keeps_the_time_at_which_it_came() {
        use catchment_protocol::{Instant, NodeId};

        let settings = crate::RadioSettings { channel: 15, pan_id: 1, address: NodeId::MAX };
        let bytes = [0x41, 0x88, 0, 1, 0, 0xFF, 0xFF, 7, 0];
        let (outbox, mut inbox) = channel();
        outbox.send(RadioEvent::Received(crate::Received::from_mac(&bytes, Some(-60), &settings).unwrap())).await;
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
        let Some(RadioEvent::Received(received)) = inbox.next().await else { panic!("the frame is lost") };
        let reception = received.reception(Instant::from_millis(0));
        assert!(reception.at <= Instant::from_millis(-20) && reception.rssi_dbm == Some(-60), "{reception:?}");
    }

    #[tokio::test]
    async fn a_slow_owner_loses_only_frames_and_learns_how_many() {
        let (outbox, mut inbox) = channel();
        for _ in 0..5000 {
            outbox.send(RadioEvent::Rejected(FrameFault::OtherPan)).await;
        }
        outbox.send(RadioEvent::Sent(TransmitOutcome::Sent)).await;
        drop(outbox);

        let mut events = Vec::new();
        while let Some(event) = inbox.next().await {
            events.push(event);
        }
        let count = |wanted: RadioEvent| events.iter().filter(|event| **event == wanted).count();
        let kept = CAPACITY - RESERVED;
        assert_eq!(count(RadioEvent::Rejected(FrameFault::OtherPan)), kept);
        assert_eq!(count(RadioEvent::Rejected(FrameFault::Overflow)), 5000 - kept);
        assert_eq!(count(RadioEvent::Sent(TransmitOutcome::Sent)), 1);
    }
}
