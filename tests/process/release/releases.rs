//! The releases, with their source and their binaries.

use std::{env, process::Command};

use catchment_test_kit::{Binary, project, skip, succeed};

use super::building;

/// Add a line for each release.
const RELEASES: &[Release] = &[
    // The first.
    Release { version: "0.1.0", commit: "eaccc51" },
];

#[derive(Debug)]
pub(super) struct Release {
    pub(super) version: &'static str,
    pub(super) commit: &'static str,
}

/// The releases whose commit this clone has. Each of the others is recorded as a skip.
pub(super) fn releases() -> impl Iterator<Item = &'static Release> {
    RELEASES.iter().filter(|Release { version, commit }| {
        let lookup = git().args(["cat-file", "-e", &format!("{commit}^{{commit}}")]).output();
        let is_present = lookup.is_ok_and(|output| output.status.success());
        if !is_present {
            skip(&format!("release {version} is commit {commit}, which is absent; try git fetch --unshallow"));
        }
        is_present
    })
}

impl Release {
    /// The binary that a variable such as `CATCHMENT_TEST_RELEASE_0_1_0` names, or else one built from the commit.
    pub(super) fn binary(&self) -> Binary {
        let variable = format!("CATCHMENT_TEST_RELEASE_{}", self.version.replace(['.', '-'], "_"));
        let ready = env::var_os(&variable).filter(|path| !path.is_empty());
        let binary = Binary::at(ready.map_or_else(|| building::binary_of(self), Into::into));
        let version = succeed(binary.command().arg("--version"));
        assert_eq!(version.trim(), format!("catchment {}", self.version), "check {variable} and the list of releases");
        binary
    }

    /// The text of one of its files.
    pub(super) fn read(&self, path: &str) -> String {
        succeed(git().args(["show", &format!("{}:{path}", self.commit)]))
    }

    /// The paths of its files under a folder. There must be some.
    pub(super) fn files(&self, folder: &str) -> Vec<String> {
        let listed = succeed(git().args(["ls-tree", "-r", "--name-only", self.commit, "--", folder]));
        assert!(!listed.is_empty(), "{} has no {folder}", self.version);
        listed.lines().map(str::to_owned).collect()
    }

    /// Each match of a regular expression in its files under a folder. There must be some.
    pub(super) fn search(&self, pattern: &str, folder: &str) -> Vec<String> {
        self.grep(&["--only-matching"], pattern, folder).lines().map(str::to_owned).collect()
    }

    /// The names in code type in the first column of a table in its manual. `heading` is a pattern for the table's top.
    pub(super) fn documented(&self, heading: &str) -> Vec<String> {
        let text = self.grep(&["--after-context=200"], heading, "docs");
        let cells = text.lines().map_while(|row| row.strip_prefix('|')?.split('|').next());
        let names: Vec<_> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect();
        assert!(!names.is_empty(), "{text}");
        names
    }

    fn grep(&self, options: &[&str], pattern: &str, folder: &str) -> String {
        // The first options overrule a developer's own settings of git.
        let plain = ["grep", "-h", "--no-color", "--no-line-number", "--no-column", "--extended-regexp"];
        succeed(git().args(plain).args(options).args([pattern, self.commit, "--", folder]))
    }
}

pub(super) fn git() -> Command {
    let mut command = Command::new("git");
    command.current_dir(project(""));
    command
}
