//! JSON that grows with the field. It is sent while it is written, so it is never whole in memory.

use std::future::ready;
use std::marker::PhantomData;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::stream::{self, StreamExt};
use schemars::JsonSchema;
use serde::Serialize;
use tokio::sync::{Semaphore, mpsc};
use tracing::Instrument;

use super::answer::JSON;
use super::openapi::{Reply, Responses};
use super::{Answer, Outcome, Problem};
use crate::store::StoreError;

/// An answer up to this size is sent whole, with its length. More takes memory; less takes the places of streams.
const FIRST_PIECE_BYTES: usize = 1 << 20;
/// The size of each further piece. An answer holds three at most.
const PIECE_BYTES: usize = 64 * 1024;
/// Answers of one route that are under way at once. More take memory; with fewer, slow clients sooner hold up the rest.
const TURNS: usize = 4;

/// Makes the requests of one route wait for each other.
pub(super) struct Turns(Arc<Semaphore>);

impl Default for Turns {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(TURNS)))
    }
}

/// 200 with JSON in the form of `T`.
pub(super) struct LongAnswer<T>(Body, PhantomData<T>);

pub(super) struct JsonWriter {
    text: Vec<u8>,
    piece_bytes: usize,
    pieces: mpsc::Sender<Piece>,
}

enum Piece {
    More(Bytes),
    Last(Bytes),
    Failed(StoreError),
}

/// Why writing ended early.
pub(super) enum Stopped {
    Store(StoreError),
    ClientLeft,
}

impl From<StoreError> for Stopped {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl<T> LongAnswer<T> {
    /// `write` gives its writer back when it is done. It must hold no connection to the database while it writes,
    /// since a slow client makes it wait.
    ///
    /// A failure within the first piece is a problem document. A later one breaks the connection, so that no client
    /// takes a part for the whole.
    pub(super) async fn written_by<F>(turns: &Turns, write: impl FnOnce(JsonWriter) -> F) -> Outcome<Self>
    where
        F: Future<Output = Result<JsonWriter, Stopped>> + Send + 'static,
    {
        let turn = Arc::clone(&turns.0).acquire_owned().await.map_err(Problem::internal)?;
        let (sender, mut pieces) = mpsc::channel(1);
        let writing = write(JsonWriter { text: Vec::new(), piece_bytes: FIRST_PIECE_BYTES, pieces: sender.clone() });
        let finishing = async move {
            let end = match writing.await {
                Ok(mut writer) => {
                    writer.raw("\n");
                    Piece::Last(writer.text.into())
                }
                Err(Stopped::Store(error)) => Piece::Failed(error),
                Err(Stopped::ClientLeft) => return,
            };
            sender.send(end).await.ok();
            sender.closed().await;
            drop(turn);
        };
        tokio::spawn(finishing.in_current_span());
        let first = match pieces.recv().await.unwrap_or_else(cut_off) {
            Piece::More(first) => first,
            Piece::Last(whole) => return Ok(Self(whole.into(), PhantomData)),
            Piece::Failed(error) => return Err(Problem::from(error)),
        };
        let rest = stream::try_unfold(Some(pieces), |pieces| async move {
            let Some(mut pieces) = pieces else { return Ok(None) };
            match pieces.recv().await.unwrap_or_else(cut_off) {
                Piece::More(bytes) => Ok(Some((bytes, Some(pieces)))),
                Piece::Last(bytes) => Ok(Some((bytes, None))),
                Piece::Failed(error) => Err(error),
            }
        });
        Ok(Self(Body::from_stream(stream::once(ready(Ok(first))).chain(rest)), PhantomData))
    }
}

/// For a writer that has panicked.
fn cut_off() -> Piece {
    Piece::Failed(StoreError::Failed("the answer was cut off".into()))
}

impl JsonWriter {
    /// Adds punctuation and the names of members.
    pub(super) fn raw(&mut self, text: &'static str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    /// The types that are shown have only text as keys, so writing them cannot fail.
    pub(super) fn value(&mut self, value: &impl Serialize) {
        serde_json::to_writer(&mut self.text, value).ok();
    }

    /// Adds an item to the array that is open.
    pub(super) async fn item(&mut self, item: impl Serialize) -> Result<(), Stopped> {
        self.begin_item().await?;
        self.value(&item);
        Ok(())
    }

    /// For an item that the caller writes in parts. It waits for the client if a piece is full.
    pub(super) async fn begin_item(&mut self) -> Result<(), Stopped> {
        let is_first = self.text.ends_with(b"[");
        if self.text.len() >= self.piece_bytes {
            self.piece_bytes = PIECE_BYTES;
            let piece = Piece::More(std::mem::take(&mut self.text).into());
            self.pieces.send(piece).await.map_err(|_| Stopped::ClientLeft)?;
        }
        self.raw(if is_first { "" } else { "," });
        Ok(())
    }
}

impl<T> IntoResponse for LongAnswer<T> {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, JSON)], self.0).into_response()
    }
}

impl<T: JsonSchema> Reply for LongAnswer<T> {
    fn describe(responses: &mut Responses) {
        Answer::<T>::describe(responses);
    }
}

#[cfg(test)]
mod tests {
    use axum::body::{HttpBody, to_bytes};

    use super::*;

    /// An array of the numbers below `count`.
    async fn numbers(turns: &Turns, count: u32, fails: bool) -> Outcome<Body> {
        let write = move |mut writer: JsonWriter| async move {
            writer.raw("[");
            for number in 0..count {
                writer.item(number).await?;
            }
            writer.raw("]");
            if fails { Err(StoreError::Unavailable("gone".into()).into()) } else { Ok(writer) }
        };
        Ok(LongAnswer::<()>::written_by(turns, write).await?.0)
    }

    #[tokio::test]
    async fn an_answer_is_whole_or_fails_at_any_length() {
        let turns = Turns::default();
        for (count, is_short) in [(0, true), (1000, true), (200_000, false)] {
            let Ok(body) = numbers(&turns, count, false).await else { panic!("{count} numbers were refused") };
            assert_eq!(body.size_hint().exact().is_some(), is_short);
            let text = to_bytes(body, usize::MAX).await.unwrap();
            assert_eq!(serde_json::from_slice::<Vec<u32>>(&text).unwrap(), Vec::from_iter(0..count));
            match numbers(&turns, count, true).await {
                Ok(body) => assert!(!is_short && to_bytes(body, usize::MAX).await.is_err()),
                Err(_) => assert!(is_short),
            }
        }
    }

    #[tokio::test]
    async fn an_answer_keeps_its_turn_until_its_client_leaves() {
        let turns = Turns::default();
        let unread = numbers(&turns, u32::MAX, false).await.ok().unwrap();
        assert_eq!(turns.0.available_permits(), TURNS - 1);
        drop(unread);
        turns.0.acquire_many(TURNS as u32).await.unwrap().forget();
    }
}
