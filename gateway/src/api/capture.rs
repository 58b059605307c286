//! `/api/v1/capture`: the frames that the radios hear and send, live, as pcap.

use std::convert::Infallible;
use std::future::{pending, ready};

use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use catchment_radio_bridge::{Recording, pcap_header};
use futures_util::stream::{self, Stream, StreamExt};

use super::query::Query;
use super::{Outcome, Problem, Shared};

const HEADERS: [(header::HeaderName, &str); 3] = [
    (header::CONTENT_TYPE, "application/vnd.tcpdump.pcap"),
    (header::CONTENT_DISPOSITION, "attachment; filename=\"catchment.pcap\""),
    (header::CACHE_CONTROL, "no-store"),
];
const RADIO_REMEDY: &str = "give the `id` of a radio in /api/v1/radios, or leave it out for all";

/// The stream ends with `count` or `duration`, or when the radios are closed.
pub(super) async fn stream(State(gateway): Shared, query: Query) -> Outcome<Response> {
    let params = query.only(&["radio", "count", "duration"])?;
    let count = params.parsed("count", "give the number of frames after which to stop")?.unwrap_or(usize::MAX);
    let end = params.duration("duration")?.map(tokio::time::sleep);
    let mut radios = gateway.radios();
    if let Some(id) = params.parsed::<u16>("radio", RADIO_REMEDY)? {
        radios.retain(|radio| radio.settings.address.get() == id);
        if radios.is_empty() {
            return Err(Problem::invalid("radio", format!("no radio has the id {id}"), RADIO_REMEDY));
        }
    }

    let records = stream::select_all(radios.iter().map(|radio| records(radio.capture.record()).boxed()));
    let records = records.take(count).take_until(async {
        match end {
            Some(end) => end.await,
            None => pending().await,
        }
    });
    let body = stream::once(ready(pcap_header())).chain(records).map(Ok::<_, Infallible>);
    Ok((HEADERS, Body::from_stream(body)).into_response())
}

fn records(recording: Recording) -> impl Stream<Item = Vec<u8>> {
    stream::unfold(recording, |mut recording| async { Some((recording.next().await?.pcap_record(), recording)) })
}
