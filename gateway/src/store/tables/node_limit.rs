//! The limit on a network's nodes, which keeps a faulty sender from making a node of every id.

use std::collections::BTreeSet;

use catchment_protocol::NodeId;

use crate::store::{
    StoreError,
    sql::{Session, params},
};

/// Ten times the largest field that is tested. More make the map, the metrics and the lists slower.
pub(crate) const DEFAULT_MAX_NODES: u32 = 10_000;

/// Those of the nodes in a batch that are new and find no room. A node that is listed always stays.
pub(super) async fn turned_away(
    session: &mut Session,
    network: &str,
    mut heard: BTreeSet<NodeId>,
    limit: u32,
) -> Result<BTreeSet<NodeId>, StoreError> {
    if heard.is_empty() {
        return Ok(heard);
    }
    let sql = "SELECT count(*) AS listed FROM nodes WHERE network = $1";
    let room = limit.saturating_sub(session.one(sql, params![network]).await?.get("listed")?) as usize;
    if heard.len() > room {
        // CROSS JOIN keeps SQLite from scanning the table.
        let sql = "WITH heard (network, id) AS ({rows})
                   SELECT n.id FROM heard CROSS JOIN nodes n WHERE n.network = heard.network AND n.id = heard.id";
        for row in session.run_over(sql, &Vec::from_iter(heard.iter().map(|&id| params![network, id]))).await? {
            heard.remove(&row.get::<NodeId>("id")?);
        }
    }
    Ok(heard.into_iter().skip(room).collect())
}
