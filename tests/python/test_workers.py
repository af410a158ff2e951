"""Stores in the forked workers of gunicorn and of multiprocessing."""
import concurrent.futures
import json
import pathlib
import re
import socket
import subprocess
import sys
import urllib.request

import biwalk

ROOT = pathlib.Path(__file__).resolve().parents[2]


def test_the_recipe_for_gunicorn_reads_and_writes_in_every_worker(tmp_path):
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    recipe = re.search(r"```python\n(# app\.py[^`]*)```", page)[1]
    (tmp_path / "app.py").write_text(recipe)
    biwalk.import_files(tmp_path / "shop.biwalk", ROOT / "tools" / "examples" / "shop.csv")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/?user=Newcomer"

        def best(query="", data=None):
            with opener.open(url + query, data, timeout=100) as reply:
                return json.load(reply)

        # Each worker ends after a few requests, so that later ones are forked after writes.
        flags = f"--preload --workers 3 --max-requests 5 --bind fd://{listener.fileno()}".split()
        command = [sys.executable, "-m", "gunicorn", *flags, "app:app"]
        log = tmp_path / "log"
        with log.open("w") as errors, concurrent.futures.ThreadPoolExecutor(3) as clients:
            server = subprocess.Popen(
                command, cwd=tmp_path, stderr=errors, pass_fds=[listener.fileno()]
            )
            try:
                posts = clients.map(lambda _: best("&item=Novelty", b""), range(12))
                assert list(posts) == [["Novelty"]] * 12
                with biwalk.open(tmp_path / "shop.biwalk") as shop:
                    assert shop.neighbors("Newcomer").weight.tolist() == [12]
                    shop.import_edges([("Novelty", "Sequel")])
                assert list(clients.map(best, [""] * 12)) == [["Novelty", "Sequel"]] * 12
            finally:
                server.terminate()
                status = server.wait(100)
    assert status == 0 and not re.search("ERROR|CRITICAL|signal (?!15)", log.read_text())


POOL = """
import multiprocessing, biwalk
store = biwalk.open("g.biwalk", create=True)
store.import_edges([("hub", "first")])
before = store.snapshot()

def on_inherited(leaf):
    store.update([{"do": "add", "source": "hub", "target": leaf}])
    return str(leaf) in store.top("hub", 100) and before.top("hub").nodes == ["hub", "first"]

def on_own(leaf):
    with biwalk.open("g.biwalk") as own:
        own.import_edges([("hub", leaf)])
        return str(leaf) in own.top("hub", 100)

for work in (on_inherited, on_own):
    with multiprocessing.get_context("fork").Pool(3) as pool:
        assert all(pool.map(work, range(9), 1))
    store.close()
with biwalk.open("g.biwalk") as store:
    print(*sorted(store.neighbors("hub").weight.astype(int)))
"""


def test_a_pool_reads_and_writes_an_inherited_store_and_its_own(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", POOL], cwd=tmp_path, capture_output=True, text=True, timeout=240
    )
    assert (done.returncode, done.stderr, done.stdout.split()) == (0, "", ["1"] + ["2"] * 9)
