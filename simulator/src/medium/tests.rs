//! Cases that can be worked by hand. A byte takes 32 us, and a frame has 17 bytes around its payload.

use catchment_protocol::Position;
use catchment_protocol::TransmitOutcome::{self, ChannelBusy, Failed, NoAck, Sent};
use catchment_radio_bridge::mac::{BROADCAST, DataFrame, MAX_FRAME};

use super::{Access, Indication, Mac, Medium, Purpose, Tuning};
use crate::agenda::Micros;
use crate::energy::{BitCost, PowerDraw};

pub(super) const PAN: u16 = 7;
pub(super) const AT_ONCE: Access = Access { csma: false, max_backoffs: 0, max_retries: 0, ..Access::STANDARD };
const TRIALS: u64 = 20_000;

/// Radios whose addresses are their numbers.
pub(super) struct Bench {
    pub(super) medium: Medium,
    pub(super) now: Micros,
    pub(super) log: Vec<(Micros, usize, Indication)>,
}

fn tuning(address: usize) -> Tuning {
    Tuning { channel: 15, pan_id: PAN, address: address as u16, receiving: true, promiscuous: false }
}

impl Bench {
    fn new(links: &[(usize, usize, f64)]) -> Self {
        Self::of(Medium::new(4, 1, Mac::Csma, None), links)
    }

    pub(super) fn of(mut medium: Medium, links: &[(usize, usize, f64)]) -> Self {
        for index in 0..4 {
            medium.power_on(0, index);
            medium.tune(0, index, tuning(index));
        }
        links.iter().for_each(|&(from, to, pdr)| medium.set_link(from, to, pdr));
        Self { medium, now: 0, log: Vec::new() }
    }

    /// A frame for one radio asks for an acknowledgement.
    pub(super) fn send(&mut self, from: usize, to: u16, payload: usize, access: Access) {
        let mut frame = DataFrame::new(from as u8, PAN, from as u16, to, &[0; MAX_FRAME][..payload]);
        frame.ack_request = to != BROADCAST;
        self.medium.transmit(self.now, from, frame.emit(&mut [0; MAX_FRAME]).unwrap(), access, Purpose::UNKNOWN);
    }

    pub(super) fn wait(&mut self, time: Micros) {
        self.now += time;
        while let Some(at) = self.medium.next_time().filter(|&at| at <= self.now) {
            self.medium.step();
            self.log.extend(std::iter::from_fn(|| self.medium.poll()).map(|(index, what)| (at, index, what)));
        }
    }

    fn repeat(&mut self, trial: impl Fn(&mut Self)) {
        for _ in 0..TRIALS {
            trial(self);
            self.wait(100_000);
        }
    }

    pub(super) fn received(&self, radio: usize) -> Vec<Micros> {
        let heard =
            self.log.iter().filter(|(_, index, what)| *index == radio && matches!(what, Indication::Received { .. }));
        heard.map(|&(at, ..)| at).collect()
    }

    pub(super) fn ended(&self, radio: usize, outcome: TransmitOutcome) -> Vec<Micros> {
        let ended = self.log.iter().filter(|(_, index, what)| *index == radio && *what == Indication::Done(outcome));
        ended.map(|&(at, ..)| at).collect()
    }
}

/// Allows about four standard errors.
#[track_caller]
fn assert_per_trial(count: usize, expected: f64) {
    let measured = count as f64 / TRIALS as f64;
    assert!((measured - expected).abs() < 0.015 * expected.max(1.0), "{measured} is not {expected}");
}

#[test]
fn airtime_and_energy_of_one_acknowledged_frame() {
    let mut bench = Bench::new(&[(0, 1, 1.0), (1, 0, 1.0)]);
    bench.send(0, 1, 100, AT_ONCE);
    bench.wait(1_000_000);
    // Turnaround, 117 bytes; turnaround, 11 bytes.
    assert_eq!((bench.received(1), bench.ended(0, Sent)), (vec![192 + 3744], vec![192 + 3744 + 192 + 352]));
    let (sender, receiver) = (bench.medium.usage(bench.now, 0), bench.medium.usage(bench.now, 1));
    assert_eq!((sender.sending, sender.receiving, sender.idle), (3744, 352, 995_904));
    assert_eq!((receiver.sending, receiver.receiving, receiver.mac_acks), (352, 3744, 1));
    let energy = PowerDraw { tx_mw: 1000.0, rx_mw: 500.0, idle_mw: 250.0 }.energy(&sender);
    assert_eq!([energy.tx, energy.rx, energy.idle].map(|joules| (joules * 1e6).round()), [3744.0, 176.0, 248_976.0]);
}

