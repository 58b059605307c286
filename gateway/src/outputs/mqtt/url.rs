//! A broker's address and options, which never show the password.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use url::Url;

use crate::sys::dial::{self, Dialer};
use crate::sys::failure::Failure;

const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;
/// Keeps every string of a packet far below MQTT's 65,535 bytes, and has room for a signed token as the password.
const MAX_BYTES: usize = 8192;
const FORM: &str =
    "write mqtt://USER:PASSWORD@HOST:PORT or mqtts://…, with @ / ? # % in the password as %40 %2F %3F %23 %25";

#[derive(Clone)]
pub(crate) struct BrokerUrl {
    host: String,
    port: u16,
    is_tls: bool,
    pub(super) user: String,
    pub(super) password: Option<Vec<u8>>,
    pub(super) prefix: String,
    /// Home Assistant's prefix.
    pub(super) discovery: Option<String>,
    ca: Option<PathBuf>,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
}

impl BrokerUrl {
    pub(super) fn dialer(&self) -> Result<Dialer, Failure> {
        let identity = self.cert.as_deref().zip(self.key.as_deref());
        let tls = self.is_tls.then(|| dial::tls(self.ca.as_deref(), identity)).transpose()?;
        Ok(Dialer::new(&self.host, self.port, tls))
    }
}

impl FromStr for BrokerUrl {
    type Err = Failure;

    /// No error quotes the text, since any part of a malformed URL may be the password.
    fn from_str(text: &str) -> Result<Self, Failure> {
        let malformed = || Failure::new("this is not a broker's URL", FORM);
        let text = if text.contains("://") { text.to_owned() } else { format!("mqtt://{text}") };
        let url = Url::parse(&text).ok().filter(|_| text.len() <= MAX_BYTES).ok_or_else(malformed)?;
        let is_tls = match url.scheme() {
            "mqtt" | "tcp" => false,
            "mqtts" | "ssl" | "tls" => true,
            _ => return Err(malformed()),
        };
        let is_password_cut = url.fragment().is_some() || url.path().contains('@');
        if is_password_cut || (url.username().is_empty() && url.password().is_some()) {
            return Err(malformed());
        }
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut broker = Self {
            host: url.host_str().ok_or_else(malformed)?.to_owned(),
            port: url.port().unwrap_or(if is_tls { TLS_PORT } else { PLAIN_PORT }),
            is_tls,
            user: decoded(url.username()),
            password: url.password().map(|password| percent_decode_str(password).collect()),
            prefix: prefix(&decoded(url.path()), "catchment")?,
            discovery: Some("homeassistant".to_owned()),
            ca: None,
            cert: None,
            key: None,
        };
        for (name, value) in url.query_pairs() {
            match &*name {
                "discovery" if ["off", "false", "no"].contains(&&*value.to_ascii_lowercase()) => {
                    broker.discovery = None
                }
                "discovery" if ["on", "true", "yes"].contains(&&*value.to_ascii_lowercase()) => {}
                "discovery" => broker.discovery = Some(prefix(&value, "homeassistant")?),
                "ca" | "cert" | "key" if !is_tls => {
                    return Err(Failure::new(format!("`{name}` has no effect without TLS"), "start with mqtts://"));
                }
                "ca" => broker.ca = Some((&*value).into()),
                "cert" => broker.cert = Some((&*value).into()),
                "key" => broker.key = Some((&*value).into()),
                _ => return Err(Failure::new("the URL has an unknown option", "use ca, cert, key or discovery")),
            }
        }
        if broker.cert.is_some() != broker.key.is_some() {
            return Err(Failure::new("a client certificate needs its key", "give both `cert` and `key`"));
        }
        Ok(broker)
    }
}

fn prefix(text: &str, default: &str) -> Result<String, Failure> {
    let text = text.trim_matches('/');
    if text.starts_with('$') || !text.chars().all(|c| c.is_ascii_graphic() && !"+#".contains(c)) {
        return Err(Failure::new("this prefix cannot start a topic", "use ASCII without spaces, +, # or a leading $"));
    }
    Ok(if text.is_empty() { default } else { text }.to_owned())
}

impl fmt::Display for BrokerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}:{}/{}", if self.is_tls { "mqtts" } else { "mqtt" }, self.host, self.port, self.prefix)
    }
}

impl fmt::Debug for BrokerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_spellings_are_read_and_the_password_is_never_shown() {
        for (text, shown) in [
            ("localhost", "mqtt://localhost:1883/catchment"),
            ("tcp://[::1]:1884/", "mqtt://[::1]:1884/catchment"),
            ("MQTTS://ada:secret@localhost/farm/north/?discovery=off", "mqtts://localhost:8883/farm/north"),
        ] {
            assert_eq!(format!("{:?}", text.parse::<BrokerUrl>().unwrap()), shown);
        }
        assert_eq!("ada:p%2F@ss@localhost".parse::<BrokerUrl>().unwrap().password.unwrap(), b"p/@ss");
    }

    #[test]
    fn a_wrong_url_is_refused_without_being_quoted() {
        for (text, told) in [
            ("http://ada:secret@localhost", "mqtts://"),
            ("mqtt://ada:12/secret@localhost", "%2F"),
            ("mqtt://ada:12#secret@localhost", "%23"),
            ("mqtt://", "HOST"),
            ("mqtt://localhost?secret=1", "discovery"),
            ("mqtt://localhost/a/+", "prefix"),
            ("mqtt://localhost?ca=ca.pem", "mqtts://"),
            ("mqtts://localhost?cert=me.pem", "`key`"),
        ] {
            let message = text.parse::<BrokerUrl>().unwrap_err().to_string();
            assert!(message.contains(told) && !message.contains("secret"), "{text}: {message}");
        }
    }
}
