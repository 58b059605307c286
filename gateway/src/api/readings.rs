//! `/api/v1/readings`.

use axum::extract::State;
use catchment_protocol::{Attribute, NodeId};
use serde_json::{Value as Json, json};

use super::query::{Params, Query};
use super::{Answer, Outcome, Problem, Shared};
use crate::model::{LatestFilter, Order, Reading, ReadingFilter};

const DEFAULT_LIMIT: u32 = 1000;
const ORDERS: [(&str, Order); 2] = [("asc", Order::Ascending), ("desc", Order::Descending)];
/// Below this, every whole number is exact in a JSON reader's floating point.
const EXACT_WHOLE: f64 = 9e15;

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome {
    let params = query.only(&["interest", "node", "attribute", "from", "to", "order", "limit", "cursor", "format"])?;
    params.choice("format", &[("json", ())])?;
    let LatestFilter { interest, node, attribute } = sources(&params)?;
    let filter = ReadingFilter { interest, node, attribute, from: params.time("from")?, to: params.time("to")? };
    if filter.from.zip(filter.to).is_some_and(|(from, to)| from > to) {
        return Err(Problem::invalid("from", "is later than `to`", "swap the two; order=desc gives the newest first"));
    }
    let order = params.choice("order", &ORDERS)?.unwrap_or(Order::Ascending);
    let page = gateway.store.readings(&filter, order, params.cursor()?, params.limit(DEFAULT_LIMIT)?).await?;
    Ok(Answer::list(page.items.iter().map(|reading| to_json(reading, gateway.store.network())), page.next))
}

pub(super) async fn latest(State(gateway): Shared, query: Query) -> Outcome {
    let readings = gateway.store.latest(&sources(&query.only(&["interest", "node", "attribute"])?)?).await?;
    Ok(Answer::whole_list(readings.iter().map(|reading| to_json(reading, gateway.store.network()))))
}

fn sources(params: &Params) -> Outcome<LatestFilter> {
    let attribute: Option<Attribute> = params.parsed("attribute", "give a name of 1 to 32 bytes, like temperature")?;
    Ok(LatestFilter {
        interest: params.parsed("interest", "give one interest's id, a whole number")?,
        node: params.parsed("node", "give one node's id, a whole number from 0 to 65533")?,
        attribute: attribute.map(|attribute| attribute.to_string()),
    })
}

fn to_json(reading: &Reading, network: &str) -> Json {
    // A sensor that gave 400 did not give 400.0.
    let is_whole = reading.value.fract() == 0.0 && reading.value.abs() < EXACT_WHOLE;
    let mut json = json!({
        "time": reading.time,
        "network": network,
        "interest": reading.interest,
        "node": reading.node.map(NodeId::get),
        "attribute": reading.attribute,
        "value": if is_whole { json!(reading.value as i64) } else { json!(reading.value) },
        "unit": reading.unit,
        "hops": reading.hops,
    });
    if let Some(count) = reading.count {
        json["count"] = count.into();
    }
    json
}
