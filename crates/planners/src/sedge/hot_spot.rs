//! The binomial test that tells a cross-shard hot spot from chance.

use crate::{Trail, copy_sets::DECAY};

/// The share of cross-shard queries that is not worth copies. The paper takes the share of cut edges,
/// which would declare a hashed graph healthy with three queries in four crossing shards.
const TOLERATED: f64 = 0.02;
const SIGNIFICANCE: f64 = 0.01;

/// Decaying counts of one shard's queries.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CrossingCounts {
    pub load: f64,
    sampled: f64,
    crossed: f64,
}

impl CrossingCounts {
    pub fn decay(&mut self) {
        *self =
            Self { load: self.load * DECAY, sampled: self.sampled * DECAY, crossed: self.crossed * DECAY };
    }

    pub fn count(&mut self, trail: &Trail, weight: f64) {
        self.load += weight;
        // No copy would help a query whose records are not known.
        if !trail.vertices.is_empty() {
            self.sampled += 1.0;
            self.crossed += f64::from(trail.rounds > 0);
        }
    }

    pub fn is_hot(&self) -> bool {
        let (trials, crossed) = (self.sampled.round() as u32, self.crossed.round() as u32);
        f64::from(crossed) > f64::from(trials) * TOLERATED
            && chance_of_at_least(crossed, trials, TOLERATED) < SIGNIFICANCE
    }
}

/// The tail of the binomial distribution. It is computed in logarithms, since the factors overflow long before the
/// terms do.
fn chance_of_at_least(successes: u32, trials: u32, chance: f64) -> f64 {
    let odds = (chance / (1.0 - chance)).ln();
    let mut term = f64::from(trials) * (1.0 - chance).ln();
    let mut tail = 0.0;
    for count in 0..=trials {
        if count >= successes {
            tail += term.exp();
        }
        term += odds + (f64::from(trials - count) / (f64::from(count) + 1.0)).ln();
    }
    tail
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_matches_known_values() {
        assert!((chance_of_at_least(8, 10, 0.5) - 56.0 / 1024.0).abs() < 1e-12);
        assert!((chance_of_at_least(50_001, 100_001, 0.5) - 0.5).abs() < 1e-6);
    }

    #[test]
    fn a_share_is_hot_only_once_the_sample_rules_out_chance() {
        let is_hot = |crossed, sampled| CrossingCounts { load: sampled, sampled, crossed }.is_hot();
        assert!(!is_hot(0.0, 0.0) && !is_hot(4.0, 100.0) && !is_hot(200.0, 10_000.0));
        assert!(is_hot(400.0, 10_000.0) && is_hot(3.0, 4.0));
    }
}
