//! The loop that joins the node to its board.

use core::{future::pending, pin::pin};

use catchment_protocol::{
    Attribute, Config, Event, Identity, MAX_INTERESTS, MAX_SENSORS, Node, Provision, Reception, Sample, SampleRequest,
    Settings, TransmitOutcome, mac::Endpoint,
};
use embassy_futures::select::{Either3, select3};
use embassy_time::{Duration, Instant, Timer, with_timeout};
use embedded_storage::nor_flash::NorFlash;
use heapless::Vec;
use static_cell::StaticCell;

use crate::{
    FrameBuffer, Radio, Sensors,
    counters::Counters,
    transceiver::{Heard, Transceiver},
};

/// The longest time between two feeds of the watchdog while all is well.
pub const FEED_PERIOD: Duration = Duration::from_secs(1);
/// Sensors are read one at a time, so one that hangs delays the others by this much.
const SENSOR_TIMEOUT: Duration = Duration::from_secs(5);

struct NodeLoop<'a, R, F> {
    node: &'static mut Node,
    transceiver: Transceiver<'a, R>,
    counters: Counters<F>,
    /// The samples that wait for their turn at the sensors, oldest first, and one for each interest at most.
    requests: Vec<SampleRequest, MAX_INTERESTS>,
}

/// Runs the node for ever. `entropy` must be fresh at each boot.
///
/// # Panics
/// If [`Sensors::NAMES`] breaks its limits, or when called twice.
pub async fn run<S: Sensors, F: NorFlash>(
    settings: impl Into<Settings>,
    entropy: [u8; 16],
    radio: &mut impl Radio,
    sensors: &mut S,
    flash: F,
    mut feed_watchdog: impl FnMut(),
) -> ! {
    const { assert!(S::NAMES.len() <= MAX_SENSORS, "a node has at most 16 sensors") };
    let Provision { id, key, pan_id, position, .. } = settings.into().provision;
    let (counters, frame_counter) = Counters::resume(flash, Provision::ADDRESS + F::ERASE_SIZE as u32);
    let node = boot(Config::new(Identity { id, key, entropy, frame_counter }).with_position(position), S::NAMES);
    let transceiver = Transceiver::new(radio, Endpoint::new(pan_id, id), u128::from_le_bytes(entropy) as u64);
    let mut node_loop = NodeLoop { node, transceiver, counters, requests: Vec::new() };
    let mut frame = FrameBuffer::new();
    loop {
        let request = (!node_loop.requests.is_empty()).then(|| node_loop.requests.remove(0));
        let mut reading = pin!(async {
            let Some(request) = request else { return pending().await };
            let sample = with_timeout(SENSOR_TIMEOUT, sensors.read(S::NAMES[request.sensor])).await;
            (request, sample.unwrap_or(Sample::Failed))
        });
        loop {
            feed_watchdog();
            let outcome = node_loop.transceiver.advance(Instant::now).await;
            node_loop.report(outcome);
            node_loop.serve();
            if request.is_none() && !node_loop.requests.is_empty() {
                break;
            }
            let timer = Timer::at(node_loop.deadline());
            match select3(node_loop.transceiver.receive(&mut frame), &mut reading, timer).await {
                Either3::First(rssi_dbm) => node_loop.hear(&frame, rssi_dbm).await,
                Either3::Second((request, sample)) => break node_loop.node.submit_sample(now(), request, sample),
                Either3::Third(()) => node_loop.node.handle_timeout(now()),
            }
        }
    }
}

/// Not inlined, so that the stack which making a node takes is free again while the node runs.
#[inline(never)]
fn boot(config: Config, names: &[&str]) -> &'static mut Node {
    static NODE: StaticCell<Node> = StaticCell::new();
    let sensors: Vec<Attribute, MAX_SENSORS> =
        names.iter().map(|name| name.parse().expect("a sensor's name takes 1 to 32 bytes")).collect();
    NODE.init_with(|| Node::with_config(config, &sensors, now()).expect("`run` has counted the sensors"))
}

impl<R: Radio, F: NorFlash> NodeLoop<'_, R, F> {
    /// Does all that the node asks for.
    fn serve(&mut self) {
        while let Some(event) = self.node.poll_event(now()) {
            match event {
                Event::Transmit(transmit) => {
                    let outcome = self.transceiver.begin(Instant::now(), &transmit);
                    self.report(outcome);
                }
                Event::Sample(request) => self.queue(request),
                Event::SaveCounter(counter) => {
                    if self.counters.save(counter).is_none() {
                        #[cfg(feature = "defmt")]
                        defmt::warn!("the flash would not take the frame counter");
                    }
                    self.node.counter_saved();
                }
                _ => {}
            }
        }
    }

    /// A request takes the place of an older one of its interest: a sensor read now would give that one a wrong time.
    fn queue(&mut self, request: SampleRequest) {
        if let Some(older) = self.requests.iter_mut().find(|waiting| waiting.interest == request.interest) {
            *older = request;
            return;
        }
        if self.requests.is_full() {
            // The node has no more interests than this holds, so some request is for one that has ended.
            self.requests.remove(0);
        }
        let _ = self.requests.push(request);
    }

    fn report(&mut self, outcome: Option<TransmitOutcome>) {
        if let Some(outcome) = outcome {
            self.node.transmit_done(now(), outcome);
        }
    }

    async fn hear(&mut self, bytes: &[u8], rssi_dbm: Option<i8>) {
        let at = now();
        match self.transceiver.hear(Instant::now(), bytes).await {
            // The node logs a frame that it refuses, and there is nobody else to tell.
            Some(Heard::Frame(frame)) => {
                _ = self.node.handle_frame(now(), Reception::new(frame, at).with_rssi(rssi_dbm))
            }
            Some(Heard::Outcome(outcome)) => self.node.transmit_done(now(), outcome),
            None => {}
        }
    }

    fn deadline(&self) -> Instant {
        let transceiver = self.transceiver.deadline();
        // A timer interrupts the receiver, which would then miss the acknowledgement. So the node's timers wait.
        if let Some(deadline) = transceiver.filter(|_| self.transceiver.is_awaiting_ack()) {
            return deadline;
        }
        let latest = Instant::now() + FEED_PERIOD;
        let node = self.node.next_deadline().map(|at| at.as_millis().clamp(0, latest.as_millis() as i64) as u64);
        // Rounded up to the next tick, or the node would be woken just too early, again and again.
        let node = node.map_or(latest, |millis| Instant::MIN + Duration::from_millis(millis));
        transceiver.map_or(node, |deadline| deadline.min(node))
    }
}

fn now() -> catchment_protocol::Instant {
    catchment_protocol::Instant::from_millis(Instant::now().as_millis() as i64)
}
