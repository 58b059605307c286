//! Nodes that keep the rules of custody: one SEND out at a time, repeated until its ACK comes.

use std::{
    collections::VecDeque,
    sync::mpsc::{self, Receiver, Sender, TryRecvError},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use catchment_test_kit::packet::ACK;
use nix::{errno::Errno, poll::poll};
use tokio_util::sync::CancellationToken;

use super::{
    Rig, Size, Traffic, Usage,
    dongle::Dongle,
    traffic::{FIRST_SINK, Frame, MAX_TRIES},
};

const REPEAT_AFTER: Duration = Duration::from_millis(120);
/// The random back-off of a real node: up to this at first, and doubled up to `DOUBLINGS` times.
const BACK_OFF: Duration = Duration::from_millis(32);
const DOUBLINGS: u32 = 4;
/// SENDs that may be open at one radio; further nodes wait their turn, as they would for a real channel. That carries
/// 24 frames before the first is repeated. With no limit, a large field's repeats would crowd out its ACKs.
const OPEN_SENDS: usize = 64;
/// How often the nodes' timers are looked at, in milliseconds. An ACK is followed by the next SEND at once.
const TICK_MS: u8 = 1;
const IDLE_TICK_MS: u8 = 10;

#[derive(Clone, Copy)]
pub(crate) enum Pace {
    Flood,
    /// So many frames a second in all. Each node has a steady rate and a random phase.
    Steady(u32),
}

pub(crate) struct Sent {
    pub(crate) started: Instant,
    /// Until the last ACK.
    pub(crate) time: Duration,
    /// For each frame, from its first try until its ACK.
    pub(crate) latencies: Vec<Duration>,
    pub(crate) repeats: u32,
    /// What the field itself took from the machine.
    pub(crate) cpu_s: f64,
}

/// A thread that answers on the dongles' terminals until this is dropped.
pub(crate) struct Field {
    pub(super) urls: Vec<String>,
    orders: Sender<(Traffic, Pace)>,
    outcomes: Receiver<Result<Sent>>,
}

impl Field {
    pub(crate) fn new(rig: &Rig, size: Size) -> Result<Self> {
        let mut dongles = (0..size.radios).map(|_| Dongle::plug_in()).collect::<Result<Vec<_>, _>>()?;
        let urls = dongles.iter().zip(FIRST_SINK..).map(|(dongle, id)| dongle.url(id)).collect();
        let ((orders, inbox), (outbox, outcomes)) = (mpsc::channel(), mpsc::channel());
        let interrupted = rig.interrupted.clone();
        thread::spawn(move || {
            loop {
                match inbox.try_recv() {
                    Ok((traffic, pace)) => _ = outbox.send(Run::new(&mut dongles, &traffic, pace).finish(&interrupted)),
                    Err(TryRecvError::Empty) if exchange(&mut dongles, IDLE_TICK_MS).is_ok() => {}
                    Err(_) => return,
                }
            }
        });
        Ok(Self { urls, orders, outcomes })
    }

    /// Returns once every frame is acknowledged.
    pub(crate) fn send(&self, traffic: Traffic, pace: Pace) -> Result<Sent> {
        let outcome = self.orders.send((traffic, pace)).ok().and_then(|()| self.outcomes.recv().ok());
        outcome.context("a pseudo-terminal has failed")?
    }
}

/// Writes what waits, and gives the frames that the gateway sends next.
fn exchange(dongles: &mut [Dongle], timeout_ms: u8) -> Result<Vec<Vec<u8>>> {
    dongles.iter_mut().try_for_each(Dongle::flush)?;
    let mut awaited: Vec<_> = dongles.iter().map(Dongle::awaited).collect();
    poll(&mut awaited, timeout_ms).or_else(|error| if error == Errno::EINTR { Ok(0) } else { Err(error) })?;
    let ready: Vec<_> = awaited.iter().map(|terminal| terminal.any() == Some(true)).collect();
    let mut frames = Vec::new();
    for (dongle, _) in dongles.iter_mut().zip(ready).filter(|(_, ready)| *ready) {
        frames.extend(dongle.answer()?);
    }
    Ok(frames)
}

struct Node {
    frame: usize,
    tries: u32,
    due: Instant,
    /// When the node first tried to send the frame, or when it was due if a late ACK held it up.
    offered: Option<Instant>,
    /// When it next sends. `None` while it waits for its turn, and once it has nothing left.
    timer: Option<Instant>,
}

#[derive(Clone, Default)]
struct Channel {
    open: usize,
    waiting: VecDeque<u16>,
}

struct Run<'a> {
    dongles: &'a mut [Dongle],
    traffic: &'a Traffic,
    /// Between one node's frames. `None` in a flood.
    period: Option<Duration>,
    nodes: Vec<Node>,
    channels: Vec<Channel>,
    random: fastrand::Rng,
    sent: Sent,
}

