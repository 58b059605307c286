//! Each node's part in each interest's routes.

use catchment_protocol::{InterestTag, NodeId, Structure};
use jiff::Timestamp;
use serde_json::json;

use super::node_lists::{PAGE, lowest_after};
use crate::domain::{Edge, NodeRoutes, Page, clock::horizon};
use crate::store::{
    Store, StoreError,
    sql::{Param, Row, Session, params},
};

impl Store {
    /// The newest that each node has reported for an interest, however old, by node. None is from the future.
    pub(crate) async fn structures(
        &self,
        tag: InterestTag,
        after: Option<NodeId>,
    ) -> Result<Page<NodeRoutes, NodeId>, StoreError> {
        let sql = "SELECT node, time, sink, hops, merge_point, edges FROM structures
                   WHERE network = $1 AND tag = $2 AND node >= $3 AND time <= $5 ORDER BY node LIMIT $4";
        let values = params![self.network(), tag.0, lowest_after(after), PAGE + 1, horizon(self.clock().now())];
        let rows = self.database.read().await?.run(sql, values).await?;
        Ok(Page::cut(rows.iter().map(routes).collect::<Result<_, _>>()?, PAGE, |part| part.node))
    }
}

/// Stores structures in the place of those before. There must be at most one for each interest and node.
pub(super) async fn replace(
    session: &mut Session,
    network: &str,
    newest: &[(Timestamp, &Structure)],
) -> Result<(), StoreError> {
    let rows: Vec<_> = newest.iter().map(|&(time, structure)| row(network, time, structure)).collect();
    let sql = "INSERT INTO structures (network, tag, node, time, sink, hops, merge_point, edges) {rows}
               ON CONFLICT (network, tag, node) DO UPDATE SET
                   time = excluded.time, sink = excluded.sink, hops = excluded.hops,
                   merge_point = excluded.merge_point, edges = excluded.edges";
    session.run_over(sql, &rows).await.map(drop)
}

fn row(network: &str, time: Timestamp, structure: &Structure) -> [Param; 8] {
    let Structure { interest, node, sink, hops, merge_point, .. } = *structure;
    let edges =
        structure.edges().iter().map(|it| Edge { to: it.to.get(), kind: it.kind.name().into(), share: it.share });
    params![
        network,
        interest.0,
        node,
        time,
        sink,
        hops,
        u8::from(merge_point),
        json!(Vec::from_iter(edges)).to_string()
    ]
}

fn routes(row: &Row) -> Result<NodeRoutes, StoreError> {
    Ok(NodeRoutes {
        node: row.get("node")?,
        time: row.get("time")?,
        sink: row.optional("sink")?,
        hops: row.optional("hops")?,
        merge_point: row.get::<u8>("merge_point")? != 0,
        edges: row.json("edges")?.unwrap_or_default(),
    })
}
