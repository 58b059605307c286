//! The protocol's log. It goes to `log` or to `defmt`, as the features say, and with neither it is not compiled.
//!
//! Messages take `{}` with integers and `&str` only, which both crates can format.

macro_rules! log_at {
    ($level:ident, $format:literal $(, $argument:expr)*) => {{
        #[cfg(feature = "log")]
        ::log::$level!($format $(, $argument)*);
        #[cfg(feature = "defmt")]
        ::defmt::$level!($format $(, $argument)*);
        // The arguments still count as used, but are not evaluated.
        #[cfg(not(any(feature = "log", feature = "defmt")))]
        let _ = || { $(let _ = $argument;)* };
    }};
}

/// A change of state or a fault: a few lines a minute at most in a healthy field.
macro_rules! debug {
    ($format:literal $(, $argument:expr)* $(,)?) => { log_at!(debug, $format $(, $argument)*) };
}

/// A single frame or sample.
macro_rules! trace {
    ($format:literal $(, $argument:expr)* $(,)?) => { log_at!(trace, $format $(, $argument)*) };
}
