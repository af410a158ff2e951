"""`biwalk serve` as a process: signals, flags, other processes, and curl."""
import concurrent.futures
import http.client
import json
import resource
import shutil
import signal
import socket
import subprocess
import unittest

from served import ENVIRONMENT, Served, biwalk, eventually, make_store

EDGES = [("a", "b", 1), ("a", "c", 3), ("b", "c", 1), ("c", "a", 1)]
ENDLESS = {"source": "a", "target": "b", "method": "walks", "epsilon": 1e-6, "delta": 1e-12}
ADD = {"do": "add", "source": "a", "target": "new"}


def is_listening(server):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", server.port)) == 0


class CommandTest(unittest.TestCase):
    def setUp(self):
        self.store = make_store(self, EDGES)
        self.pool = concurrent.futures.ThreadPoolExecutor(1)
        self.addCleanup(self.pool.shutdown)

    def begin_query(self, server, **limits):
        query = self.pool.submit(server.call, "score", **ENDLESS, **limits)
        eventually(lambda: query.done() or 'running{pool="queries"} 1' in server.fetch("/metrics"))
        return query

    def test_sigterm_finishes_a_query_and_closes_the_store(self):
        server = Served(self, self.store)
        version = server.call("update", edits=[ADD])["version"]
        query = self.begin_query(server, timeout_ms=700)
        server.process.terminate()
        eventually(lambda: not is_listening(server))
        server.process.terminate()
        self.assertGreaterEqual(query.result()["stats"]["ms"], 600)
        self.assertEqual(server.process.wait(30), 0)
        update = {"op": "update", "edits": [ADD], "if_version": version}
        reply = json.loads(biwalk("call", self.store, input=json.dumps(update)).stdout)
        self.assertEqual(reply["version"], version + 1)

    def test_a_long_vector_is_sent_as_it_is_written(self):
        leaves = [f"leaf {number}" for number in range(5000)]
        server = Served(self, make_store(self, [("hub", leaf, 1) for leaf in leaves]))
        body = json.dumps({"source": "hub", "measure": "transition", "steps": 1})

        def check(text):
            self.assertTrue(text.endswith(b"}\n"))
            reply = json.loads(text)
            self.assertCountEqual(reply["nodes"], leaves)
            self.assertAlmostEqual(sum(reply["values"]), 1)

        client = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
        self.addCleanup(client.close)
        for _ in range(2):
            client.request("POST", "/v1/vector", body)
            reply = client.getresponse()
            self.assertEqual(reply.getheader("Transfer-Encoding"), "chunked")
            self.assertEqual(reply.getheader("Connection"), "keep-alive")
            check(reply.read())

        with socket.create_connection(("127.0.0.1", server.port), 60) as old:
            head = "POST /v1/vector HTTP/1.0\r\nConnection: keep-alive\r\nContent-Length: "
            old.sendall(f"{head}{len(body)}\r\n\r\n{body}".encode())
            with old.makefile("rb") as stream:
                check(stream.read().split(b"\r\n\r\n", 1)[1])

    def interruptible_server(self):
        flags = "--max-timeout-ms", "600000", "--client-timeout-ms", "600000"
        return Served(
            self,
            self.store,
            *flags,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def test_an_interrupt_cancels_a_query_without_a_limit(self):
        server = self.interruptible_server()
        query = self.begin_query(server)
        server.process.send_signal(signal.SIGINT)
        self.assertEqual(query.exception().code, 503)
        self.assertEqual(server.process.wait(30), 0)

    def test_a_second_interrupt_does_not_wait(self):
        server = self.interruptible_server()
        upload = socket.create_connection(("127.0.0.1", server.port), 60)
        self.addCleanup(upload.close)
        upload.sendall(
            b"POST /v1/info HTTP/1.1\r\nHost: localhost\r\n"
            b"Expect: 100-continue\r\nContent-Length: 2\r\n\r\n"
        )
        self.assertIn(b"100 Continue", upload.recv(100))
        server.process.send_signal(signal.SIGINT)
        eventually(lambda: not is_listening(server))
        self.assertIsNone(server.process.poll())
        server.process.send_signal(signal.SIGINT)
        self.assertEqual(server.process.wait(30), -signal.SIGINT)

    def test_a_read_only_server_follows_a_writing_one(self):
        reader = Served(self, self.store, "--read-only")
        writer = Served(self, self.store)
        for _ in range(3):
            version = writer.call("update", edits=[ADD])["version"]
            self.assertEqual(reader.call("info")["version"], version)

    def test_a_public_address_without_a_token_is_a_failure(self):
        done = biwalk("serve", self.store, "--listen", "0.0.0.0:0")
        self.assertEqual(done.returncode, 1)
        self.assertIn("BIWALK_TOKEN", done.stderr)

    def test_idle_connections_leave_descriptors_for_others(self):
        limit = (256, 256)
        server = Served(
            self, self.store, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, limit)
        )
        for _ in range(400):
            self.addCleanup(socket.create_connection(("127.0.0.1", server.port)).close)
        self.assertEqual(server.call("update", edits=[ADD])["nodes"], 4)

    @unittest.skipUnless(shutil.which("curl"), "curl is not installed")
    def test_plain_curl_sends_a_large_body(self):
        server = Served(self, self.store)
        edits = [{"do": "add_node", "node": f"{i}{'x' * 500}"} for i in range(4000)]
        for flags in [], ["-H", "Transfer-Encoding: chunked"]:
            done = subprocess.run(
                ["curl", "-q", "-sS", *flags, "-d", "@-", f"{server.url}/v1/update"],
                input=json.dumps({"edits": edits}),
                capture_output=True,
                text=True,
                env=ENVIRONMENT,
                check=True,
            )
            self.assertEqual(json.loads(done.stdout)["nodes"], 4003)
        self.assertEqual(len(server.call("nodes", limit=5000)["nodes"]), 4003)


if __name__ == "__main__":
    unittest.main()
