//! Whole stations on a virtual clock, over links that lose what a test tells them to.

mod aggregation;
mod auto;
#[cfg(feature = "camp")]
mod camp;
mod churn;
mod custody;
#[cfg(feature = "diffusion")]
mod diffusion;
#[cfg(feature = "energy")]
mod energy;
mod field;
mod health;
mod host;
mod hostile;
mod interests;
mod inventions;
#[cfg(feature = "multicast")]
mod multicast;
mod noise;
#[cfg(feature = "scramble")]
mod recovery;
mod replay;
mod restarts;
#[cfg(feature = "shortest")]
mod shortest;
mod silence;
mod sleepers;
pub(crate) mod vectors;
