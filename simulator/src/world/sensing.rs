//! What a node's sensors show, and how far from their due times they are read.

use catchment_protocol::{Interest, InterestTag, Reading, Sample, SampleRequest, Value};

use super::World;
use super::host::age_ms;
use crate::agenda::{MILLISECOND, Micros, SECOND};
use crate::field::index_of;

/// A sample taken this close to its time is on time.
pub(crate) const ON_TIME: Micros = SECOND;
/// How far from a reading's due time an undated sample is looked for. It is twice the most that a node allows itself.
const UNDATED_SEARCH: Micros = 120 * SECOND;

/// A sample that a restarted node took before it knew the interest's age.
pub(super) struct UndatedSample {
    at: Micros,
    interest: InterestTag,
    value: Value,
}

/// When a sample of an interest that began at `start` is due.
pub(crate) fn due_time(interest: &Interest, start: Micros, sample: u32, now: Micros) -> Micros {
    let offset_ms = interest.sample_offset_ms(sample, age_ms(start, now)) as Micros;
    offset_ms.saturating_mul(MILLISECOND).saturating_add(start)
}

fn nearest_due_time(interest: &Interest, start: Micros, now: Micros) -> Micros {
    let interval = Micros::from(interest.interval_ms) * MILLISECOND;
    start + (now.saturating_sub(start) + interval / 2) / interval * interval
}

impl World {
    pub(super) fn sense(&mut self, index: usize, request: &SampleRequest) -> Sample {
        let due = self.interest_index(request.interest).map(|interest| {
            let (interest, start) = (&self.interests[interest], self.scenario.declarations[interest].start);
            if request.is_undated() {
                nearest_due_time(interest, start, self.now)
            } else {
                due_time(interest, start, request.sample, self.now)
            }
        });
        let Some(attribute) = self.scenario.equipment[index].sensors.get(request.sensor) else { return Sample::Failed };
        // A sample that is on time gets exactly the value of its due time, so that the node and the ledger agree on
        // whether it is within a value range.
        let at = due.filter(|due| due.abs_diff(self.now) <= ON_TIME).unwrap_or(self.scenario_time());
        let value = self.scenario.value(index, attribute, at);
        match due {
            Some(_) if request.is_undated() => {
                let sample = value.map(|value| UndatedSample { at: self.now, interest: request.interest, value });
                self.stations[index].undated.extend(sample);
            }
            Some(due) => self.note_sample_error(index, due, self.now),
            None => {}
        }
        value.map_or(Sample::Nothing, Sample::Value)
    }

    /// A node throws most undated samples away. So one is timed only if it reaches a sink, and is known by its value.
    pub(super) fn time_undated_sample(&mut self, reading: &Reading) {
        let node = index_of(&self.topology.places, reading.node);
        let (Some(node), Some(index)) = (node, self.interest_index(reading.interest)) else { return };
        let due = due_time(&self.interests[index], self.scenario.declarations[index].start, reading.sample, self.now);
        let undated = &self.stations[node].undated;
        let first = undated.partition_point(|sample| sample.at + UNDATED_SEARCH < due);
        let near = undated[first..].iter().take_while(|sample| sample.at.abs_diff(due) <= UNDATED_SEARCH);
        let alike = near.filter(|sample| (sample.interest, sample.value) == (reading.interest, reading.value));
        // A value that is right for its time may as well be that of a dated sample.
        if let Some(taken) = alike.map(|sample| sample.at).min_by_key(|at| at.abs_diff(due))
            && self.scenario.value(node, &self.scenario.interests[index].attribute, due) != Some(reading.value)
        {
            self.note_sample_error(node, due, taken);
        }
    }

    fn note_sample_error(&mut self, index: usize, due: Micros, taken: Micros) {
        if self.scenario.window.contains(&due) {
            let worst = &mut self.stations[index].counters.sample_error;
            *worst = due.abs_diff(taken).max(*worst);
        }
    }

    fn interest_index(&self, tag: InterestTag) -> Option<usize> {
        self.interests.iter().position(|interest| interest.tag == tag)
    }
}
