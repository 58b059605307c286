//! Interests, and what they have yielded.

use std::time::Duration;

use catchment_input::InterestSpec;
use catchment_protocol::InterestTag;
use jiff::Timestamp;

/// An interest's number in the API and in SQL; unique among all networks of a database.
pub(crate) type InterestId = i64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Interest {
    pub id: InterestId,
    pub tag: InterestTag,
    pub spec: InterestSpec,
    /// When sample 0 is due.
    pub start: Timestamp,
    pub withdrawn: Option<Timestamp>,
    pub authors: Authors,
}

/// The names of the tokens that posted and withdrew an interest. `None` also if the API needed no token then.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Authors {
    pub posted_by: Option<String>,
    pub withdrawn_by: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InterestState {
    Active,
    Expired,
    Withdrawn,
}

impl Interest {
    /// The samples before this time should have come by now. Later ones may still be held in the field.
    pub(crate) fn owed_before(&self, now: Timestamp) -> Timestamp {
        now.checked_sub(self.spec.max_delay).unwrap_or(now).min(self.end().unwrap_or(Timestamp::MAX))
    }

    /// The first moment at which no sample is due any more, if there is one.
    pub(crate) fn end(&self) -> Option<Timestamp> {
        let expiry = self.spec.duration.and_then(|duration| self.start.checked_add(duration).ok());
        expiry.into_iter().chain(self.withdrawn).min()
    }

    pub(crate) fn state(&self, now: Timestamp) -> InterestState {
        match (self.withdrawn, self.end()) {
            (Some(_), _) => InterestState::Withdrawn,
            (None, Some(end)) if end <= now => InterestState::Expired,
            _ => InterestState::Active,
        }
    }

    /// The time since sample 0 was due. It is negative before the start.
    pub(crate) fn age_ms(&self, now: Timestamp) -> i64 {
        now.as_millisecond() - self.start.as_millisecond()
    }

    /// How many samples fall due before `time`, were it never to end.
    pub(crate) fn samples_before(&self, time: Timestamp) -> u64 {
        self.age_ms(time).max(0).unsigned_abs().div_ceil(self.spec.interval.as_millis() as u64)
    }

    /// The form that the sink spreads.
    pub(crate) fn on_air(&self) -> catchment_protocol::Interest {
        self.spec.to_interest(self.tag)
    }
}

/// A change to an interest. `None` leaves a field as it is; `Some(None)` clears it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct InterestChange {
    pub name: Option<Option<String>>,
    pub duration: Option<Option<Duration>>,
}

/// Lets a client repeat a request without making a second interest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Idempotency {
    pub key: String,
    /// Text that is equal for equal requests.
    pub fingerprint: String,
}

/// What an interest has yielded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    pub readings: u64,
    /// Readings that arrived before [`Interest::owed_before`] reached their time.
    pub early: u64,
    /// Samples that fell due between a node's first reading and the time from which it owes them.
    pub backdated: u64,
    /// Nodes that ever answered.
    pub nodes: u32,
    /// Nodes that answered lately.
    pub nodes_answering: u32,
    pub last_reading: Option<Timestamp>,
}
