#!/usr/bin/env bash
# Installs the Debian packages that a job lacks, and configures build/ as an optimised build.
# usage: tools/setup.sh [build|python|postgres|test|lint|fuzz|bench]...
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(g++ cmake ninja-build pkg-config librocksdb-dev libboost-dev libboost-graph-dev
  libboost-regex-dev nlohmann-json3-dev libsqlite3-dev sqlite3 zlib1g-dev libexpat1-dev
  libgtest-dev libgmock-dev libpq-dev libxxhash-dev python3)
python=(python3-dev python3-pybind11 python3-numpy python3-pip python3-venv python3-setuptools
  python3-wheel patchelf)
postgres=(postgresql postgresql-server-dev-all libcurl4-openssl-dev make haproxy python3-psycopg2)
peers=(python3-scipy python3-pandas python3-networkx python3-igraph)
for job in "$@"; do
  case $job in
    build) ;;
    python) packages+=("${python[@]}") ;;
    postgres) packages+=("${postgres[@]}") ;;
    test) packages+=(chromium chromium-driver python3-selenium curl binutils dpkg-dev file
      "${python[@]}" "${peers[@]}" python3-build python3-pytest python3-gunicorn "${postgres[@]}") ;;
    lint) packages+=(git clang-format clang-tidy shellcheck black flake8 mypy eslint node-typescript
      python3-matplotlib "${python[@]}" "${postgres[@]}") ;;
    fuzz) packages+=(clang libclang-rt-dev) ;;
    bench) packages+=("${peers[@]}" python3-matplotlib) ;;
    *)
      echo "usage: tools/setup.sh [build|python|postgres|test|lint|fuzz|bench]..." >&2
      exit 2
      ;;
  esac
done

if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
  missing=()
  for package in "${packages[@]}"; do
    status=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null || true)
    [[ $status == installed* ]] || missing+=("$package")
  done
  if ((${#missing[@]} > 0)); then
    echo "Installing ${missing[*]}"
    as_root=()
    if ((EUID != 0)); then
      if ! command -v sudo >/dev/null; then
        echo "As root, run: apt-get install ${missing[*]}" >&2
        exit 1
      fi
      as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  fi
fi

mkdir -p build
generator=()
# A folder that is already configured keeps its generator.
[[ -f build/CMakeCache.txt ]] || generator=(-G Ninja)
if ! cmake -S . -B build "${generator[@]}" -DCMAKE_BUILD_TYPE=Release \
  -DBIWALK_WERROR="${BIWALK_WERROR:-OFF}" >build/configure.log 2>&1; then
  cat build/configure.log >&2
  cat >&2 <<EOF

biwalk needs Linux, a C++20 compiler, CMake 3.25, Ninja, RocksDB 7.8, Boost 1.74 (Graph, Beast),
nlohmann/json 3.11, SQLite, zlib, Expat, xxHash, GoogleTest and Python 3. Install your system's
packages for them and run this again. On Debian 12 they are:
  ${packages[*]}
EOF
  exit 1
fi
