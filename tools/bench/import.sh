#!/usr/bin/env bash
# Times imports of a generated graph, of one ten times its size, and of the first with long names.
# usage: tools/bench/import.sh [BIWALK [NODES]]
set -euo pipefail
build=$(dirname "$0")/../../build
biwalk=${1:-$build/biwalk}
nodes=${2:-160000}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$build/bench_graph" "$nodes" $((20 * nodes)) >"$scratch/integers"
"$build/bench_graph" $((10 * nodes)) $((200 * nodes)) >"$scratch/ten_times"
sed 's|[0-9][0-9]*|https://example.org/people/&|g' "$scratch/integers" >"$scratch/long_names"
sync

for file in integers ten_times long_names; do
  best=0
  for _ in 1 2 3 4 5; do
    rm -rf "$scratch/store"
    start=$(date +%s%N)
    "$biwalk" import "$scratch/store" "$scratch/$file" >/dev/null
    took=$((($(date +%s%N) - start) / 1000000))
    if ((best == 0 || took < best)); then best=$took; fi
  done
  echo "$file: $(wc -l <"$scratch/$file") rows in $best ms"
done
