#!/bin/sh
# exports_test.sh LIBRARY: it exports the public interface and nothing else, and is never unloaded.
set -eu
symbols=$(nm --dynamic --defined-only --demangle "$1" | cut -d ' ' -f 3-)
for wanted in biwalk_call biwalk::import_files biwalk::Store::open 'typeinfo for biwalk::Error'; do
  printf '%s\n' "$symbols" | grep -F "$wanted"
done
classes='Store|Snapshot|BulkLoad|Adjacency|Error|import_files|detail::NumberedChain'
public="^(BIWALK_0|biwalk_[a-z]+|(typeinfo (name )?for |vtable for )?biwalk::($classes))\b"
if printf '%s\n' "$symbols" | grep -Ev "$public"; then
  echo "those symbols are not public" >&2
  exit 1
fi
readelf --dynamic "$1" | grep NODELETE
