//! Dongles that can be recognised by how they describe themselves on USB.

use crate::{Line, UsbDevice};

/// The speed of most RCP images for a UART. Dongles on native USB ignore it.
pub(super) const RCP_BAUD: u32 = 460_800;

struct Model {
    id: (u16, u16),
    /// For an id that all sorts of devices share, a word of the description, in lower case.
    word: &'static str,
    line: Line,
}

const CP210X: (u16, u16) = (0x10C4, 0xEA60);
const CH9102: (u16, u16) = (0x1A86, 0x55D4);
const PLAIN: Line = Line::plain(RCP_BAUD);
const FLOW_CONTROL: Line = Line::with_flow_control(RCP_BAUD);

/// Espressif's `303A:1001` is absent: every recent ESP32 has it, whatever it runs, and opening one can restart it.
const MODELS: [Model; 8] = [
    // The nRF52840 dongle, with ot-nrf528xx and with the nRF Connect SDK.
    Model { id: (0x1915, 0xCAFE), word: "", line: PLAIN },
    Model { id: (0x1915, 0x0000), word: "", line: PLAIN },
    // Home Assistant Connect ZBT-2.
    Model { id: (0x303A, 0x4001), word: "zbt-2", line: FLOW_CONTROL },
    Model { id: (0x303A, 0x831A), word: "", line: FLOW_CONTROL },
    Model { id: CP210X, word: "skyconnect", line: FLOW_CONTROL },
    Model { id: CP210X, word: "zbt-1", line: FLOW_CONTROL },
    Model { id: CP210X, word: "sonoff", line: PLAIN },
    Model { id: CH9102, word: "sonoff", line: PLAIN },
];

impl UsbDevice {
    /// Whether it is a model that is sold as an 802.15.4 dongle, and so may be probed unasked.
    pub fn is_known_dongle(&self) -> bool {
        self.usual_line().is_some()
    }

    /// The line settings that the vendor's RCP image uses.
    pub(crate) fn usual_line(&self) -> Option<Line> {
        let (id, description) = ((self.vendor_id, self.product_id), self.description.to_lowercase());
        MODELS.iter().find(|model| model.id == id && description.contains(model.word)).map(|model| model.line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_usb_bridge_is_a_dongle_only_if_it_says_so() {
        let line = |(vendor_id, product_id), description: &str| {
            UsbDevice { vendor_id, product_id, description: description.into() }.usual_line()
        };
        assert_eq!(line(CP210X, "Nabu Casa SkyConnect v1.0"), Some(FLOW_CONTROL));
        assert_eq!(line(CH9102, "ITEAD SONOFF Zigbee 3.0 USB Dongle Plus V2"), Some(PLAIN));
        assert_eq!(line((0x1915, 0xCAFE), ""), Some(PLAIN));
        assert_eq!(line(CP210X, "Silicon Labs CP2102 USB to UART Bridge Controller"), None);
        assert_eq!(line((0x303A, 0x1001), "Espressif USB JTAG/serial debug unit"), None);
    }
}