#[test]
fn a_free_channel_is_taken_after_0_to_7_periods() {
    let mut bench = Bench::new(&[]);
    bench.repeat(|bench| bench.send(0, BROADCAST, 3, Access::STANDARD));
    for periods in 0..8 {
        let delay = periods * 320 + 128 + 192 + 640;
        assert_per_trial(bench.ended(0, Sent).iter().filter(|&at| at % 100_000 == delay).count(), 1.0 / 8.0);
    }
}

#[test]
fn loss_and_retries_follow_the_geometric_series() {
    let mut bench = Bench::new(&[(0, 1, 0.5), (1, 0, 0.8)]);
    bench.repeat(|bench| bench.send(0, 1, 20, Access::STANDARD));
    // An attempt fails with 1 - 0.5 x 0.8, and there are up to four.
    let attempts = 1.0 + 0.6 + 0.36 + 0.216;
    assert_per_trial(bench.medium.usage(bench.now, 0).sent() as usize, attempts);
    assert_per_trial(bench.received(1).len(), attempts * 0.5);
    assert_per_trial(bench.ended(0, NoAck).len(), 0.1296);
}

#[test]
fn a_one_way_link_delivers_four_copies_and_no_acknowledgement() {
    let mut bench = Bench::new(&[(0, 1, 1.0)]);
    bench.send(0, 1, 20, Access::STANDARD);
    bench.wait(100_000);
    assert_eq!((bench.received(1).len(), bench.ended(0, NoAck).len()), (4, 1));
}

#[test]
fn neighbours_collide_only_when_they_pick_the_same_period() {
    let mut bench = Bench::new(&[(0, 1, 1.0), (1, 0, 1.0), (0, 2, 1.0), (1, 2, 1.0)]);
    bench.repeat(|bench| (0..2).for_each(|from| bench.send(from, BROADCAST, 3, Access::STANDARD)));
    assert_per_trial(bench.received(2).len(), 2.0 * 7.0 / 8.0);
}

#[test]
fn hidden_terminals_collide_whenever_they_overlap() {
    let mut bench = Bench::new(&[(0, 2, 1.0), (1, 2, 1.0)]);
    bench.repeat(|bench| (0..2).for_each(|from| bench.send(from, BROADCAST, 18, Access::STANDARD)));
    // A frame lasts 3.5 periods. Of the 64 pairs of back-offs, 2 x (4 + 3 + 2 + 1) are four or more apart.
    assert_per_trial(bench.received(2).len(), 2.0 * 20.0 / 64.0);
}

#[test]
fn a_strong_frame_survives_a_weak_one_that_starts_later() {
    let mut bench = Bench::new(&[(0, 2, 1.0), (1, 2, 0.5)]);
    bench.send(0, BROADCAST, 100, AT_ONCE);
    bench.wait(500);
    bench.send(1, BROADCAST, 3, AT_ONCE);
    bench.wait(100_000);
    assert_eq!(bench.received(2), [192 + 3744]);
}

#[test]
fn a_radio_that_sends_hears_nothing() {
    let mut bench = Bench::new(&[(0, 1, 1.0), (1, 0, 1.0), (0, 2, 1.0)]);
    bench.send(0, BROADCAST, 100, AT_ONCE);
    bench.wait(1000);
    bench.send(1, BROADCAST, 3, AT_ONCE);
    bench.wait(100_000);
    assert_eq!([0, 1, 2].map(|radio| bench.received(radio).len()), [0, 0, 1]);
}

#[test]
fn a_busy_channel_is_given_up() {
    let mut bench = Bench::new(&[(0, 1, 1.0)]);
    bench.send(0, BROADCAST, 100, AT_ONCE);
    bench.wait(200);
    bench.send(1, BROADCAST, 3, Access { max_backoffs: 0, ..Access::STANDARD });
    bench.wait(100_000);
    assert_eq!((bench.ended(1, ChannelBusy).len(), bench.medium.usage(bench.now, 1).sent()), (1, 0));
}

#[test]
fn radios_filter_by_channel_network_and_address() {
    let own = tuning(2);
    for (tuned, to, handed_over, overheard) in [
        (own, 2, 1, 0),
        (own, BROADCAST, 1, 0),
        (own, 1, 0, 1),
        (Tuning { promiscuous: true, ..own }, 1, 1, 1),
        (Tuning { pan_id: PAN + 1, ..own }, 2, 0, 1),
        (Tuning { channel: 16, ..own }, 2, 0, 0),
        (Tuning { receiving: false, ..own }, 2, 0, 0),
    ] {
        let mut bench = Bench::new(&[(0, 2, 1.0)]);
        bench.medium.tune(0, 2, tuned);
        bench.send(0, to, 20, AT_ONCE);
        bench.wait(100_000);
        let found = (bench.received(2).len(), bench.medium.usage(bench.now, 2).overheard);
        assert_eq!(found, (handed_over, overheard), "{tuned:?} {to}");
    }
}

