#!/usr/bin/env bash
# Packs what BUILD holds into a wheel, by way of a source archive, installs that in a new virtual
# environment outside the checkout, and runs the tests there. With NEW_PYTHON, it then does the
# same in that Python for the tests of libraries that Debian lacks.
# usage: run.sh PYTHON BUILD [PYTEST_ARGUMENT...]
set -euo pipefail
python=$1
root=$(cd "$(dirname "$0")/../.." && pwd)
BIWALK_BUILD=$(cd "$2" && pwd)
export BIWALK_BUILD PYTHONDONTWRITEBYTECODE=1
shift 2

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
if ! "$python" -m build --no-isolation --outdir dist "$root" >build.log 2>&1; then
  cat build.log
  exit 1
fi

# usage: test_in PYTHON PYTEST_ARGUMENT...
test_in() {
  # The system's packages stand in for an index: they have NumPy, pytest and the peers.
  "$1" -m venv --clear --system-site-packages --without-pip environment
  environment/bin/python -m pip install --quiet --no-index dist/*.whl
  environment/bin/python -m pytest -q -p no:cacheprovider --basetemp tests "${@:2}"
}
tests=$root/tests/python
test_in "$python" "$tests" --ignore "$tests/test_new_hosts.py" "$@"
if [[ -n ${NEW_PYTHON:-} ]]; then
  test_in "$NEW_PYTHON" "$tests/test_new_hosts.py" "$tests/test_sqlite.py"
else
  echo "Skipped test_new_hosts.py, which tools/conda_hosts.sh gets a Python for"
fi
