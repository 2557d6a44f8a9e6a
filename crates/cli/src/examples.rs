//! The examples at the end of each command's help. A line of `examples.txt` is shown for every command that it starts
//! with.

use clap::Command;

const EXAMPLES: &str = include_str!("examples.txt");
const FIRST_STEPS: &str = "First steps:
  shoal up                 # stays in the foreground, and serves the console at http://127.0.0.1:7700
  shoal load FILE
  shoal query 'SELECT * { ?s ?p ?o } LIMIT 10'

Commands that talk to a cluster read SHOAL_ENDPOINT, SHOAL_TOKEN and SHOAL_CA_FILE. NO_COLOR turns colours off.";

pub fn attach(program: Command) -> Command {
    attach_below(program, "shoal").after_help(FIRST_STEPS)
}

fn attach_below(parent: Command, path: &str) -> Command {
    parent.mut_subcommands(|command| {
        let path = format!("{path} {}", command.get_name());
        let lines: Vec<_> = of(&path).collect();
        attach_below(command, &path).after_help(format!("Examples:\n  {}", lines.join("\n  ")))
    })
}

fn of(path: &str) -> impl Iterator<Item = &'static str> {
    EXAMPLES.lines().filter(move |line| {
        line.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cli;

    fn assert_examples_below(parent: &Command, path: &str) {
        for command in parent.get_subcommands() {
            let path = format!("{path} {}", command.get_name());
            assert!(of(&path).next().is_some(), "{path} has no example");
            assert_examples_below(command, &path);
        }
    }

    #[test]
    fn every_command_has_an_example() {
        assert_examples_below(&Cli::definition(), "shoal");
    }

    #[test]
    fn every_example_is_accepted() {
        for line in EXAMPLES.lines() {
            let mut words = shlex::split(line).unwrap();
            words.truncate(words.iter().position(|word| word == ">").unwrap_or(words.len()));
            if let Err(error) = Cli::definition().try_get_matches_from(words) {
                panic!("{line}: {error}");
            }
        }
    }
}
