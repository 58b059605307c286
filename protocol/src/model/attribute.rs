//! What a sensor measures.

use core::{
    fmt,
    hash::{Hash, Hasher},
    str::FromStr,
};

use heapless::String;

/// The longest name, in bytes of UTF-8. A longer one would crowd a node's profile out of its packet.
pub(crate) const MAX_NAME: usize = 32;

/// Names with a unit (from SenML's registries). A name's place here is its code on the air, so only append.
const WELL_KNOWN: [(&str, &str); 8] = [
    ("temperature", "Cel"),
    ("humidity", "%RH"),
    ("light", "lx"),
    ("voltage", "V"),
    ("pressure", "Pa"),
    ("co2", "ppm"),
    ("moisture", "/100"),
    ("noise", "dB"),
];

/// The name of a measured quantity. Names that differ only in ASCII case are equal.
#[derive(Debug, Clone)]
pub struct Attribute(String<MAX_NAME, u8>);

impl Attribute {
    /// The attributes that have a unit.
    pub fn well_known() -> impl Iterator<Item = Self> {
        (0..).map_while(Self::from_code)
    }

    /// The name: as it was given, or in lower case if it is well known.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The SenML unit of a well-known attribute.
    pub fn unit(&self) -> Option<&'static str> {
        self.code().map(|code| WELL_KNOWN[usize::from(code)].1)
    }

    /// How interests name this attribute on the air.
    pub fn id(&self) -> AttributeId {
        AttributeId::of(self.as_str())
    }

    pub(crate) fn code(&self) -> Option<u8> {
        (0..).zip(WELL_KNOWN).find_map(|(code, (name, _))| name.eq_ignore_ascii_case(&self.0).then_some(code))
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        let (name, _) = WELL_KNOWN.get(usize::from(code))?;
        String::try_from(*name).ok().map(Self)
    }
}

impl PartialEq for Attribute {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl Eq for Attribute {}

impl Hash for Attribute {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id().hash(state);
    }
}

impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// The text is no attribute name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("an attribute is a name of 1 to 32 bytes without control characters, such as temperature")]
#[non_exhaustive]
pub struct InvalidAttribute;

impl FromStr for Attribute {
    type Err = InvalidAttribute;

    fn from_str(text: &str) -> Result<Self, InvalidAttribute> {
        let text = text.trim();
        if text.is_empty() || text.chars().any(char::is_control) {
            return Err(InvalidAttribute);
        }
        let attribute = Self(String::try_from(text).map_err(|_| InvalidAttribute)?);
        Ok(attribute.code().and_then(Self::from_code).unwrap_or(attribute))
    }
}

/// A hash of an attribute's name, so that an interest costs the same whatever it asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AttributeId(pub(crate) u32);

impl AttributeId {
    /// 32-bit FNV-1a of the name in ASCII lower case.
    pub(crate) fn of(name: &str) -> Self {
        let step = |hash: u32, byte: u8| (hash ^ u32::from(byte.to_ascii_lowercase())).wrapping_mul(0x0100_0193);
        Self(name.bytes().fold(0x811C_9DC5, step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_does_not_matter_and_only_well_known_names_are_respelled() {
        let known: Attribute = " Temperature ".parse().unwrap();
        assert_eq!((known.as_str(), known.unit()), ("temperature", Some("Cel")));
        let own: Attribute = "soilPH".parse().unwrap();
        assert_eq!((own.as_str(), own.unit()), ("soilPH", None));
        assert_eq!(own.id(), "SOILph".parse::<Attribute>().unwrap().id());
    }

    #[test]
    fn the_id_is_fnv_1a() {
        assert_eq!(AttributeId::of("foobar"), AttributeId(0xBF9C_F968));
    }

    #[test]
    fn empty_long_and_unprintable_names_are_refused() {
        for text in ["", "  ", "a\0b", "a\nb", "123456789012345678901234567890123"] {
            assert_eq!(text.parse::<Attribute>(), Err(InvalidAttribute));
        }
    }
}
