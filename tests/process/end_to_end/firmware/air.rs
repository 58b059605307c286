//! The emulated board's air and clock. `firmware/qemu/src/host.rs` lists the messages.
//!
//! The board's time passes only when it waits, and follows real time. If a busy machine leaves it behind, it catches
//! up without missing a timer. Frames go through an emulated dongle, and reach the board only if it is listening.

use std::{
    collections::VecDeque,
    process::{ChildStdin, ChildStdout},
    sync::Mutex,
    time::Duration,
};

use catchment_protocol::{
    Destination, NodeId, Transmit, TransmitOutcome,
    device::{TICKS_PER_SECOND, Ticks, airtime, ticks_from_micros},
    mac::{self, Address, DataFrame},
};
use catchment_radio_bridge::{Radio, RadioEvent, RadioSettings};
use catchment_test_kit::packet::{Key, SEND};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, BufReader},
    net::unix::pipe,
    time::{Instant, timeout},
};

const SETTINGS: RadioSettings = RadioSettings { channel: 15, pan_id: 0xCA7C, address: NodeId::new(1).unwrap() };
const RESET: u8 = 255;
const TURNAROUND: Ticks = ticks_from_micros(192);
/// The board's time from its frame to a sink's answer, at least. A real dongle's serial line takes that long.
const LEAST_ANSWER_TIME: Ticks = ticks_from_micros(5_000);
/// A listen of this length after the board's request lasts until the answer comes, or for [`ANSWER_PATIENCE`].
const LISTEN_FOR_ANSWER: Ticks = ticks_from_micros(10_000);
const ANSWER_PATIENCE: Duration = Duration::from_secs(1);
const SYNC_TIME: Ticks = ticks_from_micros(200_000);
/// How soon a change that the test makes to the [`World`] takes effect.
const GLANCE: Duration = Duration::from_millis(20);

/// A value of [`World::skip_to`] that holds until the board hears a packet.
pub(super) const UNTIL_HEARD: Ticks = Ticks::MAX;

/// What a test can change and see.
#[derive(Debug, Default, Clone)]
pub(super) struct World {
    /// Makes the board's time pass as fast as it can, up to this tick.
    pub(super) skip_to: Ticks,
    pub(super) is_out_of_range: bool,
    /// Resets the board at its next wait, and is then cleared.
    pub(super) wants_reset: bool,
    /// The board's time since it booted.
    pub(super) now: Ticks,
    /// For how much of that time its receiver was on.
    pub(super) listened: Ticks,
    /// Frames that came while it was off.
    pub(super) missed: u32,
}

struct Air<'a> {
    world: &'a Mutex<World>,
    dongle: Radio,
    /// A moment of real time, and the board's time that goes with it.
    anchor: (Instant, Ticks),
    /// The frames on their way to the board, each with the tick in which it begins.
    inbox: VecDeque<(Ticks, Vec<u8>)>,
    /// The earliest tick for a frame from the dongle.
    quiet_until: Ticks,
    awaits_answer: bool,
    /// No time is skipped before this tick.
    real_until: Ticks,
}

/// Answers the board until it is gone.
#[tokio::main(flavor = "current_thread")]
pub(super) async fn serve(from: ChildStdout, to: ChildStdin, dongle: &str, world: &Mutex<World>) -> Option<()> {
    let mut from = BufReader::new(pipe::Receiver::from_owned_fd(from.into()).unwrap());
    let mut to = pipe::Sender::from_owned_fd(to.into()).unwrap();
    let mut dongle = Radio::spawn(dongle.parse().unwrap(), SETTINGS);
    while !matches!(dongle.next_event().await, RadioEvent::Up { .. }) {}
    let anchor = (Instant::now(), 0);
    let mut air =
        Air { world, dongle, anchor, inbox: VecDeque::new(), quiet_until: 0, awaits_answer: false, real_until: 0 };
    loop {
        match from.read_u8().await.ok()? {
            b'B' => to.write_all(&air.boot()).await.ok()?,
            b'S' => {
                let mut frame = vec![0; from.read_u8().await.ok()?.into()];
                from.read_exact(&mut frame).await.ok()?;
                air.send(&frame).await;
            }
            kind @ (b'L' | b'O') => {
                let ending = air.wait(from.read_u32_le().await.ok()?.into(), kind == b'L').await;
                to.write_all(&[&(air.now() as u32).to_le_bytes()[..], &ending].concat()).await.ok()?;
            }
            other => panic!("the board sent {other:#04x}"),
        }
    }
}

