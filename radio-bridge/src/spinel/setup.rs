//! The questions and settings that take an RCP from reset to listening.

use std::collections::VecDeque;

use super::{Message, Reader, capability, command, property};
use crate::{RadioSettings, fault::Fault};

/// The major version of Spinel; another would not be compatible.
const PROTOCOL_MAJOR: u32 = 4;
/// The latest RCP API whose messages this driver is known to read and write correctly.
const HOST_API: u32 = 11;
/// The bits of `RADIO_CAPS` for ACK timeouts, retries and CSMA. The firmware must do these, since they are too quick to
/// do over a serial line.
const NEEDED_RADIO_CAPS: u32 = 0b1101;
/// The version text goes into logs and the API, so a faulty one is cut.
const MAX_FIRMWARE_CHARS: usize = 128;

/// One request of the set-up.
#[derive(Clone, Debug)]
pub(super) struct Step {
    property: u32,
    /// What to set; `None` reads.
    value: Option<Vec<u8>>,
}

impl Step {
    fn get(property: u32) -> Self {
        Self { property, value: None }
    }

    fn set(property: u32, value: &[u8]) -> Self {
        Self { property, value: Some(value.into()) }
    }

    pub(super) fn message(&self, tid: u8) -> Message<'_> {
        match &self.value {
            Some(value) => Message::new(tid, command::SET, self.property, value),
            None => Message::new(tid, command::GET, self.property, &[]),
        }
    }
}

/// The set-up of one dongle. Each step waits for its answer, which may add steps.
#[derive(Debug)]
pub(super) struct Setup {
    /// With no settings, the set-up ends after its questions.
    settings: Option<RadioSettings>,
    steps: VecDeque<Step>,
    pub(super) firmware: String,
}

impl Setup {
    pub(super) fn new(settings: Option<RadioSettings>) -> Self {
        let questions =
            [property::PROTOCOL_VERSION, property::NCP_VERSION, property::CAPS, property::RADIO_CAPS, property::HWADDR];
        Self { settings, steps: questions.map(Step::get).into(), firmware: String::new() }
    }

    /// The step to take, or `None` when the dongle is ready.
    pub(super) fn step(&self) -> Option<&Step> {
        self.steps.front()
    }

    /// Takes the answer to the current step.
    pub(super) fn answered(&mut self, answer: &Message<'_>) -> Result<(), Fault> {
        let Some(Step { property, value }) = self.steps.pop_front() else { return Ok(()) };
        if answer.property != Some(property) {
            // This property is optional. Without it, acknowledgements merely carry a needless "frame pending" bit.
            if property == property::MAC_SRC_MATCH_ENABLED {
                return Ok(());
            }
            let status = answer.status().map_or("none".into(), |status| status.to_string());
            return Err(Fault::WrongFirmware(format!("refuses Spinel property {property:#04X} (status {status})")));
        }
        let learnt = match value {
            Some(value) => require(answer.value == value, || format!("does not keep Spinel property {property:#04X}")),
            None => self.learn(property, Reader(answer.value)),
        };
        learnt.map_err(Fault::WrongFirmware)
    }

    fn learn(&mut self, property: u32, mut value: Reader<'_>) -> Result<(), String> {
        let garbled = || format!("gives a garbled Spinel property {property:#04X}");
        match property {
            property::PROTOCOL_VERSION => {
                let major = value.packed().ok_or_else(garbled)?;
                require(major == PROTOCOL_MAJOR, || format!("speaks Spinel {major}, not {PROTOCOL_MAJOR}"))?;
            }
            property::NCP_VERSION => {
                let text = String::from_utf8_lossy(value.0);
                self.firmware = text.chars().take_while(|c| !c.is_control()).take(MAX_FIRMWARE_CHARS).collect();
            }
            property::CAPS => {
                let caps: Vec<u32> = std::iter::from_fn(|| value.packed()).collect();
                require(caps.contains(&capability::MAC_RAW), || "gives no access to raw 802.15.4 frames".into())?;
                if caps.contains(&capability::RCP_MIN_HOST_API_VERSION) {
                    self.steps.push_front(Step::get(property::RCP_MIN_HOST_API_VERSION));
                }
            }
            property::RCP_MIN_HOST_API_VERSION => {
                let api = value.packed().ok_or_else(garbled)?;
                require(api <= HOST_API, || format!("is too new: it needs RCP API {api}, and we have {HOST_API}"))?;
            }
            property::RADIO_CAPS => {
                let caps = value.packed().ok_or_else(garbled)? & NEEDED_RADIO_CAPS;
                require(caps == NEEDED_RADIO_CAPS, || "does not do CSMA, acknowledgements and retries".into())?;
            }
            property::HWADDR => self.configure(value.array().ok_or_else(garbled)?),
            _ => {}
        }
        Ok(())
    }

    fn configure(&mut self, eui64: [u8; 8]) {
        let Some(settings) = self.settings else { return };
        self.steps.extend([
            // First: the other settings are refused while the radio is off.
            Step::set(property::PHY_ENABLED, &[1]),
            Step::set(property::PHY_CHAN, &[settings.channel]),
            Step::set(property::MAC_PANID, &settings.pan_id.to_le_bytes()),
            Step::set(property::MAC_SADDR, &settings.address.get().to_le_bytes()),
            // Otherwise every dongle would answer to an extended address of zeros.
            Step::set(property::MAC_LADDR, &eui64),
            Step::set(property::MAC_SRC_MATCH_ENABLED, &[1]),
            // Last: this turns the receiver on.
            Step::set(property::MAC_RAW_STREAM_ENABLED, &[1]),
        ]);
    }
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise()) }
}
