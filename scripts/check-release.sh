#!/usr/bin/env bash
# Runs the released plant against today's cloud, and today's plant against the released cloud, over
# TLS, under every released scheme and variant. Needs jq.
#
# It builds the released commit in target/released, which takes some minutes the first time. Set
# CIPHERLOOP_RELEASED to a folder with that commit's programs to use those instead.
set -euo pipefail
released=${CIPHERLOOP_RELEASED:+$(cd "$CIPHERLOOP_RELEASED" && pwd)}
# shellcheck source=scripts/trial.sh
source "$(dirname "$0")/trial.sh"
need jq

if [[ -z $released ]]; then
    mkdir source
    git -C "$root" archive 4d93239 | tar -x -C source || fail "this clone lacks the released commit"
    cargo build --release --locked --manifest-path source/Cargo.toml \
        --target-dir "$root/target/released" -p plant -p cloud -p keys
    released=$root/target/released/release
fi
[[ -x $released/plant && -x $released/cloud && -x $released/keys ]] ||
    fail "$released lacks the released programs"

runs=()
for scheme in ckks bfv; do
    for variant in reencrypt reset fir integer-controller integer-observer; do
        runs+=("--scheme $scheme --variant $variant")
    done
done
runs+=(
    "--scheme ckks --variant integer-observer --poles 2,-1"
    "--scheme ckks --variant integer-scaling dc-motor"
    "--scheme ckks --variant bootstrap --refresh pipelined"
    "--scheme ckks --variant bootstrap --refresh blocking"
)
for variant in integer-controller integer-observer; do
    runs+=("--scheme tfhe --variant $variant" "--scheme tfhe --variant $variant --poles 2,-1")
done

failures=0
# try_all TITLE PLANTS CLOUDS, the last two being folders of programs. The plant's release makes the
# identities, so that each cloud also reads the other release's.
try_all() {
    local title=$1 plants=$2 clouds=$3 lab cloud address run flags
    lab=$(mktemp -d lab-XXXX)
    "$plants/keys" init "$lab" >/dev/null
    "$clouds/cloud" --listen 127.0.0.1:0 --keys "$lab/cloud" >"$lab.out" 2>"$lab.log" &
    cloud=$!
    address=$(announced "$lab" listening)
    echo "$title"
    for run in "${runs[@]}"; do
        read -ra flags <<<"$run"
        rm -rf out
        # 25 steps span two periods, and so two bootstraps.
        if "$plants/plant" run "${flags[@]}" --steps 25 --cloud "$address" --keys "$lab/plant" \
            --stall-timeout 30 --out out >/dev/null 2>plant.log &&
            jq -e '.steps == 25 and .within_tolerance and .reconnects == 0' out/summary.json >/dev/null; then
            echo "  ok      $run"
        else
            echo "  FAILED  $run"
            sed 's/^/          /' plant.log
            failures=$((failures + 1))
        fi
    done
    kill "$cloud"
    wait "$cloud" || fail "the cloud did not stop cleanly"
}

try_all "The released plant, today's cloud:" "$released" "$bin"
try_all "Today's plant, the released cloud:" "$bin" "$released"
((failures == 0)) || fail "$failures runs failed"
echo ok
