//! Learns the time from the field, for a gateway that starts without a clock that it can trust.
//!
//! Nodes count on while a gateway is off. A neighbour of the sink *tells* the time when it states an interest's age, and
//! any node *shows* a time that has passed when it sends a reading. One node may be faulty, so its word needs a second
//! witness, unless it is the only node there is.

use std::collections::BTreeMap;

use catchment_protocol::NodeId;
use jiff::{SignedDuration, Timestamp};

use super::{TOLERANCE, shifted};

/// How long a field that says nothing is waited for. Meanwhile no new interest spreads.
const ASKING_TIME: SignedDuration = SignedDuration::from_secs(10);
/// How long after the first neighbour has told the time the others get to do so.
const GATHERING_TIME: SignedDuration = SignedDuration::from_secs(3);
/// The longest wait for a second witness. After some 6 minutes, nodes would drop the interests that the sink leaves out.
const MAX_PATIENCE: SignedDuration = SignedDuration::from_mins(3);

/// What a gateway knows of the time before the field has answered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Doubt {
    pub guess: Timestamp,
    /// It is no earlier than this.
    pub recorded: Option<Timestamp>,
    /// Otherwise the guess is merely unconfirmed, and counts as a witness.
    pub is_known_wrong: bool,
}

/// The field's answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FieldTime {
    Exactly(Timestamp),
    AtLeast(Timestamp),
}

/// Each method takes the time since the asking began, and each node's word is kept as the time at that beginning.
#[derive(Debug, Default)]
pub(crate) struct Witnesses {
    told: BTreeMap<NodeId, Timestamp>,
    /// The latest that each node has told or shown.
    reached: BTreeMap<NodeId, Timestamp>,
    /// The least lag of the interests that each node has answered.
    lags: BTreeMap<NodeId, SignedDuration>,
    first_told: Option<SignedDuration>,
    may_sleep: bool,
}

impl Witnesses {
    /// Nodes that sleep take minutes to answer, so a gateway that knows its time to be wrong waits that long for them.
    pub(crate) fn new(may_sleep: bool) -> Self {
        Self { may_sleep, ..Self::default() }
    }

    pub(crate) fn tell(&mut self, elapsed: SignedDuration, node: NodeId, time: Timestamp) {
        self.told.insert(node, shifted(time, -elapsed));
        self.first_told.get_or_insert(elapsed);
        self.show(elapsed, node, time);
    }

    pub(crate) fn show(&mut self, elapsed: SignedDuration, node: NodeId, time: Timestamp) {
        let time = shifted(time, -elapsed);
        self.reached.entry(node).and_modify(|reached| *reached = time.max(*reached)).or_insert(time);
    }

    /// Notes that a node answers an interest whose newest reading may be `lag` old.
    pub(crate) fn note_lag(&mut self, node: NodeId, lag: SignedDuration) {
        self.lags.entry(node).and_modify(|least| *least = lag.min(*least)).or_insert(lag);
    }

    /// The latest time that any neighbour has told, right or wrong.
    pub(crate) fn latest_told(&self, elapsed: SignedDuration) -> Option<Timestamp> {
        self.told.values().max().map(|time| shifted(*time, elapsed))
    }

    /// `None` while it is worth waiting for more. The newest reading of a working node is at most `lag` old.
    pub(crate) fn answer(&self, elapsed: SignedDuration, doubt: Doubt, lag: SignedDuration) -> Option<FieldTime> {
        let exactly = |time| Some(FieldTime::Exactly(shifted(time, elapsed)));
        let guess = shifted(doubt.guess, -elapsed);
        if let Some(time) = self.majority() {
            return exactly(time);
        }
        if !doubt.is_known_wrong && self.told.values().any(|time| agree(*time, guess)) {
            return exactly(guess);
        }
        let is_possible = |time| doubt.recorded.is_none_or(|recorded| time >= shifted(recorded, -elapsed - TOLERANCE));
        let lone = self.told.first_key_value().filter(|(_, time)| {
            let has_gathered = self.first_told.is_some_and(|first| elapsed - first >= GATHERING_TIME);
            self.told.len() == 1 && has_gathered && doubt.is_known_wrong && is_possible(**time)
        });
        let patience = match self.told.is_empty() {
            _ if self.may_sleep && doubt.is_known_wrong => MAX_PATIENCE,
            true => ASKING_TIME,
            false => (ASKING_TIME + lag).min(MAX_PATIENCE),
        };
        if let Some((teller, &time)) = lone {
            let others = self.reached.iter().filter(|(node, _)| *node != teller).map(|(_, time)| *time).max();
            // The other nodes may answer only slower interests than the teller does.
            let their_lags = self.lags.iter().filter(|(node, _)| *node != teller).map(|(_, lag)| *lag);
            let lag = their_lags.min().unwrap_or(lag);
            let is_borne_out = time.duration_since(others.map_or(guess, |others| others.max(guess))) <= lag + TOLERANCE
                && others.is_none_or(|others| others.duration_since(time) <= TOLERANCE);
            if is_borne_out || (others.is_none() && elapsed >= patience) {
                return exactly(time);
            }
        }
        (elapsed >= patience).then(|| {
            let mut reached: Vec<_> = self.reached.values().copied().collect();
            reached.sort_unstable();
            // Two nodes have come this far, so at least one that works.
            let second = reached.iter().rev().nth(1).copied();
            FieldTime::AtLeast(shifted(second.filter(|time| !agree(*time, guess)).unwrap_or(guess), elapsed))
        })
    }

