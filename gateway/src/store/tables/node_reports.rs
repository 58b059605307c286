//! Stores what nodes report of themselves. Each node's [`Timeline`] decides which of its reports are the newest.

use std::collections::BTreeMap;

use catchment_protocol::{ListenPeriod, NodeId, Status};
use jiff::Timestamp;
use serde_json::json;

use super::{ingest::Received, nodes::Sensors, sightings::Sightings, structures};
use crate::domain::clock::horizon;
use crate::domain::{Overheard, ProfilePage, Report, power::Power, timeline::Timeline};
use crate::store::{
    StoreError,
    sql::{Row, Session, params},
};

/// What is stored of a node's reports, and what a batch changes.
#[derive(Default)]
struct Reported<'a> {
    timeline: Timeline,
    profile_time: Option<Timestamp>,
    sensors: Option<Sensors>,
    new_status: Option<(Timestamp, &'a Status)>,
    new_page: Option<&'a ProfilePage>,
    new_overheard: Option<Overheard>,
}

/// Stores the statuses, profiles and structures among `reports`, and the `sightings` that the readings gave.
pub(super) async fn record(
    session: &mut Session,
    network: &str,
    reports: &[Received<'_>],
    mut sightings: Sightings,
    now: Timestamp,
) -> Result<(), StoreError> {
    let mut health: Vec<_> =
        reports.iter().filter_map(|&(received, it)| Some((it.reporter()?, received, it))).collect();
    // Statuses go first, since they place the others.
    health.sort_by_key(|(.., report)| !matches!(report, Report::Status(..)));
    let mut nodes = load(session, network, health.iter().map(|(node, ..)| *node), now).await?;
    let mut newest_structures = BTreeMap::new();
    for (id, received, report) in health {
        // The journal may hold reports from while the clock was ahead.
        let (node, received) = (nodes.entry(id).or_default(), received.min(now));
        match report {
            Report::Status(status, envelope) => {
                // The firmware sends the backlog in its flash after newer records, its own statuses too.
                let envelope = envelope.map(|it| if status.keeps_slots { it.maybe_held() } else { it });
                let standing = node.timeline.note_status(received, status.uptime_s, envelope);
                sightings.add(id, received, standing.time, Some(status.hops));
                if standing.is_newest {
                    node.new_status = Some((standing.time, status));
                    let overheard = status.stranded.map(|node| Overheard { node, time: received });
                    node.new_overheard = overheard.or(node.new_overheard);
                }
            }
            Report::Profile(page, envelope) => {
                let standing = node.timeline.note_profile(received, page.first, *envelope);
                sightings.add(id, received, standing.time, None);
                if standing.is_newest && node.profile_time.is_none_or(|time| time <= received) {
                    node.add_page(standing.time, page);
                }
            }
            Report::Structure(structure, envelope) => {
                let standing = node.timeline.note_structure(received, structure.interest, *envelope);
                sightings.add(id, received, standing.time, None);
                if standing.is_newest {
                    newest_structures.insert((structure.interest.0, id), (standing.time, structure));
                }
            }
            Report::Reading(_) | Report::Aggregate(_) | Report::Unknown(_) => {}
        }
    }
    sightings.write(session, network, now).await?;
    for (id, node) in &nodes {
        node.write(session, network, *id).await?;
    }
    let timelines: Vec<_> =
        nodes.iter().map(|(id, it)| params![network, *id, json!(it.timeline).to_string()]).collect();
    let sql = "INSERT INTO node_timelines (network, node, timeline) {rows}
               ON CONFLICT (network, node) DO UPDATE SET timeline = excluded.timeline";
    session.run_over(sql, &timelines).await?;
    structures::replace(session, network, &Vec::from_iter(newest_structures.into_values())).await
}

async fn load<'a>(
    session: &mut Session,
    network: &str,
    ids: impl Iterator<Item = NodeId>,
    now: Timestamp,
) -> Result<BTreeMap<NodeId, Reported<'a>>, StoreError> {
    let wanted: BTreeMap<_, _> = ids.map(|id| (id, params![network, id])).collect();
    // CROSS JOIN keeps SQLite from scanning the table.
    let sql = "WITH wanted (network, id) AS ({rows})
               SELECT n.id, status_time, uptime_s, profile_time, sensors, timeline
               FROM wanted w CROSS JOIN nodes n LEFT JOIN node_timelines t ON t.network = n.network AND t.node = n.id
               WHERE n.network = w.network AND n.id = w.id";
    let rows = session.run_over(sql, &Vec::from_iter(wanted.into_values())).await?;
    rows.iter().map(|row| Ok((row.get("id")?, Reported::of(row, horizon(now))?))).collect()
}

