//! A timed radio, in cases that can be worked by hand. Radios 0 and 1 are timed; 2 and 3 are dongles.

use catchment_protocol::TransmitOutcome::{ChannelBusy, Sent};
use catchment_protocol::mac::{self, BROADCAST, DataFrame, MAX_FRAME};

use super::tests::{AT_ONCE, Bench, PAN};
use super::{Access, Activity, Indication, Mac, Medium, Psdu, Purpose, Span, TimedFrame};
use crate::agenda::Micros;

/// Of a frame with 8 bytes of payload.
const AIRTIME: Micros = 800;

fn bench(links: &[(usize, usize, f64)]) -> Bench {
    let mut medium = Medium::new(4, 1, Mac::Csma, None);
    medium.start_trace();
    (0..2).for_each(|index| medium.make_timed(index));
    Bench::of(medium, links)
}

impl Bench {
    fn send_at(&mut self, from: usize, at: Micros, assess: bool) {
        // No radio has this address.
        let frame = DataFrame::new(0, PAN, from as u16, 9, &[0; 8]);
        self.send_bytes_at(from, at, frame.emit(&mut [0; MAX_FRAME]).unwrap(), assess);
    }

    fn send_bytes_at(&mut self, from: usize, at: Micros, bytes: &[u8], assess: bool) {
        let frame = TimedFrame { frame: Psdu::new(bytes).unwrap(), assess, purpose: Purpose::UNKNOWN };
        self.medium.send_at(self.now, from, at, frame);
    }

    fn silences(&self, radio: usize) -> Vec<Micros> {
        self.log
            .iter()
            .filter(|(_, index, what)| (*index, *what) == (radio, Indication::Silence))
            .map(|it| it.0)
            .collect()
    }

    /// Its listening and its sending, and how often it came on.
    fn duty(&mut self, radio: usize) -> (Vec<(Micros, Micros, Activity)>, u64) {
        let usage = self.medium.usage(self.now, radio);
        let spans = self.medium.end_trace(self.now, radio).into_iter();
        let spans: Vec<_> = spans.filter(|span| !matches!(span.activity, Activity::Heard { .. })).collect();
        let time: Micros = spans.iter().map(|span| span.time.end - span.time.start).sum();
        assert_eq!(time, usage.idle + usage.receiving + usage.sending);
        (spans.into_iter().map(|Span { time, activity }| (time.start, time.end, activity)).collect(), usage.starts)
    }
}

#[test]
fn a_frame_is_read_only_if_it_begins_after_the_receiver_is_ready_and_is_detected_in_time() {
    for (begins, is_read) in [(4999, false), (5000, true), (6000 - 192, true), (6000 - 191, false)] {
        let mut bench = bench(&[(0, 1, 1.0)]);
        bench.medium.listen(0, 1, 5000, 6000);
        bench.send_at(0, begins, false);
        bench.wait(10_000);
        let end = if is_read { begins + AIRTIME } else { 6000 };
        assert_eq!([bench.received(1), bench.silences(1)].map(|it| it == [end]), [is_read, !is_read]);
        assert_eq!(bench.duty(1), (vec![(4960, end, Activity::Listen)], 1));
    }
}

#[test]
fn a_listen_pays_to_the_end_of_a_frame_that_is_spoilt_or_cut_off() {
    for is_cut_off in [false, true] {
        let mut bench = bench(&[(0, 1, 1.0), (2, 1, 1.0)]);
        bench.medium.listen(0, 1, 5000, 5500);
        bench.send_at(0, 5200, false);
        bench.wait(5600);
        if is_cut_off {
            bench.medium.power_off(bench.now, 0);
        } else {
            bench.send(2, BROADCAST, 50, AT_ONCE);
        }
        bench.wait(10_000);
        assert!(bench.received(1).is_empty() && bench.silences(1).len() == 1);
        assert_eq!(bench.duty(1).0, [(4960, if is_cut_off { 5600 } else { 6000 }, Activity::Listen)]);
    }
}

