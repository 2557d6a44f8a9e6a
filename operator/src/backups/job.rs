//! The Jobs that run `shoal backup` and `shoal restore`.

use k8s_openapi::{
    api::{
        batch::v1::{Job, JobSpec},
        core::v1::{
            Container, PersistentVolumeClaimVolumeSource, PodSpec, PodTemplateSpec, ResourceRequirements,
            Volume, VolumeMount,
        },
    },
    apimachinery::pkg::{
        api::resource::Quantity,
        apis::meta::v1::{ObjectMeta, OwnerReference},
    },
};
use kube::{Resource, ResourceExt};
use shoal_api::spec::Storage;

use super::{bucket, schedule::is_scheduled};
use crate::{
    children::{
        container,
        names::Names,
        parts::{metadata, mount},
        scheduling,
    },
    resource::{GraphBackup, admission::AdmittedSpec},
    security::{ClientAccess, Grant, client_access},
};

const MOUNT: &str = "/backups";
const REPORT: &str = "/dev/termination-log";
const SERIES: &str = "scheduled";
const BACKUP_RETRIES: i32 = 3;
/// The deadline of a backup Job, so that one which cannot start does not hold up the schedule for ever.
const BACKUP_SECONDS: i64 = 24 * 3600;
const RESTORE_RETRIES: i32 = 6;

pub fn backup_name(backup: &GraphBackup) -> String {
    format!("backup-{}", backup.name_any())
}

pub fn restore_name(names: &Names) -> String {
    format!("restore-{}", names.cluster)
}

/// The folder of a backup, as a Job sees it.
pub fn location(storage: &Storage, backup: &str) -> String {
    match (&storage.s3, storage.volume.as_ref().and_then(|volume| volume.path.as_ref())) {
        (Some(bucket), _) => format!("{}/{backup}", bucket.url.trim_end_matches('/')),
        (None, Some(path)) => format!("{MOUNT}/{path}/{backup}"),
        (None, None) => format!("{MOUNT}/{backup}"),
    }
}

pub struct JobBuilder<'a> {
    pub names: &'a Names,
    pub spec: &'a AdmittedSpec,
    pub default_image: &'a str,
}

