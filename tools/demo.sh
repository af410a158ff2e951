#!/usr/bin/env bash
# Builds biwalk, imports a graph into a temporary store, and asks it some questions.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

usage() {
  cat <<'END'
Usage: tools/demo.sh [EDGE_FILE [IMPORT_OPTION...]]
       tools/demo.sh --postgres

Without a file it uses the small shop in tools/examples/shop.csv.
The options are those of `biwalk import`, such as --undirected.
--postgres starts PostgreSQL, two followers and HAProxy, and shows a ranking follow a table.
Set BIWALK to the path of a biwalk program to use that and build nothing.
END
}

say() {
  printf '\n# %s\n' "$*"
}

# Shows a command as it could be typed, and runs it. The store is shown by its short name.
run() {
  local word shown='$ biwalk'
  for word in "$@"; do
    if [[ $word == "$store" ]]; then
      shown+=" ${store##*/}"
    elif [[ $word =~ ^[[:alnum:]_./,:^-]+$ ]]; then
      shown+=" $word"
    else
      shown+=" ${word@Q}"
    fi
  done
  printf '%s\n' "$shown"
  "$biwalk" "$@"
}

# Prints each "target" of a JSON reply, with a NUL after it. Names that JSON escapes are left out.
targets_in() {
  local rest=$1 pattern='"target": ?"([^"\]+)"'
  while [[ $rest =~ $pattern ]]; do
    printf '%s\0' "${BASH_REMATCH[1]}"
    rest=${rest#*"${BASH_REMATCH[0]}"}
  done
}

update() {
  local request="{\"op\": \"update\", \"edits\": [$1]}" reply
  printf '$ echo %s |\n    biwalk call %s\n' "${request@Q}" "${store##*/}"
  reply=$("$biwalk" call "$store" <<<"$request")
  printf '%s\n' "$reply"
  [[ $reply != '{"error"'* ]]
}

show_the_shop() {
  local walk=(--path 'bought,^bought')
  cd "$root"
  say "A shop's orders: who bought or viewed what, and who follows whom."
  run import "$store" tools/examples/shop.csv

  say "What should Alice see? Walk from her to what she bought, to its other buyers, to what"
  printf '# they bought. Each value comes with an interval that holds the true one.\n'
  local recommend=(top "$store" --from Alice "${walk[@]}" --measure transition --steps 3
    --exclude neighbors -k 4)
  run "${recommend[@]}"

  say "Why the grinder?"
  run explain "$store" Alice 'Coffee grinder' "${walk[@]}" --measure transition --steps 3 -k 3

  say "Alice orders two tents."
  update '{"do": "add", "source": "Alice", "target": "Tent", "weight": 2, "type": "bought"}'

  say "The next query sees it. Nothing is rebuilt."
  run "${recommend[@]}"

  say "Personalized PageRank, over edges of every type in both directions."
  run score "$store" Alice 'Sleeping bag' Teapot --direction both
}

show_a_file() {
  local sample=() nearest=() reply node source
  say "Import the file."
  run import "$store" "$@"

  # The source is the first well-connected node that has others two steps away.
  reply=$("$biwalk" top "$store" --measure transition --steps 1 -k 50 --json)
  mapfile -d '' sample < <(targets_in "$reply")
  for node in "${sample[@]}"; do
    reply=$("$biwalk" top "$store" --from "$node" --exclude neighbors -k 3 --json)
    mapfile -d '' nearest < <(targets_in "$reply")
    source=$node
    if ((${#nearest[@]} == 3)); then break; fi
  done
  if ((${#sample[@]} == 0)); then
    say "The most central nodes, by PageRank."
    run top "$store" -k 5
    return
  fi
  if ((${#nearest[@]} == 0)); then nearest=("${sample[@]:0:3}"); fi
  # After --, a name that begins with a dash is no option.
  local names=("$source" "${nearest[@]}")
  if [[ " ${names[*]}" == *' -'* ]]; then names=(-- "${names[@]}"); fi
  local pair=("${names[@]:0:${#names[@]}-${#nearest[@]}+1}")

  say "The nodes closest to a well-connected one, by personalized PageRank."
  run top "$store" --from "$source" --exclude self -k 5

  say "Score some pairs. Each value comes with an interval that holds the true one."
  run score "$store" "${names[@]}"
  run score "$store" --measure heat "${names[@]}"

  say "The walks that add most to the first score."
  run explain "$store" -k 3 "${pair[@]}"

  say "Join the two by an edge, and ask again. Nothing is rebuilt."
  update "{\"do\": \"add\", \"source\": \"$source\", \"target\": \"${nearest[0]}\"}"
  run score "$store" "${pair[@]}"
}

job=build
case ${1-} in
  -h | --help)
    usage
    exit
    ;;
  --postgres) job=postgres ;;
  '' | -) ;;
  *)
    if [[ ! -r $1 ]]; then
      printf 'demo.sh: cannot read %s\n\n' "${1@Q}" >&2
      usage >&2
      exit 2
    fi
    ;;
esac

biwalk=$(realpath -m "${BIWALK:-$root/build/biwalk}")
if [[ -z ${BIWALK-} ]]; then
  "$root/tools/setup.sh" "$job"
  targets=(biwalk_cli biwalk_sqlite)
  if [[ $job == postgres ]]; then targets=(biwalk_cli biwalk_follow); fi
  cmake --build "$root/build" --target "${targets[@]}" </dev/null
fi

if [[ $job == postgres ]]; then
  # Debian's own Python is the one that sees its packages.
  BIWALK=$biwalk exec "$(PATH=/usr/bin:$PATH command -v python3)" -B "$root/tools/postgres/demo.py"
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
store=$scratch/demo.biwalk

if (($# == 0)); then show_the_shop; else show_a_file "$@"; fi

say "That store was temporary. To keep one and explore it in a browser:"
printf '#   build/biwalk import my.biwalk FILE && build/biwalk serve my.biwalk\n'
