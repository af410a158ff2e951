#!/usr/bin/env bash
# Builds everything and runs the tests. Arguments go to ctest, as in: tools/test.sh -L query
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh test
cmake --build build --parallel "$(nproc)"
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
