//! `catchment readings --follow`: reads the gateway's stream, and resumes it where it broke.

use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use axum::http::{Method, header};
use futures_util::StreamExt;
use serde_json::Value as Json;
use tokio::time::{sleep, timeout};

use super::client::{ANSWER_TIMEOUT, Client, ClientError, Filters};
use super::readings::COLUMNS;
use super::table;

/// The columns' widths. They are fixed, since the rows to come are not known.
const WIDTHS: [usize; 6] = [24, 8, 5, 12, 10, 4];
const RETRY_PAUSE: Duration = Duration::from_secs(1);

struct Printer {
    as_json: bool,
    left: usize,
    /// The id of the last whole event. `None` until the stream has opened once.
    position: Option<String>,
    is_open: bool,
}

pub(super) async fn run(client: &Client, filters: &Filters, limit: usize, as_json: bool) -> anyhow::Result<()> {
    let mut printer = Printer { as_json, left: limit, position: None, is_open: false };
    loop {
        match printer.read(client, filters).await {
            // The reader has gone, as `head` does.
            Ok(Err(error)) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
            Ok(printed) => return Ok(printed?),
            Err(ClientError::Unreachable(_)) if printer.position.is_some() => {
                if std::mem::take(&mut printer.is_open) {
                    tracing::warn!("lost the gateway; trying again until it is back");
                }
                sleep(RETRY_PAUSE).await;
            }
            Err(error) => return Err(error.into()),
        }
    }
}

impl Printer {
    /// Prints the stream until its connection ends. Gives `Ok` when enough is printed, or printing fails.
    async fn read(&mut self, client: &Client, filters: &Filters) -> Result<io::Result<()>, ClientError> {
        let filters = [filters, &[("cursor", self.position.clone())][..]].concat();
        let answer = client.open(Method::GET, "readings/stream", &filters, None).await?;
        if answer.headers().get(header::CONTENT_TYPE).is_none_or(|it| !it.as_bytes().starts_with(b"text/event-stream"))
        {
            return Err(client.not_a_gateway("with something other than a stream"));
        }
        self.is_open = true;
        let (mut chunks, mut buffer) = (answer.into_body().into_data_stream(), Vec::new());
        while let Ok(Some(Ok(chunk))) = timeout(ANSWER_TIMEOUT, chunks.next()).await {
            buffer.extend(chunk);
            let whole = buffer.windows(2).rposition(|pair| pair == b"\n\n").map_or(0, |end| end + 2);
            let printed = self.print(&String::from_utf8_lossy(buffer.drain(..whole).as_slice()));
            if printed.is_err() || self.left == 0 {
                return Ok(printed);
            }
        }
        Err(client.unreachable("the stream ended"))
    }

    fn print(&mut self, events: &str) -> io::Result<()> {
        let mut out = io::stdout().lock();
        for line in events.lines() {
            if let Some(id) = line.strip_prefix("id: ") {
                if self.position.replace(id.to_owned()).is_none() && !self.as_json {
                    writeln!(out, "{}", table::line(&table::headings(&COLUMNS), &WIDTHS))?;
                }
            } else if let Some(data) = line.strip_prefix("data: ").filter(|_| self.left > 0) {
                let reading: Json = serde_json::from_str(data)?;
                let row = || table::line(&table::cells(&reading, &COLUMNS), &WIDTHS);
                writeln!(out, "{}", if self.as_json { reading.to_string() } else { row() })?;
                self.left -= 1;
            }
        }
        out.flush()
    }
}
