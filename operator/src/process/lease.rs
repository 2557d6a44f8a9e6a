//! Leader election. Each write names the version of the Lease that it follows, so two pods cannot both
//! take it, and time is measured on this pod alone, so the nodes' clocks need not agree.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use k8s_openapi::{
    api::coordination::v1::{Lease, LeaseSpec},
    apimachinery::pkg::apis::meta::v1::MicroTime,
    jiff::Timestamp,
};
use kube::{Api, api::PostParams};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::cluster::problem::describe;

/// A standby takes a Lease that has not changed for this long.
const TERM: Duration = Duration::from_secs(15);
/// A leader that cannot renew gives up well before a standby would take over.
const RENEWAL_DEADLINE: Duration = Duration::from_secs(10);
const PERIOD: Duration = Duration::from_secs(2);
const CALL_TIMEOUT: Duration = Duration::from_secs(4);

#[derive(Debug, thiserror::Error)]
pub enum LeaseLost {
    #[error("the Lease is now held by {0:?}")]
    Taken(String),
    #[error("the Lease could not be renewed for {RENEWAL_DEADLINE:?}")]
    NotRenewed,
}

pub struct LeaderElection {
    api: Api<Lease>,
    name: String,
    identity: String,
    sees_lease: AtomicBool,
}

enum Role {
    Leading,
    Following(String),
}

impl LeaderElection {
    pub fn new(api: Api<Lease>, name: String, identity: String) -> Self {
        Self { api, name, identity, sees_lease: AtomicBool::new(false) }
    }

    /// Whether the last attempt to read or write the Lease succeeded.
    pub fn sees_lease(&self) -> bool {
        self.sees_lease.load(Relaxed)
    }

    /// Waits until this pod leads, and returns the time from which its term counts.
    pub async fn acquire(&self) -> Instant {
        let (mut observed, mut leader) = (None, None);
        loop {
            let asked = Instant::now();
            match self.attempt(&mut observed).await {
                Some(Role::Leading) => return asked,
                Some(Role::Following(holder)) if leader.as_ref() != Some(&holder) => {
                    tracing::info!(leader = holder, "standing by");
                    leader = Some(holder);
                }
                _ => {}
            }
            sleep(PERIOD).await;
        }
    }

    /// Renews the Lease, and returns when this pod must stop leading.
    pub async fn keep_renewing(&self, mut renewed: Instant) -> LeaseLost {
        loop {
            sleep(PERIOD).await;
            let asked = Instant::now();
            match timeout_at(renewed + RENEWAL_DEADLINE, self.attempt(&mut None)).await {
                Ok(Some(Role::Leading)) => renewed = asked,
                Ok(Some(Role::Following(holder))) => return LeaseLost::Taken(holder),
                Ok(None) => {}
                Err(_) => return LeaseLost::NotRenewed,
            }
        }
    }

    /// Lets a standby take over at once, if this pod has the Lease.
    pub async fn release(&self) {
        let release = async {
            let lease = self.api.get_opt(&self.name).await?;
            if let Some(mut lease) = lease.filter(|lease| holder(lease) == Some(&self.identity)) {
                lease.spec.get_or_insert_default().holder_identity = None;
                self.api.replace(&self.name, &PostParams::default(), &lease).await?;
                tracing::info!("released the Lease");
            }
            Ok(())
        };
        self.with_timeout("release", release).await;
    }

    /// Takes or renews the Lease, if it may.
    async fn attempt(&self, observed: &mut Option<ObservedClaim>) -> Option<Role> {
        let attempt = async {
            let found = self.api.get_opt(&self.name).await?;
            if let Some(other_leader) = other_leader(observed, found.as_ref(), &self.identity, Instant::now())
            {
                return Ok(Role::Following(other_leader));
            }
            let (is_new, mut lease) = (found.is_none(), found.unwrap_or_default());
            lease.metadata.name = Some(self.name.clone());
            claim(lease.spec.get_or_insert_default(), &self.identity, Timestamp::now());
            if is_new {
                self.api.create(&PostParams::default(), &lease).await?;
            } else {
                self.api.replace(&self.name, &PostParams::default(), &lease).await?;
            }
            Ok(Role::Leading)
        };
        let role = self.with_timeout("take or renew", attempt).await;
        self.sees_lease.store(role.is_some(), Relaxed);
        role
    }

