#!/usr/bin/env bash
# Times rankings beside SciPy and igraph, repeats the paper's experiment, and draws both. It uses a
# generated graph of 30M edges, or your own. The results go to build/bench/.
# usage: tools/bench/run.sh [EDGE_FILE [IMPORT_FLAG...]]
#        tools/bench/run.sh --postgres [ROWS]    measures followers of PostgreSQL instead
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
build=$root/build
out=$build/bench
# Debian's own Python is the one that sees its packages.
python=$(PATH=/usr/bin:$PATH command -v python3)

if [[ ${1-} == --postgres ]]; then
  "$root/tools/setup.sh" postgres
  cmake --build "$build" --target biwalk_cli biwalk_follow bench_graph
  exec "$python" -B "$root/tools/postgres/bench.py" "${@:2}"
fi

"$root/tools/setup.sh" bench
cmake --build "$build" --target biwalk_cli bench_graph bench_queries
rm -rf "$out/graph.biwalk"
mkdir -p "$out"
if (($# > 0)); then
  "$build/biwalk" import "$out/graph.biwalk" "$@"
else
  "$build/bench_graph" 1632803 32400000 | "$build/biwalk" import "$out/graph.biwalk" -
fi

{
  "$build/bench_queries" "$out/graph.biwalk" pairs methods delta
  OMP_NUM_THREADS=1 "$python" "$root/tools/bench/peers.py" "$build/biwalk" "$out/graph.biwalk"
} | tee "$out/results.tsv"
"$python" "$root/tools/bench/plot.py" "$out/results.tsv"
echo "The plots are $out/peers.svg, $out/methods.svg and $out/delta.svg."
