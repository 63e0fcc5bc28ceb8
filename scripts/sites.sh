#!/usr/bin/env bash
# The three sites of power-grid and their cloud, each in a network namespace of its own, over TLS and
# in real time. Each is given only its own folder, and no site has a route to another. One site's
# link is cut and restored, and then the cloud is killed and started again. Needs root, ip and jq.
set -euo pipefail
# shellcheck source=scripts/trial.sh
source "$(dirname "$0")/trial.sh"
need ip jq
[[ $EUID -eq 0 ]] || fail "network namespaces need root"

sites=(north east south)
host() { echo "cipherloop-$1-$$"; }
made=()
trap 'clean_up; for party in "${made[@]}"; do ip netns delete "$party"; done' EXIT
for party in cloud "${sites[@]}"; do
    ip netns add "$(host "$party")"
    made+=("$(host "$party")")
done
# Site n and the cloud share the subnet 192.0.2.4n/30.
for n in "${!sites[@]}"; do
    site=${sites[n]}
    ip -n "$(host "$site")" link add wire type veth peer name "$site" netns "$(host cloud)"
    ip -n "$(host "$site")" address add "192.0.2.$((4 * n + 1))/30" dev wire
    ip -n "$(host cloud)" address add "192.0.2.$((4 * n + 2))/30" dev "$site"
    ip -n "$(host "$site")" link set wire up
    ip -n "$(host cloud)" link set "$site" up
done

"$bin/plant" seal power-grid grid >/dev/null
start_cloud() {
    ip netns exec "$(host cloud)" "$bin/cloud" --listen 0.0.0.0:7700 --keys grid/cloud >cloud.out 2>>cloud.err &
    cloud=$!
    announced cloud listening >/dev/null
}
start_cloud

# No plant answers these inputs, so the measurements are small enough for the integrators to bear.
running=()
for n in "${!sites[@]}"; do
    site=${sites[n]}
    ip netns exec "$(host "$site")" "$bin/plant" site "grid/$site" --cloud "192.0.2.$((4 * n + 2)):7700" \
        --realtime --out "$site" < <(yes 0.001,-0.001) >/dev/null 2>"$site.err" &
    running+=($!)
done

# Whether a site's last ten steps were on time. The log's columns are found by their names.
is_on_time() {
    awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == "missed_deadline") at = i; next }
        { streak = $at == 0 ? streak + 1 : 0 } END { exit streak < 10 }' "$1/steps.csv"
}
all_go_on() {
    local site
    for site in "${sites[@]}"; do
        await has_steps "$site" "$(($(wc -l 2>/dev/null <"$site/steps.csv" || echo 0) + 10))"
        await is_on_time "$site"
    done
}
all_go_on

ip -n "$(host cloud)" link set south down
await grep -q "waiting for site south" north.err
await grep -q reconnecting south.err
ip -n "$(host cloud)" link set south up
all_go_on

kill -KILL "$cloud"
wait "$cloud" 2>/dev/null || true
rm cloud.out
start_cloud
all_go_on

kill -INT "${running[@]}"
for process in "${running[@]}"; do wait "$process" || fail "a site did not end cleanly"; done
cat north.err
if grep -q "begins again" ./*.err; then fail "the controller lost its state"; fi
for site in "${sites[@]}"; do
    jq -c '{site, steps, reconnects, missed_deadlines, bytes_up, bytes_down}' "$site/summary.json"
    jq -e '.reconnects >= 2 and .missed_deadlines > 0 and .unusable_replies == 0 and .peak_input > 0' \
        "$site/summary.json" >/dev/null || fail "$site did not hold its input and resume"
done
echo ok
