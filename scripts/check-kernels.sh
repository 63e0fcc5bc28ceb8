#!/usr/bin/env bash
# Looks in built programs for the mark of a compiler fault that makes arithmetic silently wrong.
#
#   scripts/check-kernels.sh target/release/{plant,cloud,keys}
#
# Under AVX-512, Rust 1.95 can take a sign mask with a `movmsk` instruction, which cannot name the
# upper sixteen registers and so reads the wrong one (llvm/llvm-project#191304). No AVX-512 kernel,
# ours or a library's, needs that instruction, so any function that has it is a suspect. A function
# counts as a kernel by its name (V4, Ifma, avx512), or by holding any AVX-512 instruction.
#
# Exits with 0 if there is no suspect, 1 if there is one, and 2 if a program cannot be checked.
set -euo pipefail

give_up() {
  echo "error: $1" >&2
  exit 2
}

[ $# -gt 0 ] || give_up "name the programs to check, such as target/release/cloud"
command -v objdump >/dev/null || give_up "objdump is missing; install binutils"

status=0
for program in "$@"; do
  header=$(LC_ALL=C objdump -f -- "$program") || give_up "$program is not a program"
  if [[ $header != *x86[-_]64* ]]; then
    echo "$program: not for x86-64, so it has no AVX-512"
    continue
  fi
  # Every AVX-512 instruction on vectors starts with the byte 62.
  report=$(objdump -d -C --insn-width=15 -- "$program" | awk '
    function close_function() {
      kernels += wide
      if (wide && masks) print name
    }
    /^[0-9a-f]+ <.*>:$/ {
      close_function()
      name = $0; masks = 0
      wide = tolower(name) ~ /::v4|ifma|avx512/
      named += wide
    }
    /^ *[0-9a-f]+:[ \t]+62 / { wide = 1 }
    /[ \t]v?p?movmsk/ { masks = 1 }
    END { close_function(); print named ? kernels : 0 }
  ') || give_up "objdump cannot read $program"
  kernels=$(tail -n 1 <<<"$report")
  suspects=$(sed '$d' <<<"$report")
  [ "$kernels" -gt 0 ] || give_up "$program names no AVX-512 kernel; check it before it is stripped"
  if [ -n "$suspects" ]; then
    printf 'error: %s may be miscompiled in\n%s\n' "$program" "$suspects" >&2
    echo "Build it with another version of Rust, or see \`vectorised\` in lattice." >&2
    status=1
  else
    echo "$program: none of $kernels AVX-512 functions is a suspect"
  fi
done
exit "$status"
