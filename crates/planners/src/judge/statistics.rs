//! Means, differences and loads of a replay, with their sampling errors.

use super::replay::Replayed;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    pub value: f64,
    pub error: f64,
}

pub(super) fn mean(items: &[Replayed], of: impl Fn(&Replayed) -> f64) -> Estimate {
    let value = around_zero(items, items.iter().map(&of)).value;
    Estimate { value, error: around_zero(items, items.iter().map(|item| of(item) - value)).error }
}

/// The mean cost saved. Its error is the one that it would have if gains and losses were equally likely.
pub(super) fn saving(before: &[Replayed], after: &[Replayed]) -> Estimate {
    around_zero(before, before.iter().zip(after).map(|(before, after)| before.cost - after.cost))
}

fn around_zero(items: &[Replayed], values: impl Iterator<Item = f64>) -> Estimate {
    let (mut weight, mut sum, mut squares) = (0.0, 0.0, 0.0);
    for (item, value) in items.iter().zip(values) {
        weight += item.weight;
        sum += item.weight * value;
        squares += (item.weight * value).powi(2) / item.draws.max(1.0);
    }
    if weight > 0.0 {
        Estimate { value: sum / weight, error: squares.sqrt() / weight }
    } else {
        Estimate::default()
    }
}

/// The busiest pod's queries over the mean of the shards' pods.
pub(super) fn imbalance(items: &[Replayed], pods: &[u16]) -> Estimate {
    let all_pods: f64 = pods.iter().copied().map(f64::from).sum();
    let of_shard = |(shard, pods): (usize, &u16)| {
        let share = mean(items, |item| f64::from(item.shard == shard));
        let scale = all_pods / f64::from(*pods).max(1.0);
        Estimate { value: share.value * scale, error: share.error * scale }
    };
    pods.iter().enumerate().map(of_shard).max_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or_default()
}
