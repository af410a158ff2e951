"""Two followers behind HAProxy follow a shop's orders. Run it as: tools/demo.sh --postgres"""
import contextlib
import json
import signal
import sys

from local import ROOT, Follower, Postgres, Proxy, Session, eventually

FLAGS = "--table orders --source buyer --target item --weight amount --type action"
WALK = {"path": ["bought", "^bought"], "measure": "transition", "steps": 3, "exclude": "neighbors"}


def say(text: str) -> None:
    print(f"\n# {text}", flush=True)


def run(sql: Session, statement: str) -> None:
    print(f"postgres=# {statement};")
    for row in sql(statement):
        print(" ", *row)


def recommend(sql: Session, proxy: Proxy) -> None:
    request = {"source": "Alice", "k": 3, **WALK, "wait_for": sql.position()}
    url = f"127.0.0.1:{proxy.port}/v1/top"
    print(f"$ curl --oauth2-bearer {proxy.token} {url} -d '{json.dumps(request)}'")
    for result in proxy.call("top", **request)["results"]:
        print(f"  {result['value']:.3f}  {result['target']}")


def main(running: contextlib.ExitStack) -> None:
    say("Start PostgreSQL in a temporary folder, with the orders of a small shop.")
    postgres = running.enter_context(Postgres())
    postgres.install_extension()
    sql = running.enter_context(postgres.session())
    run(sql, "CREATE TABLE orders (buyer text, item text, amount float8, action text)")
    run(sql, "ALTER TABLE orders REPLICA IDENTITY FULL")
    with (ROOT / "tools" / "examples" / "shop.csv").open() as rows:
        sql.connection.cursor().copy_expert("COPY orders FROM STDIN (FORMAT csv, HEADER)", rows)

    say("Start two followers, and HAProxy in front of them.")
    token_file = postgres.make_token_file()
    flags = [*FLAGS.split(), "--token-file", token_file]
    followers = []
    for name in "first", "second":
        print(f'$ biwalk follow {name}.biwalk --postgres "{postgres.conninfo()}"', *flags)
        follower = Follower(postgres, name, postgres.conninfo(), *flags)
        followers.append(running.enter_context(follower))
        eventually(follower.is_ready)
    proxy = running.enter_context(Proxy(*followers))

    say("What should Alice see? Walk to what she bought, to its buyers, to what they bought.")
    recommend(sql, proxy)

    say("She orders two tents. With wait_for, whichever follower answers has that row.")
    run(sql, "INSERT INTO orders VALUES ('Alice', 'Tent', 2, 'bought')")
    recommend(sql, proxy)

    say("Kill a follower, and take the order back. The other one answers.")
    followers[0].stop(signal.SIGKILL)
    run(sql, "DELETE FROM orders WHERE buyer = 'Alice' AND item = 'Tent' AND amount = 2")
    recommend(sql, proxy)

    say("The same from SQL, joined with the table to count each item's sales.")
    run(sql, "CREATE EXTENSION biwalk")
    run(sql, f"SET biwalk.followers = 'shop=http://127.0.0.1:{proxy.port}'")
    run(sql, f"SET biwalk.token_file = '{token_file}'")
    run(
        sql,
        "SELECT round(value::numeric, 3), target, count(*)\n"
        f"  FROM biwalk_top('shop', 'Alice', 3, '{json.dumps(WALK)}')\n"
        "  JOIN orders ON item = target AND action = 'bought' GROUP BY 1, 2 ORDER BY 1 DESC",
    )

    if sys.stdin.isatty():
        say(f'Try psql "{postgres.conninfo()}" and http://127.0.0.1:{proxy.port}')
        print(f"# The page asks for the token, which is {proxy.token}")
        input("Press Enter to stop everything and remove the folder. ")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt, EOFError), contextlib.ExitStack() as stack:
        main(stack)
