//! Bounds what answers hold while their clients read them, so that slow clients cannot grow memory.

use std::future::ready;
use std::io;
use std::sync::Arc;

use axum::Extension;
use axum::body::{Body, Bytes, HttpBody, to_bytes};
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use futures_util::stream::{self, StreamExt};
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};

use super::long_answer::Turns;
use super::{Gateway, Outcome, Problem, Shared};
use crate::domain::access::Caller;

/// The most answers of unknown length, such as live readings, exports and captures. It is half of the connections, so
/// that streams cannot keep out other requests.
const MAX_STREAMS: usize = 256;
/// Up to this size an answer is not counted, since the limit on connections bounds the sum.
const SMALL_BYTES: u64 = 64 * 1024;
/// The most bytes of answers that clients have yet to read: some forty of the longest pages of readings. More would not
/// fit a small board.
const MAX_UNSENT_BYTES: u32 = 64 << 20;

pub(super) struct ResponseLimits {
    streams: Arc<Semaphore>,
    unsent_bytes: Arc<Semaphore>,
    pub(super) topologies: Turns,
    pub(super) latest: Turns,
    /// An estimate holds all nodes in memory, so one is made at a time.
    pub(super) estimate: Mutex<()>,
}

impl Default for ResponseLimits {
    fn default() -> Self {
        let slots = |count| Arc::new(Semaphore::new(count));
        Self {
            streams: slots(MAX_STREAMS),
            unsent_bytes: slots(MAX_UNSENT_BYTES as usize),
            topologies: Turns::default(),
            latest: Turns::default(),
            estimate: Mutex::default(),
        }
    }
}

pub(super) async fn bound(
    State(gateway): Shared,
    Extension(caller): Extension<Caller>,
    request: Request,
    next: Next,
) -> Outcome<Response> {
    let (head, body) = next.run(request).await.into_parts();
    let body = match body.size_hint().exact() {
        // Anonymous answers are not counted: the page's files take no extra memory, and anonymous callers must not use
        // up the share of those with a token.
        _ if matches!(caller, Caller::Anonymous) => body,
        Some(..=SMALL_BYTES) => body,
        Some(length) => gateway.guard.response_limits.counted(body, length).await?,
        None => stream_for(caller, gateway, body)?,
    };
    Ok(Response::from_parts(head, body))
}

impl ResponseLimits {
    async fn counted(&self, body: Body, length: u64) -> Outcome<Body> {
        let share = length.min(MAX_UNSENT_BYTES.into()) as u32;
        let share = Arc::clone(&self.unsent_bytes).try_acquire_many_owned(share).map_err(|_| {
            let cause = format!("slow clients have yet to read up to {} MiB of answers", MAX_UNSENT_BYTES >> 20);
            Problem::unavailable(cause, "ask for less with `limit`, or try again")
        })?;
        let bytes = to_bytes(body, usize::MAX).await.map_err(Problem::internal)?;
        Ok(Bytes::from_owner(Unsent { bytes, _share: share }).into())
    }
}

/// An answer's bytes, with their share of the limit. The share is held until the last byte is written, which is long
/// after the server has dropped the body.
struct Unsent {
    bytes: Bytes,
    _share: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A streamed body that fails when the caller loses access. A clean end would pass a cut export off as whole.
fn stream_for(caller: Caller, gateway: Arc<Gateway>, body: Body) -> Outcome<Body> {
    let slot = Arc::clone(&gateway.guard.response_limits.streams).try_acquire_owned().map_err(|_| {
        Problem::unavailable(format!("{MAX_STREAMS} streams are open, which is the limit"), "close one, or try again")
    })?;
    let access_lost = async move {
        let (_slot, mut tokens) = (slot, gateway.store.tokens());
        let _ = tokens.wait_for(|tokens| !gateway.guard.still_admits(&caller, tokens)).await;
        Some(Err(axum::Error::new(io::Error::from(io::ErrorKind::PermissionDenied))))
    };
    // `None` marks the body's own end.
    let chunks = body.into_data_stream().map(Some).chain(stream::once(ready(None)));
    let merged = stream::select(stream::once(access_lost), chunks);
    Ok(Body::from_stream(merged.take_while(|chunk| ready(chunk.is_some())).filter_map(ready)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn large_answers_are_refused_until_earlier_ones_are_written() {
        let (response_limits, third) = (ResponseLimits::default(), Bytes::from(vec![0; MAX_UNSENT_BYTES as usize / 3]));
        let answer = async || {
            let body = response_limits.counted(third.clone().into(), third.len() as u64).await.ok()?;
            body.into_data_stream().next().await?.ok()
        };
        let mut unsent = vec![answer().await.unwrap(), answer().await.unwrap(), answer().await.unwrap()];
        assert!(answer().await.is_none());
        unsent.pop();
        assert!(answer().await.is_some_and(|bytes| bytes == third));
    }
}
