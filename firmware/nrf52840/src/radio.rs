//! The chip's own IEEE 802.15.4 radio. Its registers and shortcuts are set as in Nordic's driver.
//!
//! Every action starts and ends with the radio disabled, which also keeps it from emitting as it turns round (erratum
//! 204). Shortcuts and the [`Sequencer`] take it through the states between.

use core::{
    future::poll_fn,
    sync::atomic::{AtomicU32, Ordering, compiler_fence},
    task::Poll,
};

use catchment_firmware::{
    FrameBuffer,
    timed::{Arrival, TimedRadio, now},
};
use catchment_protocol::{
    device::{BUSY_THRESHOLD_DBM, FRAME_DETECTION, Ticks, airtime},
    mac::{FCS_LEN, MAX_FRAME},
};
use embassy_nrf::{
    Peri, interrupt,
    interrupt::InterruptExt,
    pac::{
        RADIO,
        radio::vals::{Ccamode, Crcinc, Dtx, Len, Mode, Plen, Ru, Skipaddr, State, Txpower},
    },
    peripherals,
};
use embassy_sync::waitqueue::AtomicWaker;

use crate::sequencer::{RAMP_UP, Sequencer, Task};

/// The chip can do +8 dBm, which reaches further, but makes links that weaker radios cannot answer over.
const POWER: Txpower = Txpower::_0dBm;
/// The threshold of the channel assessment is in dB above this. Older drivers of Nordic's have -94.
const LOWEST_LEVEL_DBM: i8 = -92;
const CRC_POLYNOMIAL: u32 = 0x1_1021;
/// From enabling the receiver to the preamble: 40 µs to ramp up, 128 µs to assess, and 20 µs to turn round.
const ASSESSMENT: Ticks = 6;
/// More than any frame takes, with its assessment.
const LONGEST_FRAME: Ticks = airtime(MAX_FRAME) + 2 * ASSESSMENT;

/// The length, then the frame with room for its check sequence.
type Packet = [u8; 1 + MAX_FRAME + FCS_LEN];

static DISABLED: AtomicWaker = AtomicWaker::new();
/// The low bits of the tick in which the last frame was detected.
static DETECTED: AtomicU32 = AtomicU32::new(0);

mod vector {
    use embassy_nrf::interrupt;

    // In a module of its own, since the registers have the same name.
    #[interrupt]
    fn RADIO() {
        super::on_interrupt();
    }
}

fn on_interrupt() {
    if RADIO.events_framestart().read() != 0 {
        DETECTED.store(now() as u32, Ordering::Relaxed);
        RADIO.events_framestart().write_value(0);
    }
    if RADIO.events_disabled().read() != 0 {
        RADIO.intenclr().write(|events| events.set_disabled(true));
        DISABLED.wake();
    }
}

pub(crate) struct Radio {
    sequencer: Sequencer,
    packet: &'static mut Packet,
}

impl Radio {
    pub(crate) fn new(_radio: Peri<'static, peripherals::RADIO>, sequencer: Sequencer, channel: u8) -> Self {
        let Some(packet) = cortex_m::singleton!(: Packet = [0; _]) else { unreachable!("there is one RADIO") };
        configure(channel);
        RADIO.packetptr().write_value(packet.as_mut_ptr() as u32);
        RADIO.intenset().write(|events| events.set_framestart(true));
        // SAFETY: the handler shares only atomics, and no critical section relies on this interrupt being masked.
        #[allow(unsafe_code)]
        unsafe {
            interrupt::RADIO.enable();
        }
        Self { sequencer, packet }
    }

    /// Takes the radio from disabled to disabled. The arguments are those of [`Sequencer::arm`].
    async fn operate(&mut self, enable: Task, at: Ticks, give_up: Option<Ticks>) {
        for event in [RADIO.events_disabled(), RADIO.events_crcok(), RADIO.events_phyend()] {
            event.write_value(0);
        }
        // The radio reads and writes the packet behind the compiler's back.
        compiler_fence(Ordering::SeqCst);
        self.sequencer.arm(enable, at, give_up, LONGEST_FRAME);
        poll_fn(|context| {
            DISABLED.register(context.waker());
            if RADIO.events_disabled().read() != 0 {
                RADIO.events_disabled().write_value(0);
                if RADIO.state().read().state() == State::Disabled {
                    return Poll::Ready(());
                }
            }
            RADIO.intenset().write(|events| events.set_disabled(true));
            Poll::Pending
        })
        .await;
        self.sequencer.disarm();
        compiler_fence(Ordering::SeqCst);
    }

