"""PostgreSQL, followers and HAProxy in a temporary folder, for the demo, benchmark and tests.

PostgreSQL listens only on a socket in that folder, and the rest only on loopback. Each class is a
context manager that stops what it started.
"""
import contextlib
import http.client
import json
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import psycopg2  # type: ignore[import]

ROOT = Path(__file__).resolve().parents[2]
BIWALK = os.environ.get("BIWALK", str(ROOT / "build" / "biwalk"))
# They could send libpq to another server.
for variable in [name for name in os.environ if name.startswith("PG") or name == "BIWALK_TOKEN"]:
    del os.environ[variable]


def eventually(condition: Callable[[], object], seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"it did not happen in {seconds} s")
        time.sleep(0.01)


class Session(contextlib.AbstractContextManager["Session"]):
    """Each call is a transaction, unless it says BEGIN."""

    def __init__(self, conninfo: str) -> None:
        self.connection = psycopg2.connect(conninfo, client_encoding="UTF8")
        self.connection.autocommit = True

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def __call__(self, sql: str, *values: object) -> list[Any]:
        with self.connection.cursor() as cursor:
            cursor.execute(sql, values or None)
            return [] if cursor.description is None else list(cursor)

    def value(self, sql: str, *values: object) -> Any:
        return self(sql, *values)[0][0]

    def position(self) -> str:
        return str(self.value("SELECT pg_current_wal_lsn()"))


class Postgres(contextlib.AbstractContextManager["Postgres"]):
    def __init__(self, programs: str | None = None, **settings: object) -> None:
        """`programs` is the bin folder of a version other than that of `pg_config`."""
        self.programs = Path(
            programs or subprocess.check_output(["pg_config", "--bindir"], text=True).strip()
        )
        self.folder = Path(tempfile.mkdtemp(prefix="biwalk-"))
        self.data = self.folder / "data"
        # For a connection string that names no host.
        self.environment = dict(os.environ, PGHOST=str(self.folder))
        self.as_owner: dict[str, Any] = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            owner = pwd.getpwnam("nobody")
            os.chown(self.folder, owner.pw_uid, owner.pw_gid)
            self.as_owner.update(user=owner.pw_uid, group=owner.pw_gid, extra_groups=[])
        self.settings = {
            "listen_addresses": "",
            "unix_socket_directories": self.folder,
            "wal_level": "logical",
            "max_slot_wal_keep_size": "20GB",
            # A crash leaves these behind, so they go in the folder.
            "dynamic_shared_memory_type": "mmap",
            **settings,
        }
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Postgres":
        with contextlib.ExitStack() as on_failure:
            on_failure.push(self)
            options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
            subprocess.check_output([self.programs / "initdb", *options, "data"], **self.as_owner)
            self.start()
            on_failure.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder)

    def start(self, **settings: object) -> None:
        """`settings` hold until the next start."""
        options = [f"--{name}={value}" for name, value in (self.settings | settings).items()]
        log = self.folder / "postgres.log"
        with log.open("ab") as output:
            self.process = process = subprocess.Popen(
                [self.programs / "postgres", "-D", self.data, *options],
                stderr=output,
                **self.as_owner,
            )
        eventually(lambda: process.poll() is not None or self.is_up())
        if process.returncode is not None:
            raise RuntimeError("PostgreSQL did not start:\n" + log.read_text()[-2000:])

    def is_up(self) -> bool:
        try:
            with self.session():
                return True
        except psycopg2.OperationalError:
            return False

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        """SIGQUIT ends every process without a checkpoint, so the next start is a recovery."""
        if self.process:
            self.process.send_signal(how)
            self.process.wait()

    def conninfo(self, database: str = "postgres", user: str = "postgres") -> str:
        return f"host='{self.folder}' dbname={database} user={user}"

    def session(self, database: str = "postgres", user: str = "postgres") -> Session:
        return Session(self.conninfo(database, user))

    def make_token_file(self) -> str:
        """For a follower's --token-file and the extension's biwalk.token_file."""
        file = self.folder / "token"
        file.touch(0o600)
        file.write_text(secrets.token_urlsafe())
        os.chown(file, self.folder.stat().st_uid, -1)
        return str(file)

    def install_extension(self) -> None:
        """Installs it in the folder, where a setting lets the next start find it."""
        destination = self.folder / "extension"
        destination.mkdir()
        makefile = ROOT / "plugin" / "postgres" / "extension" / "Makefile"
        make = ["make", "-f", str(makefile), "install", f"DESTDIR={destination}"]
        # The compiler that built the server may not be here, and its flags may be too new for ours.
        make += ["CC=cc", "CFLAGS=-O1 -fPIC -fwrapv -fno-strict-aliasing"]
        make += [f"VPATH={makefile.parent}", f"PG_CONFIG={self.programs / 'pg_config'}"]
        # Builds from conda-forge ask for this header, which glibc has since merged into locale.h.
        (destination / "xlocale.h").touch()
        subprocess.check_output(make, cwd=destination, umask=0o022)
        destination.chmod(0o755)
        if int((self.data / "PG_VERSION").read_text()) < 18:
            self.settings["extension_destdir"] = destination  # which only Debian's builds have
        else:
            control, library = (
                next(destination.rglob(f"biwalk.{end}")) for end in ("control", "so")
            )
            self.settings["extension_control_path"] = f"{control.parents[1]}:$system"
            self.settings["dynamic_library_path"] = f"{library.parent}:$libdir"
        self.stop()
        self.start()


