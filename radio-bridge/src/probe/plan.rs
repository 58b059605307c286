//! Which protocols and line settings to try on a port, and in what order. Each vain attempt costs two or three seconds.

use super::known::RCP_BAUD;
use crate::{DongleKind, Line, RadioUrl, url::LineOptions, xbee};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Protocol {
    Dongle(DongleKind),
    /// Tried only to name the wrong firmware.
    Zigbee,
}

/// One way in which a dongle might answer.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Attempt {
    pub(crate) protocol: Protocol,
    pub(crate) line: Line,
}

const SPINEL: Protocol = Protocol::Dongle(DongleKind::Spinel);
const XBEE: Protocol = Protocol::Dongle(DongleKind::Xbee);

/// What a URL that starts with `spinel://` means unless it says otherwise.
const SPINEL_DEFAULT: Attempt = Attempt { protocol: SPINEL, line: Line::plain(RCP_BAUD) };

/// All attempts, the likeliest first. A dongle with flow control mostly answers without it too, but not the other way
/// round.
const ATTEMPTS: [Attempt; 13] = [
    SPINEL_DEFAULT,
    Attempt { protocol: XBEE, line: Line::plain(xbee::FACTORY_BAUD) },
    Attempt { protocol: XBEE, line: Line::plain(xbee::WORKING_BAUD) },
    Attempt { protocol: SPINEL, line: Line::plain(115_200) },
    Attempt { protocol: Protocol::Zigbee, line: Line::plain(115_200) },
    Attempt { protocol: XBEE, line: Line::plain(115_200) },
    Attempt { protocol: SPINEL, line: Line::with_flow_control(RCP_BAUD) },
    Attempt { protocol: SPINEL, line: Line { dtr_rts: false, ..Line::plain(RCP_BAUD) } },
    Attempt { protocol: SPINEL, line: Line::with_flow_control(115_200) },
    Attempt { protocol: SPINEL, line: Line::with_flow_control(1_000_000) },
    Attempt { protocol: SPINEL, line: Line::plain(921_600) },
    Attempt { protocol: SPINEL, line: Line::plain(230_400) },
    Attempt { protocol: Protocol::Zigbee, line: Line::plain(RCP_BAUD) },
];

/// After this many others, what worked before is tried again: most likely the same dongle is coming back.
const OTHERS_BETWEEN: usize = 3;

/// The attempts for a URL, at least one. `usual` has the line settings of the USB model; `before` is the attempt that
/// was answered last.
pub(crate) fn plan(url: &RadioUrl, usual: Option<Line>, before: Option<Attempt>) -> Vec<Attempt> {
    let candidates: Vec<Attempt> = match url.kind() {
        Some(DongleKind::Spinel) => vec![SPINEL_DEFAULT],
        Some(DongleKind::Xbee) => ATTEMPTS.into_iter().filter(|attempt| attempt.protocol == XBEE).collect(),
        None => usual.map(|line| Attempt { protocol: SPINEL, line }).into_iter().chain(ATTEMPTS).collect(),
    };
    let mut attempts = Vec::new();
    for Attempt { protocol, line } in candidates {
        // Over TCP the server sets the line, so one attempt for each protocol is all.
        let line = if url.is_tcp() { SPINEL_DEFAULT.line } else { url.line().applied_to(line) };
        let attempt = Attempt { protocol, line };
        if !attempts.contains(&attempt) && Some(attempt) != before {
            attempts.push(attempt);
        }
    }
    match before {
        None => attempts,
        Some(before) if attempts.is_empty() => vec![before],
        Some(before) => attempts.chunks(OTHERS_BETWEEN).flat_map(|others| [&[before], others].concat()).collect(),
    }
}

impl Attempt {
    /// The options that a URL with this attempt's scheme needs, besides those `given`, to find the dongle again.
    pub(crate) fn options(&self, given: LineOptions) -> LineOptions {
        let default = SPINEL_DEFAULT.line;
        // An XBee's speed is left out of the URL, since it changes when the module restarts.
        let baud = (self.protocol == SPINEL && self.line.baud != default.baud).then_some(self.line.baud);
        LineOptions {
            baud: given.baud.or(baud),
            rts_cts: Some(self.line.rts_cts).filter(|rts_cts| *rts_cts != default.rts_cts),
            dtr_rts: Some(self.line.dtr_rts).filter(|dtr_rts| *dtr_rts != default.dtr_rts),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn planned(url: &str, usual: Option<Line>, before: Option<Attempt>) -> Vec<(Protocol, u32)> {
        plan(&url.parse().unwrap(), usual, before).iter().map(|attempt| (attempt.protocol, attempt.line.baud)).collect()
    }

    #[test]
    fn only_what_the_url_leaves_open_is_varied() {
        assert_eq!(planned("spinel:///a", None, None), [(SPINEL, 460_800)]);
        assert_eq!(planned("xbee:///a", None, None), [(XBEE, 9600), (XBEE, 57_600), (XBEE, 115_200)]);
        assert_eq!(planned("xbee:///a?baud=19200", None, None), [(XBEE, 19_200)]);
        assert_eq!(planned("xbee+tcp://a:1", None, None).len(), 1);
        let fixed = planned("/a?baud=300&flow=none&dtr_rts=on", None, None);
        assert_eq!(fixed, [(SPINEL, 300), (XBEE, 300), (Protocol::Zigbee, 300)]);
    }

    #[test]
    fn the_models_own_line_and_what_worked_before_come_first() {
        let url = "/a".parse().unwrap();
        let usual = Line::with_flow_control(RCP_BAUD);
        assert_eq!(plan(&url, Some(usual), None)[0].line, usual);
        let attempts = plan(&url, None, Some(ATTEMPTS[9]));
        assert!(attempts.iter().step_by(OTHERS_BETWEEN + 1).all(|attempt| *attempt == ATTEMPTS[9]));
        assert!(ATTEMPTS.iter().all(|attempt| attempts.contains(attempt)));
    }

    #[test]
    fn the_url_of_what_was_found_finds_it_again() {
        let bare: RadioUrl = "/a".parse().unwrap();
        for attempt in ATTEMPTS {
            let Protocol::Dongle(kind) = attempt.protocol else { continue };
            let url = bare.resolved(kind, None, attempt.options(bare.line())).to_string();
            assert!(plan(&url.parse().unwrap(), None, None).contains(&attempt), "{url}");
        }
    }
}
