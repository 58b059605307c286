//! The clock's rules, on a virtual clock. Times are in seconds from [`ORIGIN`].

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};

use super::keeper::{Keeper, Moment};
use super::{ClockFault, ClockMemory, FieldTime, TimeSource};

const ORIGIN: i64 = 1_800_000_000;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
const YEAR: i64 = 365 * DAY;

fn time(second: i64) -> Timestamp {
    Timestamp::from_second(ORIGIN + second).unwrap()
}

/// A gateway's machine, with an interest that has been live for an hour.
struct Machine {
    keeper: Keeper,
    started: Instant,
    true_time: i64,
    /// How far the system's clock is ahead of the true time.
    error: i64,
}

impl Machine {
    fn start(is_shared: bool, error: i64, recorded: &[i64]) -> Self {
        let started = Instant::now();
        let keeper = Keeper::new(Moment { system: time(error), instant: started }, is_shared, ClockMemory::default());
        let mut machine = Self { keeper, started, true_time: 0, error };
        machine.restart(is_shared, recorded);
        machine
    }

    fn restart(&mut self, is_shared: bool, recorded: &[i64]) {
        let moment = self.moment();
        let saved = serde_json::to_string(&self.keeper.memory(moment)).unwrap();
        self.keeper = Keeper::new(moment, is_shared, serde_json::from_str(&saved).unwrap());
        self.keeper.follow_interests([time(-HOUR)].into_iter());
        self.keeper.resume(moment, recorded.iter().copied().map(time));
    }

    fn moment(&self) -> Moment {
        let instant = self.started + Duration::from_secs(self.true_time.unsigned_abs());
        Moment { system: time(self.true_time + self.error), instant }
    }

    /// Lets time pass with the system's clock off by `error`, and gives the gateway's error at the end.
    fn run(&mut self, error: i64, seconds: i64) -> i64 {
        self.error = error;
        self.keeper.now(self.moment());
        self.true_time += seconds;
        self.keeper.now(self.moment()).duration_since(time(self.true_time)).as_secs_f64().round() as i64
    }

    fn read_database(&mut self, error: i64) {
        self.keeper.follow_database(self.moment(), time(self.true_time + error), Duration::ZERO);
    }

    fn fault(&mut self) -> Option<ClockFault> {
        self.keeper.health(self.moment()).fault
    }
}

#[test]
fn it_follows_the_system_forward_but_not_back_and_then_rejoins_it() {
    let mut machine = Machine::start(false, 0, &[]);
    assert_eq!(machine.run(30, 1), 30);
    assert_eq!(machine.run(0, 10_000), 20);
    assert_eq!(machine.fault(), Some(ClockFault::ReferenceBehind(TimeSource::System, SignedDuration::from_secs(20))));
    assert_eq!((machine.run(0, 20_000), machine.fault()), (0, None));
    assert_eq!(machine.run(-ORIGIN, DAY), 0, "the system's clock was reset");
}

#[test]
fn a_short_leap_is_undone_and_its_samples_are_not_taken_again() {
    for leap in [HOUR, 23 * HOUR, YEAR] {
        let mut machine = Machine::start(false, 0, &[0]);
        assert_eq!(machine.run(leap, 5), leap);
        assert_eq!((machine.run(0, 1), machine.fault()), (0, None));
        // A node that died meanwhile has left its times from the leap.
        machine.restart(false, &[5, leap + 4]);
        assert_eq!(machine.run(0, leap - 7), 0);
        assert_eq!(machine.run(0, 1), 15, "the clock skips what was sampled");
        assert_eq!(machine.run(0, 5 * HOUR), 0);
    }
}

#[test]
fn nothing_is_skipped_once_the_interests_of_the_leap_are_over() {
    let mut machine = Machine::start(false, 0, &[0]);
    machine.run(HOUR, 5);
    machine.run(0, 5);
    machine.keeper.follow_interests([time(10)].into_iter());
    assert_eq!(machine.run(0, HOUR - 10), 0);
}

#[test]
fn a_leap_is_undone_also_if_it_began_or_ended_while_the_gateway_was_off() {
    let mut machine = Machine::start(false, YEAR, &[-HOUR]);
    assert_eq!((machine.run(YEAR, 5), machine.run(0, 1)), (YEAR, 0));

    let mut machine = Machine::start(false, 0, &[0]);
    machine.run(YEAR, 5);
    (machine.true_time, machine.error) = (HOUR, 0);
    machine.restart(false, &[YEAR + 5]);
    assert_eq!(machine.run(0, 1), 0);
}

#[test]
fn a_leap_at_the_start_is_undone_also_if_it_has_ended_every_interest() {
    for (last_arrival, expected) in [(-HOUR, 0), (-ORIGIN, YEAR)] {
        let mut machine = Machine::start(false, YEAR, &[]);
        machine.keeper.note_last_arrival(machine.moment(), time(last_arrival));
        assert_eq!((machine.run(YEAR, 5), machine.run(0, 1)), (YEAR, expected));
    }
}

