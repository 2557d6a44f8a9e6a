//! Tells the cluster how many shards it is to have, and follows its progress. The shards do the work.

use std::{fmt, time::Duration};

use shoal_model::Membership;
use shoal_proto::{Address, ScaleReply, ScaleRequest};

use crate::client::{failover::FailoverClient, pods::Client};

/// The request queues behind writes, so its time limit is long.
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scaling {
    pub membership: Membership,
    /// Why the cluster does not take the number that it was asked for.
    pub refusal: Option<String>,
    /// What holds a change up.
    pub obstacle: Option<String>,
}

impl Scaling {
    pub fn is_done(&self) -> bool {
        self.membership.is_settled() && self.refusal.is_none()
    }
}

impl fmt::Display for Scaling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.refusal.as_ref().or(self.obstacle.as_ref()) {
            Some(why) => write!(f, "{}; {why}", self.membership),
            None => self.membership.fmt(f),
        }
    }
}

pub(crate) struct Scaler {
    pods: FailoverClient<Client>,
    request: ScaleRequest,
}

impl Scaler {
    pub fn new(pods: &[Address], shards: u16, bytes_per_second: Option<u64>) -> Self {
        let request = ScaleRequest { shards: shards.into(), bytes_per_second };
        Self { pods: FailoverClient::new(pods.iter().map(Client::at)), request }
    }

    /// Asks for the number of shards, and returns the progress. It is safe to repeat.
    pub async fn ask(&self) -> Result<Scaling, String> {
        let request = self.request;
        let reply = self.pods.call(TIMEOUT, |mut pod| async move { pod.scale(request).await }).await;
        let ScaleReply { wanted, members, serving, filled, refusal, obstacle } =
            reply.map_err(|status| status.message().to_owned())?;
        let [wanted, members, serving, filled] =
            [wanted, members, serving, filled].map(|count| count.min(Membership::MAX_SHARDS.into()) as u16);
        Ok(Scaling { membership: Membership { wanted, members, serving, filled }, refusal, obstacle })
    }
}
