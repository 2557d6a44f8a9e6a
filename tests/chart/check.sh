#!/usr/bin/env bash
# Checks the chart, its alerts and its Argo CD health checks, without a cluster.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=tests/chart/tools.sh
source tests/chart/tools.sh

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
readonly EVERYTHING=(--values tests/chart/every-value.yaml)

fail() { echo "FAILED: $*" >&2; exit 1; }

# holds FILTER OPTION...: the jq filter is true of what the chart renders.
holds() {
  render "${@:2}" | jq --exit-status "def all_of(\$kind): map(select(.kind == \$kind)); $1" >/dev/null ||
    fail "with (${*:2}), this does not hold: $1"
}

it_lints_and_renders_the_same_each_time() {
  helm lint --quiet --strict charts/shoal
  helm lint --quiet --strict charts/shoal "${EVERYTHING[@]}"
  [[ $(render "${EVERYTHING[@]}") == "$(render "${EVERYTHING[@]}" --is-upgrade)" ]] || fail "two renderings differ"
  if grep -rnE '\blookup\b|helm\.sh/hook' charts/shoal/templates; then fail "the chart has a hook or a lookup"; fi
}

it_is_packaged_at_the_version_of_the_crates() (
  # shellcheck source=scripts/packaging.sh
  source scripts/packaging.sh
  package_chart "$scratch"
  [[ $(helm template shoal "$scratch/shoal-$version.tgz") == "$(helm template shoal charts/shoal)" ]] ||
    fail "the package renders differently"
  [[ $(tar -tzf "$scratch/shoal-$version.tgz") != *samples* ]] || fail "the package has the sample clusters"
  holds "all_of(\"Deployment\")[0].spec.template.spec.containers[0].image == \"localhost/shoal:$version\""
)

the_definitions_outlive_the_release() {
  holds 'all_of("CustomResourceDefinition") | length > 1 and all(.metadata.annotations |
    .["helm.sh/resource-policy"] == "keep" and .["argocd.argoproj.io/sync-options"] == "Delete=false,Prune=false")'
  holds 'all_of("CustomResourceDefinition") == []' --set installDefinitions=false
}

mistaken_values_are_refused_by_name() {
  local mistake name output
  for mistake in replica=2 replicas=-1 image.repository= 'watchNamespaces={Team_A}' 'watchNamespaces={a,a}' \
    watchNamespaces=a log.format=xml resources.limit.cpu=1 commonLabels.team=1 'podLabels.app\.kubernetes\.io/name=x' \
    'networkPolicy.apiServerPorts={0}' monitoring.podMonitor.enabled=perhaps monitoring.podMonitor.interval=30 \
    monitoring.alerts.backupMaxAgeHours=0 'monitoring.alerts.disabled={Nonesuch}' monitoring.dashbord.enabled=true; do
    if output=$(render --set "$mistake" 2>&1); then fail "$mistake was accepted"; fi
    name=${mistake%%=*}
    [[ $output == *"${name##*.}"* || $output == *"$(cut -d. -f2 <<<"$name")"* ]] || fail "$mistake gave: $output"
  done
}

a_list_of_namespaces_gets_roles_only() {
  holds 'all_of("ClusterRole") | length == 1'
  holds 'all_of("ClusterRole") + all_of("ClusterRoleBinding") == [] and
    (all_of("RoleBinding") | map(.metadata.namespace) | sort == ["123", "own", "team"])' "${EVERYTHING[@]}" --namespace own
}

values_reach_the_operators_pods() {
  holds 'all_of("Deployment")[0].spec.template.spec | .securityContext.runAsNonRoot and ([.. | .runAsUser? | values] == [])'
  holds 'all_of("Deployment")[0].spec.template | .metadata.labels.tier == "control" and (.spec |
    .priorityClassName == "high" and (.affinity | keys == ["nodeAffinity"]) and .nodeSelector.pool == "system" and
    ([.tolerations, .topologySpreadConstraints, .imagePullSecrets] | all(length == 1)) and
    any(.containers[0].args[]; . == "--namespaces=team,123"))' "${EVERYTHING[@]}"
  holds 'map(select(.kind != "CustomResourceDefinition")) | all(.metadata.labels.team == "data")' "${EVERYTHING[@]}"
  holds 'all_of("PodDisruptionBudget") == []'
  holds 'all_of("PodDisruptionBudget") | length == 1' "${EVERYTHING[@]}"
}

