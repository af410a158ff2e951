#!/usr/bin/env bash
# Times imports of a generated graph, of one ten times its size, and of the first with long names,
# shuffled, or both. The files take turns, so that a change in the machine's speed meets them all.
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
for file in integers long_names; do
  shuf --random-source="$scratch/ten_times" "$scratch/$file" >"$scratch/shuffled_$file"
done
sync

files=(integers ten_times long_names shuffled_integers shuffled_long_names)
declare -A best
for _ in 1 2 3 4 5; do
  for file in "${files[@]}"; do
    rm -rf "$scratch/store"
    cat "$scratch/$file" >/dev/null
    start=$(date +%s%N)
    "$biwalk" import "$scratch/store" "$scratch/$file" >/dev/null
    took=$((($(date +%s%N) - start) / 1000000))
    if ((took < ${best[$file]:-took + 1})); then best[$file]=$took; fi
  done
done
for file in "${files[@]}"; do
  echo "$file: $(wc -l <"$scratch/$file") rows in ${best[$file]} ms"
done