impl Air<'_> {
    fn now(&self) -> Ticks {
        self.world.lock().unwrap().now
    }

    fn boot(&mut self) -> [u8; 16] {
        let mut world = self.world.lock().unwrap();
        *world = World { is_out_of_range: world.is_out_of_range, ..World::default() };
        (self.anchor, self.quiet_until, self.awaits_answer, self.real_until) = ((Instant::now(), 0), 0, false, 0);
        self.inbox.clear();
        let mut entropy = [0; 16];
        getrandom::fill(&mut entropy).unwrap();
        entropy
    }

    /// The dongle makes and awaits MAC acknowledgements itself, so the board's end here.
    async fn send(&mut self, bytes: &[u8]) {
        if mac::acknowledged_sequence(bytes).is_some() || self.world.lock().unwrap().is_out_of_range {
            return;
        }
        let frame = DataFrame::parse(bytes).unwrap();
        assert_eq!((frame.source, frame.source_pan), (Address::Short(SETTINGS.address.get()), SETTINGS.pan_id));
        let Address::Short(to) = frame.destination else { panic!("{frame:?}") };
        let destination = NodeId::new(to).map_or(Destination::Broadcast, Destination::Node);
        let mut transmit = Transmit::new(destination, frame.payload).unwrap();
        transmit.mac_ack = frame.sequence_to_acknowledge().is_some();
        self.dongle.transmit(transmit);
        self.quiet_until = self.now() + LEAST_ANSWER_TIME;
        let outcome = loop {
            match self.dongle.next_event().await {
                RadioEvent::Sent(outcome) => break outcome,
                event => self.take(event, self.now()),
            }
        };
        if let (Some(sequence), TransmitOutcome::Sent) = (frame.sequence_to_acknowledge(), outcome) {
            let ack = mac::acknowledgement(sequence);
            self.inbox.push_front((self.now() + TURNAROUND, ack.into()));
            // A SEND has no answer of its own, but the gateway's sync takes real time.
            self.awaits_answer = Key::default().open(bytes).unwrap().messages(SEND).is_empty();
            if !self.awaits_answer {
                self.real_until = self.now() + SYNC_TIME;
            }
        }
    }

    fn take(&mut self, event: RadioEvent, at: Ticks) {
        let RadioEvent::Received(received) = event else { return };
        if self.world.lock().unwrap().is_out_of_range {
            return;
        }
        let (heard, mut buffer) = (received.frame(), [0; mac::MAX_FRAME]);
        let frame = DataFrame::new(0, SETTINGS.pan_id, heard.source.get(), heard.destination.address(), heard.payload);
        let bytes = frame.emit(&mut buffer).unwrap();
        let begins = self.quiet_until.max(at);
        self.quiet_until = begins + airtime(bytes.len());
        self.inbox.push_back((begins, bytes.into()));
    }

    /// Lets the board's time pass. Gives the end of the answer: a length, and the frame if one was heard.
    async fn wait(&mut self, until: Ticks, is_listening: bool) -> Vec<u8> {
        let is_for_answer = is_listening && until - self.now() >= LISTEN_FOR_ANSWER;
        if is_for_answer
            && std::mem::take(&mut self.awaits_answer)
            && self.inbox.is_empty()
            && let Ok(event) = timeout(ANSWER_PATIENCE, self.dongle.next_event()).await
        {
            self.take(event, self.now());
        }
        loop {
            if self.world.lock().unwrap().wants_reset {
                return vec![RESET];
            }
            if let Some((begins, frame)) = self.inbox.pop_front_if(|(begins, _)| *begins < until) {
                if !is_listening {
                    self.world.lock().unwrap().missed += 1;
                    continue;
                }
                self.advance(begins.max(self.now()) + airtime(frame.len()), true);
                let mut world = self.world.lock().unwrap();
                if mac::acknowledged_sequence(&frame).is_none() && world.skip_to == UNTIL_HEARD {
                    world.skip_to = 0;
                }
                return [&[frame.len() as u8][..], &frame].concat();
            }
            let skip_to = self.world.lock().unwrap().skip_to;
            if (self.real_until..skip_to).contains(&self.now()) {
                self.anchor = (Instant::now(), until.min(skip_to));
            }
            let left = Duration::from_secs_f64((until - self.real_time()).max(0) as f64 / TICKS_PER_SECOND as f64);
            // Even with no time left, the dongle's task gets a turn.
            tokio::task::yield_now().await;
            let event = tokio::select! {
                biased;
                event = self.dongle.next_event() => Some(event),
                () = async { if !left.is_zero() { tokio::time::sleep(left.min(GLANCE)).await } } => None,
            };
            match event {
                Some(event) if left.is_zero() => self.take(event, self.now()),
                Some(event) => self.take(event, self.real_time().min(until)),
                None if left.is_zero() => {
                    self.advance(until, is_listening);
                    return vec![0];
                }
                None => self.advance(self.real_time().min(until), is_listening),
            }
        }
    }

    /// What the board's clock would show if it kept up.
    fn real_time(&self) -> Ticks {
        self.anchor.1 + ticks_from_micros(self.anchor.0.elapsed().as_micros() as i64)
    }

    fn advance(&self, to: Ticks, is_listening: bool) {
        let mut world = self.world.lock().unwrap();
        let passed = (to - world.now).max(0);
        world.now += passed;
        world.listened += if is_listening { passed } else { 0 };
    }
}
