//! One more client, which takes backups throughout a run.

use std::{path::PathBuf, sync::Arc, time::Duration};

use shoal_testing::faults::{
    history::Span,
    recorder::{Endpoint, Recorder},
};
use tokio::{process::Command, sync::watch, task::JoinSet, time::sleep};

use crate::harness::{Cluster, eventually, pod_id, shoal};

/// Backups take up one part in so many of the time.
const TIME_SHARE: u32 = 10;
const PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone)]
struct Backup {
    folder: PathBuf,
    span: Span,
    position: u64,
}

pub struct BackupClient {
    taken: watch::Receiver<Vec<Backup>>,
    task: JoinSet<()>,
}

impl BackupClient {
    pub fn start(recorder: &Arc<Recorder>, endpoints: &[Endpoint], home: PathBuf) -> Self {
        let (recorder, endpoints) = (recorder.clone(), endpoints.to_vec());
        let ((sender, taken), mut task) = (watch::channel(Vec::new()), JoinSet::new());
        task.spawn(async move {
            for (number, endpoint) in endpoints.iter().cycle().enumerate() {
                let (folder, began) = (home.join(number.to_string()), recorder.now());
                let mut command = Command::from(shoal());
                command.env("SHOAL_ENDPOINT", endpoint.client.url(""));
                let output = command.arg("backup").arg(&folder).kill_on_drop(true).output().await.unwrap();
                let span = Span { began, ended: recorder.now() };
                if output.status.success() {
                    let printed = String::from_utf8(output.stdout).unwrap();
                    let position = printed.split(' ').nth(3).unwrap().parse().unwrap();
                    sender.send_modify(|taken| taken.push(Backup { folder, span, position }));
                }
                sleep((span.ended - began) * TIME_SHARE + PAUSE).await;
            }
        });
        Self { taken, task }
    }

    /// Stops once there is a backup, and returns how many there are.
    pub async fn stop(&mut self) -> usize {
        eventually("there is a backup", async || self.taken.borrow().first().map(drop)).await;
        self.task.shutdown().await;
        self.taken.borrow().len()
    }

    /// Restores the last backup into a new cluster, and adds what that holds to the history.
    pub async fn read_last(&self, recorder: &Recorder) {
        let Backup { folder, span, position } = self.taken.borrow().last().unwrap().clone();
        let cluster = Cluster::fixed(1).await;
        let (done, said) = cluster.run(&["restore", folder.to_str().unwrap()]);
        assert!(done, "{said}");
        recorder
            .read_backup(&Endpoint { pod: pod_id(0, 0), client: cluster.pods[0].clone() }, span, position)
            .await;
    }
}
