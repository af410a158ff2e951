"""Times the top 20 for every user of a generated shop, through the command, on one thread and two.

The shop has 50,000 buyers and 10,000 products, whose popularity falls as 1 / rank.
"""

import argparse
import pathlib
import random
import subprocess
import tempfile
import time

BUYERS, PRODUCTS = 50_000, 10_000
JOBS = {
    "RP3beta": "--each-source user: --measure transition --steps 3 --degree-power 0.6",
    "PageRank, plain push": "--each-source user:1 --method push --push-threshold 1e-5",
    "PageRank": "--each-source user:11",
}


def purchases() -> str:
    generator = random.Random(1)
    rows = ["source,target"]
    for buyer in range(BUYERS):
        for _ in range(min(500, int(8 * generator.paretovariate(1.6)))):
            rows.append(f"user:{buyer},item:{int(PRODUCTS ** generator.random())}")
    return "\n".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("biwalk")
    biwalk = parser.parse_args().biwalk
    with tempfile.TemporaryDirectory() as folder:
        store = str(pathlib.Path(folder, "shop.biwalk"))
        load = [biwalk, "import", store, "-", "--undirected"]
        subprocess.run(load, input=purchases(), text=True, check=True)
        for name, flags in JOBS.items():
            for threads in "12":
                command = [biwalk, "top", store, "-k", "20", "--prefix", "item:"]
                command += ["--exclude", "linked", "--threads", threads, *flags.split()]
                start = time.monotonic()
                table = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
                seconds = time.monotonic() - start
                users = {row.partition(b"\t")[0] for row in table.splitlines()[1:]}
                print(f"{name}\t{threads} threads\t{len(users) / seconds:.0f} users a second")


if __name__ == "__main__":
    main()
