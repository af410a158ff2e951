"""What NetworkX reads about the backend whenever it is imported, so this imports nothing."""


def backend_info() -> dict[str, object]:
    note = "The errors of all nodes together are at most `tol`."
    return {
        "backend_name": "biwalk",
        "project": "biwalk",
        "package": "biwalk",
        "short_summary": "PageRank in C++, with a certain bound on its error.",
        # NetworkX 3.2 reads the last two keys, and later ones the first two.
        "functions": {
            "pagerank": {
                "additional_docs": note,
                "additional_parameters": None,
                "extra_docstring": note,
                "extra_parameters": None,
            }
        },
    }