impl<'a> Reported<'a> {
    /// Leaves out what is dated after `horizon`, so that any report replaces it.
    fn of(row: &Row, horizon: Timestamp) -> Result<Self, StoreError> {
        let past = |column| Ok::<_, StoreError>(row.optional::<Timestamp>(column)?.filter(|time| *time <= horizon));
        // A timeline that this build cannot read is begun again. That costs only the order of what is being held.
        let stored = row.json::<Timeline>("timeline").ok().flatten();
        let mut timeline = stored.filter(|timeline| !timeline.reaches_beyond(horizon)).unwrap_or_default();
        if let Some(time) = past("status_time")? {
            timeline.note_stored_status(time, row.get("uptime_s")?);
        }
        Ok(Self { timeline, profile_time: past("profile_time")?, sensors: row.json("sensors")?, ..Self::default() })
    }

    fn add_page(&mut self, time: Timestamp, page: &'a ProfilePage) {
        // With another number of sensors, the node was set up anew, and its old pages no longer hold.
        let count = usize::from(page.sensors);
        let mut sensors = self.sensors.take().filter(|known| known.len() == count).unwrap_or_else(|| vec![None; count]);
        for (sensor, attribute) in sensors.iter_mut().skip(page.first.into()).zip(&page.attributes) {
            *sensor = Some(attribute.clone());
        }
        (self.sensors, self.profile_time, self.new_page) = (Some(sensors), Some(time), Some(page));
    }

    async fn write(&self, session: &mut Session, network: &str, id: NodeId) -> Result<(), StoreError> {
        if let Some((time, status)) = self.new_status {
            let sql = "UPDATE nodes SET status_time = $3, sink = $4, battery = $5, uptime_s = $6, dropped = $7,
                                        queued = $8, failing_sensors = $9, links = $10, hops = $11,
                                        power_time = $3, version = $12, sleeps = $13, keeps_slots = $14,
                                        listen_period_ms = $15, status_period_s = $16, current_ua = $17,
                                        capacity_mah = $18
                       WHERE network = $1 AND id = $2";
            let links = json!(Vec::from_iter(status.links().iter().map(|it| (it.to.get(), it.quality)))).to_string();
            let Status { sink, hops, battery, uptime_s, dropped, queued, failing_sensors, .. } = *status;
            let values =
                params![network, id, time, sink, battery, uptime_s, dropped, queued, failing_sensors, links, hops];
            let power = Power::of(status);
            let power_values = params![
                status.version.map(|version| version.to_string()),
                u8::from(power.sleeps),
                u8::from(power.keeps_slots),
                power.listen_period.map(ListenPeriod::as_millis),
                power.status_period.map(|period| period.as_secs().cast_signed()),
                power.current_ua,
                power.capacity_mah,
            ];
            session.run(sql, [&values[..], &power_values].concat()).await?;
        }
        if let Some(Overheard { node, time }) = self.new_overheard {
            let sql = "UPDATE nodes SET overheard = $3, overheard_time = $4 WHERE network = $1 AND id = $2";
            session.run(sql, params![network, id, node, time]).await?;
        }
        if let Some(page) = self.new_page {
            let sql = "UPDATE nodes SET profile_time = $3, reported_x_cm = $4, reported_y_cm = $5, sensors = $6
                       WHERE network = $1 AND id = $2";
            let (x, y) = page.position.map(|position| (position.x_cm, position.y_cm)).unzip();
            session.run(sql, params![network, id, self.profile_time, x, y, json!(self.sensors).to_string()]).await?;
        }
        Ok(())
    }
}
