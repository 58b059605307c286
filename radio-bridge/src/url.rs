//! How users name a radio.

use std::{fmt, net::SocketAddr, num::NonZeroU16, str::FromStr};

use catchment_protocol::{NodeId, Position};

use crate::{DongleKind, Line, connection::flow_word};

/// A dongle and how to reach it: `spinel:///dev/ttyACM0`, `xbee:///dev/ttyUSB0`, `spinel+tcp://HOST:PORT` or
/// `xbee+tcp://HOST:PORT`. A bare path, or `tcp://HOST:PORT`, is probed.
///
/// Options follow, as in `?baud=460800&flow=none&dtr_rts=on&id=7&position=12.5,3`. Over TCP the first three do nothing.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct RadioUrl {
    kind: Option<DongleKind>,
    is_tcp: bool,
    port: String,
    line: LineOptions,
    id: Option<NodeId>,
    position: Option<Position>,
}

/// The settings of a serial line that a URL fixes.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct LineOptions {
    pub(crate) baud: Option<u32>,
    pub(crate) rts_cts: Option<bool>,
    pub(crate) dtr_rts: Option<bool>,
}

impl LineOptions {
    pub(crate) fn applied_to(self, line: Line) -> Line {
        Line {
            baud: self.baud.unwrap_or(line.baud),
            rts_cts: self.rts_cts.unwrap_or(line.rts_cts),
            dtr_rts: self.dtr_rts.unwrap_or(line.dtr_rts),
        }
    }
}

