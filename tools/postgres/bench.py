"""Measures followers against their goals. Run it as: tools/bench/run.sh --postgres [ROWS]"""
import concurrent.futures
import contextlib
import http.client
import os
import random
import re
import signal
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from local import BIWALK, Client, Follower, Postgres, Proxy, Session, eventually

FLAGS = "--table edges --source source --target target --weight weight --threads 1".split()
ROWS_PER_NODE = 20
CHANGES = 120_000
# Equal numbers of inserts, updates and deletes, of rows that are spread over the graph.
WRITER = """
    CREATE PROCEDURE change(total int, each int, nodes int, rows int) LANGUAGE plpgsql AS $$
    DECLARE ids bigint[];
    BEGIN FOR turn IN 1..total / each LOOP
      IF turn % 3 = 0 THEN
        INSERT INTO edges SELECT random() * nodes, random() * nodes, 0.1 + random()
        FROM generate_series(1, each);
      ELSE
        ids = ARRAY(SELECT (random() * rows)::bigint FROM generate_series(1, each));
        IF turn % 3 = 1 THEN UPDATE edges SET weight = weight + 0.1 WHERE id = ANY (ids);
        ELSE DELETE FROM edges WHERE id = ANY (ids); END IF;
      END IF;
      COMMIT;
    END LOOP; END $$"""


