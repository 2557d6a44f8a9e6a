//! The control loop as a process that can be killed by itself. In `shoal up` it would take the cluster with it,
//! and the operator needs Kubernetes, so the testbed runs this test program again as the loop.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

use rustix::process::{Signal, set_parent_process_death_signal};
use serde_json::json;
use shoal_adapt::{Adapter, Address};

use super::testbed::{HUB_THRESHOLD, MOST_SHARDS};

/// The test that calls [`run_if_asked`].
const HOST_TEST: &str = "a_short_run_of_faults_shows_no_anomaly";
const FOLDER: &str = "SHOAL_TEST_LOOP_FOLDER";
const REPLICAS: &str = "SHOAL_TEST_LOOP_REPLICAS";

/// `folder` has the loop's links to the pods, and the files by which it and the testbed talk.
pub fn command(folder: &Path, replicas: u16) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([HOST_TEST, "--nocapture"]).env(FOLDER, folder).env(REPLICAS, replicas.to_string());
    command
}

pub fn ask_for(folder: &Path, shards: u16) {
    fs::write(folder.join("wanted"), shards.to_string()).unwrap();
}

/// The number of shards that the cluster last came to rest at.
pub fn settled(folder: &Path) -> Option<u16> {
    number(&folder.join("settled"))
}

/// Never returns in a process that [`command`] started.
pub async fn run_if_asked() {
    let Some(folder) = env::var_os(FOLDER).map(PathBuf::from) else { return };
    set_parent_process_death_signal(Some(Signal::KILL)).unwrap();
    let replicas = env::var(REPLICAS).unwrap().parse().unwrap();
    let peers: Address = format!("unix:{}/{{shard}}-{{replica}}", folder.display()).parse().unwrap();
    let spec = json!({"mode": "Auto", "interval": "1s", "wasp": {"hubThreshold": HUB_THRESHOLD}});
    let mut running: Option<(u16, Adapter)> = None;
    loop {
        let wanted = number(&folder.join("wanted"));
        if let Some(wanted) = wanted.filter(|_| wanted != running.as_ref().map(|(shards, _)| *shards)) {
            let (spec, addresses) =
                (serde_json::from_value(spec.clone()).unwrap(), peers.of_shards(MOST_SHARDS));
            running = Some((wanted, Adapter::scaling_to(wanted, spec, addresses, replicas).unwrap()));
        }
        if let Some((shards, adapter)) = &running
            && adapter.reports().borrow().scaling.as_ref().is_some_and(|scaling| scaling.is_done())
        {
            fs::write(folder.join("settled"), shards.to_string()).unwrap();
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

fn number(path: &Path) -> Option<u16> {
    fs::read_to_string(path).ok()?.parse().ok()
}
