//! Nodes: what they report of themselves, and what operators note on them.

use std::{collections::BTreeMap, ops::RangeInclusive};

use catchment_protocol::{MAX_SENSORS, NodeId, Position, Status};
use jiff::Timestamp;
use serde_json::json;

use super::ingest::Received;
use crate::domain::{Health, NeighbourLink, Node, NodeChange, ProfilePage, Report};
use crate::store::{
    Store, StoreError,
    sql::{Row, Session, params},
};

/// Attribute names by sensor index, with a gap for each page of the profile that is still to come.
type Sensors = Vec<Option<String>>;

impl Store {
    pub(crate) async fn node(&self, id: NodeId) -> Result<Option<Node>, StoreError> {
        Ok(select(&mut self.database.read().await?, self.network(), id).await?.pop())
    }

    pub(crate) async fn change_node(&self, id: NodeId, change: NodeChange) -> Result<Option<Node>, StoreError> {
        let network = self.network();
        let mut session = self.database.write().await?;
        if let Some(name) = change.name {
            session
                .run("UPDATE nodes SET name = $3 WHERE network = $1 AND id = $2", params![network, id, name])
                .await?;
        }
        if let Some(position) = change.position {
            let (x, y) = position.map(|position| (position.x_cm, position.y_cm)).unzip();
            let sql = "UPDATE nodes SET x_cm = $3, y_cm = $4 WHERE network = $1 AND id = $2";
            session.run(sql, params![network, id, x, y]).await?;
        }
        let node = select(&mut session, network, id).await?.pop();
        session.commit().await?;
        Ok(node)
    }
}

