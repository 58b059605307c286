//! The chip's own IEEE 802.15.4 radio.

use catchment_firmware::FrameBuffer;
use embassy_nrf::{
    Peri, bind_interrupts,
    pac::{self, radio::vals::Ru},
    peripherals::RADIO,
    radio::{
        InterruptHandler,
        ieee802154::{self, Cca, Packet},
    },
};

/// The chip can do +8, which reaches further, but makes links that weaker radios cannot answer over.
const POWER_DBM: i8 = 0;
/// The channel is busy above about -72 dBm, the default of Nordic's own driver. Lower would defer to distant noise.
const BUSY_LEVEL: u8 = 20;
/// The radio gives signal levels in dB above this.
const LOWEST_LEVEL_DBM: i8 = -92;

bind_interrupts!(struct Interrupts {
    RADIO => InterruptHandler<RADIO>;
});

pub(crate) struct Radio {
    driver: ieee802154::Radio<'static>,
    packet: Packet,
}

impl Radio {
    pub(crate) fn new(radio: Peri<'static, RADIO>, channel: u8) -> Self {
        let mut driver = ieee802154::Radio::new(radio, Interrupts);
        // The driver leaves the radio 130 µs to turn on. An acknowledgement starts 192 µs after its frame, so that
        // would miss those of neighbours and delay ours. This takes 40 µs, as in Nordic's own driver.
        pac::RADIO.modecnf0().modify(|mode| mode.set_ru(Ru::Fast));
        driver.set_channel(channel);
        driver.set_transmission_power(POWER_DBM);
        driver.set_cca(Cca::EnergyDetection { ed_threshold: BUSY_LEVEL });
        Self { driver, packet: Packet::new() }
    }
}

impl catchment_firmware::Radio for Radio {
    async fn receive(&mut self, frame: &mut FrameBuffer) {
        frame.clear();
        loop {
            // The length comes from the air, so it is checked: one shorter than the check sequence wraps, and the
            // driver would panic.
            if self.driver.receive(&mut self.packet).await.is_ok()
                && self.packet.len() <= Packet::CAPACITY
                && frame.extend_from_slice(&self.packet).is_ok()
            {
                return;
            }
        }
    }

    fn rssi_dbm(&self) -> Option<i8> {
        // What the chip calls link quality is the level during the frame.
        LOWEST_LEVEL_DBM.checked_add_unsigned(self.packet.lqi())
    }

    async fn try_send(&mut self, frame: &[u8]) -> bool {
        self.packet.copy_from_slice(frame);
        self.driver.try_send(&mut self.packet).await.is_ok()
    }
}
