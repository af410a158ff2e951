"""Measures a graph of the paper's largest size, 42M nodes and 1.5B edges, with default settings.

If STORE does not exist, it is generated and imported, which takes about 35 GB of disk. A store of
your own must name its nodes 0, 1, 2 and so on. The soak adds edges, and removes them again.
"""

import argparse
import json
import os
import pathlib
import random
import statistics
import subprocess
import sys
import time
from typing import Any

NODES, EDGES = 41_652_230, 1_468_365_182
NEW = {"op": "top", "exclude": "neighbors"}
# Each question's name, its random ends, its other fields, and how often it is asked.
Question = tuple[str, list[str], dict[str, Any], int]
LOCAL: list[Question] = [
    ("heat kernel, one pair", ["source", "target"], {"op": "score", "measure": "heat"}, 40),
    ("PageRank, one pair", ["source", "target"], {"op": "score"}, 40),
    (
        "RP3beta, top 20",
        ["source"],
        {**NEW, "k": 20, "measure": "transition", "steps": 3, "degree_power": 0.6},
        20,
    ),
    ("top 10 towards a target", ["target"], {"op": "top"}, 10),
    ("top 10", ["source"], NEW, 10),
    ("cluster", ["source"], {"op": "cluster"}, 4),
    ("top 100", ["source"], {"op": "top", "k": 100}, 4),
]
WHOLE: list[Question] = [
    ("top 1,000", ["source"], {"op": "top", "k": 1000}, 1),
    ("global top 10", [], {"op": "top"}, 1),
    ("vector", ["source"], {"op": "vector", "min_value": 1e-5}, 1),
]
PARTS = ["memory", "disk", "whole", "check", "soak"]


class Caller:
    """One `biwalk call`, on one thread."""

    def __init__(self, biwalk: pathlib.Path, store: pathlib.Path):
        command = [str(biwalk), "call", str(store), "--threads", "1"]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.random = random.Random(1)
        self.nodes = self.call({"op": "info"})["nodes"]

    def call(self, request: dict[str, Any]) -> Any:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(request), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline())
        if "error" in reply or not reply.get("converged", True):
            sys.exit(f"{request} failed: {reply.get('error', 'not converged')}")
        return reply

    def node(self) -> int:
        return self.random.randrange(self.nodes)

    def ask(self, question: Question) -> Any:
        _, ends, fields, _ = question
        return self.call({**fields, **{end: self.node() for end in ends}})["stats"]

    def mib(self, kind: str) -> int:
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{kind}:")[1].split()[0]) >> 10


def run_measured(name: str, command: list[object], stdin: Any = None) -> None:
    start = time.monotonic()
    process = subprocess.Popen(list(map(str, command)), stdin=stdin, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{name} failed")
    seconds, busy = time.monotonic() - start, usage.ru_utime + usage.ru_stime
    figures = f"{seconds:.0f} s\t{busy:.0f} s of processor time\t{usage.ru_maxrss >> 10} MiB"
    print(f"{name}\t{figures}", flush=True)


def set_page_cache(store: pathlib.Path, filled: bool) -> None:
    for table in store.glob("*.sst"):
        with table.open("rb", buffering=0) as file:
            while filled and file.read(1 << 22):
                pass
            if not filled:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def time_questions(caller: Caller, store: pathlib.Path, part: str) -> None:
    set_page_cache(store, part != "disk")
    for _ in range(40):  # as in a server that has been up for a moment
        caller.ask(LOCAL[1])
    for question in {"memory": LOCAL, "disk": LOCAL[:5], "whole": WHOLE}[part]:
        stats = []
        for _ in range(question[3]):
            if part == "disk":
                set_page_cache(store, False)
            stats.append(caller.ask(question))
        ms, reads = (statistics.mean(one[key] for one in stats) for key in ("ms", "store_reads"))
        figures = f"{ms:.0f} ms\t{reads:.0f} lists\t{caller.mib('VmHWM')} MiB"
        print(f"{part}\t{question[0]}\t{figures}", flush=True)


def soak(reader: Caller, writer: Caller, minutes: float) -> None:
    """Prints the memory of both processes after each tenth of the time."""
    start, queries = time.monotonic(), 0
    for tenth in range(1, 11):
        while time.monotonic() < start + 6 * minutes * tenth:
            ends = [{"source": writer.node(), "target": writer.node()} for _ in range(100)]
            for action in "add", "subtract":
                writer.call({"op": "update", "edits": [{"do": action, **edge} for edge in ends]})
                reader.ask(reader.random.choices(LOCAL, [one[3] ** 2 for one in LOCAL])[0])
                queries += 1
        memory = f"reader {reader.mib('RssAnon')} MiB\twriter {writer.mib('RssAnon')} MiB"
        print(f"soak\t{queries} queries and writes\t{memory}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=pathlib.Path)
    parser.add_argument("store", type=pathlib.Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--minutes", type=float, default=60, help="of the soak")
    options = parser.parse_args()
    biwalk, store = options.build / "biwalk", options.store
    if not store.exists():
        generator = [options.build / "bench_graph", str(NODES), str(EDGES)]
        with subprocess.Popen(generator, stdout=subprocess.PIPE) as rows:
            run_measured("import", [biwalk, "import", store, "-"], rows.stdout)
    for part in options.parts:
        if part == "check":
            run_measured("check", [biwalk, "check", store])
            continue
        callers = [Caller(biwalk, store) for _ in range(2 if part == "soak" else 1)]
        if part == "soak":
            soak(callers[0], callers[1], options.minutes)
        else:
            time_questions(callers[0], store, part)
        for caller in callers:
            caller.process.communicate()


if __name__ == "__main__":
    main()
