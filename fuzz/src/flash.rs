//! A megabyte of NOR flash in memory.

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

pub(crate) struct Flash(Vec<u8>);

impl Flash {
    pub(crate) fn blank() -> Self {
        Self(vec![0xFF; 1 << 20])
    }

    /// An address outside the flash is a finding.
    fn range(&mut self, offset: u32, length: usize) -> &mut [u8] {
        &mut self.0[offset as usize..][..length]
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, out: &mut [u8]) -> Result<(), Self::Error> {
        out.copy_from_slice(self.range(offset, out.len()));
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.0.len()
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 4096;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        self.range(from, (to - from) as usize).fill(0xFF);
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.range(offset, bytes.len()).iter_mut().zip(bytes).for_each(|(old, new)| *old &= new);
        Ok(())
    }
}
