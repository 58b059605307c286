//! Nodes: how they are read, and what operators note on them.

use std::{ops::RangeInclusive, time::Duration};

use catchment_protocol::{ListenPeriod, MAX_SENSORS, NodeId, Position};
use jiff::Timestamp;

use super::future;
use crate::domain::power::{Power, sleep_delay};
use crate::domain::{Health, NeighbourLink, Node, NodeChange, Overheard};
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

    /// How much later than their `max_delay` this network's readings may come. `None` if no node sleeps.
    pub(crate) async fn sleep_delay(&self) -> Result<Option<Duration>, StoreError> {
        let sql = "SELECT max(coalesce(listen_period_ms, 0)) AS longest FROM nodes
                   WHERE network = $1 AND sleeps = 1 AND power_time = status_time";
        let longest = self.database.read().await?.one(sql, params![self.network()]).await?.optional("longest")?;
        Ok(longest.map(|millis| sleep_delay(ListenPeriod::from_millis(millis).unwrap_or(ListenPeriod::DEFAULT))))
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
                      status_time, sink, battery, uptime_s, dropped, queued, failing_sensors, links,
                      power_time, version, sleeps, keeps_slots, listen_period_ms, status_period_s, current_ua,
                      capacity_mah, overheard, overheard_time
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
    let has_power = row.optional("power_time")? == Some(time);
    let overheard = row.optional("overheard")?.zip(row.optional("overheard_time")?);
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
        version: row.optional("version")?.filter(|_| has_power),
        power: has_power.then(|| power(row)).transpose()?,
        overheard: overheard.map(|(node, time)| Overheard { node, time }),
    })
}

fn power(row: &Row) -> Result<Power, StoreError> {
    Ok(Power {
        sleeps: row.get::<u8>("sleeps")? == 1,
        keeps_slots: row.get::<u8>("keeps_slots")? == 1,
        listen_period: row.optional("listen_period_ms")?.and_then(ListenPeriod::from_millis),
        status_period: row.optional::<u32>("status_period_s")?.map(|seconds| Duration::from_secs(seconds.into())),
        current_ua: row.optional("current_ua")?,
        capacity_mah: row.optional("capacity_mah")?,
    })
}
