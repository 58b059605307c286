//! `/api/v1/readings`.

mod csv;
mod export;
mod senml;
mod stream;

use std::time::Duration;

use axum::extract::State;
use axum::response::Response;
use catchment_protocol::Attribute;

use self::export::{Export, Format};
pub(super) use self::senml::SenmlRecord;
pub(super) use self::stream::stream;
use super::long_answer::{JsonWriter, LongAnswer};
use super::query::{Params, Query};
use super::{Answer, Either, List, Outcome, Problem, Shared};
use crate::domain::{LatestFilter, Order, ReadingFilter};
use crate::outputs::view::{BucketView, ReadingView};

const DEFAULT_LIMIT: u32 = 1000;
const DEFAULT_BUCKETS: u32 = 10_000;
const DEFAULT_WIDTH: Duration = Duration::from_secs(3600);
const ORDERS: [(&str, Order); 2] = [("asc", Order::Ascending), ("desc", Order::Descending)];
const FORMATS: [(&str, Option<&Format>); 3] =
    [("json", None), ("csv", Some(&csv::FORMAT)), ("senml", Some(&senml::FORMAT))];

pub(super) async fn list(State(gateway): Shared, query: Query) -> Outcome<Either<Answer<List<ReadingView>>, Response>> {
    let params = query.only(&["interest", "node", "attribute", "from", "to", "order", "limit", "cursor", "format"])?;
    let ((filter, order), after) = (selection(&params)?, params.cursor()?);
    if let Some(format) = params.choice("format", &FORMATS)?.flatten() {
        let left = Some(params.limit(0)?).filter(|limit| *limit > 0);
        return Export { store: gateway.store.clone(), filter, order, after, left }
            .respond(format)
            .await
            .map(Either::Other);
    }
    let page = gateway.store.readings(&filter, order, after, params.limit(DEFAULT_LIMIT)?).await?;
    let items = page.items.iter().map(|reading| ReadingView::of(reading, gateway.store.network()));
    Ok(Either::Usual(Answer::list(items, page.next)))
}

pub(super) async fn latest(State(gateway): Shared, query: Query) -> Outcome<LongAnswer<List<ReadingView>>> {
    let (filter, store) = (sources(&query.only(&["interest", "node", "attribute"])?)?, gateway.store.clone());
    let write = |mut out: JsonWriter| async move {
        out.raw(r#"{"items":["#);
        let mut page = store.page_of_latest(&filter, None).await?;
        loop {
            for reading in &page.items {
                out.item(ReadingView::of(reading, store.network())).await?;
            }
            let Some(after) = page.next else { break };
            page = store.page_of_latest(&filter, Some(after)).await?;
        }
        out.raw(r#"],"next":null}"#);
        Ok(out)
    };
    LongAnswer::written_by(&gateway.guard.response_limits.latest, write).await
}

pub(super) async fn series(State(gateway): Shared, query: Query) -> Outcome<Answer<List<BucketView>>> {
    let params = query.only(&["interest", "node", "attribute", "from", "to", "order", "limit", "cursor", "bucket"])?;
    let (filter, order) = selection(&params)?;
    let width = params.duration("bucket")?.unwrap_or(DEFAULT_WIDTH);
    let width_ms = i64::try_from(width.as_millis()).ok().filter(|ms| *ms > 0).ok_or_else(|| {
        Problem::invalid("bucket", "is too short or too long", "give a duration of 1ms or more, like 5m or 1h")
    })?;
    let page =
        gateway.store.buckets(&filter, width_ms, order, params.cursor()?, params.limit(DEFAULT_BUCKETS)?).await?;
    Ok(Answer::list(page.items.into_iter().map(BucketView::from), page.next))
}

fn selection(params: &Params) -> Outcome<(ReadingFilter, Order)> {
    let LatestFilter { interest, node, attribute } = sources(params)?;
    let filter = ReadingFilter { interest, node, attribute, from: params.time("from")?, to: params.time("to")? };
    if filter.from.zip(filter.to).is_some_and(|(from, to)| from > to) {
        return Err(Problem::invalid("from", "is later than `to`", "swap the two; order=desc gives the newest first"));
    }
    Ok((filter, params.choice("order", &ORDERS)?.unwrap_or(Order::Ascending)))
}

fn sources(params: &Params) -> Outcome<LatestFilter> {
    let attribute: Option<Attribute> = params.parsed("attribute", "give a name of 1 to 32 bytes, like temperature")?;
    Ok(LatestFilter {
        interest: params.parsed("interest", "give one interest's id, a whole number")?,
        node: params.parsed("node", "give one node's id, a whole number from 0 to 65533")?,
        attribute: attribute.map(|attribute| attribute.to_string()),
    })
}
