//! The board's registers and memory. No crate describes this board, so they are reached by address.

#![allow(unsafe_code)]

use core::convert::Infallible;

use catchment_protocol::{Provision, device::map};
use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash};

const PAGE: usize = 4096;
/// The end of the pages that hold the settings and the counters.
const FLASH_END: u32 = Provision::ADDRESS + 3 * PAGE as u32;

/// The registers in use: the first UART's, and two of the processor's.
#[derive(Clone, Copy)]
#[repr(usize)]
pub(crate) enum Register {
    UartData = 0x4000_4000,
    UartState = 0x4000_4004,
    UartControl = 0x4000_4008,
    UartInterrupts = 0x4000_400C,
    UartDivider = 0x4000_4010,
    /// The interrupt controller's, in which the UART's receiver is bit 0.
    EnableInterrupts = 0xE000_E100,
    ClearPendingInterrupts = 0xE000_E280,
}

impl Register {
    pub(crate) fn read(self) -> u32 {
        // SAFETY: each variant is the aligned address of a device register, outside all of Rust's memory.
        unsafe { (self as usize as *const u32).read_volatile() }
    }

    pub(crate) fn write(self, value: u32) {
        // SAFETY: as for `read`; none of these registers starts a transfer to memory.
        unsafe { (self as usize as *mut u32).write_volatile(value) }
    }
}

/// The most bytes that the stack has held since reset: those that have lost `cortex-m-rt`'s paint.
pub(crate) fn stack_used() -> u32 {
    unsafe extern "C" {
        static _stack_end: u32;
        static _stack_start: u32;
    }
    let (bottom, top) = (&raw const _stack_end as u32, &raw const _stack_start as u32);
    // SAFETY: the linker puts aligned RAM between the two, and the search ends before any frame that is in use.
    let is_used = |at: &u32| unsafe { (*at as *const u32).read_volatile() } != cortex_m_rt::STACK_PAINT_VALUE;
    top - (bottom..top).step_by(4).find(is_used).unwrap_or(top)
}

/// The RAM that this board has where the nRF52840 keeps its queue, its settings and its counters.
pub(crate) struct Flash;

impl Flash {
    fn bytes(&mut self, at: u32, length: usize) -> &mut [u8] {
        assert!(at >= map::QUEUE.start && at + length as u32 <= FLASH_END);
        // SAFETY: `memory.x` keeps the image out of this range, and no slice of it outlives the call that uses it.
        unsafe { core::slice::from_raw_parts_mut(at as *mut u8, length) }
    }
}

impl ErrorType for Flash {
    type Error = Infallible;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.copy_from_slice(self.bytes(at, bytes.len()));
        Ok(())
    }

    fn capacity(&self) -> usize {
        FLASH_END as usize
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Infallible> {
        self.bytes(from, (to - from) as usize).fill(0xFF);
        Ok(())
    }

    fn write(&mut self, at: u32, bytes: &[u8]) -> Result<(), Infallible> {
        self.bytes(at, bytes.len()).iter_mut().zip(bytes).for_each(|(old, new)| *old &= new);
        Ok(())
    }
}
