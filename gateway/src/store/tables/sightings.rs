//! When each node was first heard, and when it was last known to be alive.

use std::{collections::BTreeMap, time::Duration};

use catchment_protocol::NodeId;
use jiff::Timestamp;

use super::ingest::Received;
use crate::domain::Report;
use crate::domain::clock::{EARLIEST, horizon};
use crate::store::{
    StoreError,
    sql::{Session, params},
};

/// The longest that the field holds a reading for others to share its frame, whatever its interest allows.
const MAX_HOLD: Duration = Duration::from_secs(300);
/// How much longer a reading may take, for retries and repairs of its route, without counting as held.
const RETRY_TIME: Duration = Duration::from_secs(60);

/// The nodes that one batch shows to have lived.
#[derive(Default)]
pub(super) struct Sightings(BTreeMap<NodeId, Sighting>);

struct Sighting {
    first: Timestamp,
    last: Timestamp,
    hops: Option<u8>,
}

impl Sightings {
    /// Notes the nodes of a reading or an aggregate that was due at `time`. One that a relay has held shows only that they
    /// were alive then.
    pub(super) fn add_answer(&mut self, (received, report): Received<'_>, time: Timestamp, max_delay: Duration) {
        let usual_delay = max_delay.min(MAX_HOLD) + RETRY_TIME;
        let relayed = time.checked_add(usual_delay).map_or(received, |due| due.min(received));
        match report {
            Report::Reading(it) => {
                self.add(it.node, received, if it.hops <= 1 { received } else { relayed }, Some(it.hops))
            }
            Report::Aggregate(reading) => {
                reading.partial.nodes().for_each(|node| self.add(node, received, relayed, None))
            }
            _ => {}
        }
    }

    /// Notes a report that shows the node to have been alive at `time`.
    pub(super) fn add(&mut self, node: NodeId, received: Timestamp, time: Timestamp, hops: Option<u8>) {
        let known = self.0.entry(node).or_insert(Sighting { first: received, last: time, hops });
        known.first = received.min(known.first);
        if time >= known.last {
            (known.last, known.hops) = (time, hops.or(known.hops));
        }
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.0.keys().copied()
    }

    pub(super) fn remove(&mut self, node: NodeId) {
        self.0.remove(&node);
    }

    /// Makes the rows of new nodes. A stored time that lies in the future comes from a wrong clock, and is replaced.
    pub(super) async fn write(self, session: &mut Session, network: &str, now: Timestamp) -> Result<(), StoreError> {
        // To a clock that is not set, every node was first seen in the future.
        let (last_possible, is_set) = (horizon(now), u8::from(now >= EARLIEST));
        let row = |(node, it): (NodeId, Sighting)| {
            params![network, node, it.first.min(now), it.last.min(now), it.hops, last_possible, is_set]
        };
        // A reading may have taken a detour, so its hops are used only until the node's first status arrives.
        // `WHERE true` keeps SQLite from reading ON as part of a join.
        let sql = "WITH seen (network, id, first_seen, last_seen, hops, horizon, is_set) AS ({rows})
                   INSERT INTO nodes AS known (network, id, first_seen, last_seen, hops)
                   SELECT network, id, first_seen, last_seen, hops FROM seen WHERE true
                   ON CONFLICT (network, id) DO UPDATE SET
                       first_seen = CASE WHEN known.first_seen > (SELECT max(horizon) FROM seen WHERE is_set = 1)
                                         THEN excluded.first_seen ELSE known.first_seen END,
                       last_seen = excluded.last_seen,
                       hops = coalesce(CASE WHEN known.status_time IS NULL THEN excluded.hops END, known.hops)
                   WHERE excluded.last_seen >= known.last_seen OR known.last_seen > (SELECT max(horizon) FROM seen)";
        session.run_over(sql, &self.0.into_iter().map(row).collect::<Vec<_>>()).await.map(drop)
    }
}