/// Notes who was heard, and what they said of themselves. What was received earlier never replaces what came later.
pub(super) async fn record(session: &mut Session, network: &str, reports: &[Received<'_>]) -> Result<(), StoreError> {
    note_heard(session, network, reports).await?;
    // Only each node's newest status is written, since a backlog holds many that would replace each other.
    let mut statuses = BTreeMap::new();
    for &(received, report) in reports {
        match report {
            Report::Status(status) => {
                let newest = statuses.entry(status.node).or_insert((received, status));
                if received >= newest.0 {
                    *newest = (received, status);
                }
            }
            Report::Profile(page) => note_profile(session, network, received, page).await?,
            Report::Reading(_) | Report::Aggregate(_) | Report::Structure(_) | Report::Unknown(_) => {}
        }
    }
    for (received, status) in statuses.into_values() {
        note_status(session, network, received, status).await?;
    }
    Ok(())
}

async fn note_heard(session: &mut Session, network: &str, reports: &[Received<'_>]) -> Result<(), StoreError> {
    let mut heard = BTreeMap::new();
    let mut hear = |node, received: Timestamp, hops: Option<u8>| {
        let (first, last, last_hops) = heard.entry(node).or_insert((received, received, hops));
        *first = received.min(*first);
        if received >= *last {
            (*last, *last_hops) = (received, hops.or(*last_hops));
        }
    };
    for &(received, report) in reports {
        let (node, hops) = match report {
            Report::Aggregate(reading) => {
                reading.partial.nodes().for_each(|node| hear(node, received, None));
                continue;
            }
            Report::Reading(sample) => (sample.node, Some(sample.hops)),
            Report::Status(status) => (status.node, Some(status.hops)),
            Report::Profile(page) => (page.node, None),
            Report::Structure(structure) => (structure.node, None),
            Report::Unknown(_) => continue,
        };
        hear(node, received, hops);
    }
    let rows: Vec<_> =
        heard.into_iter().map(|(node, (first, last, hops))| params![network, node, first, last, hops]).collect();
    // A reading may have taken a detour, so its hops are used only until the node's first status arrives.
    let sql = "INSERT INTO nodes AS known (network, id, first_seen, last_seen, hops) {rows}
               ON CONFLICT (network, id) DO UPDATE SET
                   last_seen = excluded.last_seen,
                   hops = coalesce(CASE WHEN known.status_time IS NULL THEN excluded.hops END, known.hops)
               WHERE excluded.last_seen >= known.last_seen";
    session.run_over(sql, &rows).await.map(drop)
}

async fn note_status(session: &mut Session, network: &str, time: Timestamp, status: &Status) -> Result<(), StoreError> {
    let sql = "UPDATE nodes SET status_time = $3, sink = $4, battery = $5, uptime_s = $6, dropped = $7, queued = $8,
                                failing_sensors = $9, links = $10, hops = $11
               WHERE network = $1 AND id = $2 AND (status_time IS NULL OR status_time <= $3)";
    let links: Vec<_> = status.links().iter().map(|link| (link.to.get(), link.quality)).collect();
    let Status { node, sink, hops, battery, uptime_s, dropped, queued, failing_sensors: failing, .. } = *status;
    let values =
        params![network, node, time, sink, battery, uptime_s, dropped, queued, failing, json!(links).to_string(), hops];
    session.run(sql, values).await.map(drop)
}

async fn note_profile(
    session: &mut Session,
    network: &str,
    time: Timestamp,
    page: &ProfilePage,
) -> Result<(), StoreError> {
    let sql = "SELECT sensors FROM nodes
               WHERE network = $1 AND id = $2 AND (profile_time IS NULL OR profile_time <= $3)";
    let Some(row) = session.run(sql, params![network, page.node, time]).await?.pop() else { return Ok(()) };
    // With another number of sensors, the node was set up anew, and its old pages no longer hold.
    let count = usize::from(page.sensors);
    let known = row.json::<Sensors>("sensors")?.filter(|known| known.len() == count);
    let mut sensors = known.unwrap_or_else(|| vec![None; count]);
    for (sensor, attribute) in sensors.iter_mut().skip(page.first.into()).zip(&page.attributes) {
        *sensor = Some(attribute.clone());
    }
    let (x, y) = page.position.map(|position| (position.x_cm, position.y_cm)).unzip();
    let sql = "UPDATE nodes SET profile_time = $3, reported_x_cm = $4, reported_y_cm = $5, sensors = $6
               WHERE network = $1 AND id = $2";
    session.run(sql, params![network, page.node, time, x, y, json!(sensors).to_string()]).await.map(drop)
}

async fn select(session: &mut Session, network: &str, id: NodeId) -> Result<Vec<Node>, StoreError> {
    select_range(session, network, id.get()..=id.get(), 1).await
}

pub(super) async fn select_range(
    session: &mut Session,
    network: &str,
    ids: RangeInclusive<u16>,
    limit: u32,
) -> Result<Vec<Node>, StoreError> {
    let sql = "SELECT id, first_seen, last_seen, hops, name, x_cm, y_cm, reported_x_cm, reported_y_cm, sensors,
                      status_time, sink, battery, uptime_s, dropped, queued, failing_sensors, links
               FROM nodes WHERE network = $1 AND id BETWEEN $2 AND $3 ORDER BY id LIMIT $4";
    session.run(sql, params![network, *ids.start(), *ids.end(), limit]).await?.iter().map(node).collect()
}

fn node(row: &Row) -> Result<Node, StoreError> {
    let position = |x, y| -> Result<_, StoreError> {
        Ok(row.optional(x)?.zip(row.optional(y)?).map(|(x_cm, y_cm)| Position { x_cm, y_cm }))
    };
    let reported_position = position("reported_x_cm", "reported_y_cm")?;
    let sensors: Sensors = row.json("sensors")?.unwrap_or_default();
    let failing: u16 = row.optional("failing_sensors")?.unwrap_or(0);
    let failing_sensors = (0..MAX_SENSORS).zip(&sensors).filter(|(index, _)| failing >> index & 1 == 1);
    Ok(Node {
        id: row.get("id")?,
        name: row.optional("name")?,
        position: position("x_cm", "y_cm")?.or(reported_position),
        reported_position,
        first_seen: row.get("first_seen")?,
        last_seen: row.get("last_seen")?,
        hops: row.optional("hops")?,
        failing_attributes: failing_sensors.filter_map(|(_, name)| name.clone()).collect(),
        attributes: sensors.into_iter().flatten().collect(),
        health: row.optional("status_time")?.map(|time| health(row, time)).transpose()?,
    })
}

fn health(row: &Row, time: Timestamp) -> Result<Health, StoreError> {
    let links: Vec<(u16, u8)> = row.json("links")?.unwrap_or_default();
    Ok(Health {
        time,
        sink: row.get("sink")?,
        battery: row.optional("battery")?,
        uptime_s: row.get("uptime_s")?,
        dropped: row.get("dropped")?,
        queued: row.get("queued")?,
        links: links
            .into_iter()
            .filter_map(|(to, quality)| Some(NeighbourLink { to: NodeId::new(to)?, quality }))
            .collect(),
    })
}
