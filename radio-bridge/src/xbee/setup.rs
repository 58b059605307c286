//! The AT commands that take a module in API mode to listening, and that later check that it still does.

use std::collections::VecDeque;

use super::{BAUD_RATES, WORKING_BAUD, at_status, number};
use crate::{RadioSettings, fault::Fault};

/// `MM`: plain 802.15.4 with acknowledgements. The factory's mode puts a header of Digi's before the payload.
const PLAIN_MAC: u8 = 2;
/// `AO`: the form of received frame that has the RSSI.
const FRAMES_WITH_RSSI: u8 = 2;

/// One AT command.
#[derive(Clone, Debug)]
pub(super) struct Step {
    pub(super) command: [u8; 2],
    /// The value to set. If it is empty, the setting is read.
    pub(super) value: Vec<u8>,
    purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
enum Purpose {
    /// Firmware that refuses this is not the 802.15.4 one: Zigbee lacks `MM`, and DigiMesh lacks `MY`.
    Needed,
    /// Not every model has this setting, so a refusal is ignored.
    Optional,
    /// The setting is read back. A module that gives another value has restarted.
    Check(u64),
}

impl Step {
    fn new(command: &[u8; 2], value: &[u8], purpose: Purpose) -> Self {
        Self { command: *command, value: value.into(), purpose }
    }
}

/// Steps that each wait for their answer.
#[derive(Debug, Default)]
pub(super) struct Setup {
    steps: VecDeque<Step>,
    version: Option<u64>,
    hardware: Option<u64>,
    /// The speed to which the module has just changed.
    pub(super) new_baud: Option<u32>,
}

impl Setup {
    /// With no settings, nothing is set.
    pub(super) fn new(settings: Option<RadioSettings>, may_change_speed: bool) -> Self {
        let optional = |command, value: &[u8]| Step::new(command, value, Purpose::Optional);
        let mut steps = VecDeque::from([optional(b"VR", &[]), optional(b"HV", &[])]);
        let Some(settings) = settings else {
            steps.extend([b"MM", b"MY"].map(|command| Step::new(command, &[], Purpose::Needed)));
            return Self { steps, ..Self::default() };
        };
        steps.extend(may_change_speed.then(|| optional(b"BD", &[])));
        steps.extend(essentials(settings).map(|(command, value)| Step::new(command, &value, Purpose::Needed)));
        // An earlier use may have left it encrypting, coordinating, or looking for a coordinator.
        steps.extend([b"EE", b"CE", b"A1"].map(|command| optional(command, &[0])));
        steps.push_back(optional(b"AO", &[FRAMES_WITH_RSSI]));
        Self { steps, ..Self::default() }
    }

    /// Steps that read the settings back. Only they can show a restart, since a module with its API mode saved answers
    /// all else as before.
    pub(super) fn check(settings: RadioSettings) -> Self {
        let check =
            |(command, value): (_, Vec<u8>)| Step::new(command, &[], Purpose::Check(number(&value).unwrap_or(0)));
        Self { steps: essentials(settings).map(check).into(), ..Self::default() }
    }

    /// The step to take, or `None` after the last.
    pub(super) fn step(&self) -> Option<&Step> {
        self.steps.front()
    }

    /// Takes the answer to the current step.
    pub(super) fn answered(&mut self, status: u8, answer: &[u8]) -> Result<(), Fault> {
        let Some(Step { command, value, purpose }) = self.steps.pop_front() else { return Ok(()) };
        if status != at_status::OK {
            return match (purpose, &command, &value[..]) {
                (Purpose::Needed, b"CH", [channel]) if status == at_status::BAD_VALUE => {
                    Err(Fault::ChannelRefused(*channel))
                }
                (Purpose::Needed, ..) => Err(Fault::WrongXbeeFirmware(format!(
                    "is version {} and refuses AT{}, as Zigbee and DigiMesh firmware do",
                    hex(self.version),
                    command.escape_ascii()
                ))),
                _ => Ok(()),
            };
        }
        match (purpose, &command, &value[..]) {
            (Purpose::Check(wanted), ..) if number(answer).is_some_and(|found| found != wanted) => {
                return Err(Fault::Restarted);
            }
            (_, b"VR", _) => self.version = number(answer),
            (_, b"HV", _) => self.hardware = number(answer),
            (_, b"BD", []) => self.plan_speed(number(answer)),
            (_, b"BD", _) => self.new_baud = Some(WORKING_BAUD),
            _ => {}
        }
        Ok(())
    }

    fn plan_speed(&mut self, present: Option<u64>) {
        let wanted = (0u8..).zip(BAUD_RATES).find_map(|(value, baud)| (baud == WORKING_BAUD).then_some(value));
        if let Some(wanted) = wanted.filter(|wanted| present.is_some_and(|present| present < (*wanted).into())) {
            // The change of speed is followed by one more step, so that the radio is up only after an answer at the new
            // speed.
            self.steps
                .extend([Step::new(b"BD", &[wanted], Purpose::Optional), Step::new(b"VR", &[], Purpose::Optional)]);
        }
    }

    pub(super) fn firmware(&self) -> String {
        format!("XBee 802.15.4 firmware {}, hardware {}", hex(self.version), hex(self.hardware))
    }
}

fn essentials(settings: RadioSettings) -> [(&'static [u8; 2], Vec<u8>); 4] {
    [
        (b"MM", vec![PLAIN_MAC]),
        (b"MY", settings.address.get().to_be_bytes().into()),
        (b"ID", settings.pan_id.to_be_bytes().into()),
        (b"CH", vec![settings.channel]),
    ]
}

fn hex(version: Option<u64>) -> String {
    version.map_or_else(|| "unknown".into(), |version| format!("{version:04X}"))
}
