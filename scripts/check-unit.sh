#!/usr/bin/env bash
# Checks deploy/cipherloop-cloud.service with systemd-analyze. Installs and starts nothing.
set -euo pipefail
# shellcheck source=scripts/trial.sh
source "$(dirname "$0")/trial.sh"
need systemd-analyze

unit=cipherloop-cloud.service
# The program must exist, and only some of systemd's complaints change its exit code.
sed "s|/usr/local/bin/cloud|\"$bin/cloud\"|" "$root/deploy/$unit" >"$unit"
systemd-analyze verify "./$unit" 2>verify.err || fail "systemd refuses the unit"
if grep -q "$unit" verify.err; then fail "systemd complains of the unit"; fi
echo ok
