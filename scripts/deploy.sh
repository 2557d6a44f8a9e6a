#!/usr/bin/env bash
# Usage: deploy.sh KUBECONFIG CONTEXT CHART IMAGE
# Installs or upgrades CHART in that context, runs the sample cluster on IMAGE (REPOSITORY:TAG), and says how to connect.
# DEPLOY_TIMEOUT (10m) limits each wait.
set -euo pipefail
usage="usage: deploy.sh KUBECONFIG CONTEXT CHART IMAGE"
kubeconfig=${1:?$usage} context=${2:?$usage} chart=${3:?$usage} image=${4:?$usage}
source "$(dirname "$0")/packaging.sh"

OPERATOR_NAMESPACE=shoal-system SAMPLE=$root/crds/samples/demo.yaml TIMEOUT=${DEPLOY_TIMEOUT:-10m}
KUBECTL=(kubectl --kubeconfig "$kubeconfig" --context "$context")
# With these, Helm would overrule the kubeconfig.
unset "${!HELM_KUBE@}"

k() { "${KUBECTL[@]}" --namespace default "$@"; }

# give_up NAMESPACE MESSAGE
give_up() {
  "${KUBECTL[@]}" --namespace "$1" get pods >&2 || true
  "${KUBECTL[@]}" --namespace "$1" get events --field-selector type=Warning >&2 || true
  die "$2"$'\n'"To look further: $(printf '%q ' "${KUBECTL[@]}")--namespace $1 describe pods"
}

install_operator() {
  helm upgrade --install shoal "$chart" --kubeconfig "$kubeconfig" --kube-context "$context" \
    --namespace $OPERATOR_NAMESPACE --create-namespace --wait --timeout "$TIMEOUT" \
    --set-string "image.repository=${image%:*},image.tag=${image##*:}" >/dev/null ||
    give_up $OPERATOR_NAMESPACE "The operator was not installed."
  k wait --for condition=Established --timeout "$TIMEOUT" customresourcedefinition/graphclusters.shoalgraph.io >/dev/null
}

# The spec names the image, because the operator's default reaches only clusters that are healthy, and a new build
# must also replace a broken one. It makes `Ready` mean that every pod runs it. Other edits to the cluster are kept.
run_sample() {
  local existing patch=(patch --filename "$SAMPLE" --type merge --patch "{\"spec\": {\"image\": \"$image\"}}")
  existing=$(k get --filename "$SAMPLE" --ignore-not-found --output name)
  if [[ -n $existing ]]; then
    k "${patch[@]}"
  else
    k "${patch[@]}" --local --output yaml | k apply --filename -
  fi
  k wait --for condition=Ready --timeout "$TIMEOUT" --filename "$SAMPLE" >/dev/null ||
    give_up default "The cluster is not ready: $(k get --filename "$SAMPLE" \
      --output 'jsonpath={.status.conditions[?(@.type=="Ready")].message}')"
}

say_how_to_connect() {
  local kubectl
  kubectl="$(printf '%q ' "${KUBECTL[@]}")--namespace default"
  cat <<END

The cluster demo is ready. To connect, keep this running:

  $kubectl port-forward service/demo 7700

The console is then at http://127.0.0.1:7700/, and asks for a token. In another terminal:

  export SHOAL_TOKEN=\$($kubectl get secret demo-tokens -o 'jsonpath={.data.write}' | base64 -d)
  echo "\$SHOAL_TOKEN"
  shoal status

Inside Kubernetes, clients use https://demo.default:7700, and trust ca.crt of the ConfigMap demo-ca.
END
}

[[ $image =~ :[^/]+$ ]] || die "Give the image as REPOSITORY:TAG, not $image."
"${KUBECTL[@]}" --request-timeout 30s get --raw /readyz >/dev/null ||
  die "The context $context in $kubeconfig does not answer. Start its cluster, or delete it and try again."
echo "== Installing the operator in the namespace $OPERATOR_NAMESPACE"
install_operator
echo "== Waiting for the cluster demo to run $image"
run_sample
say_how_to_connect