class Client:
    """One HTTP connection to loopback, which stays open between requests."""

    def __init__(self, port: int, token: str = "") -> None:
        self.token = token
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=600)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def fetch(self, path: str, body: str | None = None) -> tuple[int, str]:
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        self.connection.request("GET" if body is None else "POST", path, body, headers)
        reply = self.connection.getresponse()
        return reply.status, reply.read().decode()

    def call(self, op: str, **fields: object) -> Any:
        status, text = self.fetch(f"/v1/{op}", json.dumps(fields))
        if status != 200:
            raise RuntimeError(f"{status} {text}")
        return json.loads(text)

    def is_ready(self) -> bool:
        return self.fetch("/ready")[0] == 200

    def metric(self, name: str) -> float:
        lines = self.fetch("/metrics")[1].splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(name + " "))


class Follower(Client):
    """`biwalk follow`, whose messages go to the file `log`."""

    def __init__(self, postgres: Postgres, name: str, conninfo: str, *flags: str) -> None:
        self.store = postgres.folder / f"{name}.biwalk"
        self.log = postgres.folder / f"{name}.log"
        self.command = [BIWALK, "follow", str(self.store), "--postgres", conninfo, *flags]
        self.environment = postgres.environment
        self.port = 0
        token_file = dict(zip(flags, flags[1:])).get("--token-file")
        self.token = Path(token_file).read_text().strip() if token_file else ""
        self.start()

    def __exit__(self, *_: object) -> None:
        self.stop(signal.SIGKILL)

    def start(self) -> None:
        """Returns once it listens, on the same port each time."""
        if self.port:
            self.connection.close()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.command, "--listen", f"127.0.0.1:{self.port}"],
                stdout=subprocess.PIPE,
                stderr=log,
                env=self.environment,
            )
        assert self.process.stdout
        with self.process.stdout as output:
            url = output.readline()
        if not url:
            self.process.wait()
            raise RuntimeError(self.log.read_text().splitlines()[-1])
        self.port = int(url.rsplit(b":", 1)[1].rstrip(b"/\n"))
        super().__init__(self.port, self.token)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        self.connection.close()
        self.process.send_signal(how)
        return self.process.wait()


class Proxy(Client):
    """HAProxy in front of two followers, which have the same token."""

    def __init__(self, first: Follower, second: Follower) -> None:
        program = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin") or "haproxy"
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.port = listener.getsockname()[1]
            self.process = subprocess.Popen(
                [program, "-q", "-db", "-f", Path(__file__).with_name("haproxy.cfg")],
                env={
                    "LISTEN": f"fd@{listener.fileno()}",
                    "FOLLOWER_1": f"127.0.0.1:{first.port}",
                    "FOLLOWER_2": f"127.0.0.1:{second.port}",
                },
                pass_fds=[listener.fileno()],
                stderr=subprocess.DEVNULL,
            )
        super().__init__(self.port, first.token)

    def __exit__(self, *_: object) -> None:
        self.connection.close()
        self.process.kill()
        self.process.wait()
