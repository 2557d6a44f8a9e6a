//! The order of a large plan's moves.

use std::collections::VecDeque;

use crate::Move;

/// Moves are taken in runs of this length, because adjacent moves are often of neighbouring vertices.
const RUN: usize = 64;

/// Always fills the smallest shard next, so that sizes stay even while the plan runs. Leaves out the
/// moves that would take a shard past `max_imbalance` times the mean.
pub fn in_even_order(moves: Vec<Move>, shard_bytes: &[u64], max_imbalance: f64) -> Vec<Move> {
    let mut bytes = shard_bytes.to_vec();
    let most = (max_imbalance * bytes.iter().sum::<u64>() as f64 / bytes.len() as f64) as u64;
    let (mut ordered, mut arrivals) = (Vec::with_capacity(moves.len()), vec![VecDeque::new(); bytes.len()]);
    for step in moves.into_iter().filter(|step| step.from.max(step.to) < bytes.len()) {
        arrivals[step.to].push_back(step);
    }
    while let Some(to) = (0..bytes.len()).filter(|to| !arrivals[*to].is_empty()).min_by_key(|to| bytes[*to]) {
        let run = RUN.min(arrivals[to].len());
        for (place, step) in arrivals[to].drain(..run).collect::<Vec<_>>().into_iter().enumerate() {
            // A shard that is too large already may still pass its excess on.
            if bytes[to] + step.bytes <= most.max(bytes[step.from]) {
                (bytes[step.from], bytes[to]) =
                    (bytes[step.from].saturating_sub(step.bytes), bytes[to] + step.bytes);
                ordered.push(step);
            } else if place > 0 {
                // Retry this move later, when other moves may have made room.
                arrivals[to].push_back(step);
            }
        }
    }
    ordered
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moves(count: u64, from: usize, to: usize) -> impl Iterator<Item = Move> {
        (0..count).map(move |vertex| Move { vertex, from, to, bytes: 1 })
    }

    #[test]
    fn two_shards_trade_most_of_their_vertices_without_passing_the_bound() {
        let ordered = in_even_order(moves(900, 0, 1).chain(moves(900, 1, 0)).collect(), &[1000, 1000], 1.25);
        let sizes = ordered.iter().scan(1000, |size, step| {
            *size += if step.to == 0 { 1 } else { -1 };
            Some(*size)
        });
        assert_eq!(sizes.filter(|size| (750..=1250).contains(size)).count(), 1800);
    }

    #[test]
    fn moves_past_the_bound_are_left_out() {
        assert_eq!(in_even_order(moves(900, 0, 1).collect(), &[1000, 1000], 1.25).len(), 250);
    }
}
