//! Accepts connections, and bounds their number and how long a client can keep one idle.

mod stall;
mod tls;

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::header::CONNECTION;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{self, AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use self::stall::StallLimit;
pub(crate) use self::tls::{Tls, TlsFiles};
use super::Problem;
use crate::sys::memory;

/// The most open connections: half of the usual limit on open files, so that clients cannot take those that the journal
/// and the radios need.
const MAX_CONNECTIONS: usize = 512;
/// Connections past the limit that are told so. Any more are closed unanswered.
const MAX_REFUSALS: usize = 64;
const REFUSAL_TIME: Duration = Duration::from_secs(2);
/// The time allowed for a TLS handshake, for a request's head, and between requests. Shorter would make Prometheus
/// connect for each scrape.
const HEAD_TIME: Duration = Duration::from_secs(20);
/// How long a client may take no byte of an answer. Shorter would cut off a pager or a brief loss of signal.
const STALL_TIME: Duration = Duration::from_secs(60);
/// Bounds a request's head, and what a stream writes ahead of its client.
const BUFFER_BYTES: usize = 64 * 1024;
/// How long what a client still sends is discarded. Closing at once would reset it before it read the refusal.
const LINGER_TIME: Duration = Duration::from_secs(2);
/// The pause after a failed accept, as when no more files can be opened.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);
const TLS_HANDSHAKE: u8 = 0x16;

/// Ends once it is stopped and the requests under way are answered.
pub(crate) async fn serve(listener: TcpListener, tls: Option<Tls>, router: Router, stop: CancellationToken) {
    let (mut served, mut refused, tls) = (JoinSet::new(), JoinSet::new(), tls.map(Arc::new));
    if let Some(tls) = &tls {
        let (tls, stop) = (Arc::clone(tls), stop.clone());
        tokio::spawn(stop.run_until_cancelled_owned(tls.follow_renewals()));
    }
    tokio::spawn(stop.clone().run_until_cancelled_owned(memory::release_regularly()));
    let full = refusing(|| {
        let cause = format!("{MAX_CONNECTIONS} connections are open, which is the limit");
        Problem::unavailable(cause, "close those that are not needed, or try again")
    });
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        let Ok((socket, _)) = accepted.inspect_err(|error| tracing::debug!("cannot accept a connection: {error}"))
        else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        while served.try_join_next().or_else(|| refused.try_join_next()).is_some() {}
        let tls = tls.as_ref().map(|tls| tls.acceptor());
        if served.len() < MAX_CONNECTIONS {
            served.spawn(connection(socket, tls, router.clone(), stop.clone()));
        } else if refused.len() < MAX_REFUSALS {
            let refusal = timeout(REFUSAL_TIME, connection(socket, tls, full.clone(), stop.clone()));
            refused.spawn(async { _ = refusal.await });
        }
    }
    drop(listener);
    while served.join_next().await.is_some() {}
}

/// Gives any request this problem, and hangs up.
fn refusing(problem: fn() -> Problem) -> Router {
    Router::new().fallback(move || async move { ([(CONNECTION, "close")], problem()) })
}

async fn connection(socket: TcpStream, tls: Option<TlsAcceptor>, router: Router, stop: CancellationToken) {
    // An event of a live stream must not wait for the next.
    let _ = socket.set_nodelay(true);
    let Some(tls) = tls else { return speak_http(socket, router, stop).await };
    let mut first = [0];
    let Some(Ok(Ok(1))) = stop.run_until_cancelled(timeout(HEAD_TIME, socket.peek(&mut first))).await else { return };
    if first != [TLS_HANDSHAKE] {
        let router = refusing(|| Problem::malformed("this port speaks TLS", "use https:// in place of http://"));
        return speak_http(socket, router, stop).await;
    }
    match timeout(HEAD_TIME, tls.accept(socket)).await {
        Ok(Ok(secured)) => speak_http(secured, router, stop).await,
        Ok(Err(error)) => tracing::debug!("a TLS handshake failed: {error}"),
        Err(_) => tracing::debug!("a TLS handshake took too long"),
    }
}

async fn speak_http(mut socket: impl AsyncRead + AsyncWrite + Unpin, router: Router, stop: CancellationToken) {
    answer_requests(&mut socket, router, &stop).await;
    let linger = async {
        let _ = socket.shutdown().await;
        io::copy(&mut socket, &mut io::sink()).await
    };
    stop.run_until_cancelled(timeout(LINGER_TIME, linger)).await;
}

async fn answer_requests(socket: impl AsyncRead + AsyncWrite + Unpin, router: Router, stop: &CancellationToken) {
    let mut settings = http1::Builder::new();
    // Without `writev`, hyper would copy an answer, and the copy would escape the count in `response_limits`.
    settings.timer(TokioTimer::new()).header_read_timeout(HEAD_TIME).max_buf_size(BUFFER_BYTES).writev(true);
    let socket = TokioIo::new(StallLimit::new(socket, STALL_TIME));
    let mut connection = pin!(settings.serve_connection(socket, TowerToHyperService::new(router)));
    // A failure here is the client's, and ends only its connection.
    if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}