    /// The time on which most of the neighbours that told one agree, if those are at least two.
    fn majority(&self) -> Option<Timestamp> {
        let mut told: Vec<_> = self.told.values().copied().collect();
        told.sort_unstable();
        let median = *told.get(told.len().saturating_sub(1) / 2)?;
        let agreeing = told.iter().filter(|time| agree(**time, median)).count();
        (agreeing >= 2 && 2 * agreeing > told.len()).then_some(median)
    }
}

fn agree(one: Timestamp, other: Timestamp) -> bool {
    one.duration_since(other).abs() <= TOLERANCE
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The true time when the asking begins. The gateway recorded `TRUE - 3600`.
    const TRUE: i64 = 1_800_000_000;
    const FAULTY: i64 = TRUE + 23 * 3600;

    fn time(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    /// After how many seconds the answer comes, and what it makes of the time at the beginning. Nodes speak at once.
    fn ask(told: &[(u16, i64)], shown: &[(u16, i64)], guess: i64) -> (i64, i64) {
        let (mut witnesses, id) = (Witnesses::default(), |node| NodeId::new(node).unwrap());
        told.iter().for_each(|&(node, second)| witnesses.tell(SignedDuration::ZERO, id(node), time(second)));
        shown.iter().for_each(|&(node, second)| witnesses.show(SignedDuration::ZERO, id(node), time(second)));
        let answer = |elapsed| {
            let (guess, recorded) = (time(guess + elapsed), Some(time(TRUE - 3600 + elapsed)));
            let doubt = Doubt { guess, recorded, is_known_wrong: Some(guess) == recorded };
            match witnesses.answer(SignedDuration::from_secs(elapsed), doubt, SignedDuration::from_secs(20))? {
                FieldTime::Exactly(time) => Some((elapsed, time.as_second() - elapsed)),
                FieldTime::AtLeast(time) => Some((elapsed, time.max(guess).as_second() - elapsed)),
            }
        };
        (0..1000).find_map(answer).unwrap()
    }

    #[test]
    fn one_faulty_node_does_not_move_a_gateway_that_has_lost_the_time() {
        let lost = TRUE - 3600;
        assert_eq!(ask(&[(1, FAULTY), (2, TRUE), (3, TRUE)], &[], lost), (0, TRUE));
        assert_eq!(ask(&[(1, FAULTY), (2, TRUE)], &[], lost), (30, TRUE));
        assert_eq!(ask(&[(1, FAULTY)], &[(1, FAULTY), (2, TRUE - 5)], lost), (30, TRUE - 5));
        assert_eq!(ask(&[(1, lost + 9), (2, TRUE)], &[(3, TRUE - 5)], lost), (30, TRUE - 5), "it is behind");
        assert_eq!(ask(&[(1, 0)], &[(2, TRUE - 5), (3, TRUE - 5)], lost), (30, TRUE - 5));
        assert_eq!(ask(&[], &[(1, FAULTY)], lost), (10, lost), "a reading alone");
    }

    #[test]
    fn a_sole_neighbour_is_believed_once_a_reading_bears_it_out_or_no_other_node_is_heard() {
        assert_eq!(ask(&[(1, TRUE)], &[(2, TRUE - 15)], TRUE - 3600), (3, TRUE));
        assert_eq!(ask(&[(1, TRUE)], &[(1, TRUE)], TRUE - 3600), (30, TRUE));
    }

    #[test]
    fn a_reading_bears_a_neighbour_out_for_as_long_as_its_own_interest_takes_to_yield_the_next() {
        let (id, seconds) = (|node| NodeId::new(node).unwrap(), SignedDuration::from_secs);
        let doubt = Doubt { guess: time(TRUE - 3600), recorded: Some(time(TRUE - 3600)), is_known_wrong: true };
        for (its_lag, expected) in [(3600, Some(FieldTime::Exactly(time(TRUE + 3)))), (20, None)] {
            let mut witnesses = Witnesses::default();
            witnesses.tell(SignedDuration::ZERO, id(1), time(TRUE));
            witnesses.note_lag(id(1), seconds(20));
            witnesses.show(SignedDuration::ZERO, id(2), time(TRUE - 1800));
            witnesses.note_lag(id(2), seconds(its_lag));
            assert_eq!(witnesses.answer(seconds(3), doubt, seconds(20)), expected);
        }
    }

    #[test]
    fn a_gateway_that_has_lost_the_time_waits_for_nodes_that_sleep() {
        let (mut witnesses, seconds) = (Witnesses::new(true), SignedDuration::from_secs);
        let doubt = Doubt { guess: time(TRUE - 3600), recorded: Some(time(TRUE - 3600)), is_known_wrong: true };
        assert_eq!(witnesses.answer(seconds(100), doubt, seconds(20)), None);
        assert!(witnesses.answer(seconds(180), doubt, seconds(20)).is_some());
        assert!(witnesses.answer(seconds(10), Doubt { is_known_wrong: false, ..doubt }, seconds(20)).is_some());
        (1..=2).for_each(|node| witnesses.tell(seconds(100), NodeId::new(node).unwrap(), time(TRUE)));
        assert_eq!(witnesses.answer(seconds(100), doubt, seconds(20)), Some(FieldTime::Exactly(time(TRUE))));
    }

    #[test]
    fn a_clock_that_is_only_unconfirmed_yields_to_two_nodes_but_never_to_one() {
        assert_eq!(ask(&[(1, TRUE), (2, TRUE)], &[], TRUE + 30), (0, TRUE));
        assert_eq!(ask(&[(1, FAULTY), (2, TRUE + 1)], &[], TRUE), (0, TRUE));
        assert_eq!(ask(&[(1, FAULTY)], &[], TRUE), (30, TRUE));
        assert_eq!(ask(&[(1, TRUE + 9)], &[(2, TRUE)], TRUE), (30, TRUE));
    }
}
