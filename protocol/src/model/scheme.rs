//! The routing schemes that an interest can choose from.

use core::{fmt, str::FromStr};

/// How an interest's readings find their way to a sink.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Routing {
    /// The default, which suits most fields. It also carries nodes' health.
    #[default]
    Auto,
    /// CAMP: clusters around the sinks, with a list of parents for each node.
    Camp,
    /// Directed diffusion: gradients towards all who ask, and readings along those that are reinforced.
    Diffusion,
    /// Self-stabilizing diffusion: one gradient for each interest, on a shortest path.
    Shortest,
    /// Energy-aware routing: a random choice among the paths that cost least, by links and by charge left.
    Energy,
    /// Merge-point multicast: a tree that brings each reading to every sink that declared the interest.
    Multicast,
}

impl Routing {
    /// Every scheme.
    pub const ALL: &[Self] = &[Self::Auto, Self::Camp, Self::Diffusion, Self::Shortest, Self::Energy, Self::Multicast];

    /// The name that operators use.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Camp => "camp",
            Self::Diffusion => "diffusion",
            Self::Shortest => "shortest",
            Self::Energy => "energy",
            Self::Multicast => "multicast",
        }
    }

    pub(crate) const fn code(self) -> u8 {
        match self {
            Self::Auto => 0,
            Self::Camp => 1,
            Self::Diffusion => 2,
            Self::Shortest => 3,
            Self::Energy => 4,
            Self::Multicast => 5,
        }
    }

    /// A scheme from a later release reads as `Auto`, so that an old node still answers.
    pub(crate) fn from_code(code: u8) -> Self {
        Self::ALL.iter().copied().find(|routing| routing.code() == code).unwrap_or_default()
    }
}

impl fmt::Display for Routing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The text names no routing scheme.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct UnknownRouting;

impl fmt::Display for UnknownRouting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the routing schemes are")?;
        Routing::ALL.iter().enumerate().try_for_each(|(i, name)| write!(f, "{} {name}", if i == 0 { "" } else { "," }))
    }
}

impl FromStr for Routing {
    type Err = UnknownRouting;

    fn from_str(text: &str) -> Result<Self, UnknownRouting> {
        Self::ALL.iter().copied().find(|routing| routing.name().eq_ignore_ascii_case(text.trim())).ok_or(UnknownRouting)
    }
}
