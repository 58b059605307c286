//! Where things lie in an nRF52840's flash. These addresses never change, since nodes in the field rely on them.

use core::ops::Range;

use crate::Provision;

/// The bytes that one erase clears.
pub const PAGE: u32 = 4096;

/// Room for a boot loader. On the USB dongle its first page holds Nordic's master boot record.
pub const BOOT_LOADER: Range<u32> = 0..0x7000;
/// Where `embassy-boot` notes how far an update has come.
pub const BOOT_STATE: Range<u32> = BOOT_LOADER.end..BOOT_LOADER.end + PAGE;
/// The image that runs. With no boot loader it begins lower, and must still end here.
pub const IMAGE: Range<u32> = BOOT_STATE.end..BOOT_STATE.end + 256 * 1024;
/// The next image. `embassy-boot` needs one more page to swap the two.
pub const UPDATE: Range<u32> = IMAGE.end..IMAGE.end + 256 * 1024 + PAGE;
/// Records and interests.
pub const QUEUE: Range<u32> = UPDATE.end..SETTINGS.start;
/// What `catchment provision` writes.
pub const SETTINGS: Range<u32> = Provision::ADDRESS..Provision::ADDRESS + PAGE;
/// The frame counters. The USB dongle's stock boot loader follows them.
pub const COUNTERS: Range<u32> = SETTINGS.end..SETTINGS.end + 2 * PAGE;
