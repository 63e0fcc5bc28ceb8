#!/usr/bin/env bash
# Two clouds on loopback behind deploy/haproxy.cfg, and a real-time plant on each, over TLS. First
# both clouds fail their health check: no loop may be cut, and a new plant must be told why. Then
# one cloud is killed: its plant must move, and the other must not notice. Three sites run all the
# while, and must stay together. Needs haproxy and jq.
set -euo pipefail
# shellcheck source=scripts/trial.sh
source "$(dirname "$0")/trial.sh"
need haproxy jq

"$bin/plant" seal power-grid lab >/dev/null
"$bin/keys" add lab plant >/dev/null
clouds=()
for n in 0 1 2 3; do
    "$bin/cloud" --listen 127.0.0.1:0 --metrics 127.0.0.1:0 --keys lab/cloud >"cloud-$n.out" 2>"cloud-$n.err" &
    clouds+=($!)
done
# HAProxy cannot pick a free port, so it inherits those that clouds 0 and 3 were given.
CIPHERLOOP_BIND=$(announced cloud-0 listening)
CIPHERLOOP_SITES_BIND=$(announced cloud-3 listening)
kill "${clouds[0]}" "${clouds[3]}"
wait "${clouds[0]}" "${clouds[3]}"
for n in 1 2; do
    address=$(announced "cloud-$n" listening)
    health=$(announced "cloud-$n" metrics)
    export "CIPHERLOOP_CLOUD_$n=$address" "CIPHERLOOP_HEALTH_$n=${health##*:}"
done
export CIPHERLOOP_BIND CIPHERLOOP_SITES_BIND
haproxy -db -f "$root/deploy/haproxy.cfg" >haproxy.err 2>&1 &
await "$bin/plant" bridge --cloud "$CIPHERLOOP_BIND" --keys lab/plant </dev/null

for site in north east south; do
    "$bin/plant" site "lab/$site" --cloud "$CIPHERLOOP_SITES_BIND" --realtime --out "$site" \
        < <(yes 0,0) >/dev/null 2>"$site.err" &
done
await has_steps north 5
grep -q "(north) runs" cloud-1.err || fail "the sites did not begin at the first cloud"

plants=()
for run in a b; do
    "$bin/plant" dc-motor --realtime --steps 500 --cloud "$CIPHERLOOP_BIND" --keys lab/plant \
        --out "$run" >/dev/null 2>"$run.err" &
    plants+=($!)
    await has_steps "$run" 25
done

logged() { (($(grep -c "$1" haproxy.err) >= $2)); }
mv lab/cloud/revoked.txt aside
await logged "^<.>Server clouds/cloud-. is DOWN" 2
if "$bin/plant" bridge --cloud "$CIPHERLOOP_BIND" --keys lab/plant --retry-for 0 </dev/null 2>new.err ||
    ! grep -q "revocation list" new.err; then
    fail "a new plant was not told why it cannot be served"
fi
mv aside lab/cloud/revoked.txt
await logged "^<.>Server clouds/cloud-. is UP" 2
if grep -q reconnecting a.err b.err; then fail "a failed health check cut a running loop"; fi

kill -KILL "${clouds[1]}"
wait "${clouds[1]}" 2>/dev/null || true
for plant in "${plants[@]}"; do wait "$plant" || fail "a plant did not recover"; done

await grep -q "going on with the cloud" north.err
for site in north east south; do
    grep -q "($site) runs" cloud-2.err || fail "site $site did not move with the others"
done

cat a.err b.err north.err
check a '.steps == 500'
check b '.steps == 500'
jq -se 'map(.reconnects) | sort == [0, 1]' {a,b}/summary.json >/dev/null || fail "not exactly one plant moved"
logged "^<.>Server clouds/cloud-1 is DOWN" 2 || fail "the health check missed the dead cloud"
echo ok
