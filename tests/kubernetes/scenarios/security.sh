#!/usr/bin/env bash
# Every port refuses strangers, credentials change under load, and the NetworkPolicies fit what the pods do.
readonly CLUSTER=demo
# shellcheck source=tests/kubernetes/harness.sh
source "$(dirname "$0")/../harness.sh"

readonly INTERNAL=demo-internal-tls SHARDS=(demo-shard-{0,1}-0) EXPIRY=shoal_certificate_expiry_timestamp_seconds
readonly INSERT='INSERT DATA { <urn:test:hidden> <urn:test:is> "hidden" }'

host() { echo "$1.demo-pods.$NAMESPACE.svc"; }
as() { client env "SHOAL_TOKEN=$1" "${@:2}"; }
secret() { k get secret "$1" --output json | jq --raw-output --arg key "$2" '.data[$key] | @base64d'; }
give() { k exec --stdin client -- tee "$1" >/dev/null; }
in_client() { client bash -o pipefail -c "$@"; }
incarnations() {
  k get pods --selector "$PODS" --output 'jsonpath={.items[*].metadata.uid} {.items[*].status..restartCount}'
}

# A kubelet updates mounted Secrets when it next looks at a pod, which a change to the pod brings forward.
nudge() { k annotate pods --selector "$PODS" --overwrite "test/nudged=$RANDOM" >/dev/null; }
soon() { "$@" || { nudge; false; }; }

# A certificate that names neither the Service nor a pod.
set_public_certificate() {
  client openssl req -x509 -newkey rsa:2048 -nodes -days "$1" -subj /CN=graph.example.org \
    -addext subjectAltName=DNS:graph.example.org -keyout public.key -out public.crt 2>/dev/null
  in_client 'cat public.crt >>believed.crt'
  k create secret generic public --from-file tls.crt=<(client cat public.crt) --from-file tls.key=<(client cat public.key) \
    --dry-run=client --output yaml | k apply --server-side --filename -
}

# open_path POD PATH: over TLS, without a token.
open_path() {
  # shellcheck disable=SC2016 # the pod's shell expands them
  in_client 'printf "GET %s HTTP/1.0\r\n\r\n" "$1" | openssl s_client -quiet -connect "$0:7700" 2>/dev/null' "$(host "$1")" "$2"
}

# ping_log OPTION...: of redis-cli.
ping_log() { client redis-cli -e -h "$(host demo-log-0)" "$@" ping; }

# greets_in_grpc OPTION...: of openssl. The greeting is HTTP/2's first frame, which only a member gets.
greets_in_grpc() {
  # shellcheck disable=SC2016 # the pod's shell expands them
  in_client '(($(timeout 2 openssl s_client -quiet -connect "$0:7701" "$@" </dev/null 2>/dev/null | wc -c) > 0))' \
    "$(host demo-shard-0-0)" "$@"
}

# shows POD PORT FILE: the pod shows the certificate in the client's FILE.
shows() {
  # shellcheck disable=SC2016 # the pod's shell expands them
  client bash -c 'openssl s_client -connect "$0" </dev/null 2>/dev/null | openssl x509 | cmp - "$1"' "$(host "$1"):$2" "$3"
}

take_identity() {
  local key
  for key in ca.crt tls.crt tls.key; do secret "$INTERNAL" "$key" | sed '/^$/d' | give "$key"; done
}

a_missing_or_malformed_secret_is_a_condition() {
  install_chart
  k create --filename - <<<'---
{apiVersion: networking.k8s.io/v1, kind: NetworkPolicy, metadata: {name: deny},
 spec: {podSelector: {}, policyTypes: [Ingress, Egress]}}'
  create demo '{shards: 2, storage: {size: 1Gi}, adaptation: {interval: 1s},
    securityContext: {runAsNonRoot: true, runAsUser: 1000770000, seccompProfile: {type: RuntimeDefault}, fsGroup: 1000770000},
    security: {tokensSecret: own, tlsSecret: public, allowedClients: [{podSelector: {matchLabels: {role: client}}}]}}'
  start_client
  k label pod client role=client
  await has_reason demo SecretMissing "Secret own"
  k create secret generic own --from-literal read=only-this
  await has_reason demo SecretInvalid "no token under \`write\`"
  edit '{"security": {"tokensSecret": null}}'
  await has_reason demo SecretMissing "Secret public"
  none_left statefulsets --selector "$PODS" || fail "pods were started without their Secrets"
  set_public_certificate 30
  await_ready
  client shoal load data/graph.nt
  client shoal query "$INSERT"
}

