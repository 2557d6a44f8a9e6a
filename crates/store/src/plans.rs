//! The adaptation loop's plans, which the log's Redis keeps beside the log.
//!
//! | key              | holds                                                  |
//! |------------------|--------------------------------------------------------|
//! | `plans`          | a hash from a plan's name to its JSON                  |
//! | `plan-steps`     | a hash from its name to its steps, which the loop reads |
//! | `plan-decisions` | a hash from its name to what a user has asked for      |
//! | `adaptation`     | what the loop last said it was doing; it expires       |
//! | `scaling-rate`   | the most bytes that scaling sends in a second          |
//!
//! A plan and its steps are stored after the bytes [`CHECKSUMMED`], with a checksum. Those of format 1 have
//! neither, and get them when they are next saved.

use std::{collections::HashMap, time::Duration};

use redis::Pipeline;
use shoal_api::plan::{Decision, Plan};
use shoal_model::Corrupt;

use crate::{
    Log, StoreError,
    database::RawHash,
    layout::{Digest, PLAN_STEPS, PLANS, Place},
};

/// No plan of format 1 begins like this, be it JSON or an encoded number of steps.
const CHECKSUMMED: [u8; 2] = [0x80, 0];
const DECISIONS: &str = "plan-decisions";
const ADAPTATION: &str = "adaptation";
const SCALING_RATE: &str = "scaling-rate";

pub struct PlanStore<'a>(pub &'a Log);

impl PlanStore<'_> {
    /// The oldest first. A damaged plan is deleted: what it did stays done, and the loop plans again.
    pub async fn list(&self) -> Result<Vec<Plan>, StoreError> {
        let (stored, decisions): (RawHash, HashMap<Vec<u8>, Vec<u8>>) =
            self.0.transact(redis::pipe().cmd("HGETALL").arg(PLANS).hgetall(DECISIONS)).await?;
        let mut plans = Vec::new();
        for (field, value) in stored {
            let name = String::from_utf8_lossy(&field);
            let json = verified(Place::Plan(&name), value);
            let Some(plan) = json.and_then(|json| serde_json::from_slice::<Plan>(&json).ok()) else {
                tracing::warn!("the plan {name:?} is damaged, and is deleted");
                self.0.transact::<()>(forget(&mut redis::pipe(), &field)).await?;
                continue;
            };
            let decision = decisions.get(&field).and_then(|text| str::from_utf8(text).ok()?.parse().ok());
            plans.push(Plan { decision, ..plan });
        }
        plans.sort_by_key(Plan::number);
        Ok(plans)
    }

    /// `None` if they are gone or damaged.
    pub async fn steps(&self, name: &str) -> Result<Option<Vec<u8>>, StoreError> {
        let stored: Option<Vec<u8>> = self.0.query(redis::cmd("HGET").arg(PLAN_STEPS).arg(name)).await?;
        Ok(stored.and_then(|stored| verified(Place::PlanSteps(name), stored)))
    }

    /// `decided` takes the waiting decision away.
    pub async fn save(
        &self,
        plan: &Plan,
        steps: Option<&[u8]>,
        decided: bool,
        expired: &[String],
    ) -> Result<(), StoreError> {
        let mut writes = redis::pipe();
        put(&mut writes, Place::Plan(&plan.name), &serde_json::to_vec(plan).map_err(|_| Corrupt("plan"))?);
        if let Some(steps) = steps {
            put(&mut writes, Place::PlanSteps(&plan.name), steps);
        }
        if decided {
            writes.hdel(DECISIONS, &plan.name);
        }
        expired.iter().for_each(|name| _ = forget(&mut writes, name.as_bytes()));
        self.0.transact(&mut writes).await
    }

    /// Returns the decision that waits now, which is an earlier one if there was any.
    pub async fn decide(&self, name: &str, decision: Decision) -> Result<Decision, StoreError> {
        let mut commands = redis::pipe();
        commands.hset_nx(DECISIONS, name, decision.to_string()).ignore().hget(DECISIONS, name);
        let (waiting,): (String,) = self.0.transact(&mut commands).await?;
        Ok(waiting.parse().map_err(|_| Corrupt("decision on a plan"))?)
    }

    pub async fn announce(&self, state: &str, lasts: Duration) -> Result<(), StoreError> {
        self.0.query(redis::cmd("SET").arg(ADAPTATION).arg(state).arg("EX").arg(lasts.as_secs().max(1))).await
    }

    pub async fn scaling_rate(&self) -> Result<Option<u64>, StoreError> {
        self.0.query(redis::cmd("GET").arg(SCALING_RATE)).await
    }

    /// Writes only if that changes it.
    pub async fn set_scaling_rate(&self, rate: Option<u64>) -> Result<(), StoreError> {
        match rate {
            _ if self.scaling_rate().await? == rate => Ok(()),
            Some(rate) => self.0.query(redis::cmd("SET").arg(SCALING_RATE).arg(rate)).await,
            None => self.0.query(redis::cmd("DEL").arg(SCALING_RATE)).await,
        }
    }

    pub async fn announcement(&self) -> Result<Option<String>, StoreError> {
        self.0.query(redis::cmd("GET").arg(ADAPTATION)).await
    }
}

fn put(writes: &mut Pipeline, place: Place<'_>, value: &[u8]) {
    writes
        .cmd("HSET")
        .arg(place.key())
        .arg(place.field())
        .arg([&CHECKSUMMED[..], &place.with_checksum(value)].concat());
}

fn forget<'a>(writes: &'a mut Pipeline, name: &[u8]) -> &'a mut Pipeline {
    writes.cmd("HDEL").arg(PLANS).arg(name).cmd("HDEL").arg(PLAN_STEPS).arg(name).hdel(DECISIONS, name)
}

fn verified(place: Place<'_>, stored: Vec<u8>) -> Option<Vec<u8>> {
    match stored.strip_prefix(&CHECKSUMMED) {
        Some(value) => place.verify(value.to_vec(), &mut Digest::default()).ok(),
        None => Some(stored),
    }
}
