//! Lets a host lend its chip's AES hardware to the device.

use super::Device;
pub use crate::wire::block::AesBlock;
use crate::{NetworkKey, wire::packet::Cipher};

impl Device {
    /// Seals and opens packets on this hardware from now on, unless it fails a test. `key` is that of the settings.
    pub fn use_aes(&mut self, key: &NetworkKey, hardware: AesBlock) {
        match Cipher::on_hardware(key, hardware) {
            Some(cipher) => self.node.station.link.set_cipher(cipher),
            None => debug!("node {} finds its AES hardware faulty, and encrypts in software", self.node.id().get()),
        }
    }
}
