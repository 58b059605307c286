//! The chip's ECB block, which encrypts one block of AES-128 in about 7 µs.

use core::sync::atomic::{Ordering, compiler_fence};

use embassy_nrf::pac::ECB;

/// Checks of the block's events before it counts as hung: many times as long as it should take.
const PATIENCE: u32 = 2_000;

/// `None` if the block fails, as when the CCM or AAR block takes the hardware from it. Nothing else may use ECB.
pub(crate) fn encrypt(key: &[u8; 16], clear: &[u8; 16]) -> Option<[u8; 16]> {
    // The hardware reads the first two, and writes the third.
    let mut blocks = [*key, *clear, [0; 16]];
    ECB.ecbdataptr().write_value(blocks.as_mut_ptr() as u32);
    ECB.events_endecb().write_value(0);
    ECB.events_errorecb().write_value(0);
    compiler_fence(Ordering::SeqCst);
    ECB.tasks_startecb().write_value(1);
    let has_ended = || ECB.events_endecb().read() != 0;
    if !(0..PATIENCE).any(|_| has_ended() || ECB.events_errorecb().read() != 0) {
        // It must not write to the stack after this call.
        ECB.tasks_stopecb().write_value(1);
    }
    let is_done = has_ended();
    compiler_fence(Ordering::SeqCst);
    is_done.then_some(blocks[2])
}
