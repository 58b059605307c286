//! What a sink hears of the field's time: asks for it at a start, and later notices stations that keep another.

use std::time::{Duration, Instant};

use catchment_protocol::{InterestTag, NodeId};
use jiff::{SignedDuration, Timestamp};

use crate::domain::clock::{Clock, FieldTime, TOLERANCE, Witnesses, shifted};
use crate::domain::{Arrival, Interest, Report};

/// Stations keep the old time for a moment after each correction. A disagreement is logged only if it is heard again,
/// unchanged, this much later.
const SETTLING_TIME: Duration = Duration::from_secs(30);

pub(super) struct FieldClock {
    clock: Clock,
    /// When the radio came up, and what nodes have said since. `None` while it is down.
    asking: Option<(Instant, Witnesses)>,
    is_settled: bool,
    has_sleepers: bool,
    dispute: Option<Dispute>,
}

/// A station keeps a time that is `ahead` of the gateway's.
struct Dispute {
    ahead: SignedDuration,
    since: Instant,
    is_logged: bool,
}

impl FieldClock {
    pub(super) fn new(clock: Clock, has_sleepers: bool) -> Self {
        Self { clock, asking: None, is_settled: false, has_sleepers, dispute: None }
    }

    pub(super) fn set_radio_up(&mut self, is_up: bool) {
        self.asking = is_up.then(|| (Instant::now(), Witnesses::new(self.has_sleepers)));
    }

    /// Whether the sink has yet to declare its first interest.
    pub(super) fn is_unsettled(&self) -> bool {
        !self.is_settled
    }

    /// Tells whether the sink may declare these interests. Until the field has answered a gateway that doubts its
    /// clock, it may not: nodes that were told an earlier time would take samples again.
    pub(super) fn settle(&mut self, interests: &[Interest]) -> bool {
        if self.is_settled || interests.is_empty() {
            return true;
        }
        if let Some(doubt) = self.clock.doubt() {
            let Some((since, witnesses)) = &self.asking else { return false };
            let lag = interests.iter().map(lag_of).min().unwrap_or_default();
            let Some(answer) = witnesses.answer(signed(since.elapsed()), doubt, lag) else {
                return false;
            };
            match answer {
                FieldTime::Exactly(time) => tracing::info!("the field says that the time is {time:.0}"),
                FieldTime::AtLeast(_) => {
                    tracing::warn!("no two nodes have told the time, so the gateway goes by its own")
                }
            }
            self.clock.follow_field(answer);
        }
        self.clock.commit();
        self.is_settled = true;
        true
    }

    /// Takes a neighbour's word on an interest's age.
    pub(super) fn hear_age(&mut self, from: NodeId, (tag, age_ms): (InterestTag, i64), interests: &[Interest]) {
        let Some(interest) = interests.iter().find(|interest| interest.tag == tag) else { return };
        let time = shifted(interest.start, SignedDuration::from_millis(age_ms));
        match &mut self.asking {
            Some((since, witnesses)) if !self.is_settled => witnesses.tell(signed(since.elapsed()), from, time),
            _ => self.compare(from, time),
        }
    }

    /// While the field is being asked, notes the times that the readings show.
    ///
    /// The clock may be days behind until then, and the readings would be set aside as coming from the future. So if a
    /// neighbour has told a time that explains them, the arrival is dated by the newest of them.
    pub(super) fn hear_readings(&mut self, arrival: &mut Arrival, interests: &[Interest]) {
        let Some((since, witnesses)) = self.asking.as_mut().filter(|_| !self.is_settled) else { return };
        let elapsed = signed(since.elapsed());
        let told = witnesses.latest_told(elapsed);
        for report in &arrival.reports {
            let Some((time, lag)) = time_of(report, told.unwrap_or(arrival.received), interests) else { continue };
            // Only one node of an aggregate counts, since one relay may have made it all up.
            let node = match report {
                Report::Reading(sample) => Some(sample.node),
                Report::Aggregate(reading) => reading.partial.nodes().next(),
                _ => None,
            };
            if let Some(node) = node {
                witnesses.show(elapsed, node, time);
                witnesses.note_lag(node, lag);
            }
            if told.is_some_and(|told| time <= shifted(told, TOLERANCE)) {
                arrival.received = arrival.received.max(time);
            }
        }
    }

    fn compare(&mut self, from: NodeId, time: Timestamp) {
        let ahead = time.duration_since(self.clock.now());
        if ahead.abs() <= TOLERANCE {
            return;
        }
        self.dispute.take_if(|known| !self.clock.is_disputed() || (known.ahead - ahead).abs() > TOLERANCE);
        self.clock.note_dispute();
        let dispute = self.dispute.get_or_insert(Dispute { ahead, since: Instant::now(), is_logged: false });
        if dispute.since.elapsed() >= SETTLING_TIME && !std::mem::replace(&mut dispute.is_logged, true) {
            tracing::warn!(
                "station {from} keeps a time that is {:+} s from this gateway's, so samples may be taken twice or \
                 misdated; set the clocks of the field's other gateways, or, if there are none, restart that node",
                ahead.as_secs()
            );
        }
    }
}

/// When the sample that a report answers was due, and its interest's lag, if it answers one of these interests.
fn time_of(report: &Report, near: Timestamp, interests: &[Interest]) -> Option<(Timestamp, SignedDuration)> {
    let (tag, number) = report.sample()?;
    let interest = interests.iter().find(|interest| interest.tag == tag)?;
    let offset_ms = interest.on_air().sample_offset_ms(number, interest.age_ms(near));
    Some((shifted(interest.start, SignedDuration::from_millis(offset_ms)), lag_of(interest)))
}

/// How old a working node's newest reading for this interest can be.
fn lag_of(interest: &Interest) -> SignedDuration {
    signed(interest.spec.interval + interest.spec.max_delay)
}

fn signed(duration: Duration) -> SignedDuration {
    duration.try_into().unwrap_or(SignedDuration::MAX)
}
