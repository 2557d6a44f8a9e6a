#!/usr/bin/env bash
# Backups to S3 and to a volume, a schedule with retention, and restores: whole, damaged, and over adopted volumes.
# The S3 server runs on this machine, so pods must reach it at SHOAL_TEST_HOST_IP. By default that is the node's address.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly PORT=18333 VOLUME='{"volume": {"claimName": "archive", "path": "graphs"}}'
readonly SMALL='storage: {size: 1Gi}, adaptation: {mode: Disabled, interval: 1s}'
readonly RESTORED="{shards: 3, $SMALL, restore: {backup: to-s3}}"

bucket() { echo "{\"s3\": {\"url\": \"s3://backups/graphs\", \"endpoint\": \"$endpoint\", \"credentialsSecret\": \"$1\"}}"; }
keys() { k create secret generic "$1" --from-literal AWS_ACCESS_KEY_ID=test --from-literal "AWS_SECRET_ACCESS_KEY=$2"; }
backup_has() { k get graphbackup "$1" --output json | jq --exit-status ".status | $2"; }
scheduled() { k get graphbackups --selector shoalgraph.io/scheduled --output json | jq --exit-status --raw-output ".items | $1"; }

back_up() {
  k create --filename - <<<"---"$'\n'"{apiVersion: shoalgraph.io/v1alpha1, kind: GraphBackup, metadata: {name: $1}, spec: $2}"
}

# on CLUSTER COMMAND...
on() {
  local token
  token=$(k get secret "$1-tokens" --output 'jsonpath={.data.write}' | base64 --decode)
  believe "$1"
  client env "SHOAL_ENDPOINT=https://$1:7700" "SHOAL_TOKEN=$token" "${@:2}"
}

fingerprint_of() { on "$1" bash -o pipefail -c 'shoal dump | sort | sha256sum'; }

in_the_bucket() {
  client env "AWS_ENDPOINT_URL=$endpoint" AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test-secret \
    shoal backups list s3://backups/graphs | awk 'NR > 1 { print $1 }' | xargs
}

stop_storage_and_clean_up() {
  local outcome=$?
  set +e
  kill -KILL "$server"
  rm -rf "$server_folder"
  (exit "$outcome")
  clean_up
}

there_is_storage() {
  local ip=${SHOAL_TEST_HOST_IP:-$(kubectl get nodes --output 'jsonpath={.items[0].status.addresses[0].address}')}
  server_folder=$(mktemp -d) endpoint=http://$ip:$PORT
  tests/s3/server.sh "$server_folder" "$ip" "$PORT" &
  server=$!
  disown
  trap stop_storage_and_clean_up EXIT
  await test -e "$server_folder/ready"
  keys keys test-secret
  keys wrong-keys another-secret
  k create --filename - <<<'---
{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: archive},
 spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}'
}

nonsense_is_refused() {
  install_chart
  refused "either s3 or volume" back_up nowhere '{cluster: demo, destination: {}}'
  refused "either credentialsSecret or workloadIdentity" back_up keyless '{cluster: demo, destination: {s3: {url: "s3://b", region: r}}}'
  refused "at most 56" back_up "$(printf 'a%.0s' {1..57})" '{cluster: demo}'
  refused "five fields" create demo "{shards: 1, backup: {schedule: nightly, destination: $VOLUME}}"
  back_up early '{cluster: demo}'
  await backup_has early '.phase == "Pending" and (.message | contains("no GraphCluster demo"))'
  refused "cannot be changed" k patch graphbackup early --type merge --patch '{"spec": {"cluster": "other"}}'
  k delete graphbackup early
}

backups_go_to_s3_and_to_a_volume() {
  create demo "{shards: 2, $SMALL, backup: {destination: $(bucket keys)}}"
  start_client
  await has_reason demo Ready
  on demo bash -o pipefail -c 'head -n 20000 data/graph.nt >part.nt && shoal load part.nt'
  original=$(fingerprint_of demo)
  local position
  position=$(on demo shoal status --json | jq .position)
  back_up to-s3 '{cluster: demo}'
  back_up to-volume "{cluster: demo, destination: $VOLUME}"
  back_up locked-out "{cluster: demo, destination: $(bucket wrong-keys)}"
  k wait --for condition=Completed --timeout "${PATIENCE}s" graphbackup/to-s3 graphbackup/to-volume
  await status_has ".lastBackupTime != null and .quads > 10000"
  for name in to-s3 to-volume; do
    backup_has $name ".position >= $position and .quads == $(field demo .status.quads) and .bytes > 0 and .completionTime != null"
  done
  refused "cannot be added" edit '{"restore": {"backup": "to-s3"}}'
  on demo shoal query 'INSERT DATA { <urn:written> <urn:after> "the backup" }'
  edit '{"backup": {"schedule": "* * * * *", "keep": 1}}'
  await scheduled 'any(.status.phase == "Completed")'
  first_scheduled=$(scheduled 'map(.metadata.name) | min')
}