http_needs_tls_and_a_token() {
  refused "401" as "" shoal dump
  refused "401" as guess shoal status
  refused "403" as "$(token read)" shoal query "$INSERT"
  as "$(token read)" shoal query 'ASK {}' >/dev/null
  refused "allowPlainHttp" client shoal status --endpoint http://demo:7700
  refused "SHOAL_CA_FILE" client env SHOAL_CA_FILE= shoal status
  local path reply
  for path in / /healthz /readyz /metrics; do
    reply=$(open_path demo-shard-0-0 "$path")
    [[ $reply == *" 200 OK"* && $reply != *hidden* && $reply != *niversity* ]] || fail "$path gave: $reply"
  done
}

grpc_and_the_log_need_the_clusters_certificate() {
  take_identity
  ping_log --tls --cacert ca.crt --cert tls.crt --key tls.key
  refused "" ping_log
  refused "" ping_log --tls --cacert ca.crt
  refused "" ping_log --tls --cacert ca.crt --cert public.crt --key public.key
  greets_in_grpc -cert tls.crt -key tls.key || fail "gRPC does not greet a member"
  refused "" greets_in_grpc
  refused "" greets_in_grpc -cert public.crt -key public.key
  refused "No such file" k exec demo-shard-0-0 --container shard -- cat /etc/shoal/identity/ca.key
}

has_new_certificate() { [[ $(secret "${2:-$INTERNAL}" tls.crt) != "$1" ]]; }
takes() { as "$2" shoal plans --endpoint "https://$(host "$1"):7700"; }
refuses() { [[ $(takes "$@" 2>&1) == *401* ]]; }
expires_within_a_day() {
  (($(open_path "$1" /metrics | sed -n "s/^$EXPIRY{certificate=\"internal\"} //p") < EPOCHSECONDS + 86400))
}

credentials_change_under_load_without_a_restart() {
  local before old_certificate old_read pod writer stored
  before=$(incarnations) old_certificate=$(secret "$INTERNAL" tls.crt) old_read=$(token read)
  old_secrets=("$old_read" "$(secret "$INTERNAL" tls.key | sed -n 2p)")
  start_load 0
  # shellcheck disable=SC2016 # the pod's shell expands it
  in_client 'n=0; until [[ -e stop-load ]]; do
    shoal query "INSERT DATA { GRAPH <urn:written> { <urn:w/$n> <urn:is> $n } }" >/dev/null || exit
    echo $((++n)) >acknowledged
  done' &
  writer=$!

  k patch secret demo-tokens --type json --patch '[{"op": "remove", "path": "/data/read"}]'
  edit '{"security": {"certificateLifetime": "2h"}}'
  set_public_certificate 60
  await has_new_certificate "$old_certificate"
  take_identity
  await soon shows demo-log-0 6379 tls.crt
  for pod in "${SHARDS[@]}"; do
    await soon shows "$pod" 7701 tls.crt
    await soon shows "$pod" 7700 public.crt
    await soon takes "$pod" "$(token read)"
    refuses "$pod" "$old_read" || fail "$pod still takes the former read token"
    expires_within_a_day "$pod" || fail "$pod does not report the new certificate's expiry"
  done

  stop_load
  wait "$writer" || fail "a write failed"
  stored=$(in_client 'shoal dump | grep -c "<urn:written>"')
  ((stored == $(client cat acknowledged))) || fail "$stored writes are there, which is not all that were acknowledged"
  [[ $(incarnations) == "$before" ]] || fail "a pod was restarted"
}

# The open connections between pods, as {from, to, port}. The lower port is the one that listens.
connections() {
  local pod
  # A socket for both families lists its IPv4 connections in tcp6, behind a prefix.
  for pod in $(k get pods --output name); do
    k exec "$pod" -- sed 's/ 0000000000000000FFFF0000/ /g' /proc/net/tcp /proc/net/tcp6 2>/dev/null
  done | jq --raw-input --null-input '
    def number: explode | reduce .[] as $digit (0; . * 16 + $digit - (if $digit > 64 then 55 else 48 end));
    def place: {address: [.[6:8], .[4:6], .[2:4], .[0:2] | number | tostring] | join("."), port: .[9:] | number};
    [inputs | [splits(" +") | select(. != "")] | select(.[3] == "01") | .[1:3] | map(place) | sort_by(.port)
      | {from: .[1].address, to: .[0].address, port: .[0].port}] | unique'
}

