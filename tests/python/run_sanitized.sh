#!/usr/bin/env bash
# Runs tests in a stock Python on the modules that BUILD holds, which were built with ASan.
# usage: run_sanitized.sh PYTHON COMPILER BUILD PYTEST_ARGUMENT...
set -euo pipefail
python=$1 compiler=$2 build=$3
shift 3
cd "$(dirname "$0")"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -r ../../plugin/python/biwalk "$scratch"
cp "$build"/python/*.so "$scratch/biwalk"
# ASan must be loaded first, and must find the C++ runtime at once to follow exceptions.
runtimes=$("$compiler" -print-file-name=libasan.so):$("$compiler" -print-file-name=libstdc++.so)
# With malloc, ASan sees each Python object. Python leaves many of them unfreed at exit.
sanitized() {
  LD_PRELOAD=$runtimes PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$scratch \
    "$python" -B "$@"
}
sanitized ../../tools/python_stubs.py "$scratch"
sanitized -m pytest -q -p no:cacheprovider --capture=sys --basetemp "$scratch/tests" "$@"
