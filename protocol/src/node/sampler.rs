//! When to read which sensor.

use heapless::Vec;

use crate::{
    Aggregate, Attribute, Instant, InterestTag, MAX_INTERESTS, NodeId, Position, Value,
    interests::{Entry, Interests, MAX_DRIFT},
    time::{Millis, SECOND},
};

/// A node that learns of an interest this long after a sample was due, or a hundredth of the interval, leaves the
/// sample out: it would be stored under a time at which it was not taken.
const MAX_LATENESS: Millis = 100;
/// A running interest whose age is corrected, or whose host was busy, takes the sample up to this much later still.
/// A late reading is better than a gap.
const CATCH_UP: Millis = 5 * SECOND;

/// A sensor that is to be read now. The answer goes to [`Node::submit_sample`](crate::Node::submit_sample).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SampleRequest {
    /// The sensor's index in the list that the node was made with.
    pub sensor: usize,
    /// The interest that asks.
    pub interest: InterestTag,
    /// The sample's number.
    pub sample: u32,
    // A copy of the interest's value range, since the interest may be over before a slow sensor answers.
    pub(super) range: (Option<Value>, Option<Value>),
    pub(super) aggregate: Option<Aggregate>,
    pub(super) is_undated: bool,
}

impl SampleRequest {
    /// Whether the node has restarted and does not yet know the interest's age. [`sample`](Self::sample) then counts
    /// from the restart, and the node numbers the sample later, if it lies near a due time.
    pub fn is_undated(&self) -> bool {
        self.is_undated
    }
}

/// What a sensor gave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sample {
    /// A measurement.
    Value(Value),
    /// The sensor works, and detected nothing.
    Nothing,
    /// The sensor could not be read. The node's health report says so.
    Failed,
}

/// An interest that this node answers.
#[derive(Debug, Clone, Copy)]
struct Task {
    tag: InterestTag,
    sensor: u8,
    /// The number of the next sample, and when it is due unless the interest ends first.
    next: i64,
    due: Option<Instant>,
    /// The sample that waits to be polled.
    request: Option<u32>,
}

impl Task {
    /// Moves on to the first sample that is at most `lateness` overdue.
    fn schedule(&mut self, now: Instant, entry: &Entry, lateness: Millis) {
        let first = (now - lateness - entry.start).saturating_add(entry.interval - 1).div_euclid(entry.interval).max(0);
        // A small correction backwards must not repeat a sample. A large one means that the count was wrong.
        let small = if entry.is_copy { MAX_DRIFT } else { 2 * CATCH_UP };
        if !(first..=first + 2 + small / entry.interval).contains(&self.next) {
            self.next = first;
        }
        let due = entry.start + self.next.saturating_mul(entry.interval);
        self.due = entry.end.is_none_or(|end| due < end).then_some(due);
    }
}

pub(super) fn catch_up(interval: Millis) -> Millis {
    (interval / 100 + CATCH_UP).min(interval / 2)
}

#[derive(Debug, Default)]
pub(super) struct Sampler(Vec<Task, MAX_INTERESTS>);

impl Sampler {
    /// Brings the tasks into line with the interests.
    pub(super) fn sync_tasks(
        &mut self,
        now: Instant,
        interests: &Interests,
        id: NodeId,
        position: Option<Position>,
        sensors: &[Attribute],
    ) {
        let live = interests.iter().filter_map(|entry| {
            let sensor = entry.sensor(id, position, sensors)? as u8;
            let (mut task, lateness) = match self.0.iter().find(|task| task.tag == entry.tag()) {
                Some(running) => (Task { sensor, ..*running }, catch_up(entry.interval)),
                None => {
                    let task = Task { tag: entry.tag(), sensor, next: -1, due: None, request: None };
                    (task, MAX_LATENESS.max(entry.interval / 100))
                }
            };
            task.schedule(now, entry, lateness);
            Some(task)
        });
        // An interest that was cleared by mistake is soon back, and then goes on where it stopped.
        let dormant = self.0.iter().filter(|task| interests.get(task.tag).is_none());
        let dormant = dormant.map(|task| Task { due: None, request: None, ..*task });
        self.0 = live.chain(dormant).take(MAX_INTERESTS).collect();
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, interests: &Interests) {
        for task in self.0.iter_mut().filter(|task| task.due.is_some_and(|due| due <= now)) {
            let Some(entry) = interests.get(task.tag) else {
                task.due = None;
                continue;
            };
            task.schedule(now, entry, catch_up(entry.interval));
            if task.due.is_some_and(|due| due <= now) {
                task.request = Some(task.next as u32);
                task.next += 1;
                task.schedule(now, entry, catch_up(entry.interval));
            }
        }
    }

    pub(super) fn poll(&mut self, interests: &Interests) -> Option<SampleRequest> {
        self.0.iter_mut().find_map(|task| {
            let sample = task.request.take()?;
            let interest = interests.get(task.tag)?.interest()?;
            Some(SampleRequest {
                sensor: task.sensor.into(),
                interest: task.tag,
                sample,
                range: (interest.min, interest.max),
                aggregate: interest.aggregate,
                is_undated: false,
            })
        })
    }

    /// When each interest's next sample is due.
    pub(super) fn upcoming(&self) -> impl Iterator<Item = (InterestTag, Instant)> {
        self.0.iter().filter_map(|task| Some((task.tag, task.due?)))
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.0.iter().filter_map(|task| task.due).min()
    }
}

#[cfg(feature = "scramble")]
impl crate::scramble::Scramble for Sampler {
    fn scramble(&mut self, chaos: &mut crate::scramble::Chaos) {
        for task in &mut self.0 {
            (task.next, task.due) = (chaos.millis(), chaos.timer());
        }
    }
}