# Reads connections, and adds the pods' names and whether the policies let each out and in.
judge() {
  jq --compact-output --argjson pods "$(k get pods --output json)" --argjson policies "$(k get networkpolicies --output json)" '
    def pod($address): first($pods.items[] | select(.status.podIP == $address) | .metadata) // null;
    def selects($labels): all(.matchLabels // {} | to_entries[]; $labels[.key] == .value);
    def allows($own; $rules; $side; $other; $port): $own == null or any(
      $policies.items[].spec | select(.podSelector | selects($own.labels)) | .[$rules][]?;
      (.ports == null or any(.ports[]; .protocol == "TCP" and .port == $port)) and
      (.[$side] == null or any(.[$side][]; $other != null and (.podSelector | selects($other.labels)) and
        (.namespaceSelector | selects({"kubernetes.io/metadata.name": $other.namespace})))));
    .[] | pod(.from) as $from | pod(.to) as $to | {
      from: ($from.name // .from), to: ($to.name // .to), port,
      leaves: allows($from; "egress"; "to"; $to; .port), arrives: allows($to; "ingress"; "from"; $from; .port)}'
}

address() { k get pod "$1" --output 'jsonpath={.status.podIP}'; }

the_policies_allow_the_connections_that_are_seen_and_few_others() {
  local seen others
  seen=$(connections | judge)
  echo "$seen"
  # The client's own egress is its owner's business, and a kubelet's probes are always let in.
  jq --slurp --exit-status 'map(select(.from | test("^(demo|shoal)-"))) | all(.leaves and .arrives) and
    any(.from == "demo-shard-0-0" and .to == "demo-shard-1-0" and .port == 7701) and
    any(.from == "demo-shard-1-0" and .to == "demo-log-0" and .port == 6379) and
    any((.from | startswith("shoal-operator")) and .to == "demo-shard-0-0" and .port == 7701)' <<<"$seen" ||
    fail "a connection is not allowed, or one that must exist was not seen"
  others=$(jq --null-input --arg client "$(address client)" --arg shard "$(address demo-shard-0-0)" --arg log "$(address demo-log-0)" '
    [[$client, $shard, 7700], [$client, $shard, 7701], [$client, $log, 6379], [$log, $shard, 7700],
     [$shard, "elsewhere", 53], [$shard, "elsewhere", 443], [$log, "elsewhere", 53]]
    | map({from: .[0], to: .[1], port: .[2]})' | judge)
  jq --slurp --exit-status '(.[:4] | map(.arrives)) + (.[4:] | map(.leaves)) == [true, false, false, false, true, false, false]' \
    <<<"$others" || fail "the policies judge wrongly: $others"
}

no_secret_is_shown() {
  local shown pod text
  shown=$(
    k get graphclusters,graphplans,statefulsets,pods,events,configmaps --output yaml
    k logs --selector app.kubernetes.io/name --all-containers --tail -1
    for pod in demo-log-0 "${SHARDS[@]}"; do k exec "$pod" -- bash -c 'cat /proc/[0-9]*/{cmdline,environ} | tr "\0" " "' 2>/dev/null; done
    client shoal status --json
  )
  [[ $shown == *"--identity="* && $shown == *"read new credentials"* ]] || fail "arguments or logs were not collected"
  [[ $shown == *"name: demo-ca"* ]] || fail "the ConfigMap was not collected"
  for text in "${old_secrets[@]}" "$(token read)" "$(token write)" "$(secret "$INTERNAL" tls.key | sed -n 2p)" \
    "$(secret "$INTERNAL" ca.key | sed -n 2p)" "$(secret public tls.key | sed -n 2p)" "PRIVATE KEY"; do
    [[ $shown != *"$text"* ]] || fail "a secret is shown in an object, a log or a command line"
  done
  the_role_has_sufficed
  refused no k auth can-i list secrets --as "system:serviceaccount:$NAMESPACE:shoal-operator"
}

a_new_operator_writes_nothing_and_reaches_the_shards() {
  local log
  stop_operator
  start_operator
  edit '{"adaptation": {"mode": "Disabled"}}'
  await_ready
  client shoal query 'DROP GRAPH <urn:written>'
  await status_has ".quads == $(in_client 'shoal dump | wc -l')"
  log=$(operator_log)
  [[ $log != *applied* ]] || fail "something was written although nothing had changed: $log"
}

jobs_reach_a_cluster_whose_certificate_does_not_name_it() {
  k create --filename - <<<'---
{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: backups},
 spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
---
{apiVersion: shoalgraph.io/v1alpha1, kind: GraphBackup, metadata: {name: over-tls},
 spec: {cluster: demo, destination: {volume: {claimName: backups}}}}'
  k wait --for 'jsonpath={.status.phase}=Completed' --timeout "${PATIENCE}s" graphbackup/over-tls
  k create secret generic copys --from-literal read=r-1 --from-literal write=$'w-1\nw-2\n'
  create copy '{shards: 1, storage: {size: 1Gi}, security: {tlsSecret: public, tokensSecret: copys},
    restore: {backup: over-tls}}'
  await has_reason copy Ready
  refused 401 client shoal status --endpoint https://copy:7700
  [[ $(as w-2 bash -o pipefail -c 'shoal dump --endpoint https://copy:7700 | sort | sha256sum') == "$(fingerprint)" ]] ||
    fail "the restored graph differs"
}

own_shows_the_renewed_certificate() {
  k annotate pod own-shard-0-0 --overwrite "test/nudged=$RANDOM"
  client bash -c 'openssl s_client -connect own:7700 </dev/null 2>/dev/null | openssl x509 | cmp - renewed.crt'
}

the_operators_certificate_is_renewed_and_opens_no_other_port() {
  create own '{shards: 1, storage: {size: 1Gi}}'
  await has_reason own Ready
  k get configmap own-ca --output 'jsonpath={.data.ca\.crt}' | give own.crt
  local first
  first=$(secret own-serving-tls tls.crt)
  k patch graphcluster own --type merge --patch '{"spec": {"security": {"certificateLifetime": "100h"}}}'
  await has_new_certificate "$first" own-serving-tls
  secret own-serving-tls tls.crt | sed '/^$/d' | give renewed.crt
  secret own-serving-tls tls.key | give renewed.key
  await own_shows_the_renewed_certificate
  [[ $(client env SHOAL_CA_FILE=own.crt shoal status --endpoint https://own:7700 2>&1) == *401* ]] ||
    fail "a client that trusts the first authority cannot connect"
  k create --filename - <<<'---
{apiVersion: shoalgraph.io/v1alpha1, kind: GraphBackup, metadata: {name: renewed},
 spec: {cluster: own, destination: {volume: {claimName: backups}}}}'
  k wait --for 'jsonpath={.status.phase}=Completed' --timeout "${PATIENCE}s" graphbackup/renewed

  local key ping=(client redis-cli -e -h "own-log-0.own-pods.$NAMESPACE.svc" --tls --cacert member-ca.crt)
  for key in ca.crt tls.crt tls.key; do secret own-internal-tls "$key" | give "member-$key"; done
  "${ping[@]}" --cert member-tls.crt --key member-tls.key ping
  refused "" "${ping[@]}" --cert renewed.crt --key renewed.key ping
}

one_clusters_certificate_does_not_open_another() {
  secret copy-internal-tls tls.crt | give other.crt
  secret copy-internal-tls tls.key | give other.key
  greets_in_grpc -cert tls.crt -key tls.key || fail "gRPC does not greet a member"
  refused "" greets_in_grpc -cert other.crt -key other.key
  refused "" ping_log --tls --cacert ca.crt --cert other.crt --key other.key
}

set_up
step a_missing_or_malformed_secret_is_a_condition
step http_needs_tls_and_a_token
step grpc_and_the_log_need_the_clusters_certificate
step credentials_change_under_load_without_a_restart
step the_policies_allow_the_connections_that_are_seen_and_few_others
step no_secret_is_shown
step a_new_operator_writes_nothing_and_reaches_the_shards
step jobs_reach_a_cluster_whose_certificate_does_not_name_it
step one_clusters_certificate_does_not_open_another
step the_operators_certificate_is_renewed_and_opens_no_other_port
echo "[${SECONDS}s] passed"
