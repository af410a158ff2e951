"""Random graphs, and their scores by dense linear algebra."""
import random

import numpy as np


def random_rows(seed, nodes=30, edges=120, types=("",)):
    """With repeats, self-loops, dead ends and weights of 0."""
    rng = random.Random(seed)
    return [
        (
            f"n{rng.randrange(nodes - 3)}",
            f"n{rng.randrange(nodes)}",
            rng.choice([0, 1, 1, 1, 2, 0.1, 7.25]),
            rng.choice(types),
        )
        for _ in range(edges)
    ]


def weight_matrix(rows, order, types=None, direction="out"):
    place = {node: number for number, node in enumerate(order)}
    matrix = np.zeros((len(order), len(order)))
    for source, target, weight, kind in rows:
        if types is None or kind in types:
            matrix[place[source], place[target]] += weight
    if direction == "both":
        return matrix + matrix.T - np.diag(matrix.diagonal())
    return matrix.T if direction == "in" else matrix


def step_matrix(weights):
    totals = weights.sum(axis=1, keepdims=True)
    return weights / np.where(totals > 0, totals, 1)


def pagerank(weights, seeds, damping=0.85, jumps=None):
    seeds = np.asarray(seeds, float) / np.sum(seeds)
    steps = step_matrix(weights)
    steps[weights.sum(axis=1) == 0] = seeds if jumps is None else np.divide(jumps, np.sum(jumps))
    return np.linalg.solve(np.eye(len(seeds)) - damping * steps.T, (1 - damping) * seeds)


def edges_of(graph):
    """Every edge's weight by source, target and type. An undirected edge is there both ways."""
    return {(s, t, kind): w for node in graph for s, t, w, kind in graph.neighbors(node)}
