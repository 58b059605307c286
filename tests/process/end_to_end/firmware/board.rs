//! QEMU's process, and a test's handle on it.

use std::{
    fs,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use catchment_protocol::device::Ticks;
use catchment_test_kit::{Desk, until, variable};

use super::air::{self, UNTIL_HEARD, World};

/// The script that `tests/firmware` leaves.
pub(super) struct Emulator(PathBuf);

impl Emulator {
    pub(super) fn find() -> Option<Self> {
        variable("CATCHMENT_TEST_EMULATOR").map(|path| Self(path.into()))
    }

    /// Starts node 1 with the settings in the desk's `node.hex`, and the dongle of that number for its antenna.
    pub(super) fn start(&self, desk: &Desk) -> Board {
        let mut command = Command::new(&self.0);
        command.arg("node.hex").current_dir(desk.path(".")).stdin(Stdio::piped()).stdout(Stdio::piped());
        let (mut qemu, world) = (command.spawn().unwrap(), Arc::<Mutex<World>>::default());
        let (input, output) = (qemu.stdin.take().unwrap(), qemu.stdout.take().unwrap());
        let (dongle, shared) = (desk.url(1), Arc::clone(&world));
        thread::spawn(move || air::serve(output, input, &dongle, &shared));
        Board { qemu, world }
    }

    #[track_caller]
    pub(super) fn assert_stack_fits(&self, used: f64) {
        let limit: f64 = fs::read_to_string(self.0.with_file_name("stack-limit")).unwrap().trim().parse().unwrap();
        println!("the stack has held {used} bytes");
        assert!(
            (256.0..=limit).contains(&used),
            "the stack took {used} bytes, and the RAM limit leaves {limit}; see docs/reference/firmware.md#size"
        );
    }
}

pub(super) struct Board {
    qemu: Child,
    world: Arc<Mutex<World>>,
}

impl Board {
    pub(super) fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    /// Lets this much of the board's time pass as fast as it can.
    pub(super) fn skip(&self, ticks: Ticks) {
        let end = self.world().now + ticks;
        self.world().skip_to = end;
        until("the board's time to pass", || self.world().now >= end);
    }

    /// Likewise, until the board hears a packet.
    pub(super) fn skip_until_heard(&self) {
        self.world().skip_to = UNTIL_HEARD;
        until("the board to hear a packet", || self.world().skip_to != UNTIL_HEARD);
    }

    /// Resets the processor. The flash keeps its contents.
    pub(super) fn reset(&self) {
        self.world().wants_reset = true;
        until("the board to boot again", || !self.world().wants_reset);
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}
