//! Where a record goes next. Each scheme is a module behind [`Scheme`], and each interest chooses its own.

mod auto;
#[cfg(feature = "camp")]
mod camp;
#[cfg(feature = "diffusion")]
mod diffusion;
#[cfg(feature = "energy")]
mod energy;
#[cfg(feature = "multicast")]
mod multicast;
mod scheme;
#[cfg(feature = "shortest")]
mod shortest;

use fastrand::Rng;

pub(crate) use self::scheme::{
    ALL_TARGETS, Batching, CLIMBING, Context, Decision, Hop, Outcome, Role, RouteQuery, Scheme, Targets,
};
use crate::{Instant, Routing};

/// Declares [`Router`] with a field for each scheme that is built in.
macro_rules! router {
    ($($(#[$built:meta])? $routing:ident => $field:ident: $scheme:ty,)*) => {
        /// All schemes of one station.
        pub(crate) struct Router {
            $($(#[$built])? pub(crate) $field: $scheme,)*
        }

        impl Router {
            pub(crate) fn new(now: Instant, rng: &mut Rng) -> Self {
                Self { $($(#[$built])? $field: <$scheme>::new(now, rng),)* }
            }

            pub(crate) fn schemes(&mut self) -> impl Iterator<Item = (Routing, &mut dyn Scheme)> {
                [$($(#[$built])? (Routing::$routing, &mut self.$field as &mut dyn Scheme),)*].into_iter()
            }

            pub(crate) fn next_write(&self) -> Option<Instant> {
                crate::time::earliest([$($(#[$built])? self.$field.next_write(),)*])
            }

            /// The scheme of that name, or `auto` if it is not built in.
            pub(crate) fn scheme(&mut self, routing: Routing) -> (Routing, &mut dyn Scheme) {
                $($(#[$built])? if routing == Routing::$routing {
                    return (routing, &mut self.$field);
                })*
                (Routing::Auto, &mut self.auto)
            }
        }
    };
}

router! {
    Auto => auto: auto::Auto,
    #[cfg(feature = "camp")]
    Camp => camp: camp::Camp,
    #[cfg(feature = "diffusion")]
    Diffusion => diffusion: diffusion::Diffusion,
    #[cfg(feature = "shortest")]
    Shortest => shortest: shortest::Shortest,
    #[cfg(feature = "energy")]
    Energy => energy: energy::Energy,
    #[cfg(feature = "multicast")]
    Multicast => multicast: multicast::Multicast,
}
