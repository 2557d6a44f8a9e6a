//! Adds up the counters of a shard's pods, which come, go and restart.

use std::hash::Hash;

use shoal_model::hash::HashMap;

/// One pod's counters, each since its process started.
pub(crate) struct Counters<K> {
    pub replica: usize,
    pub process: u64,
    pub values: HashMap<K, u64>,
}

/// Sums that never fall.
#[derive(Default)]
pub(crate) struct Totals<K> {
    pods: HashMap<usize, Counters<K>>,
    sums: HashMap<K, u64>,
}

impl<K: Copy + Eq + Hash> Totals<K> {
    /// Takes the counters of the pods that answered, and forgets those that none of them has.
    pub fn update(&mut self, answers: Vec<Counters<K>>) -> &HashMap<K, u64> {
        self.sums.retain(|key, _| answers.iter().any(|pod| pod.values.contains_key(key)));
        let is_first = self.pods.is_empty();
        for mut pod in answers {
            let known = self.pods.get(&pod.replica);
            for (key, value) in &mut pod.values {
                let before = match known {
                    Some(known) if known.process == pod.process => {
                        known.values.get(key).copied().unwrap_or(0)
                    }
                    // What a pod counted before it first answered may be of any age, so it is left out.
                    None if !is_first => *value,
                    _ => 0,
                };
                // Replies can overtake each other.
                *value = before.max(*value);
                *self.sums.entry(*key).or_default() += *value - before;
            }
            self.pods.insert(pod.replica, pod);
        }
        &self.sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_grows_by_what_pods_counted_while_they_come_go_and_restart() {
        let mut totals = Totals::default();
        let mut sum = |pods: &[(usize, u64, u64)]| {
            let counters = |&(replica, process, value)| Counters {
                replica,
                process,
                values: [((), value)].into_iter().collect(),
            };
            totals.update(pods.iter().map(counters).collect())[&()]
        };
        assert_eq!(sum(&[(0, 1, 100)]), 100);
        assert_eq!(sum(&[(0, 1, 110), (1, 2, 5000)]), 110, "a pod's past is left out");
        assert_eq!(sum(&[(1, 2, 5020)]), 130, "a pod is silent");
        assert_eq!(sum(&[(0, 3, 200), (1, 2, 5010)]), 330, "one restarted, and a reply is late");
        assert_eq!(sum(&[(1, 2, 5021)]), 331);
    }
}
