//! Runs one future, with the processor asleep whenever that waits.
//!
//! Embassy's executor keeps its tasks in statics, and the node would need its RAM twice to be moved there.

use core::{
    pin::Pin,
    task::{Context, Poll, RawWaker, RawWakerVTable, Waker},
};

use cortex_m::asm::{sev, wfe};

static SEND_EVENT: RawWakerVTable = RawWakerVTable::new(|_| raw_waker(), |_| sev(), |_| sev(), |_| ());

fn raw_waker() -> RawWaker {
    RawWaker::new(core::ptr::null(), &SEND_EVENT)
}

/// The future comes pinned, since passing it by value would leave a second copy on the stack.
pub(crate) fn block_on<T>(mut future: Pin<&mut impl Future<Output = T>>) -> T {
    // SAFETY: the waker's functions use no data, so any copy of it may be used from anywhere.
    #[allow(unsafe_code)]
    let waker = unsafe { Waker::from_raw(raw_waker()) };
    let mut context = Context::from_waker(&waker);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut context) {
            return output;
        }
        // This returns at once if an event was sent since it last returned, so no wake-up is lost.
        wfe();
    }
}
