#!/bin/sh
# run_example.sh PATTERN COMMAND...: runs the command in an empty folder. It must succeed, and its
# output, with each line ended by "/", must match the extended regular expression.
set -eu
pattern=$1
shift
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
"$@" >output
if ! tr '\n' '/' <output | grep -Eq "$pattern"; then
  printf 'expected %s, but got:\n' "$pattern" >&2
  cat output >&2
  exit 1
fi
