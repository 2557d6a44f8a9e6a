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

use async_trait::async_trait;
use redis::Pipeline;
use shoal_api::plan::{Decision, Plan};
use shoal_log::{LogError, PlanStore, PlanUpdate};
use shoal_model::Corrupt;
use shoal_store::{
    format::layout::{Digest, Item},
    storage::RawHash,
};

use crate::{RedisLog, log::damaged};

/// No plan of format 1 begins like this, be it JSON or an encoded number of steps.
const CHECKSUMMED: [u8; 2] = [0x80, 0];
const PLANS: &str = "plans";
const PLAN_STEPS: &str = "plan-steps";
const DECISIONS: &str = "plan-decisions";
const ADAPTATION: &str = "adaptation";
const SCALING_RATE: &str = "scaling-rate";

#[async_trait]
impl PlanStore for RedisLog {
    /// A damaged plan is deleted: what it did stays done, and the loop plans again.
    async fn list(&self) -> Result<Vec<Plan>, LogError> {
        let (stored, decisions): (RawHash, HashMap<Vec<u8>, Vec<u8>>) =
            self.transact(redis::pipe().cmd("HGETALL").arg(PLANS).hgetall(DECISIONS)).await?;
        let mut plans = Vec::new();
        for (field, value) in stored {
            let name = String::from_utf8_lossy(&field);
            let json = verified(Item::Plan(&name), value);
            let Some(plan) = json.and_then(|json| serde_json::from_slice::<Plan>(&json).ok()) else {
                tracing::warn!("the plan {name:?} is damaged, and is deleted");
                self.transact::<()>(forget(&mut redis::pipe(), &field)).await?;
                continue;
            };
            let decision = decisions.get(&field).and_then(|text| str::from_utf8(text).ok()?.parse().ok());
            plans.push(Plan { decision, ..plan });
        }
        plans.sort_by_key(Plan::number);
        Ok(plans)
    }

    async fn steps(&self, name: &str) -> Result<Option<Vec<u8>>, LogError> {
        let stored: Option<Vec<u8>> = self.query(redis::cmd("HGET").arg(PLAN_STEPS).arg(name)).await?;
        Ok(stored.and_then(|stored| verified(Item::PlanSteps(name), stored)))
    }

    async fn save(&self, update: PlanUpdate) -> Result<(), LogError> {
        let PlanUpdate { plan, steps, clears_decision, expired } = &update;
        let mut writes = redis::pipe();
        writes.hset(
            PLANS,
            &plan.name,
            checksummed(Item::Plan(&plan.name), &serde_json::to_vec(plan).map_err(damaged)?),
        );
        if let Some(steps) = steps {
            writes.hset(PLAN_STEPS, &plan.name, checksummed(Item::PlanSteps(&plan.name), steps));
        }
        if *clears_decision {
            writes.hdel(DECISIONS, &plan.name);
        }
        expired.iter().for_each(|name| _ = forget(&mut writes, name.as_bytes()));
        self.transact(&mut writes).await
    }

    async fn decide(&self, name: &str, decision: Decision) -> Result<Decision, LogError> {
        let mut commands = redis::pipe();
        commands.hset_nx(DECISIONS, name, decision.to_string()).ignore().hget(DECISIONS, name);
        let (waiting,): (String,) = self.transact(&mut commands).await?;
        waiting.parse().map_err(|_| damaged(Corrupt("decision on a plan")))
    }

    async fn announce(&self, state: &str, lifetime: Duration) -> Result<(), LogError> {
        self.query(redis::cmd("SET").arg(ADAPTATION).arg(state).arg("EX").arg(lifetime.as_secs().max(1)))
            .await
    }

    async fn scaling_rate(&self) -> Result<Option<u64>, LogError> {
        self.query(redis::cmd("GET").arg(SCALING_RATE)).await
    }

    /// The loop sets the rate every few seconds, so an unchanged one is not written.
    async fn set_scaling_rate(&self, rate: Option<u64>) -> Result<(), LogError> {
        match rate {
            _ if self.scaling_rate().await? == rate => Ok(()),
            Some(rate) => self.query(redis::cmd("SET").arg(SCALING_RATE).arg(rate)).await,
            None => self.query(redis::cmd("DEL").arg(SCALING_RATE)).await,
        }
    }

    async fn announcement(&self) -> Result<Option<String>, LogError> {
        self.query(redis::cmd("GET").arg(ADAPTATION)).await
    }
}

fn checksummed(item: Item<'_>, value: &[u8]) -> Vec<u8> {
    [&CHECKSUMMED[..], &item.with_checksum(value)].concat()
}

fn forget<'a>(writes: &'a mut Pipeline, name: &[u8]) -> &'a mut Pipeline {
    writes.cmd("HDEL").arg(PLANS).arg(name).cmd("HDEL").arg(PLAN_STEPS).arg(name).hdel(DECISIONS, name)
}

fn verified(item: Item<'_>, stored: Vec<u8>) -> Option<Vec<u8>> {
    match stored.strip_prefix(&CHECKSUMMED) {
        Some(value) => item.verify(value.to_vec(), &mut Digest::default()).ok(),
        None => Some(stored),
    }
}
