"""Does dividing out popularity recommend better? Measures it on held-out edges.

An edge's source is taken for a user and its target for an item; weights, types and self-loops are
dropped, and an undirected edge counts both ways. A fifth of the edges are held out. Each sampled
user gets the best items that they lack, from the other edges alone. Recall is the share of a user's
held-out items among those. The gain is over the same measure's plain score, with its 95% interval
over the users. The last column counts the different items that anyone was given.
"""

import argparse
import collections
import csv
import itertools
import json
import math
import pathlib
import random
import statistics
import subprocess
import sys
import tempfile
from typing import Any

HELD_OUT = 0.2
POWERS = [0, 0.2, 0.4, 0.6, 0.8, 1]
MEASURES: dict[str, dict[str, Any]] = {
    "three steps": {"measure": "transition", "steps": 3},
    "PageRank": {"measure": "pagerank"},
}
Items = dict[str, set[str]]  # by user
Lists = dict[str, list[str]]  # by user, best first


def run(*command: object, request: dict[str, Any] | None = None) -> str:
    text = json.dumps(request) + "\n" if request else ""
    done = subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr.strip())
    return done.stdout


def call(biwalk: str, store: pathlib.Path, request: dict[str, Any]) -> Any:
    reply = json.loads(run(biwalk, "call", store, "--preload", request=request))
    if "error" in reply:
        sys.exit(reply["error"]["message"])
    return reply


def split(biwalk: str, store: pathlib.Path, generator: random.Random) -> tuple[Items, Items]:
    """The edges that are kept, and those held out. An undirected one goes whole to one side."""
    directed = call(biwalk, store, {"op": "info"})["directed"]
    exported = store.with_suffix(".csv")
    run(biwalk, "export", store, exported, "--raw")
    with exported.open(encoding="utf-8", newline="") as lines:
        next(lines)  # a comment
        ends = [(row["source"], row["target"]) for row in csv.DictReader(lines)]
    pairs = {(a, b) if directed or a < b else (b, a) for a, b in ends if a != b}
    kept: Items = collections.defaultdict(set)
    held: Items = collections.defaultdict(set)
    for user, item in sorted(pairs):
        side = held if generator.random() < HELD_OUT else kept
        side[user].add(item)
        if not directed:
            side[item].add(user)
    return kept, held


def load(biwalk: str, store: pathlib.Path, kept: Items) -> None:
    edges = store.with_suffix(".csv")
    with edges.open("w", encoding="utf-8", newline="") as lines:
        rows = csv.writer(lines)
        rows.writerow(["source", "target"])
        rows.writerows((f"u:{user}", f"i:{item}") for user in kept for item in sorted(kept[user]))
    run(biwalk, "import", store, edges, "--undirected")


def by_popularity(kept: Items, users: list[str], k: int) -> Lists:
    counts = collections.Counter(item for items in kept.values() for item in items)
    order = sorted(counts, key=lambda item: (-counts[item], item))

    def best(user: str) -> list[str]:
        new = (item for item in order if item != user and item not in kept[user])
        return list(itertools.islice(new, k))

    return {user: best(user) for user in users}


def by_walks(
    biwalk: str, store: pathlib.Path, users: list[str], k: int, fields: dict[str, Any]
) -> Lists:
    # One more than k, since a user's own name may be an item's too.
    request = {"op": "top", "sources": [f"u:{user}" for user in users], "k": k + 1}
    request |= {"prefix": "i:", "exclude": "neighbors", "delta": 1e-9}
    reply = call(biwalk, store, request | fields)
    if not reply["converged"]:
        sys.exit(f"the rankings did not converge for {fields}")
    lists: Lists = {user: [] for user in users}
    for result in reply["results"]:
        user, item = users[result["query"]], result["target"].removeprefix("i:")
        if item != user and len(lists[user]) < k:
            lists[user].append(item)
    return lists


def print_row(name: str, lists: Lists, held: Items, plain: Lists) -> None:
    def recalls(given: Lists) -> list[float]:
        return [len(held[user].intersection(given[user])) / len(held[user]) for user in given]

    gain = ""
    if lists is not plain:
        gains = [ours - theirs for ours, theirs in zip(recalls(lists), recalls(plain))]
        margin = 1.96 * statistics.stdev(gains) / math.sqrt(len(gains))
        gain = f"{statistics.fmean(gains):+.3f} ± {margin:.3f}"
    items = len({item for items in lists.values() for item in items})
    print(f"{name:<32}{statistics.fmean(recalls(lists)):>8.3f}{gain:>18}{items:>8}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Any other option goes to `biwalk import`.", allow_abbrev=False
    )
    parser.add_argument("biwalk", help="the command, such as build/biwalk")
    parser.add_argument("edges", help="any file that `biwalk import` reads")
    parser.add_argument("--users", type=int, default=1000, help="how many to sample (1000)")
    parser.add_argument("-k", type=int, default=20, help="the items for each (20)")
    parser.add_argument("--seed", type=int, default=1, help="of the split and the sample (1)")
    options, import_options = parser.parse_known_args()
    if options.users < 2 or options.k < 1:
        parser.error("--users must be at least 2, and -k at least 1")
    biwalk, k, generator = options.biwalk, options.k, random.Random(options.seed)

    with tempfile.TemporaryDirectory() as folder:
        whole, store = pathlib.Path(folder) / "whole", pathlib.Path(folder) / "kept"
        run(biwalk, "import", whole, options.edges, *import_options)
        kept, held = split(biwalk, whole, generator)
        users = sorted(kept.keys() & held.keys())
        if len(users) < 2:
            sys.exit("too few users have both a kept and a held-out edge")
        users = generator.sample(users, min(options.users, len(users)))
        load(biwalk, store, kept)

        print(f"{len(users)} users, {k} items each")
        print(f"{'ranked by':<32}{'recall':>8}{'gain':>18}{'items':>8}")
        popular = by_popularity(kept, users, k)
        print_row("popularity", popular, held, popular)
        for name, fields in MEASURES.items():
            plain: Lists = {}
            for power in POWERS:
                lists = by_walks(biwalk, store, users, k, fields | {"degree_power": power})
                plain = plain or lists
                print_row(f"{name}, degree_power {power}", lists, held, plain)


if __name__ == "__main__":
    main()
