#!/usr/bin/env bash
# Checks the format of all code and its includes, and runs each language's linter and type checker.
set -euo pipefail
cd "$(dirname "$0")/.."

tools/setup.sh lint
files() { git ls-files -z -- "$@"; }
# Debian's own Python is the one that sees its packages.
python=$(PATH=/usr/bin:$PATH command -v python3)

files '*.h' '*.c' '*.cc' | xargs -0 clang-format --dry-run --Werror
files '*.h' '*.c' '*.cc' | xargs -0 "$python" tools/check_includes.py
files '*.sh' .ci/run | xargs -0 shellcheck
files '*.py' '*.pyi' | xargs -0 "$python" -m black --quiet --check --diff --line-length 100
files '*.py' | xargs -0 "$python" -m flake8
# The package is checked with the stubs that its compiled module gives.
cmake --build build --target biwalk_python >/dev/null
rm -rf build/typed && mkdir build/typed && cp -r plugin/python/biwalk build/typed
cp build/python/*.so build/typed/biwalk
"$python" -B tools/python_stubs.py build/typed
files 'tools/*.py' setup.py |
  xargs -0 "$python" -m mypy --strict --cache-dir build/mypy build/typed/biwalk
tsc --checkJs --noEmit -p tools/server
NODE_PATH=/usr/share/nodejs eslint --format unix tools/server/explorer

# clang-tidy sees the sources as the build does, a target at a time, so each must be in a target.
mapfile -t units < <(sed -n 's/^ *"file": "\(.*\)",\{0,1\}$/\1/p' build/compile_commands.json |
  grep -v '/embedded\.cc$')
compiled=$(printf '%s\n' "${units[@]}" && cat -- "${units[@]}")
while IFS= read -r -d '' source; do
  if [[ $compiled != *"/$source"* ]]; then
    echo "lint: $source is in no target" >&2
    exit 1
  fi
done < <(files '*.c' '*.cc')
printf '%s\0' "${units[@]}" | xargs -0 -n 1 -P "$(nproc)" clang-tidy -p build --quiet 2>&1 |
  sed '/ warnings\{0,1\} generated\.$/d'
echo "lint: passed"
