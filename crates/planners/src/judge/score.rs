//! A plan's gain for its cost.

use std::cmp::Ordering;

pub(super) const MIN_GAIN: f64 = 0.002;
/// The gain that moving the whole graph has to bring. It keeps planners from undoing each other's work for very
/// little.
const PRICE_OF_MOVING_ALL: f64 = 0.04;
/// Moves that gain this much rank above any copies. Copies take budget for as long as they stay, and do nothing for
/// queries that have not been asked yet.
const SUBSTANTIAL_GAIN: f64 = 0.03;
/// A fixed cost added to every plan's bytes, so that a tiny plan does not win just for being small.
const OVERHEAD_BYTES: f64 = 256.0 * 1024.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlanScore {
    pub gain: f64,
    bytes: u64,
    /// For moves, the gain less the price of moving. `None` for copies.
    net_gain: Option<f64>,
}

impl PlanScore {
    pub fn of_moves(gain: f64, bytes: u64, graph_bytes: u64) -> Self {
        let price = PRICE_OF_MOVING_ALL * (bytes as f64 / graph_bytes.max(1) as f64).min(1.0);
        Self { gain, bytes, net_gain: Some(gain - price) }
    }

    pub fn of_copies(gain: f64, bytes: u64) -> Self {
        Self { gain, bytes, net_gain: None }
    }

    pub fn is_worthwhile(&self) -> bool {
        self.net_gain.unwrap_or(self.gain) >= MIN_GAIN
    }

    /// Orders scores so that the better one is the greater.
    pub fn compare(&self, other: &Self) -> Ordering {
        let substance = |score: &Self| score.net_gain.filter(|gain| *gain >= SUBSTANTIAL_GAIN).unwrap_or(0.0);
        let for_size = |score: &Self| score.gain / (score.bytes as f64 + OVERHEAD_BYTES);
        substance(self).total_cmp(&substance(other)).then(for_size(self).total_cmp(&for_size(other)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MB: u64 = 1 << 20;

    #[test]
    fn substantial_moves_come_first_and_otherwise_the_most_gain_for_its_size() {
        let moves = |gain, megabytes| PlanScore::of_moves(gain, megabytes * MB, 100 * MB);
        let ascending = [
            moves(0.02, 2),
            PlanScore::of_copies(0.4, 10 * MB),
            PlanScore::of_copies(0.2, MB),
            moves(0.1, 1),
            moves(0.2, 75),
        ];
        assert!(ascending.is_sorted_by(|a, b| a.compare(b).is_lt()));
    }

    #[test]
    fn a_large_move_has_to_gain_more_than_a_small_one() {
        assert_eq!([1, 75].map(|bytes| PlanScore::of_moves(0.02, bytes, 100).is_worthwhile()), [true, false]);
    }
}