/// Why text is not a [`RadioUrl`]. The message gives the remedy.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error(transparent)]
pub struct RadioUrlError(#[from] Problem);

#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
enum Problem {
    #[error("the radio URL names no serial port; write it like spinel:///dev/ttyACM0")]
    NoPath,
    #[error("the radio's path holds a control character; write it like spinel:///dev/ttyACM0")]
    ControlCharacter,
    #[error("{0:?} is not a kind of radio; use spinel, xbee, spinel+tcp or xbee+tcp, like spinel:///dev/ttyACM0")]
    UnknownScheme(String),
    #[error("a slash is missing; write {0}")]
    MissingSlash(String),
    #[error("{0:?} is not a host and a port; write the URL like spinel+tcp://localhost:2000")]
    BadAddress(String),
    #[error("a radio on the network needs tcp in its URL; write {0}")]
    MissingTcp(String),
    #[error("{0:?} is not a radio option; use baud, flow, dtr_rts, id or position, like ?baud=460800&flow=rtscts")]
    UnknownOption(String),
    #[error("the radio option {0} is given twice; keep one")]
    Repeated(String),
    #[error("flow=rtscts needs RTS, which dtr_rts=off releases; keep one")]
    FlowWithoutRts,
    #[error("the radio option {name} cannot be {value:?}; use {wanted}")]
    BadValue { name: String, value: String, wanted: &'static str },
}

impl RadioUrl {
    /// The node id that the URL gives this station, if any.
    pub fn id(&self) -> Option<NodeId> {
        self.id
    }

    /// Where the URL says that the dongle is, if it does.
    pub fn position(&self) -> Option<Position> {
        self.position
    }

    /// The serial port's path, or `HOST:PORT`: what stays the same when the kind or the options are changed.
    pub fn port(&self) -> &str {
        &self.port
    }

    /// Whether the dongle is behind a serial server.
    pub fn is_tcp(&self) -> bool {
        self.is_tcp
    }

    pub(crate) fn kind(&self) -> Option<DongleKind> {
        self.kind
    }

    pub(crate) fn line(&self) -> LineOptions {
        self.line
    }

    /// The same URL with what probing has found.
    pub(crate) fn resolved(&self, kind: DongleKind, port: Option<&str>, line: LineOptions) -> Self {
        Self { kind: Some(kind), port: port.unwrap_or(&self.port).into(), line, ..*self }
    }

    /// The URL without options.
    fn locate(location: &str) -> Result<Self, Problem> {
        // Stable port names hold colons, so only what comes before the first slash can be a scheme.
        let (scheme, port) = match location.split_once(':').filter(|(scheme, _)| !scheme.contains('/')) {
            None => (None, location),
            Some(_) if is_address(location) => return Err(Problem::MissingTcp(format!("tcp://{location}"))),
            Some((scheme, rest)) => (Some(scheme.to_ascii_lowercase()), rest.strip_prefix("//").unwrap_or(rest)),
        };
        let (kind, is_tcp) = match scheme.as_deref() {
            None => (None, false),
            Some("tcp") => (None, true),
            Some("spinel") => (Some(DongleKind::Spinel), false),
            Some("spinel+tcp") => (Some(DongleKind::Spinel), true),
            Some("xbee") => (Some(DongleKind::Xbee), false),
            Some("xbee+tcp") => (Some(DongleKind::Xbee), true),
            Some(other) => return Err(Problem::UnknownScheme(other.into())),
        };
        let at = |port: &str| Self {
            kind,
            is_tcp,
            port: port.into(),
            line: LineOptions::default(),
            id: None,
            position: None,
        };
        match port {
            _ if port.contains(char::is_control) => Err(Problem::ControlCharacter),
            _ if is_tcp => {
                let address = port.trim_end_matches('/');
                if is_address(address) { Ok(at(address)) } else { Err(Problem::BadAddress(port.into())) }
            }
            "" => Err(Problem::NoPath),
            _ if port.starts_with("dev/") => Err(Problem::MissingSlash(at(&format!("/{port}")).to_string())),
            _ if is_address(port) => Err(Problem::MissingTcp(Self { is_tcp: true, ..at(port) }.to_string())),
            _ => Ok(at(port)),
        }
    }

    fn set_option(&mut self, name: &str, value: &str) -> Result<(), Problem> {
        let bad = |wanted| Problem::BadValue { name: name.into(), value: value.into(), wanted };
        match name {
            "baud" => {
                let baud = value.parse().ok().filter(|baud| *baud > 0);
                self.line.baud = Some(baud.ok_or_else(|| bad("a speed such as 115200 or 460800"))?);
            }
            "flow" => self.line.rts_cts = Some(choice(value, flow_word).ok_or_else(|| bad("none or rtscts"))?),
            "dtr_rts" => self.line.dtr_rts = Some(choice(value, switch_word).ok_or_else(|| bad("on or off"))?),
            "id" => self.id = Some(value.parse().map_err(|_| bad("a node id from 0 to 65533"))?),
            "position" => {
                let wanted = "X,Y in metres with decimal points, each within 21,000 km, like position=12.5,3";
                self.position = Some(position_of(value).ok_or_else(|| bad(wanted))?);
            }
            _ => return Err(Problem::UnknownOption(name.into())),
        }
        Ok(())
    }
}

impl FromStr for RadioUrl {
    type Err = RadioUrlError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (location, query) = text.split_once('?').unwrap_or((text, ""));
        let mut url = Self::locate(location.trim())?;
        let mut seen = Vec::new();
        for option in query.split('&').filter(|option| !option.trim().is_empty()) {
            let (name, value) = option.split_once('=').unwrap_or((option, ""));
            let name = name.trim().to_ascii_lowercase();
            if seen.contains(&name) {
                return Err(Problem::Repeated(name).into());
            }
            url.set_option(&name, value.trim())?;
            seen.push(name);
        }
        if url.line.rts_cts == Some(true) && url.line.dtr_rts == Some(false) {
            return Err(Problem::FlowWithoutRts.into());
        }
        Ok(url)
    }
}

fn position_of(text: &str) -> Option<Position> {
    // Tools that build URLs escape the comma.
    let text = text.to_ascii_lowercase().replace("%2c", ",");
    let (x, y) = text.split_once(',')?;
    Position::from_metres(x.trim().parse().ok()?, y.trim().parse().ok()?)
}

fn switch_word(on: bool) -> &'static str {
    if on { "on" } else { "off" }
}

fn choice(text: &str, word: fn(bool) -> &'static str) -> Option<bool> {
    [false, true].into_iter().find(|value| word(*value).eq_ignore_ascii_case(text))
}