    /// The frame that has just been received, if it is intact. Its length comes from the air, and may be any.
    fn received(&self) -> Option<&[u8]> {
        let length = usize::from(self.packet[0]).checked_sub(FCS_LEN)?;
        self.packet[1..].get(..length).filter(|_| RADIO.events_crcok().read() != 0)
    }
}

impl TimedRadio for Radio {
    async fn listen(&mut self, from: Ticks, until: Ticks, frame: &mut FrameBuffer) -> Option<Arrival> {
        RADIO.shorts().write(|shorts| {
            shorts.set_rxready_start(true);
            shorts.set_address_rssistart(true);
            shorts.set_end_disable(true);
        });
        frame.clear();
        loop {
            self.operate(RADIO.tasks_rxen(), from - RAMP_UP, Some(until)).await;
            let ended = now();
            if self.received().is_some_and(|bytes| frame.extend_from_slice(bytes).is_ok()) {
                let since_detected = (ended as u32).wrapping_sub(DETECTED.load(Ordering::Relaxed));
                let rssi_dbm = 0i8.checked_sub_unsigned(RADIO.rssisample().read().rssisample());
                return Some(Arrival { began: ended - Ticks::from(since_detected) - FRAME_DETECTION, rssi_dbm });
            }
            if ended >= until {
                return None;
            }
        }
    }

    async fn send(&mut self, at: Ticks, frame: &[u8], assess: bool) -> bool {
        self.packet[0] = (frame.len() + FCS_LEN) as u8;
        self.packet[1..][..frame.len()].copy_from_slice(frame);
        RADIO.shorts().write(|shorts| {
            shorts.set_rxready_ccastart(assess);
            shorts.set_ccabusy_disable(assess);
            shorts.set_ccaidle_txen(assess);
            shorts.set_txready_start(true);
            shorts.set_phyend_disable(true);
        });
        let (enable, lead) = if assess { (RADIO.tasks_rxen(), ASSESSMENT) } else { (RADIO.tasks_txen(), RAMP_UP) };
        self.operate(enable, at - lead, None).await;
        RADIO.events_phyend().read() != 0
    }

    fn power_down(&mut self) {
        self.sequencer.stop_crystal();
    }
}

/// All other registers keep their values from the reset, the delimiter among them.
fn configure(channel: u8) {
    RADIO.power().write(|power| power.set_power(false));
    RADIO.power().write(|power| power.set_power(true));
    RADIO.mode().write(|mode| mode.set_mode(Mode::Ieee802154250kbit));
    RADIO.modecnf0().write(|mode| {
        mode.set_ru(Ru::Fast);
        mode.set_dtx(Dtx::B1);
    });
    RADIO.pcnf0().write(|packet| {
        packet.set_lflen(8);
        packet.set_plen(Plen::_32bitZero);
        packet.set_crcinc(Crcinc::Include);
    });
    RADIO.pcnf1().write(|packet| packet.set_maxlen((MAX_FRAME + FCS_LEN) as u8));
    RADIO.crccnf().write(|crc| {
        crc.set_len(Len::Two);
        crc.set_skipaddr(Skipaddr::Ieee802154);
    });
    RADIO.crcpoly().write(|crc| crc.set_crcpoly(CRC_POLYNOMIAL));
    RADIO.ccactrl().write(|assessment| {
        assessment.set_ccamode(Ccamode::EdMode);
        assessment.set_ccaedthres(BUSY_THRESHOLD_DBM.abs_diff(LOWEST_LEVEL_DBM));
    });
    RADIO.txpower().write(|power| power.set_txpower(POWER));
    // In MHz above 2,400. Channel 11 is at 2,405, and channels are 5 apart.
    RADIO.frequency().write(|frequency| frequency.set_frequency(5 * (channel - 10)));
}
