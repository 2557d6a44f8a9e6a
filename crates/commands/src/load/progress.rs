//! Shows the progress of a load: a bar on a terminal, and a line now and then elsewhere.

use std::{
    cell::Cell,
    convert::Infallible,
    time::{Duration, Instant},
};

use anyhow::Result;
use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use shoal_client::{output, output::count};
use shoal_formats::Input;

const BAR_INTERVAL: Duration = Duration::from_millis(200);
const LINE_INTERVAL: Duration = Duration::from_secs(5);

pub struct ProgressDisplay<'a> {
    input: &'a Input,
    bar: ProgressBar,
    statements: Cell<u64>,
}

impl<'a> ProgressDisplay<'a> {
    pub fn new(input: &'a Input) -> Result<Self> {
        let (bar, template) = match input.size() {
            Some(size) => (ProgressBar::new(size), "{prefix} {wide_bar} {msg}"),
            None => (ProgressBar::no_length(), "{prefix} {spinner} {msg}"),
        };
        let bar = bar
            .with_style(ProgressStyle::with_template(template)?)
            .with_prefix(output::escape(&input.to_string()).into_owned())
            .with_finish(ProgressFinish::AndClear);
        Ok(Self { input, bar, statements: Cell::new(0) })
    }

    pub fn count(&self, statements: u64) {
        self.statements.set(statements);
    }

    pub async fn show(&self) -> Infallible {
        let started = Instant::now();
        loop {
            tokio::time::sleep(if self.bar.is_hidden() { LINE_INTERVAL } else { BAR_INTERVAL }).await;
            let bytes = self.input.bytes_read();
            let state = describe(self.statements.get(), bytes, self.input.size(), started.elapsed());
            if self.bar.is_hidden() {
                output::note(format_args!("Loading {}: {state}", self.input));
            } else {
                self.bar.set_position(bytes);
                self.bar.set_message(state);
            }
        }
    }
}

fn describe(statements: u64, bytes: u64, size: Option<u64>, elapsed: Duration) -> String {
    let rate = (statements as f64 / elapsed.as_secs_f64()) as u64;
    let counts = format!("{} read, {} a second", count(statements), count(rate));
    let Some(size) = size.filter(|size| (1..=*size).contains(&bytes)) else {
        return format!("{}, {counts}", HumanBytes(bytes));
    };
    let left = Duration::from_secs((elapsed.as_secs_f64() * (size - bytes) as f64 / bytes as f64) as u64);
    format!("{}%, {counts}, {} left", bytes * 100 / size, HumanDuration(left))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_is_told_only_when_the_size_is_known() {
        let elapsed = Duration::from_secs(10);
        assert_eq!(
            describe(50_000, 250, Some(1000), elapsed),
            "25%, 50,000 read, 5,000 a second, 30 seconds left"
        );
        assert_eq!(describe(50_000, 250, None, elapsed), "250 B, 50,000 read, 5,000 a second");
    }
}
