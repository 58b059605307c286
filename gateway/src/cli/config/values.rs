//! What each option accepts. An error here does not know where the value came from; `sources` adds that.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU32;

use catchment_input::parse_duration;
use catchment_radio_bridge::RadioUrl;
use catchment_radio_bridge::mac::{BROADCAST, CHANNELS};

use super::DEMO_NETWORK;
use crate::store::{DatabaseUrl, Retention};
use crate::sys::failure::Failure;

const MAX_NETWORK_CHARS: usize = 64;
const INVISIBLE: [char; 4] = ['\u{ad}', '\u{200b}', '\u{2060}', '\u{feff}'];
const SIZE_UNITS: [(&str, u64); 10] = [
    ("B", 1),
    ("kB", 1_000),
    ("MB", 1_000_000),
    ("GB", 1_000_000_000),
    ("KiB", 1 << 10),
    ("MiB", 1 << 20),
    ("GiB", 1 << 30),
    ("K", 1 << 10),
    ("M", 1 << 20),
    ("G", 1 << 30),
];

pub(super) fn listen(text: &str) -> Result<SocketAddr, Failure> {
    let lower = text.to_ascii_lowercase();
    let bare = lower.trim_start_matches("http://").trim_start_matches("https://").trim_end_matches('/');
    let port = bare.strip_prefix("localhost:").or_else(|| bare.strip_prefix(':')).unwrap_or(bare);
    port.parse()
        .map(|port: u16| (Ipv4Addr::LOCALHOST, port).into())
        .or_else(|_| bare.parse())
        .map_err(|_| Failure::new(format!("{text:?} is not an address and a port"), "write it as 127.0.0.1:8154"))
}

/// The demo has a store of its own, for which no token can be made beforehand.
#[cfg(feature = "simulator")]
pub(super) fn demo_listen(text: &str) -> Result<SocketAddr, Failure> {
    Some(listen(text)?).filter(|address| address.ip().to_canonical().is_loopback()).ok_or_else(|| {
        let cause = format!("{text} is not a loopback address, and the demo has no tokens to keep strangers out");
        Failure::new(cause, "use an SSH tunnel, or `catchment token create` with `serve` and `sim serve`")
    })
}

pub(super) fn rate_limit(text: &str) -> Result<NonZeroU32, Failure> {
    text.trim_end_matches("/s").trim().parse().map_err(|_| {
        Failure::new(format!("{text:?} is not a rate"), "give the requests a second as a whole number above 0")
    })
}

pub(super) fn max_nodes(text: &str) -> Result<u32, Failure> {
    text.parse().map(NonZeroU32::get).map_err(|_| {
        Failure::new(format!("{text:?} is not a number of nodes"), "give a whole number above 0; 65534 admits every id")
    })
}

pub(super) fn radios(texts: &[String]) -> Result<Vec<RadioUrl>, Failure> {
    let mut radios: Vec<RadioUrl> = Vec::new();
    for text in texts {
        let url: RadioUrl = text.trim().parse().map_err(|error| {
            Failure::new(format!("{text:?}: {error}"), "a radio URL looks like spinel:///dev/ttyACM0?baud=460800")
        })?;
        if radios.iter().any(|other| other.port() == url.port()) {
            return Err(Failure::new(format!("{url} is given twice"), "name each dongle once"));
        }
        if let Some(id) = url.id().filter(|id| radios.iter().any(|other| other.id() == Some(*id))) {
            return Err(Failure::new(format!("two radios have id {id}"), "give each its own id, or leave `id` out"));
        }
        radios.push(url);
    }
    Ok(radios)
}

pub(super) fn database(text: &str) -> Result<DatabaseUrl, Failure> {
    // The text may hold a password, so it is not quoted.
    text.parse().map_err(|error| {
        Failure::new(error, "write it as postgres://USER:PASSWORD@HOST/DATABASE, or leave it out to use SQLite")
    })
}

/// A number of bytes. It needs its unit, for a bare 500 is more likely meant as megabytes.
pub(super) fn size(text: &str) -> Result<u64, Failure> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = SIZE_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit));
    let bytes = number.trim().parse::<f64>().ok().zip(unit).map(|(number, (_, bytes))| (number * *bytes as f64) as u64);
    bytes.filter(|bytes| *bytes > 0).ok_or_else(|| {
        Failure::new(format!("{text:?} is not a size"), "give a number above 0 with its unit, such as 500MB or 2GiB")
    })
}

/// `None` keeps everything. A bare 90 or a 6m, meant as days or months, is refused as too short.
pub(super) fn retention(text: &str) -> Result<Option<Retention>, Failure> {
    if ["off", "none", "forever"].iter().any(|word| word.eq_ignore_ascii_case(text)) {
        return Ok(None);
    }
    let remedy = "give an age of a day or more in days, such as 90d, or `off` to keep every reading";
    let age = parse_duration(text).map_err(|error| Failure::new(error.problem, remedy))?;
    Retention::of(age).map(Some).ok_or_else(|| Failure::new(format!("{text:?} is less than a day"), remedy))
}

/// There is no wildcard: without tokens, it would let any page that a user opens change the field.
pub(super) fn origins(texts: &[String]) -> Result<Vec<String>, Failure> {
    let origin = |text: &String| {
        let url = url::Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        url.filter(|url| url.path() == "/" && !text.contains('*'))
            .map(|url| url.origin().ascii_serialization())
            .ok_or_else(|| {
                let remedy = "name each site by its scheme, host and port alone, such as http://localhost:3000";
                Failure::new(format!("{text:?} is not an origin"), remedy)
            })
    };
    texts.iter().map(origin).collect()
}

/// Pasted text brings no-break and invisible spaces, which would make another network that looks the same.
pub(super) fn network(text: &str) -> Result<String, Failure> {
    let text = text.replace(INVISIBLE, "").replace(|c: char| c.is_whitespace() && !c.is_control(), " ");
    let text = text.trim();
    if text.eq_ignore_ascii_case(DEMO_NETWORK) {
        return Err(Failure::new(format!("{text:?} is kept for `catchment demo`"), "choose another name"));
    }
    if text.is_empty() || text.chars().count() > MAX_NETWORK_CHARS || text.contains(char::is_control) {
        let remedy = format!("use 1 to {MAX_NETWORK_CHARS} printable characters");
        return Err(Failure::new(format!("{text:?} is not a network's name"), remedy));
    }
    Ok(text.to_owned())
}

pub(super) fn channel(text: &str) -> Result<u8, Failure> {
    text.parse().ok().filter(|channel| CHANNELS.contains(channel)).ok_or_else(|| {
        let remedy = format!("give a whole number from {} to {}", CHANNELS.start(), CHANNELS.end());
        Failure::new(format!("{text:?} is not a channel"), remedy)
    })
}

pub(super) fn pan_id(text: &str) -> Result<u16, Failure> {
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
    u16::from_str_radix(digits, 16).ok().filter(|id| *id != BROADCAST).ok_or_else(|| {
        Failure::new(format!("{text:?} is not a PAN id"), "give hex digits from 0x0000 to 0xFFFE, such as 0xCA7C")
    })
}
