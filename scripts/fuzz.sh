#!/usr/bin/env bash
# scripts/fuzz.sh [SECONDS] [readers|protocol] fuzzes each target of that group, or of both, for
# that long, 60 by default. The file readers start from the tests' files, and the protocol's parsers
# from real conversations in every scheme. Needs cargo-fuzz; a stable toolchain is enough.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
corpus=$root/fuzz/corpus
seconds=${1:-60}

# fuzz GROUP TARGET OPTION... hands the options to libFuzzer.
fuzz() (
    cd "$root"
    # Tracing each comparison would slow the arithmetic to a few inputs a minute.
    options=(--dev --sanitizer none --no-default-features --features "$1")
    [[ $1 == protocol ]] && options+=(--no-trace-compares)
    cargo fuzz run "${options[@]}" "$2" -- \
        -max_total_time="$seconds" -entropic_scale_per_exec_time=1 "${@:3}"
)

readers() {
    local fixtures=$root/common/model-file/tests/models/fixtures target
    mkdir -p "$corpus"/{mat,numpy,text}
    cp "$fixtures"/*.mat "$corpus/mat/"
    cp "$fixtures"/*.np[yz] "$corpus/numpy/"
    printf '1.5,-2\n4,1e3\n' >"$corpus/text/plain"
    printf 'sep=;\nGain\n\n;"y\n1";y2\nu1;1,5;2\nu2;3;1.250,5\nTotal;4,5;1252,5\n' >"$corpus/text/sheet"
    printf '# den\n1\n""\n#WERT!\n0,25\n' >"$corpus/text/column"
    printf ',0,1\n0,1.5,2.0\n1,3.0,4.5\n' >"$corpus/text/pandas"
    printf "A = [1 1/3 ... more\n 2; 3 4 5]'; %% gain\n" >"$corpus/text/literal"
    for target in mat numpy text; do
        fuzz readers "$target" -rss_limit_mb=512 -timeout=5
    done
}

protocol() {
    # shellcheck source=scripts/trial.sh
    source "$root/scripts/trial.sh"
    mkdir -p "$corpus"/{frame,session,sites,transcript}
    cp "$root/tests/stored/sites-1/sites.transcript" "$corpus/sites/"
    for run in {rgsw,ckks}" "{reset,integer-observer} "bfv fir" "tfhe integer-controller"; do
        read -r scheme variant <<<"$run"
        seed=$scheme-$variant
        "$bin/cloud" --listen 127.0.0.1:0 --transcript "$seed" >"$seed.out" 2>"$seed.err" &
        address=$(announced "$seed" listening)
        "$bin/plant" dc-motor --scheme "$scheme" --variant "$variant" --steps 2 --cloud "$address" --out "$seed.run" >/dev/null
        kill $!
        wait $!
        cp "$seed" "$corpus/session/"
        # The Hello alone, where every byte counts; and the same without the transcript's wrapping.
        head -c 300 "$seed" | tee "$corpus/session/$seed-hello" "$corpus/transcript/$seed" |
            tail -c +24 >"$corpus/frame/$seed"
    done
    for target in frame transcript session sites; do
        length=4096
        [[ $target == session ]] && length=$((4 << 20))
        fuzz protocol "$target" -max_len="$length" -rss_limit_mb=2048 -timeout=60
    done
}

refuse() {
    echo "error: $*" >&2
    exit 2
}

command -v cargo-fuzz >/dev/null || refuse "cargo-fuzz is not installed"
cp "$root/Cargo.lock" "$root/fuzz/"
case ${2:-both} in
readers) readers ;;
protocol) protocol ;;
both)
    readers
    protocol
    ;;
*) refuse "there is no group \`$2\`; expected readers or protocol" ;;
esac
