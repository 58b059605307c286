//! Random numbers that are fit for keys.

use super::failure::Failure;

/// Bytes from the operating system's generator.
pub(crate) fn bytes<const N: usize>() -> Result<[u8; N], Failure> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| {
        Failure::new(format!("the system gives no random numbers: {error}"), "allow the getrandom system call")
    })?;
    Ok(bytes)
}