/// Whether the text is `HOST:PORT`, with an IPv6 address in brackets.
fn is_address(text: &str) -> bool {
    let Some((host, port)) = text.rsplit_once(':') else { return false };
    let is_name = !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
    port.parse::<NonZeroU16>().is_ok() && (is_name || text.parse::<SocketAddr>().is_ok())
}

/// The canonical form, which parses back to the same value.
impl fmt::Display for RadioUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.kind, self.is_tcp) {
            (None, false) => {}
            (None, true) => f.write_str("tcp://")?,
            (Some(kind), false) => write!(f, "{kind}://")?,
            (Some(kind), true) => write!(f, "{kind}+tcp://")?,
        }
        f.write_str(&self.port)?;
        let options = [
            self.line.baud.map(|baud| format!("baud={baud}")),
            self.line.rts_cts.map(|rts_cts| format!("flow={}", flow_word(rts_cts))),
            self.line.dtr_rts.map(|asserted| format!("dtr_rts={}", switch_word(asserted))),
            self.id.map(|id| format!("id={id}")),
            self.position.map(|at| format!("position={},{}", at.x_metres(), at.y_metres())),
        ];
        for (index, option) in options.iter().flatten().enumerate() {
            write!(f, "{}{option}", if index == 0 { '?' } else { '&' })?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_spellings_give_the_canonical_form() {
        for (typed, canonical) in [
            ("/dev/ttyACM0", "/dev/ttyACM0"),
            ("XBee:///dev/ttyUSB0?dtr_rts=OFF", "xbee:///dev/ttyUSB0?dtr_rts=off"),
            ("spinel+TCP://localhost:2000/", "spinel+tcp://localhost:2000"),
            ("xbee+tcp://[::1]:2000?id=3", "xbee+tcp://[::1]:2000?id=3"),
            ("tcp://127.0.0.1:2000", "tcp://127.0.0.1:2000"),
            (" Spinel:/dev/ttyACM0?\r\n", "spinel:///dev/ttyACM0"),
            ("./dongle", "./dongle"),
            ("/dev/serial/by-path/pci-0000:00:14.0", "/dev/serial/by-path/pci-0000:00:14.0"),
            ("/a?ID=7& flow = RtsCts&baud=115200", "/a?baud=115200&flow=rtscts&id=7"),
            ("/a?position=12.50, -3&id=7", "/a?id=7&position=12.5,-3"),
            ("/a?position=0.29%2C4", "/a?position=0.29,4"),
        ] {
            let url: RadioUrl = typed.parse().unwrap();
            assert_eq!(url.to_string(), canonical);
            assert_eq!(canonical.parse(), Ok(url));
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (typed, told) in [
            ("", "names no serial port"),
            ("spinel://?id=1", "names no serial port"),
            ("spinel://dev/ttyACM0", "write spinel:///dev/ttyACM0"),
            ("/dev/tty\0", "control character"),
            ("xbee://dev/ttyUSB0", "write xbee:///dev/ttyUSB0"),
            ("spinel+tcp://localhost", "not a host and a port"),
            ("xbee+tcp://localhost:70000", "not a host and a port"),
            ("xbee+tcp:///dev/ttyUSB0", "not a host and a port"),
            ("xbee://localhost:2000", "write xbee+tcp://localhost:2000"),
            ("localhost:2000", "write tcp://localhost:2000"),
            ("/a?flow=rtscts&dtr_rts=off", "keep one"),
            ("zigbee:///dev/ttyUSB0", "not a kind of radio"),
            ("/a?speed=9600", "\"speed\" is not a radio option"),
            ("/a?baud=0", "baud cannot be"),
            ("/a?flow=xonxoff", "none or rtscts"),
            ("/a?id=65534", "0 to 65533"),
            ("/a?position=12", "like position=12.5,3"),
            ("/a?position=12,5,3,0", "with decimal points"),
            ("/a?position=nan,1e9", "within 21,000 km"),
            ("/a?id=1&id=2", "given twice"),
        ] {
            let error = typed.parse::<RadioUrl>().unwrap_err().to_string();
            assert!(error.contains(told), "{typed:?} gave {error:?}");
        }
    }
}
