//! Sends all matching readings as a file, a page at a time. Between pages it holds no connection to the database.

use std::future::ready;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream::{self, StreamExt};

use crate::api::Outcome;
use crate::domain::{Order, Reading, ReadingCursor, ReadingFilter};
use crate::store::{Store, StoreError};

/// Readings in memory at once. More need fewer queries.
const PAGE: u32 = 2000;

pub(super) struct Format {
    pub content_type: &'static str,
    pub disposition: &'static str,
    pub start: &'static str,
    pub between: &'static str,
    pub end: &'static str,
    /// Writes one reading, given the network's name.
    pub record: fn(&Reading, &str) -> String,
}

pub(super) struct Export {
    pub store: Store,
    pub filter: ReadingFilter,
    pub order: Order,
    pub after: Option<ReadingCursor>,
    /// How many more may be sent; `None` for all.
    pub left: Option<u32>,
}

impl Export {
    /// A failure on the first page is a problem document. A later one breaks the connection, so that no client takes
    /// a part for the whole.
    pub(super) async fn respond(mut self, format: &'static Format) -> Outcome<Response> {
        let first = self.page(format, true).await?;
        let rest = stream::try_unfold(self, move |mut export| async move {
            if export.left == Some(0) {
                return Ok::<_, StoreError>(None);
            }
            Ok(Some((export.page(format, false).await?, export)))
        });
        let headers = [(header::CONTENT_TYPE, format.content_type), (header::CONTENT_DISPOSITION, format.disposition)];
        Ok((headers, Body::from_stream(stream::once(ready(Ok(first))).chain(rest))).into_response())
    }

    async fn page(&mut self, format: &Format, is_first: bool) -> Result<String, StoreError> {
        let limit = self.left.map_or(PAGE, |left| left.min(PAGE));
        let page = self.store.readings(&self.filter, self.order, self.after, limit).await?;
        self.after = page.next;
        self.left = if page.next.is_some() { self.left.map(|left| left - limit) } else { Some(0) };
        let mut text = String::from(if is_first { format.start } else { "" });
        for (index, reading) in page.items.iter().enumerate() {
            text += if is_first && index == 0 { "" } else { format.between };
            text += &(format.record)(reading, self.store.network());
        }
        text += if self.left == Some(0) { format.end } else { "" };
        Ok(text)
    }
}