#[test]
fn a_power_cut_ends_the_frame_frees_the_channel_and_stops_the_meter() {
    let mut bench = Bench::new(&[(0, 1, 1.0), (1, 2, 1.0)]);
    bench.send(0, BROADCAST, 100, AT_ONCE);
    bench.wait(1000);
    bench.medium.power_off(bench.now, 0);
    bench.send(1, BROADCAST, 3, Access { max_backoffs: 0, ..Access::STANDARD });
    bench.wait(100_000);
    assert_eq!([bench.ended(0, Failed).len(), bench.received(1).len(), bench.received(2).len()], [1, 0, 1]);
    let usage = bench.medium.usage(bench.now, 0);
    assert_eq!((usage.idle, usage.sending), (192, 808));
}

#[test]
fn the_ideal_mac_has_no_collisions_no_overhearing_and_no_frames_of_its_own() {
    let links = [(0, 1, 1.0), (1, 0, 1.0), (2, 1, 1.0), (0, 3, 1.0)];
    let mut bench = Bench::of(Medium::new(4, 1, Mac::Ideal, None), &links);
    for (from, to) in [(0, 1), (1, 0), (2, 1)] {
        bench.send(from, to, 100, Access::STANDARD);
    }
    bench.wait(1_000_000);
    let end = 192 + 3744;
    assert_eq!([0, 1, 3].map(|radio| bench.received(radio)), [vec![end], vec![end, end], vec![]]);
    assert_eq!([0, 1, 2].map(|radio| bench.ended(radio, Sent)), [[end]; 3]);
    let usage = [1, 3].map(|radio| bench.medium.usage(bench.now, radio));
    assert_eq!(usage.map(|it| (it.sent(), it.receiving, it.overheard)), [(1, 2 * 3744, 0), (0, 0, 0)]);
}

#[test]
fn under_the_ideal_mac_a_link_still_loses_frames() {
    let mut bench = Bench::of(Medium::new(4, 1, Mac::Ideal, None), &[(0, 1, 0.5)]);
    bench.repeat(|bench| bench.send(0, 1, 10, Access::STANDARD));
    assert_per_trial(bench.received(1).len(), 1.0 - 0.5f64.powi(4));
    assert_eq!(bench.ended(0, Sent).len(), bench.received(1).len());
}

#[test]
fn by_the_bit_a_sender_pays_for_the_way_to_its_addressee_or_to_its_furthest_neighbour() {
    let cost = BitCost { tx_j: 20.0, rx_j: 30.0, amplifier_j: 1.0, path_loss: 3.0, frame_bits: None };
    let spent = |mac, frame_bits, to| {
        let medium = Medium::new(4, 1, mac, Some(BitCost { frame_bits, ..cost }));
        let mut bench = Bench::of(medium, &[(0, 1, 1.0), (1, 0, 1.0), (0, 2, 1.0)]);
        for (radio, x) in [0.0, 2.0, 10.0, 99.0].into_iter().enumerate() {
            bench.medium.place(radio, Position::from_metres(x, 0.0));
        }
        bench.send(0, to, 8, AT_ONCE);
        bench.wait(1_000_000);
        [0, 1, 2].map(|radio| PowerDraw::NONE.energy(&bench.medium.usage(bench.now, radio)).total().round() as u32)
    };
    assert_eq!(spent(Mac::Ideal, None, 1), [200 * 28, 200 * 30, 0]);
    assert_eq!(spent(Mac::Ideal, Some(256), BROADCAST), [256 * 1020, 256 * 30, 256 * 30]);
    // The acknowledgement has 88 bits, and a bystander pays too.
    assert_eq!(spent(Mac::Csma, None, 1), [200 * 28 + 88 * 30, 200 * 30 + 88 * 28, 200 * 30]);
}

#[test]
fn bursts_have_their_mean_length_and_keep_each_links_loss() {
    for pdr in [0.4, 0.9] {
        let mut bench = Bench::new(&[(0, 1, pdr)]);
        bench.medium.set_burst(Some(2_000_000));
        (0..5).for_each(|_| bench.repeat(|bench| bench.send(0, BROADCAST, 1, AT_ONCE)));
        let received = bench.received(1);
        let share = received.len() as f64 / (5 * TRIALS) as f64;
        // A frame goes every 100 ms, so a longer gap is a burst. Frames that far apart miss a few short changes.
        let gaps = received.windows(2).map(|pair| pair[1] - pair[0] - 100_000);
        let bursts: Vec<_> = gaps.filter(|gap| *gap > 0).collect();
        let mean_s = bursts.iter().sum::<Micros>() as f64 / bursts.len() as f64 / 1e6;
        assert!((share - pdr).abs() < 0.02 && (1.85..2.3).contains(&mean_s), "{share} {mean_s}");
    }
}
