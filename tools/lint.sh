#!/usr/bin/env bash
# Checks the format of all code and runs each language's linter and type checker.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh lint
files() { git ls-files -z -- "$@"; }
# Debian's own Python is the one that sees its packages.
python=$(PATH=/usr/bin:$PATH command -v python3)

files '*.h' '*.c' '*.cc' | xargs -0 clang-format --dry-run --Werror
files '*.sh' .ci/run | xargs -0 shellcheck
files '*.py' | xargs -0 "$python" -m black --quiet --check --diff --line-length 100
files '*.py' | xargs -0 "$python" -m flake8
files 'tools/*.py' | xargs -0 "$python" -m mypy --strict --cache-dir build/mypy
tsc --checkJs --noEmit -p tools/server
NODE_PATH=/usr/share/nodejs eslint --format unix tools/server/explorer
files '*.c' '*.cc' | xargs -0 -n 1 -P "$(nproc)" clang-tidy -p build --quiet
echo "lint: passed"
