//! A bounded sample, in which everything that was offered has the same chance to be kept.

use shoal_runtime::Random;

pub struct Reservoir<T, const CAPACITY: usize> {
    pub items: Vec<T>,
    pub offered: u64,
}

impl<T, const CAPACITY: usize> Default for Reservoir<T, CAPACITY> {
    fn default() -> Self {
        Self { items: Vec::new(), offered: 0 }
    }
}

impl<T, const CAPACITY: usize> Reservoir<T, CAPACITY> {
    /// The item is made only if it is admitted.
    pub fn offer(&mut self, random: &Random, item: impl FnOnce() -> T) {
        self.offered += 1;
        if self.items.len() < CAPACITY {
            self.items.push(item());
        } else if let Some(kept) = self.items.get_mut(random.range(0..self.offered) as usize) {
            *kept = item();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_late_items_too_and_makes_few_of_them() {
        let (mut sample, mut made) = (Reservoir::<u64, 256>::default(), 0);
        let random = Random::from_seed(1);
        for item in 0..100_000 {
            sample.offer(&random, || {
                made += 1;
                item
            });
        }
        assert_eq!((sample.items.len(), sample.offered), (256, 100_000));
        assert!(sample.items.iter().filter(|item| **item >= 50_000).count() > 64);
        assert!(made < 3000, "{made}");
    }
}