    async fn with_timeout<T>(&self, verb: &str, calls: impl Future<Output = kube::Result<T>>) -> Option<T> {
        let error = match timeout(CALL_TIMEOUT, calls).await {
            Ok(Ok(outcome)) => return Some(outcome),
            Ok(Err(error)) => describe(&error),
            Err(_) => format!("Kubernetes did not answer within {CALL_TIMEOUT:?}"),
        };
        tracing::warn!(lease = self.name, error, "could not {verb} the Lease");
        None
    }
}

/// Another pod's claim, and when this pod first saw it.
struct ObservedClaim {
    holder: String,
    renewed: Option<MicroTime>,
    since: Instant,
}

/// The other pod that may still be leading.
fn other_leader(
    observed: &mut Option<ObservedClaim>,
    lease: Option<&Lease>,
    me: &str,
    now: Instant,
) -> Option<String> {
    // Deleting the Lease does not stop its holder, so the last claim that was seen still counts.
    if let Some(lease) = lease {
        let renewed = lease.spec.as_ref().and_then(|spec| spec.renew_time.clone());
        *observed = holder(lease).filter(|holder| *holder != me).map(|holder| {
            let same = observed.as_ref().filter(|seen| seen.holder == *holder && seen.renewed == renewed);
            ObservedClaim { holder: holder.clone(), since: same.map_or(now, |seen| seen.since), renewed }
        });
    }
    observed.as_ref().filter(|seen| now < seen.since + TERM).map(|seen| seen.holder.clone())
}

fn holder(lease: &Lease) -> Option<&String> {
    lease.spec.as_ref()?.holder_identity.as_ref().filter(|holder| !holder.is_empty())
}

fn claim(spec: &mut LeaseSpec, me: &str, now: Timestamp) {
    if spec.holder_identity.as_deref() != Some(me) {
        spec.holder_identity = Some(me.to_owned());
        spec.acquire_time = Some(MicroTime(now));
        spec.lease_transitions = Some(spec.lease_transitions.map_or(0, |count| count.saturating_add(1)));
    }
    spec.renew_time = Some(MicroTime(now));
    spec.lease_duration_seconds = Some(TERM.as_secs() as i32);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn held(by: &str, renewed: i64) -> Option<Lease> {
        let mut lease = Lease::default();
        claim(lease.spec.get_or_insert_default(), by, Timestamp::from_second(renewed).unwrap());
        Some(lease)
    }

    /// Whether `me` may lead after each look, taken at so many seconds.
    fn may_lead<const N: usize>(looks: [(u64, Option<Lease>); N]) -> [bool; N] {
        let (start, mut observed) = (Instant::now(), None);
        looks.map(|(at, lease)| {
            other_leader(&mut observed, lease.as_ref(), "me", start + Duration::from_secs(at)).is_none()
        })
    }

    #[test]
    fn a_missing_a_released_and_its_own_lease_are_taken_at_once() {
        assert_eq!(may_lead([(0, None)]), [true]);
        assert_eq!(may_lead([(0, held("other", 0)), (1, Some(Lease::default()))]), [false, true]);
        assert_eq!(may_lead([(0, held("other", 0)), (1, held("", 0))]), [false, true]);
        assert_eq!(may_lead([(0, held("me", 0))]), [true]);
    }

    #[test]
    fn a_lease_is_taken_a_term_after_it_last_changed_whatever_time_it_shows() {
        for shown in [0, 4_000_000_000] {
            let looks = [(0, shown), (14, shown + 1), (28, shown + 1), (29, shown + 1)];
            let looks = looks.map(|(at, renewed)| (at, held("other", renewed)));
            assert_eq!(may_lead(looks), [false, false, false, true]);
        }
        assert_eq!(may_lead([(0, held("other", 0)), (20, held("third", 0))]), [false, false]);
    }

    #[test]
    fn the_holder_of_a_deleted_lease_keeps_its_term() {
        assert_eq!(may_lead([(0, held("other", 0)), (14, None), (15, None)]), [false, false, true]);
    }

    #[test]
    fn only_a_new_holder_counts_as_a_transition() {
        let mut spec = LeaseSpec::default();
        let transitions = ["a", "a", "b"].map(|me| {
            claim(&mut spec, me, Timestamp::UNIX_EPOCH);
            spec.lease_transitions.unwrap()
        });
        assert_eq!(transitions, [0, 0, 1]);
    }
}
