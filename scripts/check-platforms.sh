#!/usr/bin/env bash
# scripts/check-platforms.sh [arm] [windows] builds the programs for other platforms, and runs them
# under emulation against this host's, under ckks and rgsw, with TLS.
#
# It needs these Debian packages: jq, rustc-web, cargo-web and rust-web-src, which build the standard
# library for any target; for arm, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user; for
# windows, gcc-mingw-w64-x86-64 and wine.
set -euo pipefail
# shellcheck source=scripts/trial.sh
source "$(dirname "$0")/trial.sh"
need jq /usr/bin/cargo
built=${CARGO_TARGET_DIR:-$root/target}/platforms

# Emulation says nothing about speed, so the build is only lightly optimised.
build() {
    (cd "$root" && RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo build -Zbuild-std --release --locked \
        --config profile.release.opt-level=1 --config profile.release.package.tfhe.opt-level=0 \
        --target "$1" --target-dir "$built" -p plant -p cloud -p keys)
}

prepare_arm() {
    need aarch64-linux-gnu-gcc qemu-aarch64
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc build aarch64-unknown-linux-gnu
    emulator=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
    programs=$built/aarch64-unknown-linux-gnu/release suffix=
}

prepare_windows() {
    need x86_64-w64-mingw32-gcc wine
    build x86_64-pc-windows-gnu
    emulator=(wine)
    programs=$work/windows-programs suffix=.exe
    mkdir "$programs"
    cp "$built"/x86_64-pc-windows-gnu/release/{plant,cloud,keys}.exe "$programs"
    # Rust takes its randomness from a library that Windows has and Wine 8 lacks.
    x86_64-w64-mingw32-gcc -shared -o "$programs/bcryptprimitives.dll" -x c - -ladvapi32 <<'C'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
C
    export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml="
    trap 'wineserver --kill || true; clean_up' EXIT
}

# there PROGRAM ARGUMENT... runs one of the other platform's programs.
there() {
    "${emulator[@]}" "$programs/$1$suffix" "${@:2}"
}

try() {
    local platform=$1 address scheme
    there keys init "$platform" >/dev/null
    there keys add "$platform" spare >/dev/null
    there keys revoke "$platform" spare >/dev/null

    "$bin/cloud" --listen 127.0.0.1:0 --keys "$platform/cloud" >"$platform-here.out" 2>"$platform-here.err" &
    address=$(announced "$platform-here" listening)
    for scheme in ckks rgsw; do
        echo "A plant on $platform, $scheme:"
        there plant --scheme "$scheme" --steps 1200 --stall-timeout 30 --cloud "$address" \
            --keys "$platform/plant" --out "$platform-$scheme" >/dev/null
        check "$platform-$scheme" '.steps == 1200 and .reconnects == 0'
    done
    echo "A bridge on $platform:"
    printf '0,1\r\n0.5,-1\r\n' | there plant bridge --scheme rgsw --stall-timeout 30 --cloud "$address" \
        --keys "$platform/plant" --out "$platform-bridge" 2>"$platform-bridge.err"
    check "$platform-bridge" '.steps == 2'

    # The cloud there begins with a transcript that a crash has cut short.
    printf 'CLOPTRAN\1\0\1\0' >"$platform.bin"
    "${emulator[@]}" "$programs/cloud$suffix" --listen 127.0.0.1:0 --keys "$platform/cloud" \
        --transcript "$platform.bin" >"$platform-there.out" 2>"$platform-there.err" &
    address=$(announced "$platform-there" listening | tr -d '\r')
    for scheme in ckks rgsw; do
        echo "A cloud on $platform, $scheme:"
        "$bin/plant" --scheme "$scheme" --steps 50 --stall-timeout 30 --cloud "$address" \
            --keys "$platform/plant" --save-key "$platform.key" --out "$platform-$scheme" >/dev/null
        check "$platform-$scheme" '.steps == 50 and .reconnects == 0'
    done
    there keys decrypt "$platform.bin" --key "$platform.key" --json |
        jq -e '[.connections[] | .true_key] == [true, true]' >/dev/null || fail "the transcript does not open"
}

(($# > 0)) || set -- arm windows
for platform; do
    [[ $platform == arm || $platform == windows ]] || fail "no platform is named $platform; give arm or windows"
    "prepare_$platform"
    try "$platform"
done
echo ok
