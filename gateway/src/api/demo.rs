//! `/api/v1/demo/nodes/{id}`: kills or revives a simulated node.

use axum::extract::State;
use catchment_protocol::NodeId;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value as Json;

use super::body::Body;
use super::query::{PathId, Query};
use super::{Answer, Outcome, Problem, Shared};
use crate::outputs::view::Id;

/// The power switches of the demo's simulated nodes.
pub(crate) trait NodeSwitches: Send + Sync {
    /// Kills or revives a node. Gives false if the field has no such node, and an error if the field has stopped.
    fn set_alive(&self, node: NodeId, alive: bool) -> Result<bool, String>;

    /// The nodes that are switched off.
    fn dead(&self) -> Vec<NodeId>;
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct Switched {
    id: Id,
    alive: bool,
}

pub(super) async fn switch(State(gateway): Shared, id: PathId, query: Query, body: Body) -> Outcome<Answer<Switched>> {
    let Some(switches) = &gateway.switches else {
        return Err(Problem::not_found("only the demo's nodes can be killed or revived", "run `catchment demo`"));
    };
    query.none()?;
    let alive = body.only(&["alive"])?.get("alive").and_then(Json::as_bool);
    let alive = alive.ok_or_else(|| Problem::invalid("alive", "is not true or false", r#"send {"alive": false}"#))?;
    let missing = || Problem::not_found(format!("the field has no node {id}"), "GET /api/v1/nodes lists its nodes");
    let node = id.parsed().ok_or_else(missing)?;
    match switches.set_alive(node, alive) {
        Ok(true) => Ok(Answer(Switched { id: node.into(), alive })),
        Ok(false) => Err(missing()),
        Err(error) => Err(Problem::unavailable(error, "start the demo again")),
    }
}
