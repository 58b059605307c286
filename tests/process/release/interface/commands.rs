//! Subcommands, arguments and flags, with their defaults, variables and values, as `--help` tells them.

use catchment_test_kit::{Binary, succeed};

use super::facts::{Facts, assert_kept};

/// How far the help indents a flag that has no short form. Lines that continue an entry lie deeper.
const DEEPEST_ENTRY: usize = 6;
/// More values than any command requires.
const MOST_REQUIRED: usize = 8;

#[test]
fn every_command_and_flag_is_kept() {
    assert_kept(|release, binary| {
        // The help does not show aliases.
        let declared = release.search(r#"alias(es)? = (\[[^]]*|"[^"]*")"#, "gateway/src");
        let aliases: Vec<_> = declared.iter().flat_map(|line| line.split('"').skip(1).step_by(2)).collect();
        let mut facts = Facts::default();
        add_command(&mut facts, binary, &[], &aliases);
        facts
    });
}

fn add_command(facts: &mut Facts, binary: &Binary, words: &[&str], aliases: &[&str]) {
    let help = succeed(binary.command().args(words).arg("--help"));
    let command = [&["catchment"], words].concat().join(" ");
    facts.add(format!("`{command}` exists"));

    // The usage line shows what is required. A new requirement would break every earlier command line.
    let usage: Vec<_> = help.lines().find(|line| line.starts_with("Usage:")).unwrap().split(' ').collect();
    for most in usage.iter().filter(|word| word.starts_with('<')).count()..=MOST_REQUIRED {
        facts.add(format!("`{command}` requires at most {most} values"));
    }
    for (index, argument) in entries(&help, |heading| heading == "Arguments:").iter().enumerate() {
        add_details(facts, &format!("argument {index} of `{command}`"), argument);
    }
    // Flags may be grouped under headings of any name.
    for option in entries(&help, |_| true).into_iter().filter(|entry| entry.starts_with('-')) {
        let heading: Vec<_> = option.split("  ").next().unwrap().split([' ', ',']).collect();
        for flag in heading.iter().filter(|word| word.starts_with('-')) {
            let subject = format!("`{command} {flag}`");
            let takes = if heading.iter().any(|word| word.starts_with('<')) { "a value" } else { "no value" };
            facts.add(format!("{subject} takes {takes}"));
            if !usage.contains(flag) {
                facts.add(format!("{subject} may be left out"));
            }
            add_details(facts, &subject, &option);
        }
    }

    let subcommands = entries(&help, |heading| heading == "Commands:");
    let listed = subcommands.iter().map(|entry| entry.split(' ').next().unwrap()).filter(|name| *name != "help");
    let is_known =
        |alias: &&str| binary.command().args(words).args([alias, "--help"]).output().unwrap().status.success();
    for name in listed.chain(aliases.iter().copied().filter(|alias| !subcommands.is_empty() && is_known(alias))) {
        add_command(facts, binary, &[words, &[name]].concat(), aliases);
    }
}

/// The entries under the wanted headings of the help, each with its lines joined by two spaces.
fn entries(help: &str, is_wanted: fn(&str) -> bool) -> Vec<String> {
    let (mut entries, mut heading) = (Vec::<String>::new(), "");
    for line in help.lines().filter(|line| !line.trim().is_empty()) {
        let indent = line.len() - line.trim_start().len();
        match entries.last_mut() {
            _ if indent == 0 => heading = line,
            _ if !is_wanted(heading) => {}
            Some(entry) if indent > DEEPEST_ENTRY => entry.extend(["  ", line.trim()]),
            _ => entries.push(line.trim().to_owned()),
        }
    }
    entries
}

fn add_details(facts: &mut Facts, subject: &str, entry: &str) {
    facts.add(format!("{subject} exists"));
    let note = |label: &str| entry.split_once(&format!("[{label}: "))?.1.split(']').next();
    if let Some(variable) = note("env") {
        facts.add(format!("{subject} has the variable {}", variable.split('=').next().unwrap()));
    }
    // A default of several words is a description, which may be reworded.
    if let Some(default) = note("default").filter(|text| !text.contains(' ')) {
        facts.add(format!("{subject} is {default} by default"));
    }
    let explained = entry.split("  - ").skip(1).map(|value| value.split([':', ' ']).next().unwrap());
    for value in note("possible values").into_iter().flat_map(|values| values.split(", ")).chain(explained) {
        facts.add(format!("{subject} takes {value}"));
    }
}