#[test]
fn it_does_not_go_back_to_where_samples_may_have_been_taken() {
    let back = |recorded, leap, seconds, error| {
        let mut machine = Machine::start(false, 0, &[recorded]);
        machine.run(leap, seconds);
        machine.run(error, 0)
    };
    assert_eq!(back(0, YEAR, 5, -60), YEAR, "to before the leap");
    assert_eq!(back(0, YEAR, HOUR, 0), YEAR, "after a long time");
    assert_eq!(back(0, 120, 300, 0), 120, "into the leap's own samples");
    assert_eq!(back(-HOUR, 0, 5, -HOUR), 0, "into an ordinary pause");

    let mut machine = Machine::start(false, 0, &[0]);
    machine.run(YEAR, 5);
    machine.keeper.follow_interests([time(YEAR + 3)].into_iter());
    assert_eq!(machine.run(0, 0), YEAR, "to before an interest's start");
}

#[test]
fn old_readings_are_judged_without_a_doubtful_leap_or_a_lead() {
    let mut machine = Machine::start(false, 0, &[0]);
    machine.run(YEAR, HOUR);
    assert_eq!(machine.keeper.cautious_now(machine.moment()), time(HOUR));
    machine.run(YEAR, DAY);
    assert_eq!(machine.keeper.cautious_now(machine.moment()), time(YEAR + HOUR + DAY));
    machine.run(0, 0);
    assert_eq!(machine.keeper.cautious_now(machine.moment()), time(HOUR + DAY));
}

#[test]
fn on_a_shared_database_the_system_clock_counts_for_nothing_even_during_an_outage() {
    for error in [-ORIGIN, -30, 30, YEAR] {
        let mut machine = Machine::start(true, error, &[-5]);
        machine.read_database(0);
        machine.keeper.commit();
        assert_eq!(machine.run(error, DAY), 0);
        assert_eq!(machine.fault(), Some(ClockFault::Skewed(SignedDuration::from_secs(error))));
        assert_eq!(machine.run(2 * YEAR, 1), 0);
        assert_eq!((machine.run(0, 1), machine.fault()), (0, None));
    }
}

#[test]
fn the_database_clock_is_treated_as_the_system_clock_is_unless_it_is_not_set() {
    let mut machine = Machine::start(true, 0, &[]);
    for (database, expected) in [(0, 0), (YEAR, YEAR), (0, 0), (-ORIGIN, 0), (0, 0), (-30, 0)] {
        machine.read_database(database);
        assert_eq!(machine.run(0, 1), expected, "with the database off by {database} s");
    }
    assert!(matches!(machine.fault(), Some(ClockFault::ReferenceBehind(TimeSource::Database, _))));
}

#[test]
fn a_start_without_the_database_goes_by_the_field_or_else_by_the_known_skew() {
    for error in [-30, 30, YEAR] {
        let mut machine = Machine::start(true, error, &[-60]);
        assert!(machine.keeper.doubt(machine.moment()).is_some_and(|doubt| !doubt.is_known_wrong));
        machine.keeper.follow_field(machine.moment(), FieldTime::Exactly(time(0)));
        assert_eq!((machine.run(error + HOUR, 1), machine.keeper.doubt(machine.moment())), (0, None));

        machine.error = error;
        machine.read_database(0);
        machine.restart(true, &[1]);
        assert_eq!(machine.run(error, 0), 0);
        assert!(machine.keeper.doubt(machine.moment()).is_some_and(|doubt| doubt.is_known_wrong));
    }
}

#[test]
fn a_time_that_two_nodes_gave_is_not_given_up_for_a_clock_that_is_still_behind() {
    for answer in [FieldTime::AtLeast(time(0)), FieldTime::Exactly(time(0))] {
        // A board that kept its time through a power cut in a file, and also runs the database.
        let mut machine = Machine::start(true, -HOUR, &[-HOUR - 5]);
        machine.keeper.follow_field(machine.moment(), answer);
        machine.keeper.commit();
        assert_eq!(machine.run(-HOUR, 1), 0, "{answer:?}");
        machine.read_database(-HOUR);
        assert_eq!(machine.run(-HOUR, 1), 0, "{answer:?}");
        assert!(matches!(machine.fault(), Some(ClockFault::ReferenceBehind(TimeSource::Database, _))));
    }
}

#[test]
fn a_field_that_agrees_with_the_system_outweighs_a_later_time_on_record() {
    let mut machine = Machine::start(false, 0, &[YEAR]);
    machine.keeper.follow_field(machine.moment(), FieldTime::Exactly(time(HOUR)));
    assert_eq!(machine.run(0, 0), YEAR);
    machine.keeper.follow_field(machine.moment(), FieldTime::Exactly(time(1)));
    assert_eq!((machine.run(0, 0), machine.fault()), (0, None));
}

#[test]
fn a_fault_names_its_size_and_direction() {
    let text = |seconds| ClockFault::Skewed(SignedDuration::from_secs(seconds)).to_string();
    assert!(text(-30).contains("30 s behind") && text(YEAR).contains("365 days ahead"));
}
