//! A radio made of the serial port: each frame is a byte for its length, then that many bytes.

use catchment_firmware::FrameBuffer;
use embassy_futures::yield_now;

use crate::board::Register;

const TRANSMIT_FULL: u32 = 1;
const RECEIVE_FULL: u32 = 2;
const ENABLE_BOTH_WAYS: u32 = 3;
/// The smallest baud-rate divider that the UART accepts. QEMU ignores the speed.
const DIVIDER: u32 = 16;

pub(crate) struct Radio;

impl Radio {
    pub(crate) fn new() -> Self {
        Register::UartDivider.write(DIVIDER);
        Register::UartControl.write(ENABLE_BOTH_WAYS);
        // A read makes QEMU look for input that came before the UART was on.
        Register::UartData.read();
        Self
    }

    /// The board has no generator, so the host sends random bytes first.
    pub(crate) fn entropy(&mut self) -> [u8; 16] {
        core::array::from_fn(|_| next_byte())
    }
}

impl catchment_firmware::Radio for Radio {
    async fn receive(&mut self, frame: &mut FrameBuffer) {
        // The host writes each frame at once, so only its first byte is worth sleeping for.
        while !has(RECEIVE_FULL) {
            yield_now().await;
            // QEMU sleeps on this until the next tick. On the executor's own wait, it would keep a core busy.
            cortex_m::asm::wfi();
        }
        let length = next_byte();
        frame.clear();
        frame.extend((0..length).map(|_| next_byte()));
    }

    async fn try_send(&mut self, frame: &[u8]) -> bool {
        for &byte in [frame.len() as u8].iter().chain(frame) {
            while has(TRANSMIT_FULL) {}
            Register::UartData.write(byte.into());
        }
        true
    }
}

fn has(state: u32) -> bool {
    Register::UartState.read() & state != 0
}

fn next_byte() -> u8 {
    while !has(RECEIVE_FULL) {}
    Register::UartData.read() as u8
}