def seconds_of(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def spread(times: list[float]) -> str:
    cuts = statistics.quantiles(times, n=100)
    return f"p50 {cuts[49] * 1000:.1f} ms, p99 {cuts[98] * 1000:.1f} ms"


def report(what: str, figure: str, goal: str = "") -> None:
    print(f"{what}: {figure}" + (f" (goal: {goal})" if goal else ""), flush=True)


class Bench:
    def __init__(self, running: contextlib.ExitStack, rows: int) -> None:
        self.running = running
        self.nodes = rows // ROWS_PER_NODE
        self.postgres = running.enter_context(Postgres(shared_buffers="1GB", max_wal_size="8GB"))
        self.postgres.install_extension()
        self.sql: Session = running.enter_context(self.postgres.session())
        self.token_file = self.postgres.make_token_file()
        self.sql("SET biwalk.token_file = %s", self.token_file)
        self.file = self.postgres.folder / "edges.tsv"
        with self.file.open("w") as output:
            maker = Path(BIWALK).with_name("bench_graph")
            subprocess.run(
                [maker, str(self.nodes), str(rows), "--weighted"], stdout=output, check=True
            )
        self.sql("CREATE TABLE edges (source int, target int, weight float8, id bigserial)")
        with self.file.open() as lines:
            self.sql.connection.cursor().copy_expert(
                "COPY edges (source, target, weight) FROM STDIN", lines
            )
        self.sql("ALTER TABLE edges ADD PRIMARY KEY (id), REPLICA IDENTITY FULL")
        for statement in WRITER, "CREATE EXTENSION biwalk", "VACUUM ANALYZE edges", "CHECKPOINT":
            self.sql(statement)
        self.rows: int = self.sql.value("SELECT max(id) FROM edges")

    def follow(self, name: str) -> Follower:
        flags = *FLAGS, "--token-file", self.token_file
        follower = Follower(self.postgres, name, self.postgres.conninfo(), *flags)
        eventually(self.running.enter_context(follower).is_ready, 3600)
        return follower

    def catch_up(self, follower: Follower) -> None:
        position = self.sql.value("SELECT pg_current_wal_insert_lsn()")
        request = f'{{"wait_for": "{position}"}}'
        eventually(lambda: follower.fetch("/v1/info", request)[0] == 200, 3600)

    def first_copy(self) -> Follower:
        command = [BIWALK, "import", str(self.postgres.folder / "imported"), str(self.file)]
        imported = seconds_of(lambda: subprocess.check_output(command))
        began = time.perf_counter()
        follower = self.follow("first")
        copied = time.perf_counter() - began
        report(
            f"First copy of {self.rows:,} rows",
            f"{copied:.1f} s, {copied / imported:.2f} times an import's {imported:.1f} s",
            "at most 3 times",
        )
        return follower

    def changes(self, follower: Follower) -> None:
        self.sql("SET synchronous_commit = off")  # or the writer would be the limit
        for each in 1, 100:
            write = f"CALL change({CHANGES}, {each}, {self.nodes}, {self.rows})"
            follower.stop()
            alone = seconds_of(lambda: self.sql(write))
            backlog = seconds_of(follower.start) + seconds_of(lambda: self.catch_up(follower))
            count = follower.metric("biwalk_follow_changes_total")
            what = f"Changes a second, {each} to a transaction"
            report(f"{what}, that the writer makes alone", f"{count / alone:,.0f}")
            report(f"{what}, from a backlog", f"{count / backlog:,.0f}", "20,000")
            sender = self.sql.value("SELECT pid FROM pg_stat_replication")
            costs = [processor_seconds(pid) / count * 1e6 for pid in (follower.process.pid, sender)]
            report(
                "  Processor time for each", "{:.0f} µs, and {:.0f} µs on the server".format(*costs)
            )
            writing = seconds_of(lambda: self.sql(write))
            lag = seconds_of(lambda: self.catch_up(follower))
            count = follower.metric("biwalk_follow_changes_total") - count
            figure = f"{count / (writing + lag):,.0f}, ending {lag:.2f} s after it"
            report(f"{what}, beside the writer", figure, "20,000")
        self.sql("RESET synchronous_commit")

    def latency(self, follower: Follower) -> None:
        def poll(node: int) -> None:
            while follower.fetch("/v1/neighbors", f'{{"node": {node}}}')[0] != 200:
                time.sleep(0.0002)

        def wait(node: int) -> None:
            follower.call("neighbors", node=node, wait_for=self.sql.position())

        new_nodes = iter(range(-1, -(10**6), -1))
        for name, see in ("by polling", poll), ("with wait_for", wait):
            times = []
            for _, node in zip(range(500), new_nodes):
                time.sleep(0.01)
                self.sql("INSERT INTO edges VALUES (%s, 0, 1)", node)
                times.append(seconds_of(lambda: see(node)))
            report(f"From commit to visible, {name}", spread(times), "p99 under 20 ms")

        self.sql(f"SET biwalk.followers = 'g=http://127.0.0.1:{follower.port}'")
        query = """SELECT biwalk_call('g', '{"op": "nodes", "limit": 1}')"""
        report(
            "A look-up from SQL", spread([seconds_of(lambda: self.sql(query)) for _ in range(500)])
        )

    def ask(self, port: int, seed: int, done: threading.Event) -> tuple[int, int]:
        """Returns the numbers of answers and of failures."""
        draw = random.Random(seed)
        answers = failures = 0
        with Client(port, Path(self.token_file).read_text()) as client:
            while not done.is_set():
                source, target = draw.randrange(self.nodes), draw.randrange(self.nodes)
                try:
                    client.call("score", source=source, target=target, unknown="ignore")
                    answers += 1
                except (RuntimeError, OSError, http.client.HTTPException):
                    client.connection.close()
                    failures += 1
        return answers, failures

    def load(self, port: int, meanwhile: Callable[[], object]) -> tuple[float, int, int]:
        """Returns the answers a second, the answers and the failures of four clients."""
        done = threading.Event()
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            clients = [pool.submit(self.ask, port, random.getrandbits(32), done) for _ in range(4)]
            try:
                seconds = seconds_of(meanwhile)
            finally:
                done.set()
        answers, failures = map(sum, zip(*(client.result() for client in clients)))
        return answers / seconds, answers, failures

    def replicas(self, first: Follower) -> None:
        second = self.follow("second")
        for follower in first, second:
            follower.stop()
            follower.command.append("--preload")
            follower.start()
            eventually(follower.is_ready)

        def kill_and_restart() -> None:
            for _ in range(3):
                time.sleep(1)
                second.stop(signal.SIGKILL)
                time.sleep(1)
                second.start()
                eventually(second.is_ready)

        with Proxy(first, second) as proxy:
            for name, port in ("one follower", first.port), ("two, through HAProxy", proxy.port):
                rate = self.load(port, lambda: time.sleep(5))[0]
                report(f"Pairs scored a second by {name}", f"{rate:.0f}")
            _, answers, failures = self.load(proxy.port, kill_and_restart)
        report("Failed queries over 3 kills", f"{failures} of {answers + failures:,}", "none")
        second.stop()

    def large_transaction(self, follower: Follower) -> None:
        follower.stop()
        follower.command.remove("--preload")
        follower.start()
        self.catch_up(follower)
        self.sql("UPDATE edges SET weight = weight + 1 WHERE id % 4 = 0")
        seconds = seconds_of(lambda: self.catch_up(follower))
        count = follower.metric("biwalk_follow_changes_total")
        status = Path(f"/proc/{follower.process.pid}/status").read_text()
        peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) // 1024
        report(f"One transaction of {count:,.0f} updates", f"{seconds:.1f} s, peak {peak} MiB")


if __name__ == "__main__":
    random.seed(1)
    with contextlib.ExitStack() as stack:
        bench = Bench(stack, int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000)
        follower = bench.first_copy()
        bench.latency(follower)
        bench.changes(follower)
        bench.replicas(follower)
        bench.large_transaction(follower)
