#!/usr/bin/env bash
# Installs Cipherloop in each way, away from the checkout, and runs `plant compare` from each: with
# cargo, from the release archive, from a wheel, and with pip from git. The last two also run the
# Python examples.
#
#   scripts/check-install.sh [programs | python]      both, if neither is named
#
# The builds share CARGO_TARGET_DIR, or else target/. PYTHON may name the interpreter, and
# CIPHERLOOP_PROFILE another cargo profile than release for the Python package.
set -euo pipefail
cd "$(dirname "$0")/.."
# Cargo would take what a clone has built for the work tree's own, so the two must be the same.
git diff --quiet HEAD || { echo "error: commit your changes first" >&2; exit 1; }
root=$PWD
commit=$(git rev-parse HEAD)
mkdir -p "${CARGO_TARGET_DIR:=target}"
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)
export CARGO_TARGET_DIR
elsewhere=$(mktemp -d)
trap 'rm -rf "$elsewhere"' EXIT
cd "$elsewhere"

# compare WAY COMMAND... runs the plant that COMMAND starts.
compare() {
  "${@:2}" compare --local --out "$1/run"
  test -s "$1/run/report.html"
}

programs() {
  cargo install --locked --git "file://$root" --rev "$commit" --root installed plant cloud keys
  mkdir unpacked
  archive=$("$root/scripts/release.sh")
  tar -xzf "$root/$archive" -C unpacked --strip-components 1
  for way in installed unpacked; do
    for program in plant cloud keys; do "$way/bin/$program" --version; done
    compare "$way" "$way/bin/plant"
  done
}

package() {
  profile="--config-settings=build-args=--profile=${CIPHERLOOP_PROFILE:-release}"
  cp -r "$root/examples" .
  for way in wheel git; do "${PYTHON:-python3}" -m venv "$way"; done
  git/bin/pip wheel --quiet --no-deps "$profile" --wheel-dir built "$root"
  wheel/bin/pip install --quiet built/cipherloop-*-abi3-*.whl
  git/bin/pip install --quiet "$profile" "git+file://$root@$commit"
  for way in wheel git; do
    # So far there is neither python-control nor SciPy.
    for program in plant cloud keys; do "$way/bin/cipherloop" "$program" --version; done
    compare "$way" "$way/bin/cipherloop" plant
    "$way/bin/pip" install --quiet --requirement examples/requirements.txt
    "$way/bin/python" examples/python_control/design.py "$way/carts.png"
    test -s "$way/carts.png"
    "$way/bin/python" examples/python_control/motor.py
  done
}

case ${1-} in
"") programs; package ;;
programs) programs ;;
python) package ;;
*) echo "usage: $0 [programs | python]" >&2; exit 2 ;;
esac
echo "installs ok"