a_backup_is_restored_into_more_shards() {
  create copy "$RESTORED"
  await has_reason copy Ready
  [[ $(fingerprint_of copy) == "$original" ]] || fail "the restored graph differs"
  [[ $(field copy .status.restore.phase) == Completed ]] || fail "the status does not say that it was restored"
  on copy shoal status --json | jq --exit-status '.shards | map(.recordBytes) | length == 3 and max * 3 / add < 1.1'
  await none_left jobs --field-selector metadata.name=restore-copy
}

the_schedule_keeps_the_newest_and_leaves_others_alone() {
  await none_left graphbackups --field-selector "metadata.name=$first_scheduled"
  edit '{"backup": {"schedule": null}}'
  await scheduled 'length == 1 and all(.status.phase == "Completed")'
  local stored
  stored=$(in_the_bucket)
  [[ $stored == "$(scheduled '.[0].metadata.name') to-s3" ]] || fail "the bucket has $stored"
  await backup_has locked-out '.phase == "Failed" and (.message | contains("403"))'
  the_role_has_sufficed

  k delete graphcluster demo --cascade=foreground
  scheduled 'length == 1'
  [[ $(in_the_bucket) == "$stored" ]] || fail "backups went with their cluster"
}

a_restore_never_runs_again() {
  local changed
  on copy shoal query 'DELETE WHERE { ?s a ?class }'
  changed=$(fingerprint_of copy)
  [[ $changed != "$original" ]] || fail "the update changed nothing"
  stop_operator
  k delete graphcluster copy --cascade=foreground
  create copy "$RESTORED"
  start_operator
  await has_reason copy Ready
  [[ $(field copy .status.restore.phase) == Skipped ]] || fail "the status does not say that the restore was skipped"
  [[ $(fingerprint_of copy) == "$changed" ]] || fail "the adopted graph has changed"
  k delete graphcluster copy
}

a_damaged_backup_is_named_and_nothing_is_served() {
  k create --filename - <<END
apiVersion: v1
kind: Pod
metadata: {name: archivist}
spec:
  terminationGracePeriodSeconds: 0
  securityContext: {runAsNonRoot: true, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  volumes: [{name: archive, persistentVolumeClaim: {claimName: archive}}]
  containers:
    - name: archivist
      image: "$IMAGE"
      command: [sleep, infinity]
      workingDir: /archive
      volumeMounts: [{name: archive, mountPath: /archive}]
      securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
END
  k wait --for condition=Ready --timeout "${PATIENCE}s" pod/archivist
  local part open
  open=$(k exec archivist -- find graphs/to-volume -perm /o=rwx)
  [[ -z $open ]] || fail "other users can get at $open"
  part=$(k exec archivist -- find graphs/to-volume -name '*-quads-000001.zst')
  k exec archivist -- sh -c "cp $part whole && printf damage | dd of=$part bs=1 seek=100 conv=notrunc status=none"
  create spare "{shards: 1, $SMALL, restore: {backup: to-volume, source: $VOLUME}}"
  await has_reason spare BackupDamaged "${part##*/} does not match its checksum"
  await has_event spare Warning BackupDamaged
  refused "waits for a backup" on spare shoal query 'ASK {}'

  k exec archivist -- mv whole "$part"
  k delete job restore-spare
  await has_reason spare Ready
  [[ $(fingerprint_of spare) == "$original" ]] || fail "the graph from the mended backup differs"
  the_role_has_sufficed
}

set_up
step there_is_storage
step nonsense_is_refused
step backups_go_to_s3_and_to_a_volume
step a_backup_is_restored_into_more_shards
step the_schedule_keeps_the_newest_and_leaves_others_alone
step a_restore_never_runs_again
step a_damaged_backup_is_named_and_nothing_is_served
echo "[${SECONDS}s] passed"
