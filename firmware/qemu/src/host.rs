//! The test at the other end of the serial port, which plays the air and keeps the board's time.
//!
//! The board speaks first, and numbers are little-endian.
//!
//! | The board sends | The host answers |
//! |---|---|
//! | `B`, at boot | 16 random bytes; the time is zero |
//! | `S`, a length and a frame | nothing |
//! | `L` or `O` (the receiver is on, or off), and a `u32` tick to wait for | the `u32` tick; a length and a frame |
//!
//! A length of 0 means that no frame came, and one of 255 resets the board.

use catchment_firmware::FrameBuffer;

use crate::board::Register;

const TRANSMIT_FULL: u32 = 1;
const RECEIVE_FULL: u32 = 2;
/// Turns on both directions, and the receiver's interrupt.
const ENABLE: u32 = 0b1011;
const RECEIVE_INTERRUPT: u32 = 2;
/// The smallest baud-rate divider that the UART accepts. QEMU ignores the speed.
const DIVIDER: u32 = 16;
const RESET: u8 = 255;

/// Gives the boot's entropy, for which the board has no generator.
pub(crate) fn connect() -> [u8; 16] {
    // The interrupt only wakes the processor, and needs no handler.
    cortex_m::interrupt::disable();
    Register::EnableInterrupts.write(1);
    Register::UartDivider.write(DIVIDER);
    Register::UartControl.write(ENABLE);
    // A read makes QEMU look for input, now that the UART is on.
    Register::UartData.read();
    write(b"B");
    read()
}

pub(crate) fn send(frame: &[u8]) {
    write(&[b'S', frame.len() as u8]);
    write(frame);
}

/// Lets time pass until that tick, or until a frame has come. Gives the new time.
pub(crate) fn wait(until: u32, is_listening: bool) -> (u32, Option<FrameBuffer>) {
    write(if is_listening { b"L" } else { b"O" });
    write(&until.to_le_bytes());
    let now = u32::from_le_bytes(read());
    match next_byte() {
        0 => (now, None),
        RESET => cortex_m::peripheral::SCB::sys_reset(),
        length => (now, Some((0..length).map(|_| next_byte()).collect())),
    }
}

fn write(bytes: &[u8]) {
    for &byte in bytes {
        while has(TRANSMIT_FULL) {}
        Register::UartData.write(byte.into());
    }
}

fn read<const N: usize>() -> [u8; N] {
    core::array::from_fn(|_| next_byte())
}

fn next_byte() -> u8 {
    loop {
        Register::UartInterrupts.write(RECEIVE_INTERRUPT);
        Register::ClearPendingInterrupts.write(1);
        if has(RECEIVE_FULL) {
            return Register::UartData.read() as u8;
        }
        cortex_m::asm::wfi();
    }
}

fn has(state: u32) -> bool {
    Register::UartState.read() & state != 0
}
