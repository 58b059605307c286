//! Nodes: how they are read, and what operators note on them.

use std::ops::RangeInclusive;

use catchment_protocol::{MAX_SENSORS, NodeId, Position};
use jiff::Timestamp;

use super::future;
use crate::domain::{Health, NeighbourLink, Node, NodeChange};
use crate::store::{
    Store, StoreError,
    sql::{Row, Session, params},
};

/// Attribute names by sensor index, with a gap for each page of the profile that is still to come.
pub(super) type Sensors = Vec<Option<String>>;

impl Store {
    pub(crate) async fn node(&self, id: NodeId) -> Result<Option<Node>, StoreError> {
        Ok(select(&mut self.database.read().await?, self, id).await?.pop())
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
        let node = select(&mut session, self, id).await?.pop();
        session.commit().await?;
        Ok(node)
    }
}

async fn select(session: &mut Session, store: &Store, id: NodeId) -> Result<Vec<Node>, StoreError> {
    select_range(session, store, id.get()..=id.get(), 1).await
}

pub(super) async fn select_range(
    session: &mut Session,
    store: &Store,
    ids: RangeInclusive<u16>,
    limit: u32,
) -> Result<Vec<Node>, StoreError> {
    let sql = "SELECT id, first_seen, last_seen, hops, name, x_cm, y_cm, reported_x_cm, reported_y_cm, sensors,
                      status_time, sink, battery, uptime_s, dropped, queued, failing_sensors, links
               FROM nodes WHERE network = $1 AND id BETWEEN $2 AND $3 ORDER BY id LIMIT $4";
    let mut nodes = session.list(sql, params![store.network(), *ids.start(), *ids.end(), limit], node).await?;
    let now = store.clock().now();
    for node in &mut nodes {
        future::redate(session, store.network(), node, now).await?;
    }
    Ok(nodes)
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
