//! What a `GraphCluster` says about backups and restoring.

use chrono_tz::Tz;
use croner::{
    Cron,
    parser::{CronParser, Seconds, Year},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct BackupSpec {
    /// Where each backup gets a folder of its name.
    pub destination: Storage,

    /// When to take a backup: the five fields of cron, such as `0 3 * * *`, or `@hourly`, `@daily`, `@weekly` or
    /// `@monthly`. Without it, only the GraphBackups that users make are taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 256), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^(@(hourly|daily|weekly|monthly)|[-*,/0-9]+( +[-*,/#?0-9A-Za-z]+){4})$')",
        "message": "must have the five fields of cron, such as 0 3 * * *",
    }, {
        "rule": "!self.matches('^([^ ]*[-,/])?([6-9][0-9]|[0-9]{3})|^[^ ]+ +([^ ]*[-,])?(2[4-9]|[3-9][0-9]|[0-9]{3})')",
        "message": "must have minutes from 0 to 59 and hours from 0 to 23",
    }]))]
    pub schedule: Option<String>,

    /// The time zone of the schedule, such as Europe/Berlin.
    #[serde(default = "utc")]
    pub time_zone: String,

    /// How many of the completed scheduled backups stay. Older ones are deleted once a new one has been read back whole.
    #[serde(default = "a_week")]
    #[schemars(extend("x-kubernetes-validations" = [{"rule": "self >= 1 && self <= 1000", "message": "must be from 1 to 1000"}]))]
    pub keep: u16,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RestoreSpec {
    /// The name of a GraphBackup in this namespace or, with `source`, of the backup's folder there.
    #[schemars(length(max = 253), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^[A-Za-z0-9][-_.A-Za-z0-9]*$')",
        "message": "must be a name of letters, digits, hyphens, underscores and dots",
    }]))]
    pub backup: String,

    /// The destination that the backup was written to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Storage>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(extend("x-kubernetes-validations" = [{"rule": "has(self.s3) != has(self.volume)", "message": "must have either s3 or volume"}]))]
pub struct Storage {
    /// A bucket of S3, or of a server that is compatible with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub s3: Option<Bucket>,

    /// A volume, which Jobs mount while they run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub volume: Option<Volume>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(extend("x-kubernetes-validations" = [{"rule": "has(self.endpoint) || has(self.region)", "message": "needs an endpoint or a region"}, {
    "rule": "has(self.credentialsSecret) != has(self.workloadIdentity)",
    "message": "must have either credentialsSecret or workloadIdentity",
}, {
    "rule": "has(self.region) || !has(self.workloadIdentity) || !has(self.workloadIdentity.roleArn) || has(self.workloadIdentity.stsEndpoint)",
    "message": "needs a region or workloadIdentity.stsEndpoint",
}]))]
pub struct Bucket {
    /// The bucket, which has to exist, and perhaps a prefix: `s3://BUCKET/PREFIX`.
    #[schemars(length(max = 512), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^s3://[-_.A-Za-z0-9]+(/[-_A-Za-z0-9][-_.=A-Za-z0-9]*)*/?$')",
        "message": "must be s3://BUCKET/PREFIX, of letters, digits, hyphens, underscores and dots",
    }]))]
    pub url: String,

    /// The server, such as `https://s3.example.org`. Without it, Amazon's for the region.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 512), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^https?://[^/@?#$ ]+(/[-_./A-Za-z0-9]*)?$')",
        "message": "must be a URL such as https://s3.example.org, without credentials",
    }]))]
    pub endpoint: Option<String>,

    /// The bucket's region.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 64), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^[-_.A-Za-z0-9]+$')",
        "message": "must be a name such as eu-west-1",
    }]))]
    pub region: Option<String>,

    /// Whether the bucket's name goes in front of the server's, as in `https://BUCKET.s3.example.org`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub virtual_hosted: Option<bool>,

    /// The Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`, and perhaps `AWS_SESSION_TOKEN`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 253))]
    pub credentials_secret: Option<String>,

    /// In place of `credentialsSecret`: the Jobs get temporary keys for a service account.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workload_identity: Option<WorkloadIdentity>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[schemars(extend("x-kubernetes-validations" = [{
    "rule": "has(self.roleArn) || !(has(self.audience) || has(self.stsEndpoint))",
    "message": "audience and stsEndpoint need roleArn",
}]))]
pub struct WorkloadIdentity {
    /// The ServiceAccount that the Jobs run as. It has to exist.
    #[schemars(length(min = 1, max = 253))]
    pub service_account_name: String,

