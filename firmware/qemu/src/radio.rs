//! A radio whose air is the host. It serves both as a plain radio and as one that keeps time.

use core::{
    cell::Cell,
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll, Waker},
};

use catchment_firmware::{
    FrameBuffer, Radio,
    timed::{Arrival, TimedRadio, now, sleep_until},
};
use catchment_protocol::device::{Ticks, airtime};
use embassy_futures::select::{Either, select};

use crate::{clock, host};

#[derive(Default)]
pub(crate) struct Air {
    is_listening: Cell<bool>,
    heard: Cell<Option<FrameBuffer>>,
}

impl Air {
    /// Runs the node, and lets time pass whenever it has nothing to do.
    pub(crate) fn block_on<T>(&self, mut node: Pin<&mut impl Future<Output = T>>) -> T {
        loop {
            if let Poll::Ready(output) = node.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                return output;
            }
            let (now, heard) = host::wait(clock::take_alarm(), self.is_listening.take());
            clock::set(now);
            self.heard.set(heard);
        }
    }
}

impl Radio for &Air {
    async fn receive(&mut self, frame: &mut FrameBuffer) {
        *frame = poll_fn(|_| {
            let heard = self.heard.take();
            self.is_listening.set(heard.is_none());
            heard.map_or(Poll::Pending, Poll::Ready)
        })
        .await;
    }

    async fn try_send(&mut self, frame: &[u8]) -> bool {
        self.is_listening.set(false);
        sleep_until(now() + airtime(frame.len())).await;
        host::send(frame);
        true
    }
}

impl TimedRadio for &Air {
    async fn listen(&mut self, from: Ticks, until: Ticks, frame: &mut FrameBuffer) -> Option<Arrival> {
        if from > now() {
            sleep_until(from).await;
        }
        let ended = select(self.receive(frame), sleep_until(until)).await;
        self.is_listening.set(false);
        matches!(ended, Either::First(())).then(|| Arrival { began: now() - airtime(frame.len()), rssi_dbm: None })
    }

    async fn send(&mut self, at: Ticks, frame: &[u8], _assess: bool) -> bool {
        if at > now() {
            sleep_until(at).await;
        }
        self.try_send(frame).await
    }

    fn power_down(&mut self) {}
}
