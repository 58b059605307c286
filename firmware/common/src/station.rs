//! The loop that joins the node to its board.

use core::{future::pending, pin::pin};

use catchment_protocol::{
    Attribute, Frame, Identity, MAX_SENSORS, Node, Position, Provision, Sample, SampleRequest, TransmitOutcome,
};
use embassy_futures::select::{Either3, select3};
use embassy_time::{Duration, Instant, Timer, with_timeout};
use embedded_storage::nor_flash::NorFlash;
use heapless::Vec;
use static_cell::StaticCell;

use crate::{
    FrameBuffer, Radio, Sensors,
    access::{Access, Heard},
    counters::Counters,
};

/// The longest time between two feeds of the watchdog while all is well.
pub const FEED_PERIOD: Duration = Duration::from_secs(1);
/// Sensors are read one at a time, so one that hangs delays the others by this much.
const SENSOR_TIMEOUT: Duration = Duration::from_secs(5);

struct Station<'a, R, F> {
    node: &'static mut Node,
    access: Access,
    radio: &'a mut R,
    counters: Counters<F>,
}

/// Runs the node for ever. `entropy` must be fresh at each boot.
///
/// # Panics
/// If [`Sensors::NAMES`] breaks its limits, or when called twice.
pub async fn run<S: Sensors, F: NorFlash>(
    provision: &Provision,
    entropy: [u8; 16],
    radio: &mut impl Radio,
    sensors: &mut S,
    flash: F,
    mut feed_watchdog: impl FnMut(),
) -> ! {
    const { assert!(S::NAMES.len() <= MAX_SENSORS, "a node has at most 16 sensors") };
    let (counters, frame_counter) = Counters::resume(flash, Provision::ADDRESS + F::ERASE_SIZE as u32);
    let access = Access::new(provision.id, provision.pan_id, u128::from_le_bytes(entropy) as u64);
    let mut station = Station { node: boot(provision, entropy, frame_counter, S::NAMES), access, radio, counters };
    let mut frame = FrameBuffer::new();
    loop {
        let request = station.poll_sample();
        let mut reading = pin!(async {
            let Some(request) = request else { return pending().await };
            let sample = with_timeout(SENSOR_TIMEOUT, sensors.read(S::NAMES[request.sensor])).await;
            (request, sample.unwrap_or(Sample::Failed))
        });
        loop {
            feed_watchdog();
            station.transmit().await;
            let timer = Timer::at(station.deadline());
            match select3(station.radio.receive(&mut frame), &mut reading, timer).await {
                Either3::First(()) => station.hear(&frame).await,
                Either3::Second((request, sample)) => break station.submit(request, sample),
                Either3::Third(()) => station.handle_timeout(),
            }
            if request.is_none() {
                break;
            }
        }
    }
}

#[inline(never)]
fn boot(provision: &Provision, entropy: [u8; 16], frame_counter: u32, names: &[&str]) -> &'static mut Node {
    let mut attributes = Vec::<Attribute, MAX_SENSORS>::new();
    parse_names(names, &mut attributes);
    let identity = Identity { id: provision.id, key: provision.key.clone(), entropy, frame_counter };
    build(identity, provision.position, &attributes)
}

#[inline(never)]
fn build(identity: Identity, position: Option<Position>, sensors: &[Attribute]) -> &'static mut Node {
    static NODE: StaticCell<Node> = StaticCell::new();
    NODE.init_with(|| Node::new(identity, position, sensors, now()).unwrap_or_else(|_| unreachable!()))
}

#[inline(never)]
fn parse_names(names: &[&str], attributes: &mut Vec<Attribute, MAX_SENSORS>) {
    let attribute = |name: &&str| name.parse().unwrap_or_else(|_| panic!("a sensor's name takes 1 to 32 bytes"));
    attributes.extend(names.iter().map(attribute));
}

impl<R: Radio, F: NorFlash> Station<'_, R, F> {
    async fn transmit(&mut self) {
        if let Some(frame) = self.access.due(Instant::now()) {
            let was_clear = self.radio.try_send(frame).await;
            if let Some(outcome) = self.access.tried(Instant::now(), was_clear) {
                self.node.transmit_done(now(), outcome);
            }
        }
        self.take_packet();
    }

    #[inline(never)]
    fn take_packet(&mut self) {
        if let Some(transmit) = self.node.poll_transmit(now()) {
            self.counters.reserve(self.node.frame_counter());
            self.access.begin(Instant::now(), &transmit);
        }
    }

    async fn hear(&mut self, bytes: &[u8]) {
        match self.access.hear(bytes) {
            Some(Heard::Frame(frame, ack)) => {
                if let Some(ack) = ack {
                    self.radio.try_send(&ack).await;
                }
                self.receive(frame);
            }
            Some(Heard::Acknowledged) => self.node.transmit_done(now(), TransmitOutcome::Sent),
            None => {}
        }
    }

    #[inline(never)]
    fn receive(&mut self, frame: Frame<'_>) {
        // There is nobody to tell of a refused frame.
        let _ = self.node.receive(now(), frame);
    }

    #[inline(never)]
    fn poll_sample(&mut self) -> Option<SampleRequest> {
        self.node.poll_sample()
    }

    #[inline(never)]
    fn submit(&mut self, request: SampleRequest, sample: Sample) {
        self.node.submit_sample(now(), request, sample);
    }

    #[inline(never)]
    fn handle_timeout(&mut self) {
        if let Some(outcome) = self.access.handle_timeout(Instant::now()) {
            self.node.transmit_done(now(), outcome);
        }
        self.node.handle_timeout(now());
    }

    #[inline(never)]
    fn deadline(&self) -> Instant {
        // The receiver is off until this returns, and a timer interrupts it. An acknowledgement waits for neither.
        if let Some(deadline) = self.access.ack_deadline() {
            return deadline;
        }
        let latest = Instant::now() + FEED_PERIOD;
        let node = self.node.next_deadline().map(|at| at.as_millis().clamp(0, latest.as_millis() as i64) as u64);
        // Rounded up to the next tick, or the node would be woken just too early, again and again.
        let node = node.map_or(latest, |millis| Instant::MIN + Duration::from_millis(millis));
        self.access.deadline().map_or(node, |access| access.min(node))
    }
}

fn now() -> catchment_protocol::Instant {
    catchment_protocol::Instant::from_millis(Instant::now().as_millis() as i64)
}
