//! How users name a radio.

use std::{fmt, str::FromStr};

use catchment_protocol::{NodeId, Position};

use crate::serial::PortSettings;

/// What most RCP images for a UART use. Dongles on native USB ignore the speed.
const DEFAULT_BAUD: u32 = 460_800;

/// A dongle and how to reach it: `spinel:///dev/ttyACM0?baud=460800&flow=none&id=7&position=12.5,3`, or a bare path.
///
/// The options default to 460800 baud, no flow control, an id of the owner's choosing, and no position.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct RadioUrl {
    port: PortSettings,
    id: Option<NodeId>,
    position: Option<Position>,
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
    #[error(
        "{0} radios are not supported in this version; use a dongle with OpenThread RCP firmware on a serial port, \
         like spinel:///dev/ttyACM0"
    )]
    Unsupported(String),
    #[error("{0:?} is not a kind of radio; write the URL like spinel:///dev/ttyACM0")]
    UnknownScheme(String),
    #[error("a slash is missing; write spinel:///{0}")]
    MissingSlash(String),
    #[error("{0:?} is not a radio option; use baud, flow, id or position, like ?baud=460800&flow=rtscts")]
    UnknownOption(String),
    #[error("the radio option {0} is given twice; keep one")]
    Repeated(String),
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

    pub(crate) fn port(&self) -> &PortSettings {
        &self.port
    }

    fn set_option(&mut self, name: &str, value: &str) -> Result<(), Problem> {
        let bad = |wanted| Problem::BadValue { name: name.into(), value: value.into(), wanted };
        match name {
            "baud" => {
                let baud = value.parse().ok().filter(|baud| *baud > 0);
                self.port.baud = baud.ok_or_else(|| bad("a speed such as 115200 or 460800"))?;
            }
            "flow" => {
                self.port.rts_cts = match value.to_ascii_lowercase().as_str() {
                    "none" => false,
                    "rtscts" => true,
                    _ => return Err(bad("none or rtscts")),
                }
            }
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
        let path = path_of(location.trim())?.into();
        let port = PortSettings { path, baud: DEFAULT_BAUD, rts_cts: false };
        let mut url = Self { port, id: None, position: None };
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
        Ok(url)
    }
}

fn position_of(text: &str) -> Option<Position> {
    // Tools that build URLs escape the comma.
    let text = text.to_ascii_lowercase().replace("%2c", ",");
    let (x, y) = text.split_once(',')?;
    Position::from_metres(x.trim().parse().ok()?, y.trim().parse().ok()?)
}

fn path_of(location: &str) -> Result<&str, Problem> {
    // Stable port names hold colons, so only what comes before the first slash can be a scheme.
    let path = match location.split_once(':').filter(|(scheme, _)| !scheme.contains('/')) {
        None => location,
        Some((scheme, rest)) => match scheme.to_ascii_lowercase().as_str() {
            "spinel" => rest.strip_prefix("//").unwrap_or(rest),
            known @ ("xbee" | "spinel+tcp" | "xbee+tcp") => return Err(Problem::Unsupported(known.into())),
            _ => return Err(Problem::UnknownScheme(scheme.into())),
        },
    };
    match path {
        "" => Err(Problem::NoPath),
        _ if path.contains(char::is_control) => Err(Problem::ControlCharacter),
        _ if path.starts_with("dev/") => Err(Problem::MissingSlash(path.into())),
        _ => Ok(path),
    }
}

/// The canonical form, which leaves out defaults and parses back to the same value.
impl fmt::Display for RadioUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "spinel://{}", self.port.path)?;
        let options = [
            (self.port.baud != DEFAULT_BAUD).then(|| format!("baud={}", self.port.baud)),
            self.port.rts_cts.then(|| "flow=rtscts".into()),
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
            ("/dev/ttyACM0", "spinel:///dev/ttyACM0"),
            (" Spinel:/dev/ttyACM0?\r\n", "spinel:///dev/ttyACM0"),
            ("./dongle", "spinel://./dongle"),
            ("/dev/serial/by-path/pci-0000:00:14.0", "spinel:///dev/serial/by-path/pci-0000:00:14.0"),
            ("spinel:///a?baud=460800&flow=none", "spinel:///a"),
            ("/a?ID=7& flow = RtsCts&baud=115200", "spinel:///a?baud=115200&flow=rtscts&id=7"),
            ("/a?position=12.50, -3&id=7", "spinel:///a?id=7&position=12.5,-3"),
            ("/a?position=0.29%2C4", "spinel:///a?position=0.29,4"),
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
            ("xbee:///dev/ttyUSB0", "xbee radios are not supported in this version"),
            ("spinel+tcp://localhost:1", "not supported in this version"),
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
