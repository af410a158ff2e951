"""Runs the built `biwalk serve` for a test. CTest passes the binary's path in BIWALK."""
import json
import os
import pathlib
import subprocess
import tempfile
import time
import urllib.request

BIWALK = os.environ["BIWALK"]
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "BIWALK_TOKEN"}
ENVIRONMENT["no_proxy"] = ENVIRONMENT["NO_PROXY"] = "*"


def biwalk(*arguments, **options):
    command = [BIWALK, *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, env=ENVIRONMENT, timeout=60, **options
    )


def make_store(test, edges):
    """A new directed store of (source, target, weight) that lasts as long as the test."""
    folder = tempfile.TemporaryDirectory()
    test.addCleanup(folder.cleanup)
    store = pathlib.Path(folder.name) / "store"
    biwalk("create", store, check=True)
    edits = [{"do": "add", "source": s, "target": t, "weight": w} for s, t, w in edges]
    if edits:
        biwalk("call", store, input=json.dumps({"op": "update", "edits": edits}), check=True)
    return store


def eventually(condition):
    limit = time.monotonic() + 30
    while not condition():
        if time.monotonic() > limit:
            raise AssertionError("it never happened")
        time.sleep(0.01)


class Served:
    def __init__(self, test, store, *flags, token=None, listen="127.0.0.1", **options):
        self.environment = dict(ENVIRONMENT, BIWALK_TOKEN=token) if token else ENVIRONMENT
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.process = subprocess.Popen(
            [BIWALK, "serve", store, "--listen", f"{listen}:0", *flags],
            stdout=subprocess.PIPE,
            text=True,
            env=self.environment,
            **options,
        )
        test.addCleanup(self.kill)
        self.url = "http://" + self.process.stdout.readline().split("http://")[1].split()[0]
        self.port = int(self.url.rsplit(":", 1)[1])

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def fetch(self, path, body=None):
        request = urllib.request.Request(self.url + path, body, self.headers)
        with OPENER.open(request, timeout=60) as reply:
            return reply.read().decode()

    def call(self, op, **fields):
        return json.loads(self.fetch(f"/v1/{op}", json.dumps(fields).encode()))
