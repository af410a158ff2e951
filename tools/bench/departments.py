"""The paper's application: how well does the heat kernel rank a person's own department first?

Takes an edge list and a file of `node department` lines, such as SNAP's email-Eu-core. Everyone who
sent mail ranks all the others, and each way of ranking gets two scores: the share of the first ten
who are of the same department, and the chance that a colleague is ranked above an outsider (AUC).
"""

import bisect
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

Call = Callable[[dict[str, Any]], Any]


def quality(values: dict[str, float], colleagues: set[str]) -> tuple[float, float]:
    """Ties count for what a random order among them would give."""
    tenth = sorted(values.values())[-10]
    above = [node in colleagues for node, value in values.items() if value > tenth]
    tied = [node in colleagues for node, value in values.items() if value == tenth]
    precision = (sum(above) + (10 - len(above)) * statistics.fmean(tied)) / 10
    outsiders = sorted(value for node, value in values.items() if node not in colleagues)
    beaten = statistics.fmean(
        bisect.bisect_left(outsiders, values[node]) + bisect.bisect_right(outsiders, values[node])
        for node in colleagues
    )
    return precision, beaten / 2 / len(outsiders)


def evaluate(call: Call, departments: dict[str, str]) -> None:
    def neighbours(node: str, direction: str) -> set[str]:
        reply = call({"op": "neighbors", "node": node, "direction": direction, "limit": 100_000})
        return {edge[end] for edge in reply["edges"] for end in ("source", "target")} - {node}

    def heat(node: str, others: list[str], method: str) -> dict[str, float]:
        request = {"op": "score", "measure": "heat", "source": node, "targets": others}
        results = call({**request, "method": method})["results"]
        return {result["target"]: result["value"] for result in results}

    degrees = {node: float(len(neighbours(node, "in"))) for node in departments}
    scores: dict[str, list[tuple[float, float]]] = {"bidirectional": [], "exact": [], "degree": []}
    for node, department in departments.items():
        others = [other for other in departments if other != node]
        colleagues = {other for other in others if departments[other] == department}
        if not colleagues or not neighbours(node, "out"):
            continue
        for method in ("bidirectional", "exact"):
            scores[method].append(quality(heat(node, others, method), colleagues))
        scores["degree"].append(quality({other: degrees[other] for other in others}, colleagues))
    print(f"{len(scores['degree'])} people\nranking\tprecision at 10\tAUC")
    for name, pairs in scores.items():
        precision, auc = (statistics.fmean(column) for column in zip(*pairs))
        print(f"{name}\t{precision:.3f}\t{auc:.3f}")


def main() -> None:
    if len(sys.argv) != 4:
        sys.exit("usage: departments.py BIWALK EDGE_FILE LABEL_FILE")
    biwalk, edges, labels = sys.argv[1:]
    with open(labels, encoding="utf-8") as lines:
        departments = {node: department for node, department in map(str.split, lines)}
    with tempfile.TemporaryDirectory() as store:
        subprocess.run([biwalk, "import", store, edges], check=True, stdout=subprocess.DEVNULL)
        pipe = subprocess.PIPE
        with subprocess.Popen([biwalk, "call", store], stdin=pipe, stdout=pipe, text=True) as child:

            def call(request: dict[str, Any]) -> Any:
                assert child.stdout is not None
                print(json.dumps(request), file=child.stdin, flush=True)
                reply = json.loads(child.stdout.readline())
                if "error" in reply:
                    sys.exit(reply["error"]["message"])
                return reply

            evaluate(call, departments)


if __name__ == "__main__":
    main()
