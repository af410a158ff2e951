#!/bin/sh
# Builds and runs the examples in a folder outside the checkout.
#   package_test.sh installed BUILD   from `cmake --install`, by find_package and by pkg-config
#   package_test.sh deb BUILD         the same from the unpacked .deb, whose dependencies it checks
#   package_test.sh fetched           from the last commit, by FetchContent; this compiles biwalk
set -eu
here=$(cd "$(dirname "$0")" && pwd)
checkout=$(dirname "$(dirname "$here")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
prefix=$scratch/usr
cp -r "$here/consumer" "$scratch/project"
cp "$checkout"/tools/examples/recommend.* "$scratch/project"

expect() { "$here/run_example.sh" "$@"; }
ranking='^honey 0\.1875/jam 0\.1250/$'

use_with_cmake() {
  cmake -S "$scratch/project" -B "$scratch/build" "$@"
  cmake --build "$scratch/build" --target recommend
  expect "$ranking" "$scratch/build/recommend"
}

use_prefix() {
  use_with_cmake -DCMAKE_PREFIX_PATH="$prefix"

  PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name biwalk.pc)")
  export PKG_CONFIG_PATH
  libraries=$(pkg-config --variable=libdir biwalk)
  # shellcheck disable=SC2046 # the flags are several words
  "${CC:-cc}" -std=c99 -pedantic-errors "$scratch/project/recommend.c" -o "$scratch/recommend" \
    $(pkg-config --cflags --libs biwalk) -Wl,-rpath,"$libraries"
  expect '"target":"honey".*"target":"jam"' "$scratch/recommend"

  expect "$ranking" sqlite3 -bail :memory: ".load '$libraries/biwalk'" \
    ".read '$scratch/project/recommend.sql'"

  printf 'a b\nb a\n' | "$prefix/bin/biwalk" import "$scratch/pair.biwalk" -
  expect '"target":"b","value":0\.459' "$prefix/bin/biwalk" score "$scratch/pair.biwalk" a b --json

  if grep -rE '#include *[<"](rocksdb|nlohmann|storage|plugin)/' "$prefix/include"; then
    echo "a public header includes a private one" >&2
    exit 1
  fi
}

case $1 in
  installed)
    cmake --install "$2" --prefix "$prefix"
    use_prefix
    ;;
  deb)
    cpack --config "$2/CPackConfig.cmake" -B "$scratch/package"
    for needed in librocksdb libstdc++6 libc6; do
      dpkg-deb --field "$scratch"/package/biwalk_*.deb Depends | grep -F "$needed"
    done
    dpkg-deb --extract "$scratch"/package/biwalk_*.deb "$scratch"
    use_prefix
    ;;
  fetched)
    use_with_cmake -DBIWALK_URL="file://$checkout" \
      -DBIWALK_COMMIT="$(git -C "$checkout" rev-parse HEAD)"
    ;;
  *)
    echo "usage: $0 installed BUILD | deb BUILD | fetched" >&2
    exit 2
    ;;
esac
