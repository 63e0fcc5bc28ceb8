#!/usr/bin/env bash
# Builds dist/cipherloop-VERSION-HOST.tar.gz: the three programs, the manual and the examples.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo build --release --locked --package plant --package cloud --package keys
built="${CARGO_TARGET_DIR:-target}/release"
name="cipherloop-$("$built/plant" --version | cut -d' ' -f2)-$(rustc -vV | sed -n 's/^host: //p')"

scripts/check-kernels.sh "$built"/{plant,cloud,keys} >&2

rm -rf "dist/$name"
mkdir -p "dist/$name/bin"
cp "$built"/{plant,cloud,keys} "dist/$name/bin"
git ls-files -z README.md 'LICENSE-*' docs examples deploy | tar --null -T - -cf - | tar -xf - -C "dist/$name"
tar -czf "dist/$name.tar.gz" -C dist "$name"
rm -r "dist/${name:?}"
echo "dist/$name.tar.gz"