impl<'a> Run<'a> {
    fn new(dongles: &'a mut [Dongle], traffic: &'a Traffic, pace: Pace) -> Self {
        let (started, mut random) = (Instant::now(), fastrand::Rng::with_seed(1));
        let period = match pace {
            Pace::Flood => None,
            Pace::Steady(rate) => Some(Duration::from_secs(traffic.size.nodes.into()) / rate),
        };
        let node = |_| {
            let due = started + period.unwrap_or_default().mul_f64(random.f64());
            Node { frame: 0, tries: 0, due, offered: None, timer: Some(due) }
        };
        let nodes = (0..traffic.size.nodes).map(node).collect();
        let channels = vec![Channel::default(); dongles.len()];
        Self {
            channels,
            dongles,
            traffic,
            period,
            nodes,
            random,
            sent: Sent { started, time: Duration::ZERO, latencies: Vec::new(), repeats: 0, cpu_s: 0.0 },
        }
    }

    fn finish(mut self, interrupted: &CancellationToken) -> Result<Sent> {
        let (frames, mut tick) = (self.traffic.frames.iter().map(Vec::len).sum(), self.sent.started);
        let before = Usage::of_this_thread()?;
        while self.sent.latencies.len() < frames {
            let now = Instant::now();
            if now >= tick {
                ensure!(!interrupted.is_cancelled(), "interrupted");
                tick = now + Duration::from_millis(TICK_MS.into());
                (1..=self.traffic.size.nodes).try_for_each(|id| self.send_if_due(id, now))?;
            }
            for frame in exchange(self.dongles, TICK_MS)? {
                self.hear(&frame)?;
            }
        }
        Ok(Sent {
            time: self.sent.started.elapsed(),
            cpu_s: Usage::of_this_thread()?.cpu_s - before.cpu_s,
            ..self.sent
        })
    }

    fn send_if_due(&mut self, id: u16, now: Instant) -> Result<()> {
        let (node, radio) = (&mut self.nodes[usize::from(id) - 1], usize::from(self.traffic.radio_of(id)));
        if node.timer.take_if(|timer| *timer <= now).is_none() {
            return Ok(());
        }
        ensure!(node.tries < MAX_TRIES, "the gateway does not acknowledge the SENDs of node {id}");
        node.offered.get_or_insert(now);
        if node.tries == 0 {
            self.channels[radio].waiting.push_back(id);
            self.give_turn(radio, now);
        } else {
            self.transmit(id, now);
        }
        Ok(())
    }

    fn give_turn(&mut self, radio: usize, now: Instant) {
        let channel = &mut self.channels[radio];
        if channel.open < OPEN_SENDS
            && let Some(id) = channel.waiting.pop_front()
        {
            channel.open += 1;
            self.transmit(id, now);
        }
    }

    fn transmit(&mut self, id: u16, now: Instant) {
        let index = usize::from(id) - 1;
        let (node, output) = (&mut self.nodes[index], &mut self.dongles[usize::from(self.traffic.radio_of(id))].output);
        if node.tries == 0 {
            output.extend_from_slice(&self.traffic.frames[index][node.frame].bytes);
        } else {
            output.extend(self.traffic.repeat(id, node.frame, node.tries));
            self.sent.repeats += 1;
        }
        let back_off = (BACK_OFF * (1 << node.tries.min(DOUBLINGS))).mul_f64(self.random.f64());
        (node.tries, node.timer) = (node.tries + 1, Some(now + REPEAT_AFTER + back_off));
    }

    fn hear(&mut self, frame: &[u8]) -> Result<()> {
        let packet = self.traffic.key.open(frame).context("the gateway sent a frame that the key does not open")?;
        for mut ack in packet.messages(ACK) {
            let (index, now) = (usize::from(packet.destination) - 1, Instant::now());
            let (node, frames) = (&mut self.nodes[index], &self.traffic.frames[index]);
            let (token, taken) = (ack.number(2) as u16, ack.number(1) as usize);
            let covers = |frame: &Frame| token == node.frame as u16 && taken == frame.readings.len();
            if !frames.get(node.frame).is_some_and(covers) {
                continue;
            }
            let offered = node.offered.filter(|_| node.tries > 0);
            self.sent.latencies.push(now - offered.context("the gateway acknowledged what was never sent")?);
            node.due = self.period.map_or(now, |period| node.due + period);
            node.offered = (node.due <= now).then_some(node.due);
            (node.frame, node.tries) = (node.frame + 1, 0);
            node.timer = (node.frame < frames.len()).then_some(node.due);
            let radio = usize::from(self.traffic.radio_of(packet.destination));
            self.channels[radio].open -= 1;
            self.give_turn(radio, now);
            self.send_if_due(packet.destination, now)?;
        }
        Ok(())
    }
}
