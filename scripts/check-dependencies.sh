#!/usr/bin/env bash
# Checks the licence of every crate in Cargo.lock, and then the RustSec advisories against them.
# Needs jq. The advisories need cargo-audit, which fetches their database over the network.
#
#   scripts/check-dependencies.sh [licences | advisories]      both, if neither is named
set -euo pipefail
cd "$(dirname "$0")/.."

allowed=(Apache-2.0 "Apache-2.0 WITH LLVM-exception" BSD-2-Clause BSD-3-Clause BSD-3-Clause-Clear
    ISC MIT Unicode-3.0 Zlib)
# bincode 1.3.3 is unmaintained; common/protocol/src/frame.rs says why it stays.
accepted=RUSTSEC-2025-0141

fail() {
    echo "error: $*" >&2
    exit 1
}

# Each part between two ANDs must offer an allowed licence. That is never laxer than SPDX's rule.
licences() {
    local refused
    refused=$(cargo metadata --locked --all-features --format-version 1 | jq -r '
        def offers_allowed: any(splits(" OR |/"); IN($ARGS.positional[]));
        .packages[]
        | select(.license // "none" | gsub("[()]"; "") | all(splits(" AND "); offers_allowed) | not)
        | "  \(.name) \(.version): \(.license // "no licence named")"' --args "${allowed[@]}")
    [[ -z $refused ]] || fail "replace these crates, or allow their licences in $0:"$'\n'"$refused"
    echo "licences ok"
}

advisories() {
    command -v cargo-audit >/dev/null ||
        fail "the advisories were not checked; run \`cargo install --locked cargo-audit\`"
    cargo audit --deny warnings --ignore "$accepted"
    echo "advisories ok"
}

case ${1-} in
"") licences; advisories ;;
licences) licences ;;
advisories) advisories ;;
*) fail "usage: $0 [licences | advisories]" ;;
esac
