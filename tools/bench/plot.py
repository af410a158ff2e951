"""Draws methods.svg and delta.svg beside a file of benchmark results."""

import math
import pathlib
import statistics
import sys
from typing import Any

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


def bars(axes: Any, title: str, times: dict[str, float], limits: tuple[float, float]) -> None:
    colours = [OURS if label.startswith("biwalk") else THEIRS for label in times]
    drawn = axes.barh(list(times), list(times.values()), color=colours, log=True)
    labels = [f"{ms:,.0f} ms" if ms >= 100 else f"{ms:.2g} ms" for ms in times.values()]
    axes.bar_label(drawn, labels, padding=4)
    axes.set_title(title, loc="left", fontsize=10)
    axes.set_xlim(*limits)
    axes.invert_yaxis()


def draw_methods(results: dict[str, float], path: pathlib.Path) -> None:
    heat = {label: results[f"equal_error.{name}.ms"] for name, label in METHODS.items()}
    pagerank = {
        "biwalk, with its guarantee": results["pair.pagerank.mean_ms"],
        "igraph (solves for all nodes)": results["igraph.pagerank_ms"],
    }
    every = [*heat.values(), *pagerank.values()]
    limits = (min(every) / 3, max(every) * 8)
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    upper, lower = figure.subplots(2, 1, height_ratios=[len(heat), len(pagerank)], sharex=True)
    bars(upper, "Heat kernel, at a mean relative error of 10% or less", heat, limits)
    bars(lower, "Personalized PageRank", pagerank, limits)
    lower.set_xlabel("time for one pair (ms, log scale)")
    figure.savefig(path, metadata={"Date": None})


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
    draw_methods(results, path.with_name("methods.svg"))
    draw_delta(results, path.with_name("delta.svg"))


if __name__ == "__main__":
    main()