    /// The role that the account's token is exchanged for. Without it, the platform has to give the pod its token and
    /// variables, as EKS does for an annotated account and for Pod Identity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 2048), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^arn:[-_+=,.@:/A-Za-z0-9]+$')",
        "message": "must be an ARN such as arn:aws:iam::123456789012:role/backups",
    }]))]
    pub role_arn: Option<String>,

    /// The token's audience. By default, `sts.amazonaws.com`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 253))]
    pub audience: Option<String>,

    /// The server that exchanges the token. Without it, Amazon's for the region.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 512), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^https?://[^/@?#$ ]+(/[-_./A-Za-z0-9]*)?$')",
        "message": "must be a URL such as https://sts.example.org, without credentials",
    }]))]
    pub sts_endpoint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Volume {
    /// A PersistentVolumeClaim that exists. The operator never makes or deletes it.
    #[schemars(length(min = 1, max = 253), extend("x-kubernetes-validations" = [{
        "rule": "!self.matches('^data-.*-(log|shard-[0-9]+)-[0-9]+$')",
        "message": "must not be a cluster's own volume, which goes with its shard",
    }]))]
    pub claim_name: String,

    /// A folder on the volume. By default, its root.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 512), extend("x-kubernetes-validations" = [{
        "rule": "self.matches('^[-_A-Za-z0-9][-_.A-Za-z0-9]*(/[-_A-Za-z0-9][-_.A-Za-z0-9]*)*$')",
        "message": "must be a relative path of letters, digits, hyphens, underscores and dots",
    }]))]
    pub path: Option<String>,
}

impl Storage {
    pub fn workload_identity(&self) -> Option<&WorkloadIdentity> {
        self.s3.as_ref()?.workload_identity.as_ref()
    }
}

fn utc() -> String {
    "UTC".to_owned()
}

fn a_week() -> u16 {
    7
}

impl BackupSpec {
    /// The schedule and its time zone, if there is a schedule. An error's text starts with the name of its field.
    pub fn parse_schedule(&self) -> Result<Option<(Cron, Tz)>, String> {
        let zone =
            self.time_zone.parse().map_err(|_| "timeZone: must be a time zone such as Europe/Berlin")?;
        let Some(schedule) = &self.schedule else { return Ok(None) };
        let parser = CronParser::builder().seconds(Seconds::Disallowed).year(Year::Disallowed).build();
        let cron = parser.parse(schedule).map_err(|error| {
            format!("schedule: {schedule:?} is not MINUTE HOUR DAY MONTH WEEKDAY ({error})")
        })?;
        cron.find_next_occurrence(&chrono::DateTime::UNIX_EPOCH, true)
            .map_err(|_| "schedule: is never due")?;
        Ok(Some((cron, zone)))
    }
}

#[cfg(test)]
mod tests {
    use crate::spec::parse_manifest;

    fn check(bucket: &str) -> Result<(), String> {
        let spec = format!("{{shards: 1, backup: {{destination: {{s3: {{url: 's3://b', {bucket}}}}}}}}}");
        let manifest = format!(
            "apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {{name: a}}\nspec: {spec}"
        );
        let spec = parse_manifest(&manifest).map_err(|error| error.to_string())?;
        spec.validate().map_err(|error| error.to_string())
    }

    #[test]
    fn a_bucket_has_keys_or_an_identity_that_a_server_can_exchange() {
        let (account, role) =
            ("workloadIdentity: {serviceAccountName: a", "roleArn: 'arn:aws:iam::1:role/r'");
        check("region: r, credentialsSecret: k, virtualHosted: true").unwrap();
        check(&format!("region: r, {account}}}")).unwrap();
        check(&format!("endpoint: 'https://s3', {account}, {role}, stsEndpoint: 'https://sts'}}")).unwrap();
        for (bucket, complaint) in [
            ("region: r".to_owned(), "either credentialsSecret or workloadIdentity"),
            (format!("region: r, credentialsSecret: k, {account}}}"), "either credentialsSecret or"),
            (format!("endpoint: 'https://s3', {account}, {role}}}"), "needs a region or"),
            (format!("region: r, {account}, audience: b}}"), "need roleArn"),
            (format!("region: r, {account}, roleArn: 'arn:$(SHOAL_TOKEN)'}}"), "must be an ARN"),
        ] {
            let refusal = check(&bucket).unwrap_err();
            assert!(refusal.contains(complaint), "{refusal}");
        }
    }
}
