//! The AES block under the packets' cipher: in software, or on a chip's hardware.

use aes::{
    Aes128, Block,
    cipher::{
        BlockCipherEncBackend, BlockCipherEncClosure, BlockCipherEncrypt, BlockSizeUser, InOut, KeyInit,
        ParBlocksSizeUser,
        consts::{U1, U16},
    },
};

use crate::NetworkKey;

/// A chip's AES-128 hardware, which encrypts one block. `None` if it failed; software then does that block.
pub type AesBlock = fn(key: &[u8; 16], block: &[u8; 16]) -> Option<[u8; 16]>;

pub(super) struct BlockCipher {
    software: Aes128,
    hardware: Option<(AesBlock, NetworkKey)>,
}

impl BlockCipher {
    pub(super) fn software(key: &NetworkKey) -> Self {
        Self { software: Aes128::new(key.as_bytes().into()), hardware: None }
    }

    /// `None` unless the hardware agrees with software. One that took bytes in the wrong order would cut the node off.
    pub(super) fn hardware(key: &NetworkKey, hardware: AesBlock) -> Option<Self> {
        let (software, probe) = (Self::software(key), core::array::from_fn(|index| index as u8));
        (hardware(key.as_bytes(), &probe) == Some(software.in_software(probe)))
            .then(|| Self { hardware: Some((hardware, key.clone())), ..software })
    }

    fn in_software(&self, block: [u8; 16]) -> [u8; 16] {
        let mut block = Block::from(block);
        self.software.encrypt_block(&mut block);
        block.into()
    }
}

impl BlockSizeUser for BlockCipher {
    type BlockSize = U16;
}

impl ParBlocksSizeUser for BlockCipher {
    type ParBlocksSize = U1;
}

impl BlockCipherEncrypt for BlockCipher {
    fn encrypt_with_backend(&self, work: impl BlockCipherEncClosure<BlockSize = U16>) {
        match self.hardware {
            Some(_) => work.call(self),
            None => self.software.encrypt_with_backend(work),
        }
    }
}

impl BlockCipherEncBackend for BlockCipher {
    fn encrypt_block(&self, mut block: InOut<'_, '_, Block>) {
        let clear = block.clone_in().into();
        let sealed = self.hardware.as_ref().and_then(|(hardware, key)| hardware(key.as_bytes(), &clear));
        *block.get_out() = sealed.unwrap_or_else(|| self.in_software(clear)).into();
    }
}

#[cfg(test)]
mod tests {
    use core::cell::Cell;

    use super::*;
    use crate::{
        Destination, Frame, Reject,
        testing::id,
        wire::packet::{Cipher, MAX_MESSAGES, Messages, Packet},
    };

    const KEY: NetworkKey = NetworkKey::from_bytes(*b"0123456789abcdef");

    std::thread_local!(static BLOCKS: Cell<usize> = const { Cell::new(0) });

    fn sound(key: &[u8; 16], block: &[u8; 16]) -> Option<[u8; 16]> {
        BLOCKS.set(BLOCKS.get() + 1);
        Some(BlockCipher::software(&NetworkKey::from_bytes(*key)).in_software(*block))
    }

    fn failing_at_times(key: &[u8; 16], block: &[u8; 16]) -> Option<[u8; 16]> {
        sound(key, block).filter(|_| !BLOCKS.get().is_multiple_of(3))
    }

    #[test]
    fn hardware_seals_and_opens_as_software_does_even_if_it_fails_at_times() {
        let (source, destination) = (id(1), Destination::Broadcast);
        for hardware in [sound as AesBlock, failing_at_times] {
            BLOCKS.set(0);
            let cipher = Cipher::on_hardware(&KEY, hardware).unwrap();
            for length in 0..=MAX_MESSAGES - 2 {
                let mut messages = Messages::default();
                messages.bytes(&[&[1, length as u8][..], &std::vec![0x5A; length]].concat()).unwrap();
                let packet = Packet { source, destination, salt: 9, counter: length as u32, broadcasts: 0, messages };
                let before = BLOCKS.get();
                let mut sealed = cipher.seal(&packet).unwrap();
                // CCM takes each block of the content twice, and two more for the tag.
                assert_eq!(BLOCKS.get() - before, 2 + 2 * (length + 3).div_ceil(16));
                assert_eq!(Some(&sealed), Cipher::new(&KEY).seal(&packet).as_ref());
                assert_eq!(cipher.open(Frame { source, destination, payload: &sealed.0 }), Ok(packet));
                sealed.0[10] ^= 1;
                assert_eq!(cipher.open(Frame { source, destination, payload: &sealed.0 }), Err(Reject::Authentication));
            }
        }
    }

    #[test]
    fn hardware_that_is_dead_or_takes_bytes_in_reverse_is_refused() {
        assert!(Cipher::on_hardware(&KEY, |_, _| None).is_none());
        assert!(
            Cipher::on_hardware(&KEY, |key, block| sound(key, &u128::from_le_bytes(*block).to_be_bytes())).is_none()
        );
    }
}
