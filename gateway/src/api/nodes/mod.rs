//! `/api/v1/nodes`.

mod view;

use axum::extract::State;
use catchment_protocol::{NodeId, Position};
use serde_json::Value as Json;

pub(super) use self::view::NodeView;
use super::body::Body;
use super::query::{PathId, Query};
use super::{Answer, List, Outcome, Problem, Shared};
use crate::domain::coverage::NodeState;
use crate::domain::{Node, NodeChange};
use crate::outputs::view::Named;

const DEFAULT_LIMIT: u32 = 10_000;
const MAX_NAME_CHARS: usize = 200;

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome<Answer<List<NodeView>>> {
    let params = query.only(&["state", "limit", "cursor"])?;
    let state = params.choice("state", &NodeState::by_word())?;
    let (limit, after, now) = (params.limit(DEFAULT_LIMIT)?, params.cursor::<NodeId>()?, gateway.clock.now());
    let is_wanted = |node: &Node| state.is_none_or(|state| NodeState::of(node, now) == state);
    let page = gateway.store.nodes_where(after, limit, is_wanted).await?;
    Ok(Answer::list(page.items.iter().map(|node| NodeView::of(node, now)), page.next))
}

pub(super) async fn show(State(gateway): Shared, id: PathId, query: Query) -> Outcome<Answer<NodeView>> {
    query.none()?;
    let node = gateway.store.node(id.parsed().ok_or_else(|| missing(&id))?).await?;
    Ok(Answer(NodeView::of(&node.ok_or_else(|| missing(&id))?, gateway.clock.now())))
}

pub(super) async fn change(State(gateway): Shared, id: PathId, query: Query, body: Body) -> Outcome<Answer<NodeView>> {
    query.none()?;
    let fields = body.only(&["name", "position"])?;
    let change = NodeChange {
        name: fields.get("name").map(read_name).transpose()?,
        position: fields.get("position").map(read_position).transpose()?,
    };
    let node = gateway.store.change_node(id.parsed().ok_or_else(|| missing(&id))?, change).await?;
    Ok(Answer(NodeView::of(&node.ok_or_else(|| missing(&id))?, gateway.clock.now())))
}

fn missing(id: &PathId) -> Problem {
    Problem::not_found(format!("no node {id} has been heard"), "GET /api/v1/nodes lists those that have")
}

fn read_name(value: &Json) -> Outcome<Option<String>> {
    let refuse = |cause| {
        Err(Problem::invalid("name", cause, format!("give one line of at most {MAX_NAME_CHARS} characters, or null")))
    };
    match value.as_str().map(str::trim) {
        None if value.is_null() => Ok(None),
        None => refuse("is not text"),
        Some("") => Ok(None),
        Some(name) if name.chars().count() > MAX_NAME_CHARS => refuse("is too long"),
        Some(name) if name.contains(char::is_control) => refuse("has a control character"),
        Some(name) => Ok(Some(name.to_owned())),
    }
}

fn read_position(value: &Json) -> Outcome<Option<Position>> {
    let refuse = |field, cause| Problem::invalid(field, cause, r#"give metres like {"x": 12.5, "y": 3}, or null"#);
    let (x, y) = match value {
        Json::Null => return Ok(None),
        Json::Object(axes) if axes.len() == 2 => (&value["x"], &value["y"]),
        Json::Array(axes) if axes.len() == 2 => (&axes[0], &axes[1]),
        _ => return Err(refuse("position", "is not a pair of x and y")),
    };
    let metres = |field, value: &Json| {
        let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| refuse(field, "is not a number"))
    };
    let position = Position::from_metres(metres("position.x", x)?, metres("position.y", y)?);
    position.map(Some).ok_or_else(|| refuse("position", "is more than 21,000 km from the origin"))
}