monitoring_is_made_only_where_it_is_defined() {
  local made='map(select(.apiVersion == "monitoring.coreos.com/v1")) | length'
  holds "$made == 3"
  holds "$made == 0" --set monitoring.podMonitor.enabled=false,monitoring.alerts.enabled=false
  [[ $(helm template shoal charts/shoal) != *monitoring.coreos.com* ]] || fail "it needs the Prometheus Operator"
  [[ $(helm template shoal charts/shoal "${EVERYTHING[@]}") == *"kind: PodMonitor"* ]] || fail "true is not obeyed"
  holds 'all_of("ConfigMap")[0] | .metadata.labels.grafana_dashboard == "1" and
    (.data["shoal.json"] | fromjson | .panels | length > 0 and length == (map(.id) | unique | length))'
  holds 'all_of("PrometheusRule")[0].spec.groups[0].rules | all(.alert != "ShoalOperatorDown") and
    any(.expr | contains("> 170 * 3600"))' "${EVERYTHING[@]}"
}

each_alert_fires_and_stays_silent_when_it_should() {
  local untested
  render | jq '.[] | select(.kind == "PrometheusRule").spec' >"$scratch/rules.yaml"
  cp tests/chart/alerts.yaml "$scratch"
  promtool test rules "$scratch/alerts.yaml"
  untested=$(yq --output-format json tests/chart/alerts.yaml | jq --raw-output --slurpfile spec "$scratch/rules.yaml" '
    [.tests[].alert_rule_test[]] | ($spec[0].groups[].rules[].alert) as $alert |
    map(select(.alertname == $alert) | .exp_alerts | length > 0) | select(unique != [false, true]) | $alert')
  [[ -z $untested ]] || fail "these alerts lack a case that fires, or one that does not: $untested"
}

argo_cd_judges_each_kind() {
  local expected kind status found
  while read -r expected kind status; do
    found=$(argo_health <<<"{kind: $kind, metadata: {generation: 2}, status: $status}")
    [[ $found == "$expected" ]] || fail "a $kind with $status is $found, not $expected"
  done <<'END'
Progressing GraphCluster null
Progressing GraphCluster {observedGeneration: 2}
Progressing GraphCluster {observedGeneration: 1, conditions: [{type: Ready, status: "True", reason: Ready}]}
Healthy GraphCluster {observedGeneration: 2, conditions: [{type: Other, status: "False"}, {type: Ready, status: "True"}]}
Progressing GraphCluster {observedGeneration: 2, conditions: [{type: Ready, status: "False", reason: Starting}]}
Progressing GraphCluster {observedGeneration: 2, conditions: [{type: Ready, status: "False", reason: Updating}]}
Progressing GraphCluster {observedGeneration: 2, conditions: [{type: Ready, status: "False", reason: Scaling}]}
Progressing GraphCluster {observedGeneration: 2, conditions: [{type: Ready, status: "False", reason: Restoring}]}
Suspended GraphCluster {observedGeneration: 2, conditions: [{type: Ready, status: "False", reason: Paused}]}
Degraded GraphCluster {observedGeneration: 2, conditions: [{type: Ready, status: "False", reason: InvalidSpec}]}
Progressing GraphBackup null
Progressing GraphBackup {phase: Running}
Healthy GraphBackup {phase: Completed}
Degraded GraphBackup {phase: Failed, message: the bucket is gone}
Progressing GraphPlan null
Suspended GraphPlan {state: Proposed}
Progressing GraphPlan {state: Applying}
Healthy GraphPlan {state: Reverted}
Degraded GraphPlan {state: Failed}
END
}

for check in it_lints_and_renders_the_same_each_time it_is_packaged_at_the_version_of_the_crates \
  the_definitions_outlive_the_release mistaken_values_are_refused_by_name a_list_of_namespaces_gets_roles_only \
  values_reach_the_operators_pods monitoring_is_made_only_where_it_is_defined \
  each_alert_fires_and_stays_silent_when_it_should argo_cd_judges_each_kind; do
  echo "${check//_/ }"
  "$check"
done
