//! The web page: the files of `web/`, embedded in the binary.

use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG, IF_NONE_MATCH, REFERRER_POLICY};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use crc::{CRC_64_XZ, Crc};
use include_dir::{Dir, include_dir};

use super::problem::shortened;
use super::{Outcome, Problem};

static FILES: Dir = include_dir!("$CARGO_MANIFEST_DIR/web");
static DIGEST: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
/// Nothing comes from elsewhere or from inline code, and no text can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

pub(super) async fn index(headers: HeaderMap) -> Outcome<Response> {
    serve("index.html", &headers)
}

pub(super) async fn asset(uri: Uri, headers: HeaderMap) -> Outcome<Response> {
    serve(uri.path().trim_start_matches('/'), &headers)
}

fn serve(path: &str, headers: &HeaderMap) -> Outcome<Response> {
    let missing = || Problem::not_found(format!("the page has no file {}", shortened(path)), "load the page again");
    let (file, content_type) = FILES.get_file(path).zip(content_type(path)).ok_or_else(missing)?;
    let tag = format!("\"{:x}\"", DIGEST.checksum(file.contents()));
    // A proxy that compresses puts `W/` before the tag.
    let is_known =
        headers.get(IF_NONE_MATCH).and_then(|tags| tags.to_str().ok()).is_some_and(|tags| tags.contains(&tag));
    // The browser asks each time, so that it never mixes the modules of two releases.
    let head = [
        (CACHE_CONTROL, "no-cache"),
        (ETAG, &tag),
        (CONTENT_SECURITY_POLICY, POLICY),
        (REFERRER_POLICY, "same-origin"),
    ];
    if is_known {
        return Ok((StatusCode::NOT_MODIFIED, head).into_response());
    }
    Ok((head, [(CONTENT_TYPE, content_type)], file.contents()).into_response())
}

fn content_type(path: &str) -> Option<&'static str> {
    match path.rsplit('.').next()? {
        "html" => Some("text/html; charset=utf-8"),
        "css" => Some("text/css; charset=utf-8"),
        "js" => Some("text/javascript; charset=utf-8"),
        "svg" => Some("image/svg+xml"),
        _ => None,
    }
}