impl JobBuilder<'_> {
    /// The Job that takes a backup. Its retention spares the backups named in `awaited`.
    pub fn backup(&self, backup: &GraphBackup, destination: &Storage, awaited: &[String]) -> Job {
        let request = format!("--request={}", backup.uid().unwrap_or_default());
        let mut arguments = vec![location(destination, &backup.name_any()), request];
        if is_scheduled(backup) {
            arguments.push(format!("--series={SERIES}"));
            if let Some(spec) = &self.spec.backup {
                arguments.push(format!("--keep={}", spec.keep));
                arguments.extend(awaited.iter().map(|name| format!("--spare={name}")));
            }
        }
        let template = self.pod("backup", arguments, destination, Grant::Read);
        let spec = JobSpec {
            template,
            backoff_limit: Some(BACKUP_RETRIES),
            active_deadline_seconds: Some(BACKUP_SECONDS),
            ..Default::default()
        };
        self.job(backup_name(backup), backup.controller_owner_ref(&()), spec)
    }

    pub fn restore(&self, backup: &str, source: &Storage, cluster: &OwnerReference) -> Job {
        let mut template = self.pod("restore", vec![location(source, backup)], source, Grant::Write);
        let policy =
            self.spec.typed.security_context.as_ref().and_then(|given| given.fs_group_change_policy.as_ref());
        if source.volume.is_some() && policy.is_none() {
            // Only the user who wrote a backup can read it. This policy has the kubelet open it to the pod's fsGroup.
            let context = template.spec.get_or_insert_default().security_context.get_or_insert_default();
            context.fs_group_change_policy = Some("Always".into());
        }
        let spec = JobSpec { template, backoff_limit: Some(RESTORE_RETRIES), ..Default::default() };
        self.job(restore_name(self.names), Some(cluster.clone()), spec)
    }

    fn job(&self, name: String, owner: Option<OwnerReference>, spec: JobSpec) -> Job {
        let owner_references = Some(Vec::from_iter(owner));
        let metadata =
            ObjectMeta { name: Some(name), owner_references, ..metadata(self.spec, self.names.labels()) };
        Job { metadata, spec: Some(spec), status: None }
    }

    /// A Job's pod has none of the labels by which the cluster's own pods are selected.
    fn pod(
        &self,
        command: &str,
        mut arguments: Vec<String>,
        storage: &Storage,
        grant: Grant,
    ) -> PodTemplateSpec {
        let ClientAccess { labels, mut env, mut volumes, mut mounts } =
            client_access(self.names, &self.spec.security, grant);
        let s3 = storage.s3.as_ref().map(bucket::access).unwrap_or_default();
        arguments.extend(s3.arguments);
        env.extend(s3.env);
        volumes.extend(s3.volumes);
        mounts.extend(s3.mounts);
        if let Some(volume) = &storage.volume {
            let claim =
                PersistentVolumeClaimVolumeSource { claim_name: volume.claim_name.clone(), read_only: None };
            volumes.push(Volume {
                name: "backups".into(),
                persistent_volume_claim: Some(claim),
                ..Default::default()
            });
            mounts.push(VolumeMount { read_only: Some(command == "restore"), ..mount("backups", MOUNT) });
        }
        arguments.insert(0, command.to_owned());
        arguments.push(format!("--report={REPORT}"));
        let requests = [("cpu", "100m"), ("memory", "128Mi")]
            .map(|(name, amount)| (name.into(), Quantity(amount.into())));
        let resources = ResourceRequirements { requests: Some(requests.into()), ..Default::default() };
        let container = Container {
            env: Some(env),
            volume_mounts: Some(mounts),
            ..container(self.spec, self.default_image, command, arguments, resources)
        };
        let pod = PodSpec {
            containers: vec![container],
            volumes: Some(volumes),
            service_account_name: storage
                .workload_identity()
                .map(|identity| identity.service_account_name.clone()),
            restart_policy: Some("Never".into()),
            // As a container's first process, `shoal` ignores SIGTERM, and it has nothing to finish.
            termination_grace_period_seconds: Some(1),
            ..scheduling::common(self.spec)
        };
        PodTemplateSpec { metadata: Some(metadata(self.spec, labels)), spec: Some(pod) }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{
        backups::schedule::SCHEDULED,
        cluster::observed::fixtures::{admitted, names},
    };

    const S3: &str = "{s3: {url: 's3://bucket/graphs/', region: eu-west-1, credentialsSecret: keys}}";

    fn pod(make: impl Fn(&JobBuilder<'_>, &Storage) -> Job, storage: &str) -> Value {
        let spec = admitted(&format!("{{shards: 2, backup: {{keep: 3, destination: {S3}}}}}"));
        let builder = JobBuilder { names: &names(), spec: &spec, default_image: "shoal:1" };
        let job = make(&builder, &serde_yaml::from_str(storage).unwrap());
        json!(job.spec.unwrap().template)
    }

    fn secrets(pod: &Value) -> Vec<&str> {
        let variables = pod["spec"]["containers"][0]["env"].as_array().unwrap();
        variables
            .iter()
            .filter_map(|variable| variable["valueFrom"]["secretKeyRef"]["key"].as_str())
            .collect()
    }

    #[test]
    fn only_a_scheduled_backup_prunes_and_none_may_write_to_the_cluster() {
        let mut backup = GraphBackup::new("monday", Default::default());
        backup.metadata.uid = Some("1".into());
        let manual = pod(|builder, storage| builder.backup(&backup, storage, &["sunday".into()]), S3);
        let arguments =
            json!(["backup", "s3://bucket/graphs/monday", "--request=1", "--report=/dev/termination-log"]);
        assert_eq!(manual["spec"]["containers"][0]["args"], arguments);
        assert_eq!(
            secrets(&manual),
            ["read", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]
        );
        assert!(names().labels().keys().all(|key| manual["metadata"]["labels"][key].is_null()));

        backup.labels_mut().insert(SCHEDULED.into(), "true".into());
        let scheduled = pod(|builder, storage| builder.backup(&backup, storage, &["sunday".into()]), S3);
        assert_eq!(scheduled["spec"]["containers"][0]["args"][4], "--keep=3");
        assert_eq!(scheduled["spec"]["containers"][0]["args"][5], "--spare=sunday");
    }

    fn named(list: &Value, name: &str) -> Value {
        list.as_array().unwrap().iter().find(|item| item["name"] == name).unwrap().clone()
    }

    #[test]
    fn a_job_gets_an_account_and_a_token_only_if_the_spec_asks_for_workload_identity() {
        let restore = |builder: &JobBuilder<'_>, storage: &Storage| {
            builder.restore("monday", storage, &Default::default())
        };
        let with_keys = pod(restore, S3).to_string();
        assert!(
            ["serviceAccountName", "serviceAccountToken", "--s3-"].iter().all(|it| !with_keys.contains(it))
        );

        let identity = "{serviceAccountName: backups, roleArn: 'arn:role', stsEndpoint: 'https://sts'}";
        let bucket = format!(
            "{{s3: {{url: 's3://b', region: r, virtualHosted: true, workloadIdentity: {identity}}}}}"
        );
        let pod = pod(restore, &bucket);
        let (spec, container) = (&pod["spec"], &pod["spec"]["containers"][0]);
        assert_eq!((&spec["serviceAccountName"], secrets(&pod)), (&json!("backups"), vec!["write"]));
        assert_eq!(spec["automountServiceAccountToken"], false);
        assert_eq!(
            container["args"].as_array().unwrap()[2..4],
            ["--s3-virtual-hosted", "--s3-workload-identity"]
        );
        let token = &named(&spec["volumes"], "s3-token")["projected"]["sources"][0]["serviceAccountToken"];
        assert_eq!(token["audience"], "sts.amazonaws.com");
        let folder = &named(&container["volumeMounts"], "s3-token")["mountPath"];
        let file = format!("{}/{}", folder.as_str().unwrap(), token["path"].as_str().unwrap());
        let variables = ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN", "AWS_ENDPOINT_URL_STS"];
        assert_eq!(
            variables.map(|name| named(&container["env"], name)["value"].clone()),
            [&*file, "arn:role", "https://sts"]
        );
        assert_eq!(named(&container["volumeMounts"], "tmp")["mountPath"], "/tmp");
    }

    #[test]
    fn a_restore_cannot_change_the_volume_that_it_reads() {
        let restore = |builder: &JobBuilder<'_>, storage: &Storage| {
            builder.restore("monday", storage, &Default::default())
        };
        let pod = pod(restore, "{volume: {claimName: archive, path: a/b}}");
        assert_eq!(pod["spec"]["securityContext"]["fsGroupChangePolicy"], "Always");
        let container = &pod["spec"]["containers"][0];
        assert_eq!((&container["args"][1], secrets(&pod)), (&json!("/backups/a/b/monday"), vec!["write"]));
        assert_eq!(
            named(&container["volumeMounts"], "backups"),
            json!({"name": "backups", "mountPath": "/backups", "readOnly": true})
        );
    }
}
