#!/usr/bin/env bash
# Runs a command with hosts that are newer than Debian's, from conda-forge. NEW_PYTHON is then a
# Python with NetworkX 3, Polars, pyarrow and DuckDB, and NEW_POSTGRES is the folder of the programs
# of PostgreSQL 18. One that is set already is kept. Without micromamba, the tests that need them
# are skipped.
# usage: tools/conda_hosts.sh COMMAND...
set -euo pipefail

# Under root, PostgreSQL runs as another user, who cannot read root's home.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/biwalk
((EUID != 0)) || cache=/var/cache/biwalk

# usage: create VARIABLE PATH_IN_ENVIRONMENT PACKAGE...
create() {
  local variable=$1 path=$2 folder
  shift 2
  [[ -z ${!variable:-} ]] || return 0
  # Named after its packages, so that a change to them makes a new one.
  folder=$cache/$(cksum <<<"$*" | cut -d ' ' -f 1)
  if [[ ! -e $folder/complete ]]; then
    rm -rf "$folder"
    micromamba create --yes --quiet --prefix "$folder" --override-channels \
      --channel conda-forge "$@" >&2
    touch "$folder/complete"
  fi
  export "$variable=$folder/$path"
}

if command -v micromamba >/dev/null; then
  # The wheel is built for the minor version of Debian's Python.
  minor=$(/usr/bin/python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
  create NEW_PYTHON bin/python "python=$minor" numpy scipy 'networkx>=3.2' pandas polars pyarrow \
    python-duckdb pytest
  create NEW_POSTGRES bin postgresql=18
else
  echo "conda_hosts: there is no micromamba, so the tests of newer hosts will be skipped" >&2
fi
exec "$@"
