//! One pod, and what it last reported.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use shoal_model::{PodId, Position};
use shoal_proto::{Address, peer_client::PeerClient};
use tonic::transport::Channel;

use super::{
    DatedStatistics, HeartbeatReply, Report,
    line::Line,
    load::{Candidate, Health, Load},
};
use crate::failure::{Failure, Kind};

/// A pod that has been silent for this long no longer holds back history, and its seedings are over.
const LEASE: Duration = Duration::from_secs(10);

/// How far one pod is known to have come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Zero if it is unknown.
    pub applied: Position,
    pub is_current: bool,
    pub silence: Duration,
    pub seeding: Option<Position>,
}

pub struct Pod {
    pub id: PodId,
    pub(super) client: PeerClient<Channel>,
    pub(super) line: Line,
    knowledge: Mutex<Knowledge>,
}

struct Knowledge {
    /// When it last told its position or, until then, when it was added.
    heard: Instant,
    last_report: Option<Report>,
    /// Why the last heartbeat brought no report.
    trouble: Option<Failure>,
    fault: Option<Fault>,
    seeding: Option<Position>,
    /// As reported, with the queries that this pod has sent there since.
    load: Load,
    newest_format: Option<u16>,
}

#[derive(Clone)]
pub struct Fault {
    pub message: String,
    pub a_sibling_can_mend: bool,
}

impl Pod {
    pub(super) fn new(id: PodId, address: &Address) -> Self {
        let knowledge = Knowledge {
            heard: Instant::now(),
            last_report: None,
            trouble: None,
            fault: None,
            seeding: None,
            load: Load::new(0.0),
            newest_format: None,
        };
        let client = PeerClient::at(address);
        Self { id, line: Line::new(id, client.clone()), client, knowledge: Mutex::new(knowledge) }
    }

    /// Takes in the outcome of a heartbeat, and passes on its statistics.
    pub(super) fn note(&self, reply: Result<HeartbeatReply, Failure>) -> Option<DatedStatistics> {
        let known = &mut *self.knowledge.lock();
        let fault = |fault, a_sibling_can_mend| {
            Some(Fault { message: format!("{} reports that {fault}", self.id), a_sibling_can_mend })
        };
        match reply {
            Ok(HeartbeatReply::Report(report, statistics)) => {
                (known.heard, known.last_report, known.seeding) =
                    (Instant::now(), Some(report), report.seeding);
                (known.trouble, known.fault, known.load) = (None, None, Load::new(report.load));
                return statistics;
            }
            Ok(HeartbeatReply::Seeding(position)) => {
                (known.heard, known.last_report, known.seeding) = (Instant::now(), None, Some(position));
                known.trouble = Some(Kind::Unavailable.because(format!("{} is being seeded", self.id)));
                known.fault = None;
            }
            Ok(HeartbeatReply::Fault(message)) => known.fault = fault(message, false),
            Ok(HeartbeatReply::Outrun(message)) => known.fault = fault(message, true),
            Ok(HeartbeatReply::NewestFormat(format)) => known.newest_format = Some(format),
            Ok(_) => {}
            Err(failure) => known.trouble = Some(failure),
        }
        None
    }

    /// Has it passed over from now on, and not only after its next report.
    pub fn note_leaving(&self) {
        if let Some(report) = &mut self.knowledge.lock().last_report {
            report.is_current = false;
        }
    }

    /// Of the log, by its last word.
    pub fn newest_format(&self) -> Option<u16> {
        self.knowledge.lock().newest_format
    }

    /// Its report, if its last heartbeat brought one.
    pub fn report(&self) -> Result<Report, Failure> {
        let known = self.knowledge.lock();
        match (&known.trouble, &known.fault, known.last_report) {
            (Some(trouble), ..) => Err(Kind::Unavailable.because(trouble)),
            (_, Some(fault), _) => Err(Kind::Unavailable.because(&fault.message)),
            (.., Some(report)) => Ok(report),
            (.., None) => Err(Kind::Unavailable.because(format!("{} has not reported yet", self.id))),
        }
    }

    pub fn health(&self) -> Health {
        self.knowledge.lock().health()
    }

    pub(super) fn fault(&self) -> Option<Fault> {
        self.knowledge.lock().fault.clone()
    }

    pub(super) fn oldest_pin(&self) -> Option<Position> {
        let known = self.knowledge.lock();
        // One that has yet to report may be running queries already, unless it is being seeded.
        let unreported = known.seeding.is_none().then_some(0);
        known
            .last_report
            .map(|report| report.oldest_pin)
            .or(unreported)
            .filter(|_| known.heard.elapsed() < LEASE)
    }

    pub(super) fn candidate(&self, own: PodId) -> Candidate {
        let known = self.knowledge.lock();
        Candidate {
            health: known.health(),
            load: known.load.get(),
            is_own: self.id == own,
            lot: rand::random(),
        }
    }

    /// Keeps many queries from rushing to the same pod between two of its reports.
    pub fn count_query_sent(&self) {
        self.knowledge.lock().load.count_query();
    }

    pub fn progress(&self, cluster: u64) -> Progress {
        let known = self.knowledge.lock();
        let applied = known.last_report.map(|report| report.applied).filter(|point| point.cluster == cluster);
        let silence = known.heard.elapsed();
        let seeding = known.seeding.filter(|_| silence < LEASE);
        Progress {
            applied: applied.map(|point| point.position).or(seeding).unwrap_or(0),
            is_current: applied.is_some() && known.health() == Health::Current,
            silence,
            seeding,
        }
    }
}

impl Knowledge {
    fn health(&self) -> Health {
        match self.last_report.filter(|_| self.trouble.is_none() && self.fault.is_none()) {
            Some(report) if report.is_current => Health::Current,
            Some(_) => Health::Behind,
            None => Health::Down,
        }
    }
}

#[cfg(test)]
mod tests {
    use shoal_model::ShardId;

    use super::*;

    #[tokio::test]
    async fn a_pod_that_has_yet_to_report_holds_back_all_history_unless_it_is_being_seeded() {
        let pod = Pod::new(PodId { shard: ShardId(1), replica: 0 }, &"unix:/absent".parse().unwrap());
        assert_eq!(pod.oldest_pin(), Some(0));
        pod.note(Ok(HeartbeatReply::Seeding(7)));
        assert_eq!(pod.oldest_pin(), None);
    }
}
