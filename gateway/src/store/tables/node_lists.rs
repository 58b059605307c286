//! Lists of nodes. They are read a page at a time, since a database may hold a node for every id.

use catchment_protocol::NodeId;

use super::nodes::select_range;
use crate::domain::{Node, Page};
use crate::store::{Store, StoreError, sql::Session};

/// Rows in memory at once. More need fewer queries.
pub(super) const PAGE: u32 = 1000;

impl Store {
    /// All of them, by id. A route that many clients may call at once takes one of the other forms.
    pub(crate) async fn nodes(&self) -> Result<Vec<Node>, StoreError> {
        Ok(self.nodes_where(None, u32::MAX, |_| true).await?.items)
    }

    /// By id.
    pub(crate) async fn page_of_nodes(&self, after: Option<NodeId>) -> Result<Page<Node, NodeId>, StoreError> {
        page(&mut self.database.read().await?, self, after).await
    }

    /// By id. It keeps its connection meanwhile, so only as many lists grow at once as there are connections.
    pub(crate) async fn nodes_where(
        &self,
        mut after: Option<NodeId>,
        limit: u32,
        is_wanted: impl Fn(&Node) -> bool,
    ) -> Result<Page<Node, NodeId>, StoreError> {
        let (mut session, mut found) = (self.database.read().await?, Vec::new());
        loop {
            let Page { items, next } = page(&mut session, self, after).await?;
            found.extend(items.into_iter().filter(&is_wanted));
            after = next;
            if after.is_none() || found.len() > limit as usize {
                return Ok(Page::cut(found, limit, |node| node.id));
            }
        }
    }

    /// Hands over each page in turn.
    pub(crate) async fn visit_nodes(&self, mut visit: impl FnMut(Vec<Node>)) -> Result<(), StoreError> {
        let (mut session, mut after) = (self.database.read().await?, None);
        loop {
            let Page { items, next } = page(&mut session, self, after).await?;
            visit(items);
            after = next;
            if after.is_none() {
                return Ok(());
            }
        }
    }
}

async fn page(session: &mut Session, store: &Store, after: Option<NodeId>) -> Result<Page<Node, NodeId>, StoreError> {
    let nodes = select_range(session, store, lowest_after(after)..=u16::MAX, PAGE + 1).await?;
    Ok(Page::cut(nodes, PAGE, |node| node.id))
}

/// The first id of the page that follows a cursor.
pub(super) fn lowest_after(after: Option<NodeId>) -> u16 {
    after.map_or(0, |id| id.get().saturating_add(1))
}
