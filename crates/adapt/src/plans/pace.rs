//! Cuts a plan into steps that are small enough, and far enough apart, to leave queries undisturbed.

use std::time::Duration;

use shoal_api::spec::AdaptationSpec;
use shoal_planners::Move;

/// The limits of one step, which is one log entry that carries the records.
const STEP_VERTICES: usize = 1000;
const STEP_BYTES: u64 = 1 << 20;
/// A plan may always have this many vertices, however slow the pace, because the judge could not tell a smaller
/// plan's gain from chance.
const JUDGED_VERTICES: usize = 1000;
const LARGE_PLAN_TIME: Duration = Duration::from_secs(300);
const LARGE_PLAN_VERTICES: usize = 250_000;

#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub moves_per_second: u32,
    pub bytes_per_second: Option<u64>,
}

impl Pace {
    /// The pace of a spec that is valid.
    pub fn of(spec: &AdaptationSpec) -> Self {
        Self {
            moves_per_second: spec.moves_per_second,
            bytes_per_second: spec.bytes_per_second().unwrap_or_default(),
        }
    }

    /// The most vertices that one plan sends.
    pub fn plan_size(self, interval: Duration) -> usize {
        ((f64::from(self.moves_per_second) * interval.as_secs_f64()).ceil() as usize).max(JUDGED_VERTICES)
    }

    /// The most vertices in the plan of a planner that sees the whole graph. Its gain may show only once most have
    /// moved.
    pub fn large_plan_size(self) -> usize {
        self.plan_size(LARGE_PLAN_TIME).min(LARGE_PLAN_VERTICES)
    }

    pub fn time_for(self, step: &[Move]) -> Duration {
        Duration::from_secs_f64(step.len() as f64 / f64::from(self.moves_per_second))
    }

    pub fn time_to_send(self, bytes: u64) -> Duration {
        self.bytes_per_second
            .map_or(Duration::ZERO, |rate| Duration::from_secs_f64(bytes as f64 / rate as f64))
    }

    pub fn steps(self, mut moves: &[Move]) -> Vec<&[Move]> {
        let most = STEP_VERTICES.min(self.moves_per_second as usize);
        let most_bytes = STEP_BYTES.min(self.bytes_per_second.unwrap_or(u64::MAX));
        let mut steps = Vec::new();
        while !moves.is_empty() {
            let totals = moves.iter().take(most).scan(0, |total, step| {
                *total = step.bytes.saturating_add(*total);
                Some(*total)
            });
            let (step, rest) = moves.split_at(totals.take_while(|total| *total <= most_bytes).count().max(1));
            steps.push(step);
            moves = rest;
        }
        steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAST: Pace = Pace { moves_per_second: 10_000, bytes_per_second: None };

    fn step_lengths(pace: Pace, sizes: &[u64]) -> Vec<usize> {
        let moves: Vec<_> = sizes.iter().map(|&bytes| Move { vertex: 0, from: 0, to: 1, bytes }).collect();
        pace.steps(&moves).iter().map(|step| step.len()).collect()
    }

    #[test]
    fn a_step_is_bounded_in_vertices_and_by_a_seconds_worth() {
        assert_eq!(step_lengths(FAST, &[1; 2500]), [1000, 1000, 500]);
        assert_eq!(step_lengths(Pace { moves_per_second: 2, ..FAST }, &[1; 5]), [2, 2, 1]);
        assert_eq!(step_lengths(Pace { bytes_per_second: Some(1000), ..FAST }, &[300; 5]), [3, 2]);
    }

    #[test]
    fn a_record_larger_than_a_step_travels_alone() {
        assert_eq!(step_lengths(FAST, &[10, 10, 5 << 20, 10]), [2, 1, 1]);
    }
}
