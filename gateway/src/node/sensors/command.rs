//! `exec:` sensors.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use tokio::io::{AsyncReadExt, Take};
use tokio::net::unix::pipe;
use tokio::task::spawn_blocking;

use super::Fault;
use crate::domain::sensor_output::MAX_BYTES;

/// How much of the end of a failed command's standard error goes into the log.
const STDERR_BYTES: usize = 200;

/// A command's processes. If they have not ended by themselves, dropping this ends them all.
struct ProcessGroup(Option<Pid>);

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        if let Some(leader) = self.0 {
            let _ = killpg(leader, Signal::SIGKILL);
        }
    }
}

/// What the command prints, or enough of it to tell that it is too much.
pub(super) async fn run(command: String) -> Result<Vec<u8>, Fault> {
    let run = async {
        let (mut child, mut group) = spawn_blocking(move || start(&command)).await??;
        let (output, errors) = (child.stdout.take().map(Into::into), child.stderr.take().map(Into::into));
        // Waiting on a thread also reaps a command that is killed.
        let exit = spawn_blocking(move || child.wait());
        let (mut output, mut bytes, mut stderr_tail) = (receiver(output)?.take(MAX_BYTES + 1), Vec::new(), Vec::new());
        let mut errors = receiver(errors)?;
        let status = {
            let (end, listen) = (end_of(&mut output, &mut bytes, exit), keep_last(&mut errors, &mut stderr_tail));
            tokio::pin!(end);
            tokio::select! {
                biased;
                () = listen => end.await?,
                status = &mut end => status?,
            }
        };
        let failure = status.filter(|status| !status.success());
        if failure.is_some() {
            // The exit may be noticed before all of standard error has been read.
            keep_last(&mut errors, &mut stderr_tail).await;
        }
        group.0 = group.0.filter(|_| status.is_none());
        io::Result::Ok(match failure {
            Some(status) => {
                Err(format!("its command ended with {status}: {:?}", String::from_utf8_lossy(&stderr_tail).trim()))
            }
            None => Ok(bytes),
        })
    };
    run.await.map_err(|error| format!("cannot run its command: {error}"))?
}

fn start(command: &str) -> io::Result<(Child, ProcessGroup)> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", command]).process_group(0).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let child = shell.env_clear().envs(environment(std::env::vars_os().collect())).spawn()?;
    let leader = Pid::from_raw(child.id().cast_signed());
    Ok((child, ProcessGroup(Some(leader))))
}

/// A command's variables, from the node's own.
fn environment(mut variables: BTreeMap<OsString, OsString>) -> BTreeMap<OsString, OsString> {
    // The `CATCHMENT_*` variables may hold the network key and passwords, which a sensor has no use for.
    variables.retain(|name, _| !name.as_encoded_bytes().starts_with(b"CATCHMENT_"));
    // Where the locale has a decimal comma, awk and printf would write one, and read 21.3 as 21.
    if let Some(locale) = variables.remove(OsStr::new("LC_ALL")).filter(|locale| !locale.is_empty()) {
        variables.retain(|name, _| !name.as_encoded_bytes().starts_with(b"LC_"));
        variables.insert("LANG".into(), locale);
    }
    variables.insert("LC_NUMERIC".into(), "C".into());
    variables
}

fn receiver(end: Option<OwnedFd>) -> io::Result<pipe::Receiver> {
    pipe::Receiver::from_owned_fd(end.ok_or(io::ErrorKind::BrokenPipe)?)
}

/// Reads the output, then waits for the command to end. Gives `None` at once if the output passes its limit.
async fn end_of<T>(
    output: &mut Take<pipe::Receiver>,
    bytes: &mut Vec<u8>,
    exit: tokio::task::JoinHandle<io::Result<T>>,
) -> io::Result<Option<T>> {
    output.read_to_end(bytes).await?;
    if output.limit() == 0 { Ok(None) } else { exit.await?.map(Some) }
}

/// Reads standard error to its end, so that the command never blocks, and keeps the last part, which tends to name the
/// cause.
async fn keep_last(errors: &mut pipe::Receiver, last: &mut Vec<u8>) {
    let mut chunk = [0; 1024];
    while let Ok(length @ 1..) = errors.read(&mut chunk).await {
        last.extend(&chunk[..length]);
        last.drain(..last.len().saturating_sub(STDERR_BYTES));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_gets_no_secrets_and_the_users_locale_with_a_decimal_point() {
        let variables = |text: &str| {
            let pairs = text.split(' ').map(|pair| pair.split_once('=').unwrap());
            pairs.map(|(name, value)| (name.into(), value.into())).collect()
        };
        for (own, given) in [
            ("CATCHMENT_NETWORK_KEY=00 LANG=de_DE PATH=/bin", "LANG=de_DE LC_NUMERIC=C PATH=/bin"),
            ("LANG=en_GB LC_ALL=de_DE LC_TIME=fr_FR", "LANG=de_DE LC_NUMERIC=C"),
            ("LC_ALL= LC_NUMERIC=de_DE LC_TIME=fr_FR", "LC_NUMERIC=C LC_TIME=fr_FR"),
        ] {
            assert_eq!(environment(variables(own)), variables(given));
        }
    }

    #[tokio::test]
    async fn output_counts_only_after_success_and_floods_are_cut_short() {
        assert_eq!(run("head -c 200000 /dev/zero >&2; echo 4".into()).await, Ok(b"4\n".into()));
        let fault = run("echo 4; (exec >&-; sleep 0.1; echo no such bus >&2) & exit 3".into()).await.unwrap_err();
        assert!(fault.contains("status: 3") && fault.contains("no such bus"), "{fault}");
        assert_eq!(run("yes".into()).await.unwrap().len() as u64, MAX_BYTES + 1);
    }
}
