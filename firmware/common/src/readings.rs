//! Reads the sensors and the battery, one at a time, while the radio works.

use core::{
    cell::{Cell, RefCell},
    convert::Infallible,
    future::poll_fn,
    task::Poll,
};

use catchment_protocol::{
    MAX_INTERESTS, Sample, SampleRequest,
    device::{
        Device, Ticks,
        gauge::{self, Gauge},
    },
};
use embassy_time::{Duration, with_timeout};
use heapless::Vec;

use crate::{Sensors, clock::now};

/// Sensors are read one at a time, so one that hangs delays the others by this much.
const SENSOR_TIMEOUT: Duration = Duration::from_secs(5);

enum Job {
    Sample(SampleRequest),
    Battery,
}

#[derive(Clone, Copy)]
enum Reading {
    Sample(SampleRequest, Sample),
    Charge(Option<u8>),
}

/// What the loop and the reader share. Both run in one task, which polls the reader whenever it waits, so neither
/// needs to wake the other.
pub(crate) struct Readings {
    /// The samples that wait for their turn, oldest first, and one for each interest at most.
    requests: RefCell<Vec<SampleRequest, MAX_INTERESTS>>,
    /// When the battery is next read, if there is one. That waits for a time when the node is awake anyway.
    battery_due: Cell<Option<Ticks>>,
    finished: Cell<Option<Reading>>,
}

impl Readings {
    pub(crate) fn new(has_battery: bool) -> Self {
        Self {
            requests: RefCell::default(),
            battery_due: Cell::new(has_battery.then_some(0)),
            finished: Cell::new(None),
        }
    }

    /// A request takes the place of an older one of its interest: a sensor read now would give that one a wrong time.
    pub(crate) fn ask(&self, request: SampleRequest) {
        let mut requests = self.requests.borrow_mut();
        if let Some(older) = requests.iter_mut().find(|waiting| waiting.interest == request.interest) {
            *older = request;
            return;
        }
        if requests.is_full() {
            // The node has no more interests than this holds, so some request is for one that has ended.
            requests.remove(0);
        }
        let _ = requests.push(request);
    }

    /// The reader. It goes on to the next job once the last reading has been handed to the device.
    pub(crate) async fn read<S: Sensors>(&self, sensors: &mut S) -> Infallible {
        let mut gauge = Gauge::default();
        loop {
            let reading = match poll_fn(|_| self.next_job().map_or(Poll::Pending, Poll::Ready)).await {
                Job::Sample(request) => {
                    let sample = with_timeout(SENSOR_TIMEOUT, sensors.read(S::NAMES[request.sensor])).await;
                    Reading::Sample(request, sample.unwrap_or(Sample::Failed))
                }
                Job::Battery => {
                    let millivolts = with_timeout(SENSOR_TIMEOUT, sensors.battery_millivolts()).await;
                    Reading::Charge(gauge.update(millivolts.ok().flatten()))
                }
            };
            self.finished.set(Some(reading));
        }
    }

    fn next_job(&self) -> Option<Job> {
        if self.is_finished() {
            return None;
        }
        if self.battery_due.get().is_some_and(|due| due <= now()) {
            self.battery_due.set(Some(now() + gauge::PERIOD));
            return Some(Job::Battery);
        }
        let mut requests = self.requests.borrow_mut();
        (!requests.is_empty()).then(|| Job::Sample(requests.remove(0)))
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.finished.get().is_some()
    }

    /// Ends when there is a reading. Poll it after the reader.
    pub(crate) async fn finished(&self) {
        poll_fn(|_| if self.is_finished() { Poll::Ready(()) } else { Poll::Pending }).await;
    }

    pub(crate) fn hand_to(&self, device: &mut Device) {
        match self.finished.take() {
            Some(Reading::Sample(request, sample)) => device.submit_sample(now(), request, sample),
            Some(Reading::Charge(percent)) => device.node_mut().set_battery(percent),
            None => {}
        }
    }
}
