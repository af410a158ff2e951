"""Draws peers.svg, methods.svg and delta.svg beside a file of benchmark results."""

import math
import pathlib
import statistics
import sys

from matplotlib import rcParams  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

OURS, THEIRS = "#1b6ca8", "#9aa5b1"
METHODS = {
    "bidirectional": "biwalk, with its guarantee",
    "paper": "Algorithm 2 of the paper",
    "push": "Forward push",
    "exact": "Power iteration",
    "walks": "Monte Carlo",
}
QUESTIONS = {
    "seeds1.k10": "The best 10 from one seed",
    "seeds1.k1000": "The best 1,000 from one seed",
    "seeds20000.k100": "The best 100 from 20,000 seeds",
    "seeds1.vector": "Every score",
}


def draw_bars(groups: dict[str, dict[str, float]], caption: str, path: pathlib.Path) -> None:
    every = [ms for times in groups.values() for ms in times.values()]
    height = 0.5 + 0.33 * len(groups) + 0.19 * len(every)
    figure = Figure(figsize=(7.5, height), layout="constrained")
    rows = figure.subplots(len(groups), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (title, times) in zip(rows, groups.items()):
        colours = [OURS if label.startswith("biwalk") else THEIRS for label in times]
        drawn = axes.barh(list(times), list(times.values()), color=colours, log=True)
        labels = [f"{ms:,.0f} ms" if ms >= 10 else f"{ms:.2g} ms" for ms in times.values()]
        axes.bar_label(drawn, labels, padding=4)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_xlim(min(every) / 3, max(every) * 8)
        axes.invert_yaxis()
    rows[-1].set_xlabel(caption)
    figure.savefig(path, metadata={"Date": None})


def draw_peers(results: dict[str, float], path: pathlib.Path) -> None:
    def beside_peers(question: str, ours: float) -> dict[str, float]:
        return {
            "biwalk": ours,
            "SciPy": results[f"peers.{question}.scipy_ms"],
            "igraph": results[f"peers.{question.split('.')[0]}.igraph_ms"],
        }

    groups = {"One pair": beside_peers("seeds1.vector", results["pair.pagerank.mean_ms"])}
    for question, title in QUESTIONS.items():
        groups[title] = beside_peers(question, results[f"peers.{question}.biwalk_ms"])
    draw_bars(groups, "personalized PageRank on one thread (ms, log scale)", path)


def draw_methods(results: dict[str, float], path: pathlib.Path) -> None:
    heat = {label: results[f"equal_error.{name}.ms"] for name, label in METHODS.items()}
    groups = {"Heat kernel, at a mean relative error of 10% or less": heat}
    draw_bars(groups, "time for one pair (ms, log scale)", path)


def draw_delta(results: dict[str, float], path: pathlib.Path) -> None:
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    for method, label, colour in (
        ("bidirectional", "biwalk", OURS),
        ("walks", "Monte Carlo", THEIRS),
    ):
        prefix = f"delta.{method}."
        times = {
            float(name.removeprefix(prefix)): ms
            for name, ms in results.items()
            if name.startswith(prefix)
        }
        slope = statistics.linear_regression(
            [math.log(delta) for delta in times], [math.log(ms) for ms in times.values()]
        ).slope
        label = f"{label}: slope {slope:.2f}"
        axes.loglog(list(times), list(times.values()), "o-", color=colour, label=label)
    axes.invert_xaxis()
    axes.set_xlabel("delta, the absolute error that is guaranteed")
    axes.set_ylabel("time for one pair (ms)")
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit("usage: plot.py RESULTS.tsv")
    path = pathlib.Path(sys.argv[1])
    results = {name: float(value) for name, value in map(str.split, path.read_text().splitlines())}
    rcParams.update({"svg.fonttype": "none", "axes.spines.top": False, "axes.spines.right": False})
    draw_peers(results, path.with_name("peers.svg"))
    draw_methods(results, path.with_name("methods.svg"))
    draw_delta(results, path.with_name("delta.svg"))


if __name__ == "__main__":
    main()
