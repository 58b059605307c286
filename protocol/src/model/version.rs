//! The release that a node runs.

use core::fmt;

/// A release of Catchment, such as 1.4.2. Later releases compare as greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version([u8; 3]);

impl Version {
    /// The release of this library.
    pub const CURRENT: Self = Self([
        number(env!("CARGO_PKG_VERSION_MAJOR")),
        number(env!("CARGO_PKG_VERSION_MINOR")),
        number(env!("CARGO_PKG_VERSION_PATCH")),
    ]);

    /// The version with this major, minor and patch number.
    pub const fn from_parts(parts: [u8; 3]) -> Self {
        Self(parts)
    }

    /// Its major, minor and patch number.
    pub const fn parts(self) -> [u8; 3] {
        self.0
    }
}

/// It runs only during the build, which fails if the number is too large.
const fn number(text: &str) -> u8 {
    match u8::from_str_radix(text, 10) {
        Ok(number) => number,
        Err(_) => panic!("a status has one byte for each part of the version"),
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.0;
        write!(formatter, "{major}.{minor}.{patch}")
    }
}