#[test]
fn a_listen_goes_on_after_a_spoilt_frame_while_it_has_time() {
    let mut bench = bench(&[(2, 1, 1.0), (3, 1, 1.0)]);
    bench.medium.listen(0, 1, 0, 9000);
    bench.wait(1000);
    (2..4).for_each(|from| bench.send(from, BROADCAST, 8, AT_ONCE));
    bench.wait(3000);
    bench.send(2, BROADCAST, 8, AT_ONCE);
    bench.wait(10_000);
    assert_eq!((bench.received(1), bench.silences(1)), (vec![4000 + 192 + AIRTIME], vec![]));
}

#[test]
fn a_radio_stays_on_unless_its_crystal_has_time_to_stop_and_start() {
    use Activity::{Listen, Send};
    // The listen ends at 1,000 µs, and the processor then works for 300.
    let duty = |at, stops_crystal: bool| {
        let mut bench = bench(&[]);
        bench.medium.listen(0, 0, 0, 1000);
        bench.wait(1300);
        stops_crystal.then(|| bench.medium.stop_crystal(0));
        bench.send_at(0, at, false);
        bench.wait(10_000);
        bench.duty(0)
    };
    assert_eq!(duty(0, false), (vec![(400, 1492, Listen), (1492, 2292, Send)], 1));
    assert_eq!(duty(1739, false), (vec![(400, 1739, Listen), (1739, 2539, Send)], 1));
    let restarted = (vec![(400, 1000, Listen), (1700, 1740, Listen), (1740, 2540, Send)], 2);
    assert_eq!([duty(1740, false), duty(0, true)], [restarted.clone(), restarted]);
}

#[test]
fn a_radio_is_deaf_while_it_turns_round() {
    for (begins, is_read) in [(1800 + 191, false), (1800 + 192, true)] {
        let mut bench = bench(&[(1, 0, 1.0)]);
        bench.send_at(0, 1000, false);
        bench.send_at(1, begins, false);
        bench.wait(1800);
        bench.medium.listen(bench.now, 0, 0, 9000);
        bench.wait(10_000);
        assert_eq!(bench.received(0).len(), usize::from(is_read));
    }
}

#[test]
fn the_channel_is_busy_only_from_the_radios_own_threshold() {
    // A perfect link arrives at -60 dBm.
    for (threshold, outcome, end) in [(-61, ChannelBusy, 1500 - 192), (-59, Sent, 1500 + AIRTIME)] {
        let mut bench = bench(&[(1, 0, 1.0)]);
        bench.medium.set_busy_threshold(0, threshold);
        bench.send_at(1, 1000, false);
        bench.send_at(0, 1500, true);
        bench.wait(10_000);
        assert_eq!((bench.ended(0, outcome), bench.received(0)), (vec![end], vec![]));
        assert_eq!(bench.duty(0).0[0].0, 1500 - 192 - 128 - 40);
    }
}

#[test]
fn a_dongle_gets_an_acknowledgement_only_if_the_host_sends_one() {
    for answers in [false, true] {
        let mut bench = bench(&[(2, 0, 1.0), (0, 2, 1.0)]);
        bench.medium.listen(0, 0, 0, 9000);
        bench.wait(1000);
        bench.send(2, 0, 8, Access { max_retries: 0, ..AT_ONCE });
        bench.wait(192 + AIRTIME);
        answers.then(|| bench.send_bytes_at(0, 0, &mac::acknowledgement(2), false));
        bench.wait(10_000);
        assert_eq!((bench.received(0).len(), bench.ended(2, Sent).len()), (1, usize::from(answers)));
    }
}

#[test]
fn a_power_cut_voids_a_request_that_has_not_begun() {
    let mut bench = bench(&[(0, 2, 1.0)]);
    bench.send_at(0, 5000, true);
    bench.wait(1000);
    bench.medium.power_off(bench.now, 0);
    bench.wait(10_000);
    assert_eq!((bench.log.len(), bench.duty(0)), (0, (vec![], 0)));
}
