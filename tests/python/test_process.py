"""Threads, signals, forks and exit. Each scene runs in a process of its own, which must end."""
import concurrent.futures
import subprocess
import sys
import textwrap

import pytest

import oracle

# ENDLESS would run for hours, so a scene that waits for it fails by its timeout.
PRELUDE = """
import os, signal, sys, threading, time
import numpy as np
import biwalk

edges = np.random.default_rng(0).integers(0, 2000, (20000, 2))
if sys.argv[1] == "memory":
    graph = biwalk.Graph(edges, threads=2)
else:
    graph = biwalk.open("g.biwalk", create=True, threads=2)
    graph.import_edges(edges)
ENDLESS = {"method": "walks", "epsilon": 1e-6, "delta": 1e-12}

def start(work):
    threading.Thread(target=work, daemon=True).start()
"""


@pytest.fixture(params=["memory", "store"])
def run(request, tmp_path):
    def scene(code):
        command = [sys.executable, "-W", "ignore", "-c", PRELUDE + textwrap.dedent(code)]
        done = subprocess.run(
            [*command, request.param], cwd=tmp_path, capture_output=True, text=True, timeout=240
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    scene.kind = request.param
    return scene


@pytest.mark.parametrize("query", ["score(1, 2", "top(sources=range(2000)"])
def test_ctrl_c_stops_a_query_while_python_goes_on(run, query):
    # The signal comes from a Python thread, which can only run if the query has let go of the GIL.
    code = f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        before = graph.top(1).nodes
        try:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            graph.{query}, **ENDLESS)
        except KeyboardInterrupt:
            print("stopped", graph.top(1).nodes == before)
    """
    assert run(code) == ["stopped", "True"]


def test_a_handler_that_returns_lets_the_query_go_on(run):
    code = """
        signal.signal(signal.SIGALRM, lambda *_: graph.close())
        query = graph.score
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            print(query(1, 2, **{**ENDLESS, "timeout_ms": 600}).stats.ms >= 600)
        except biwalk.BadRequestError:
            print(True)  # the machine was so slow that the graph was closed first
    """
    assert run(code) == ["True"]


def test_the_interpreter_exits_under_running_queries(run):
    code = """
        def ask_forever():
            while True:
                graph.top(1)
        start(ask_forever)
        start(ask_forever)
        start(lambda: graph.score(1, 2, **ENDLESS))
        time.sleep(0.1)
    """
    assert run(code) == []


@pytest.mark.parametrize(
    "call",
    [
        "graph.top(sources=[Slow()])",
        "graph.top(1, damping=Slow())",
    ],
)
def test_the_interpreter_exits_while_a_call_runs_python_code(run, call):
    # The thread wakes while `last` is being destroyed, when Python ends any thread that it meets.
    # Unwinding the call would release its objects without the GIL.
    code = f"""
        entered = threading.Event()
        class Slow:
            def __hash__(self):
                entered.set()
                while True:
                    time.sleep(0.001)
            __index__ = __hash__
        class Last:
            def __del__(self, sleep=time.sleep, tasks=os.listdir, write=os.write):
                sleep(0.2)
                write(1, b"waits" if self.thread in tasks("/proc/self/task") else b"unwound")
        def work():
            sys.last.thread = str(threading.get_native_id())
            {call}
        sys.last = Last()
        start(work)
        entered.wait()
    """
    assert run(code) == ["waits"]


def test_a_child_forked_among_busy_threads_works(run):
    code = """
        small = biwalk.Graph([(0, 1), (1, 2)])
        def ask_forever(asked):
            while True:
                asked.score(sources=[0, 1], targets=[1, 2], max_work=50)
        def edit_forever():
            while True:
                small.update([{"do": "set", "source": 0, "target": 1}])
        for asked in (graph, graph, small):
            start(lambda asked=asked: ask_forever(asked))
        start(edit_forever)
        sys.setswitchinterval(1e-4)
        expected = graph.top(1, max_work=5000).nodes
        outcomes = set()
        for _ in range(100):
            if (child := os.fork()) == 0:
                signal.alarm(100)
                small.update([{"do": "add_node", "node": 3}])
                small.top(0)
                status = 0 if graph.top(1, max_work=5000).nodes == expected else 1
                graph.close()
                os._exit(status)
            outcomes.add(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        print(*outcomes)
    """
    assert run(code) == ["0"]


def test_a_child_forked_while_a_cache_fills_can_destroy_the_graph(run):
    # Copying a hub's list into the cache holds its mutex, so many of these forks find that locked.
    code = """
        import gc
        rng = np.random.default_rng(1)
        columns = rng.integers(0, 8, 200_000), rng.integers(0, 50_000, 200_000), rng.random(200_000)
        if sys.argv[1] == "store":
            with biwalk.open("hubs.biwalk", create=True) as store:
                store.import_edges(columns)
        for trial in range(40):
            cold = biwalk.Graph(columns) if sys.argv[1] == "memory" else biwalk.open("hubs.biwalk")
            snapshot = cold.snapshot()
            asking = threading.Thread(target=cold.vector)
            asking.start()
            time.sleep(rng.random() / 200)
            if (child := os.fork()) == 0:
                signal.alarm(60)
                if trial % 2:
                    assert len(cold.top(0, 3)) == 3
                cold.close()
                del snapshot
                gc.collect()
                sys.exit()
            assert os.waitpid(child, 0)[1] == 0
            asking.join()
            cold.close()
            snapshot.close()
    """
    assert run(code) == []


@pytest.mark.parametrize("run", ["memory"], indirect=True)
def test_graphs_in_memory_leave_children_free_to_open_stores(run):
    code = """
        import multiprocessing
        def make(number):
            with biwalk.open(f"{number}.biwalk", create=True) as store:
                return store.import_edges([(1, 2)]).edges + len(graph.top(1))
        graph.top(1)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(*pool.map(make, range(2)))
    """
    assert run(code) == ["11", "11"]


@pytest.mark.parametrize("run", ["store"], indirect=True)
def test_ctrl_c_gives_an_import_up(run):
    code = """
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.mkfifo("endless.csv")
        def write_forever():
            with open("endless.csv", "wb", 0) as pipe:
                pipe.write(b"source,target\\n" + b"a,b\\n" * 100000)
                os.kill(os.getpid(), signal.SIGINT)
                try:
                    while True:
                        pipe.write(b"a,b\\n" * 10000)
                except BrokenPipeError:
                    pass
        start(write_forever)
        try:
            graph.import_files("endless.csv")
        except KeyboardInterrupt:
            print("a" in graph)
    """
    assert run(code) == ["False"]


@pytest.mark.parametrize("run", ["memory"], indirect=True)
def test_thousands_of_graphs_stay_within_the_mappings_of_a_process(run):
    code = """
        graphs = [biwalk.Graph([("hub", leaf)]) for leaf in range(10_000)]
        for _ in range(2):
            assert all(each.top("hub").nodes == ["hub", leaf] for leaf, each in enumerate(graphs))
        print(len(open("/proc/self/maps").readlines()) < 20_000)
        used = graph.top(1) and graph.info().cache["used_bytes"]
        del graphs
        for _ in range(3000):  # those that are gone take no one's place
            biwalk.Graph([(0, 1)]).top(0)
        print(graph.info().cache["used_bytes"] == used)
    """
    assert run(code) == ["True", "True"]


def test_threads_share_a_graph_and_lose_no_edit(new_graph):
    graph = new_graph(oracle.random_rows(3, 600, 5000))
    sources = graph.nodes()[:40]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda source: graph.vector(source).to_dict(), sources))
        assert together == [graph.vector(source).to_dict() for source in sources]
        edit = {"do": "add", "source": "new", "target": "new"}
        list(pool.map(lambda _: graph.update([edit]), range(40)))
    assert graph.neighbors("new").weight.tolist() == [40]
