//! How many statements a load has stored, found already present, or rejected.

use std::{ops::AddAssign, time::Duration};

use shoal_client::output::count;

#[derive(Clone, Copy, Default)]
pub struct LoadCounts {
    pub stored: u64,
    pub present: u64,
    pub rejected: u64,
}

impl LoadCounts {
    pub fn read(&self) -> u64 {
        self.stored + self.present + self.rejected
    }

    pub fn summary(&self, elapsed: Duration) -> String {
        let seconds = elapsed.as_secs_f64();
        let [read, stored, present, rejected, rate] =
            [self.read(), self.stored, self.present, self.rejected, (self.read() as f64 / seconds) as u64]
                .map(count);
        format!(
            "{read} read = {stored} stored + {present} already present + {rejected} rejected, \
             in {seconds:.2} s ({rate} a second)"
        )
    }
}

impl AddAssign for LoadCounts {
    fn add_assign(&mut self, other: Self) {
        self.stored += other.stored;
        self.present += other.present;
        self.rejected += other.rejected;
    }
}
