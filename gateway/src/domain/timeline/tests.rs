use super::*;

const PERIOD: u32 = 300;
const TAG: InterestTag = InterestTag(1);

fn time(second: u32) -> Timestamp {
    Timestamp::from_second(1_800_000_000 + i64::from(second)).unwrap()
}

fn relayed(sequence: u32) -> Option<Envelope> {
    Some(Envelope { number: (sequence % 8192) << 1, hops: 2 })
}

/// A status, and the profile and the structure that follow it.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Made {
    at: u32,
    uptime_s: u32,
    sequence: u32,
}

/// What a node makes in a boot that begins at `began`.
fn boot(began: u32, first_sequence: u32, statuses: u32) -> Vec<Made> {
    let made = |index| Made {
        at: began + 3 + index * PERIOD,
        uptime_s: 3 + index * PERIOD,
        sequence: first_sequence + 3 * index,
    };
    (0..statuses).map(made).collect()
}

/// What a database would hold of a node.
#[derive(Default)]
struct Stored {
    timeline: Timeline,
    newest: [Option<Made>; 3],
    last_seen: Option<Timestamp>,
}

impl Stored {
    fn deliver(&mut self, second: u32, made: Made) {
        let standings = [
            self.timeline.note_status(time(second), made.uptime_s, relayed(made.sequence)),
            self.timeline.note_profile(time(second), 0, relayed(made.sequence + 1)),
            self.timeline.note_structure(time(second), TAG, relayed(made.sequence + 2)),
        ];
        for (newest, standing) in self.newest.iter_mut().zip(standings) {
            *newest = if standing.is_newest { Some(made) } else { *newest };
            self.last_seen = self.last_seen.max(Some(standing.time));
        }
    }

    fn deliver_on_time(&mut self, all: &[Made]) {
        for &made in all {
            self.deliver(made.at + 1, made);
            assert_eq!((self.newest, self.last_seen), ([Some(made); 3], Some(time(made.at + 1))));
        }
    }
}

/// The same records in several orders. A seed of 0 puts the newest first and the rest as they were made, as a relay does.
fn shuffled(all: &[Made], seed: u64) -> Vec<Made> {
    let mut all = all.to_vec();
    all.rotate_right(1);
    if seed > 0 {
        all.sort_by_key(|made| {
            (u64::from(made.at) + seed).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).wrapping_mul(seed | 1)
        });
    }
    all
}

#[test]
fn held_records_never_replace_newer_ones_in_any_order_or_across_the_wrap() {
    for (first_sequence, seen_before, seed) in (0..60).map(|case| ([7, 8150][case % 2], case / 2 % 3, case as u64 / 6))
    {
        let (all, mut stored) = (boot(0, first_sequence, 72), Stored::default());
        stored.deliver_on_time(&all[..seen_before]);
        let mut newest = 0;
        for (made, second) in shuffled(&all[seen_before..], seed).into_iter().zip(22_000..) {
            stored.deliver(second, made);
            newest = newest.max(made.at);
            assert_eq!(
                stored.newest.map(|made| made.unwrap().at),
                [newest; 3],
                "{first_sequence} {seen_before} {seed}"
            );
        }
    }
}

#[test]
fn a_boot_that_outlasts_many_wraps_keeps_its_order() {
    let (all, mut stored) = (boot(0, 0, 9000), Stored::default());
    stored.deliver_on_time(&all[..8900]);
    shuffled(&all[8900..], 1).into_iter().for_each(|made| stored.deliver(9000 * PERIOD, made));
    assert_eq!(stored.newest, [all.last().copied(); 3]);
}

#[test]
fn a_reboot_shows_at_once_and_held_records_of_the_boot_before_change_nothing() {
    for seed in 0..10 {
        let (old, new, mut stored) = (boot(0, 100, 40), boot(12_000, 5000, 10), Stored::default());
        stored.deliver_on_time(&old[..seed % 3]);
        if seed < 5 {
            stored.deliver_on_time(&new);
        }
        for made in shuffled(&[&old[seed % 3..], &new].concat(), seed as u64) {
            stored.deliver(15_000, made);
        }
        // The first status of a boot that was never heard of looks like a reboot. The statuses that follow mend that.
        if seed % 3 == 0 {
            boot(12_000, 5000, 13)[11..].iter().for_each(|&made| stored.deliver(made.at, made));
        }
        assert!(stored.newest.iter().all(|made| made.unwrap().at >= new[9].at), "{seed}: {:?}", stored.newest);
    }
}

#[test]
fn a_reboot_whose_number_happens_to_fit_the_old_boot_shows_with_its_second_status() {
    let (old, new, mut stored) = (boot(0, 100, 40), boot(12_000, 100, 2), Stored::default());
    stored.deliver_on_time(&old);
    new.iter().for_each(|&made| stored.deliver(made.at, made));
    assert_eq!(stored.newest, [Some(new[1]); 3]);
}

#[test]
fn a_node_that_reboots_again_and_again_is_followed() {
    let mut stored = Stored::default();
    (0..20).for_each(|index| stored.deliver_on_time(&boot(index * 40, index * 1237, 1)));
}

#[test]
fn held_records_show_when_the_node_lived_and_not_when_they_came() {
    let (all, mut stored) = (boot(0, 0, 10), Stored::default());
    stored.deliver_on_time(&all[..1]);
    all[1..].iter().for_each(|&made| stored.deliver(50_000, made));
    assert!((time(all[9].at)..time(all[9].at + 200)).contains(&stored.last_seen.unwrap()));

    let direct = Some(Envelope { hops: 1, number: 60 });
    assert_eq!(stored.timeline.note_status(time(50_001), 3003, direct).time, time(50_001));
}

#[test]
fn after_the_gateways_clock_steps_forward_two_statuses_show_that_the_node_lives() {
    let (all, mut stored) = (boot(0, 0, 4), Stored::default());
    stored.deliver_on_time(&all[..2]);
    all[2..].iter().for_each(|&made| stored.deliver(made.at + 86_400, made));
    assert_eq!((stored.newest, stored.last_seen), ([Some(all[3]); 3], Some(time(all[3].at + 86_400))));
}

#[test]
fn a_status_that_an_older_gateway_stored_is_ordered_by_its_uptime() {
    let is_newest = |second, uptime_s| {
        let mut timeline = Timeline::default();
        timeline.note_stored_status(time(9000), 9000);
        timeline.note_status(time(second), uptime_s, relayed(5)).is_newest
    };
    assert_eq!([is_newest(9300, 9300), is_newest(9300, 6000), is_newest(9300, 10)], [true, false, true]);
}

#[test]
fn the_pages_of_one_profile_count_in_any_order_but_not_those_of_an_older_one() {
    let mut timeline = Timeline::default();
    let mut is_newest = |first, sequence| timeline.note_profile(time(0), first, relayed(sequence)).is_newest;
    assert_eq!(
        [is_newest(2, 8193), is_newest(0, 8191), is_newest(1, 8192), is_newest(0, 8180)],
        [true, true, true, false]
    );
}
