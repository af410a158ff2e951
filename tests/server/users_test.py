"""Without a token, `biwalk serve` gives each local user what the store's file modes do."""
import contextlib
import http.client
import json
import os
import signal
import socket
import sys
import unittest

from served import Served, eventually, make_store

NOBODY = 65534
UPDATE = json.dumps({"edits": [{"do": "add_node", "node": "new"}]})


def connect(user: int, host: str, port: int) -> http.client.HTTPConnection:
    """A socket belongs to the user who made it."""
    link = http.client.HTTPConnection("localhost", port)
    os.seteuid(user)
    try:
        link.sock = socket.create_connection((host, port), 60)
    finally:
        os.seteuid(0)
    return link


def has_ipv6() -> bool:
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


class UsersTest(unittest.TestCase):
    def setUp(self) -> None:
        self.store = make_store(self, [("ann", "clinic", 1)])
        self.store.parent.chmod(0o755)

    def allow_others(self, bits: int) -> None:
        self.store.chmod(0o700 | bits | (1 if bits else 0))
        for file in self.store.iterdir():
            # A running server removes obsolete files in the background.
            with contextlib.suppress(FileNotFoundError):
                file.chmod(0o600 | bits)

    def statuses(self, server: Served, user: int, host: str = "127.0.0.1") -> list[int]:
        """Of a read, the metrics, a write and the check of readiness."""
        found = []
        for path, body in (
            ("/v1/nodes", "{}"),
            ("/metrics", ""),
            ("/v1/update", UPDATE),
            ("/ready", ""),
        ):
            link = connect(user, host, server.port)
            link.request("POST" if body else "GET", path, body, server.headers)
            found.append(link.getresponse().status)
            link.close()
        return found

    def test_rights_follow_the_modes_as_they_change(self) -> None:
        server = Served(self, self.store)
        # A table that a compaction made while the modes changed could keep the old ones.
        server.call("compact")
        for bits, wanted in (
            (0, [403, 403, 403, 200]),
            (4, [200, 200, 403, 200]),
            (6, [200, 200, 200, 200]),
        ):
            self.allow_others(bits)
            self.assertEqual(self.statuses(server, NOBODY), wanted)
        self.store.parent.chmod(0o700)
        self.assertEqual(self.statuses(server, NOBODY), [403, 403, 403, 200])
        self.assertEqual(self.statuses(server, 0), [200] * 4)

    @unittest.skipUnless(has_ipv6(), "there is no IPv6")
    def test_users_are_told_apart_in_each_address_family(self) -> None:
        self.allow_others(0)
        for listen, host in (
            ("[::1]", "::1"),
            ("127.0.0.1", "::ffff:127.0.0.1"),
            ("127.0.0.2", "127.0.0.2"),
        ):
            server = Served(self, self.store, listen=listen)
            self.assertEqual(self.statuses(server, NOBODY, host), [403, 403, 403, 200], host)
            self.assertEqual(self.statuses(server, 0, host), [200] * 4, host)
            server.kill()

    def test_a_token_serves_any_user(self) -> None:
        self.allow_others(0)
        self.assertEqual(self.statuses(Served(self, self.store, token="t"), NOBODY), [200] * 4)

    def test_a_closed_socket_does_not_pass_for_roots(self) -> None:
        self.allow_others(0)
        server = Served(self, self.store)
        server.process.send_signal(signal.SIGSTOP)
        os.waitpid(server.process.pid, os.WUNTRACED)
        link = connect(NOBODY, "127.0.0.1", server.port)
        link.request("POST", "/v1/update", UPDATE)
        # Once its end of input is acknowledged, closing leaves the kernel no record of its user.
        link.sock.shutdown(socket.SHUT_WR)
        fin_wait_2 = bytes([5])
        eventually(lambda: link.sock.getsockopt(socket.SOL_TCP, socket.TCP_INFO, 1) == fin_wait_2)
        link.close()
        server.process.send_signal(signal.SIGCONT)
        eventually(lambda: 'route="/v1/update"' in server.fetch("/metrics"))
        self.assertEqual(server.call("nodes")["nodes"], ["ann", "clinic"])


if __name__ == "__main__":
    if os.geteuid() != 0:
        print("only root can connect as another user")
        sys.exit(77)
    unittest.main()
