//! The primitive types: little-endian integers, varints, and items that state their kind and length.

use heapless::Vec;

use crate::{NodeId, Position, Value};

/// Takes fields off the front of a slice.
#[derive(Debug, Clone)]
pub(crate) struct Reader<'a>(pub(crate) &'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn bytes(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    pub(crate) fn rest(&mut self) -> &'a [u8] {
        core::mem::take(&mut self.0)
    }

    pub(crate) fn u8(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub(crate) fn u16(&mut self) -> Option<u16> {
        Some(u16::from_le_bytes(self.bytes(2)?.try_into().ok()?))
    }

    pub(crate) fn u32(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.bytes(4)?.try_into().ok()?))
    }

    pub(crate) fn node(&mut self) -> Option<NodeId> {
        NodeId::new(self.u16()?)
    }

    /// Seven bits a byte, the lowest first. At most seven bytes, so that sums of such numbers cannot overflow.
    pub(crate) fn varint<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let mut number = 0u64;
        for shift in (0..7).map(|group| group * 7) {
            let byte = self.u8()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte & 0x80 == 0 {
                return number.try_into().ok();
            }
        }
        None
    }

    /// A varint whose lowest bit is the sign.
    pub(crate) fn zigzag<T: TryFrom<i64>>(&mut self) -> Option<T> {
        let folded: i64 = self.varint()?;
        (folded >> 1 ^ -(folded & 1)).try_into().ok()
    }

    pub(crate) fn position(&mut self) -> Option<Position> {
        Some(Position { x_cm: self.zigzag()?, y_cm: self.zigzag()? })
    }

    /// All that is left, as a number in two's complement.
    pub(crate) fn digits(&mut self) -> Option<i64> {
        let bytes = self.rest();
        let mut full = [if bytes.last().is_some_and(|top| top & 0x80 != 0) { 0xFF } else { 0 }; 8];
        full.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(i64::from_le_bytes(full))
    }

    /// All that is left, as an exponent and digits.
    pub(crate) fn scientific(&mut self) -> Option<Value> {
        let exponent = self.u8()? as i8;
        Value::new(self.digits()?, exponent)
    }

    /// A kind, a length, and that many bytes.
    pub(crate) fn item(&mut self) -> Option<(u8, Reader<'a>)> {
        let (kind, length) = (self.u8()?, self.u8()?);
        Some((kind, Reader(self.bytes(length.into())?)))
    }
}

/// Appends fields to a buffer of `N` bytes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Writer<const N: usize>(pub(crate) Vec<u8, N>);

impl<const N: usize> Writer<N> {
    pub(crate) fn bytes(&mut self, bytes: &[u8]) -> Option<()> {
        self.0.extend_from_slice(bytes).ok()
    }

    pub(crate) fn u8(&mut self, byte: u8) -> Option<()> {
        self.0.push(byte).ok()
    }

    pub(crate) fn u16(&mut self, number: u16) -> Option<()> {
        self.bytes(&number.to_le_bytes())
    }

    pub(crate) fn u32(&mut self, number: u32) -> Option<()> {
        self.bytes(&number.to_le_bytes())
    }

    pub(crate) fn node(&mut self, id: NodeId) -> Option<()> {
        self.u16(id.get())
    }

    pub(crate) fn varint(&mut self, number: impl Into<u64>) -> Option<()> {
        let mut number = number.into();
        while number >= 0x80 {
            self.u8(number as u8 | 0x80)?;
            number >>= 7;
        }
        self.u8(number as u8)
    }

    pub(crate) fn zigzag(&mut self, number: impl Into<i64>) -> Option<()> {
        let number = number.into();
        self.varint((number << 1 ^ number >> 63) as u64)
    }

    pub(crate) fn position(&mut self, position: Position) -> Option<()> {
        self.zigzag(position.x_cm)?;
        self.zigzag(position.y_cm)
    }

    /// The fewest bytes that hold the number in two's complement: none for zero.
    pub(crate) fn digits(&mut self, digits: i64) -> Option<()> {
        let bits = if digits == 0 { 0 } else { 65 - (digits ^ digits >> 63).leading_zeros() };
        self.bytes(digits.to_le_bytes().get(..bits.div_ceil(8) as usize)?)
    }

    pub(crate) fn scientific(&mut self, value: Value) -> Option<()> {
        let (digits, exponent) = value.parts();
        self.u8(exponent as u8)?;
        self.digits(digits)
    }

    /// Writes over the first bytes, for a head that depends on what follows it.
    pub(crate) fn overwrite(&mut self, write: impl FnOnce(&mut Self) -> Option<()>) -> Option<()> {
        let mut head = Self::default();
        write(&mut head)?;
        self.0.get_mut(..head.0.len())?.copy_from_slice(&head.0);
        Some(())
    }

    /// Writes all of something, or nothing if it does not fit.
    pub(crate) fn whole<T>(&mut self, write: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.0.len();
        let written = write(self);
        if written.is_none() {
            self.0.truncate(start);
        }
        written
    }

    /// Writes a kind, a length and a body, or nothing if they do not fit.
    pub(crate) fn item<T>(&mut self, kind: u8, body: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.whole(|out| {
            out.bytes(&[kind, 0])?;
            let start = out.0.len();
            let written = body(out)?;
            out.0[start - 1] = u8::try_from(out.0.len() - start).ok()?;
            Some(written)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn written(write: impl FnOnce(&mut Writer<16>) -> Option<()>) -> std::string::String {
        let mut out = Writer::default();
        write(&mut out).unwrap();
        hex::encode(out.0)
    }

    #[test]
    fn numbers_take_the_fewest_bytes() {
        assert_eq!(written(|out| out.varint(127u8)), "7f");
        assert_eq!(written(|out| out.varint(60_000u32)), "e0d403");
        assert_eq!(written(|out| out.zigzag(-1)), "01");
        assert_eq!(written(|out| out.zigzag(64)), "8001");
        for (digits, bytes) in [(0, ""), (-1, "ff"), (127, "7f"), (128, "8000"), (-128, "80"), (-129, "7fff")] {
            assert_eq!(written(|out| out.digits(digits)), bytes);
        }
    }

    #[test]
    fn an_item_that_does_not_fit_leaves_no_trace() {
        let mut out = Writer::<8>::default();
        assert_eq!(out.item(1, |out| out.u16(7)), Some(()));
        assert_eq!(out.item(2, |out| out.u32(7)), None);
        assert_eq!(out.0, [1, 2, 7, 0]);
    }

    #[test]
    fn an_endless_varint_is_refused() {
        assert_eq!(Reader(&[0xFF; 12]).varint::<u64>(), None);
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn numbers_read_back(plain in 0u64..1 << 49, signed in -(1i64 << 48)..1 << 48, digits: i64) {
            let mut out = Writer::<32>::default();
            out.varint(plain).and(out.zigzag(signed)).and(out.digits(digits)).unwrap();
            let mut reader = Reader(&out.0);
            prop_assert_eq!((reader.varint(), reader.zigzag(), reader.digits()), (Some(plain), Some(signed), Some(digits)));
        }
    }
}
