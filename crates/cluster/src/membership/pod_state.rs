//! What is known of one pod, from its replies to heartbeats.

use std::time::Duration;

use shoal_model::{PodId, Position};
use tokio::time::Instant;

use super::report::{HeartbeatReply, LogFault, Report};
use crate::{Failure, FailureKind};

/// A pod that has been silent for this long no longer holds back history, and its seedings count as ended.
const SILENCE_LIMIT: Duration = Duration::from_secs(10);

/// The best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    Current,
    Behind,
    Down,
}

/// How far a pod is known to have applied the log.
#[derive(Clone, Copy, Debug)]
pub struct ReplicaProgress {
    /// Zero if it is unknown.
    pub applied: Position,
    pub is_current: bool,
    /// The time since the pod last reported its position.
    pub silence: Duration,
    pub seeding: Option<Position>,
}

#[derive(Clone, Debug)]
pub struct PodState {
    pub id: PodId,
    /// When the pod last reported its position or, until then, when it was added.
    last_heard: Instant,
    last_report: Option<Report>,
    /// Why the last heartbeat brought no report.
    failure: Option<Failure>,
    pub(super) log_fault: Option<LogFault>,
    seeding: Option<Position>,
    /// The newest format of the log that the pod last said it reads.
    pub newest_log_format: Option<u16>,
}

impl PodState {
    pub(super) fn new(id: PodId, now: Instant) -> Self {
        Self {
            id,
            last_heard: now,
            last_report: None,
            failure: None,
            log_fault: None,
            seeding: None,
            newest_log_format: None,
        }
    }

    pub(super) fn record_heartbeat(&mut self, reply: &Result<HeartbeatReply, Failure>, now: Instant) {
        match reply {
            Ok(HeartbeatReply::Report(report, _)) => {
                (self.last_heard, self.last_report, self.seeding) = (now, Some(*report), report.seeding);
                (self.failure, self.log_fault) = (None, None);
            }
            Ok(HeartbeatReply::Seeding(position)) => {
                (self.last_heard, self.last_report, self.seeding) = (now, None, Some(*position));
                self.failure = Some(FailureKind::Unavailable.because(format!("{} is being seeded", self.id)));
                self.log_fault = None;
            }
            Ok(HeartbeatReply::LogFault(fault)) => {
                let message = format!("{} reports that {}", self.id, fault.message);
                self.log_fault = Some(LogFault { message, ..*fault });
            }
            Err(failure) => self.failure = Some(failure.clone()),
        }
    }

    /// Has the pod passed over from now on, and not only after its next report.
    pub(super) fn record_shutdown(&mut self) {
        if let Some(report) = &mut self.last_report {
            report.is_current = false;
        }
    }

    /// The pod's report, or the reason that its last heartbeat brought none.
    pub fn report(&self) -> Result<Report, Failure> {
        match (&self.failure, &self.log_fault, self.last_report) {
            (Some(failure), ..) => Err(FailureKind::Unavailable.because(failure)),
            (_, Some(fault), _) => Err(FailureKind::Unavailable.because(&fault.message)),
            (.., Some(report)) => Ok(report),
            (.., None) => Err(FailureKind::Unavailable.because(format!("{} has not reported yet", self.id))),
        }
    }

    pub fn health(&self) -> Health {
        match self.last_report {
            _ if self.failure.is_some() || self.log_fault.is_some() => Health::Down,
            Some(report) if report.is_current => Health::Current,
            Some(_) => Health::Behind,
            None => Health::Down,
        }
    }

    /// The oldest position that the pod's readers may ask for.
    pub(super) fn oldest_pin(&self, now: Instant) -> Option<Position> {
        match (self.last_report, self.seeding) {
            _ if now - self.last_heard >= SILENCE_LIMIT => None,
            (Some(report), _) => Some(report.oldest_pin),
            (None, Some(_)) => None,
            // A pod that has yet to report may be running queries already.
            (None, None) => Some(0),
        }
    }

    pub fn progress(&self, cluster: u64, now: Instant) -> ReplicaProgress {
        let applied = self.last_report.map(|report| report.applied).filter(|point| point.cluster == cluster);
        let silence = now - self.last_heard;
        let seeding = self.seeding.filter(|_| silence < SILENCE_LIMIT);
        ReplicaProgress {
            applied: applied.map(|point| point.position).or(seeding).unwrap_or(0),
            is_current: applied.is_some() && self.health() == Health::Current,
            silence,
            seeding,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pod_that_has_yet_to_report_holds_back_all_history_unless_it_is_being_seeded_or_stays_silent() {
        let now = Instant::now();
        let mut pod = PodState::new(PodId { shard: shoal_model::ShardId(1), replica: 0 }, now);
        assert_eq!([pod.oldest_pin(now), pod.oldest_pin(now + SILENCE_LIMIT)], [Some(0), None]);
        pod.record_heartbeat(&Ok(HeartbeatReply::Seeding(7)), now);
        assert_eq!(pod.oldest_pin(now), None);
    }
}
