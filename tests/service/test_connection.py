"""Password, ACL user, TLS and Cluster. Sentinel is in test_outages.py."""

import asyncio
import inspect
import re
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import pytest
import redis

from testbed.service import ROOT, Client, Proxy, free_port, run_cli, wait_until
from tests.service.audit import audit
from tests.service.line import DATE, one_train, request, windows
from trackwindow.consumer.connection import make_broker
from trackwindow.consumer.settings import Settings
from trackwindow_contracts import InputError

PASSWORD = "s3cret/@:#%ж"


def serves(server, client, **settings):
    """Both the service and the command line work with these settings."""
    client.submit(request("{n}", "r1", "12:00", "13:00"))
    client.publish(one_train("{n}"))
    client.settle()
    client.send_raw(b"broken")
    client.submit(request("{n}", "r2", "12:00", "13:00"))
    assert list(windows(client.plan("{n}", DATE))) == ["r1", "r2"]
    assert len(client.quote(client.ask(request("{n}", "r3", "14:00", "15:00")))["windows"]) == 1
    audit(client)
    shown = run_cli(server, "show", "{n}", **settings)
    assert "revision 2" in shown.stdout, shown.stderr


def test_a_password_in_the_url_and_a_wrong_one(own):
    server = own.server(f'requirepass "{PASSWORD}"')
    url = server.url.replace("//", f"//:{quote(PASSWORD, safe='')}@")
    right = own.replica(server, redis_url=url, log_level="debug")
    wrong = own.replica(
        server, redis_url=url, redis_password="s3cret, but wrong", solvers=0, log_level="debug"
    )

    serves(server, Client(server.connect(password=PASSWORD)), redis_url=url)
    wrong.wait_unready("password")
    refused = run_cli(server, "show", redis_password="s3cret, but wrong")
    assert refused.returncode == 1 and "password" in refused.stderr
    told = [right.log_file.read_text(), wrong.log_file.read_text(), wrong.get("/readyz")[1], refused.stderr]
    assert not any("s3cret" in text for text in [*told, right.get("/metrics")[1]])


def documented_rules():
    """The ACL rules in the docs, for a single server and for a Cluster."""
    return re.findall(r"ACL SETUSER trackwindow on >PASSWORD (.+)", (ROOT / "docs/service.md").read_text())


def one_node_cluster(own):
    server = own.server("cluster-enabled yes", f"cluster-port {free_port()}", "cluster-announce-ip 127.0.0.1")
    admin = server.connect()
    admin.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
    return server, admin


def test_the_acl_user_of_the_docs_with_a_prefix_and_a_database(own):
    rules, _ = documented_rules()
    server = own.server()
    admin = server.connect(db=3)
    admin.execute_command(
        "ACL SETUSER planner on", f">{PASSWORD}", *rules.replace("trackwindow", "rail").split()
    )
    admin.execute_command("ACL SETUSER default >other")
    settings = {
        "redis_username": "planner",
        "redis_password": PASSWORD,
        "prefix": "rail",
        "redis_url": f"{server.url}/3",
    }
    replica = own.replica(server, repeat_retention_hours=0, **settings).wait_ready()

    serves(server, Client(admin, "rail"), **settings)
    assert [entry["object"] for entry in admin.acl_log() if not entry["object"].startswith("client")] == []
    assert all(key.startswith(b"rail:") for key in admin.scan_iter())
    assert "s3cret" not in replica.log_file.read_text()


def test_a_unix_socket(own):
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        server = own.server(f"unixsocket {folder}/redis.sock")
        wait_until(Path(folder, "redis.sock").exists)
        listed = run_cli(server, "show", redis_url=f"unix://{folder}/redis.sock?db=1")
    assert (listed.returncode, listed.stderr) == (0, "The service has no days.\n")


def test_a_cluster_of_two_nodes(own):
    buses = [free_port(), free_port()]
    nodes = [own.server("cluster-enabled yes", f"cluster-port {bus}") for bus in buses]
    first, second = (node.connect() for node in nodes)
    # The service is given the node that does not hold its keys.
    slot = second.execute_command("CLUSTER KEYSLOT", "{trackwindow}")
    first.execute_command("CLUSTER ADDSLOTSRANGE", 0, slot - 1)
    second.execute_command("CLUSTER ADDSLOTSRANGE", slot, 16383)
    replica = own.replica(nodes[0], redis_cluster=True)
    replica.wait_unready("Redis")
    first.execute_command("CLUSTER MEET", "127.0.0.1", nodes[1].port, buses[1])
    wait_until(lambda: all(node.cluster("info")["cluster_state"] == "ok" for node in (first, second)))

    serves(nodes[0], Client(second, "{trackwindow}"), redis_cluster=True)
    replica.wait_ready()
    assert not first.keys()
    second.config_set("maxmemory", 2**30)
    wait_until(lambda: 0 < replica.metric("redis_memory_used_ratio") < 1)
    assert replica.terminate() == 0


def test_the_acl_user_of_the_docs_on_a_cluster_whose_addresses_all_change(own):
    server, admin = one_node_cluster(own)
    admin.execute_command("ACL SETUSER planner on", f">{PASSWORD}", *documented_rules()[1].split())
    client = Client(admin, "{trackwindow}")
    with Proxy(server) as by_name, Proxy(server) as new_address:
        settings = {"redis_url": by_name.url, "redis_cluster": True}
        settings |= {"redis_username": "planner", "redis_password": PASSWORD}
        with Proxy(server) as old_address:
            admin.config_set("cluster-announce-port", old_address.port)
            replica = own.replica(server, **settings).wait_ready()
            admin.config_set("cluster-announce-port", new_address.port)
        serves(server, client, **settings)
        replica.wait_ready()
    assert [entry["object"] for entry in admin.acl_log() if not entry["object"].startswith("client")] == []


def test_scripts_that_may_not_call_time_are_found_at_start_and_volatile_eviction_is_harmless(own):
    server = own.server("maxmemory-policy volatile-lru", "user limited on >s3cret ~* +@all -time")
    admin = server.connect()
    admin.set("trackwindow:format", 1)
    replica = own.replica(server, solvers=0, redis_username="limited", redis_password="s3cret")
    replica.wait_unready("scripts may not call TIME")
    assert admin.get("trackwindow:format") == b"1", "a replica that cannot work stops no other"

    admin.execute_command("ACL SETUSER limited +time")
    replica.wait_ready()
    admin.config_set("maxmemory-policy", "allkeys-lru")
    warned = own.replica(server, solvers=0)
    eviction = "Redis may evict keys; set maxmemory-policy to noeviction"
    wait_until(lambda: warned.logs(eviction))
    assert not replica.logs(eviction)


def test_the_pool_has_room_for_every_solver(own):
    server, calls = own.server(), 2 * 110

    async def block_all_at_once():
        broker = make_broker(Settings(redis_url=server.url, solvers=110))
        client = await broker.connect()
        waiting = [asyncio.create_task(client.blpop("list")) for _ in range(calls)]
        await client.rpush("list", *range(calls))
        popped = await asyncio.gather(*waiting)
        await broker.stop()
        return popped

    assert len(asyncio.run(block_all_at_once())) == calls


@pytest.mark.filterwarnings("ignore:.*deprecated usage of input argument")
def test_every_option_of_the_url_works_or_is_refused_by_name(own):
    server = own.server()
    server.connect().xadd("stream", {"field": "value"})
    values = {"host": "127.0.0.1", "port": server.port, "username": "default", "encoding": "utf-8"}
    names = set(inspect.signature(redis.asyncio.Redis.__init__).parameters) - {"self", "password"}

    async def read(url):
        broker = make_broker(Settings(redis_url=url))
        client = await broker.connect()
        await client.select(0)
        [(_, [(_, fields)])] = await client.xread({"stream": 0})
        await broker.stop()
        return fields

    accepted = set()
    for name in names:
        try:
            assert asyncio.run(read(f"{server.url}?{name}={values.get(name, 3)}")) == {b"field": b"value"}
            accepted.add(name)
        except InputError as refusal:
            assert f"option {name} " in str(refusal) or "wrong kind" in str(refusal)
    assert {"db", "client_name", "socket_timeout"} <= accepted


@pytest.fixture
def certificate(tmp_path):
    """Self-signed, so it is also its own authority."""
    paths = tmp_path / "cert.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", paths[0], "-keyout", paths[1]]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    return paths


@pytest.mark.system
@pytest.mark.parametrize("layout", ["single", "sentinel", "cluster"])
def test_tls_with_a_client_certificate(own, certificate, layout):
    """The embedded server has no TLS."""
    cert, key = certificate
    tls = [
        "port 0",
        "tls-port {port}",
        f"tls-cert-file {cert}",
        f"tls-key-file {key}",
        f"tls-ca-cert-file {cert}",
    ]
    clustered = [
        "cluster-enabled yes",
        "tls-cluster yes",
        "cluster-announce-ip 127.0.0.1",
        f"cluster-port {free_port()}",
    ]
    server = own.server(*tls, *(clustered if layout == "cluster" else []), program="redis-server")
    plain = server.connect(ssl=True, ssl_ca_certs=cert, ssl_certfile=cert, ssl_keyfile=key)
    settings = {"redis_ca_file": cert, "redis_cert_file": cert, "redis_key_file": key}
    if layout == "single":
        settings["redis_url"] = server.url.replace("redis:", "rediss:")
        distrustful = run_cli(server, "show", redis_url=settings["redis_url"])
        assert distrustful.returncode == 1 and "certificate verify failed" in distrustful.stderr
    elif layout == "sentinel":
        watch = ["tls-replication yes", f"sentinel monitor mymaster 127.0.0.1 {server.port} 1"]
        sentinel = own.server(*tls, *watch, program="redis-server", sentinel=True)
        settings |= {"redis_tls": True, "redis_sentinels": f"127.0.0.1:{sentinel.port}"}
    else:
        plain.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
        wait_until(lambda: plain.cluster("info")["cluster_state"] == "ok")
        settings |= {"redis_tls": True, "redis_cluster": True}
    own.replica(server, **settings).wait_ready()

    serves(server, Client(plain, "{trackwindow}" if layout == "cluster" else "trackwindow"), **settings)
    with pytest.raises(redis.ConnectionError):
        server.connect().ping()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"redis_url": "localhost:1"}, "must start with redis://"),
        ({"redis_url": "redis://:s3cret/x@host:1"}, "percent-encode"),
        ({"redis_url": "redis://:s3cret@"}, "names no server"),
        ({"redis_url": "redis://host:1/plans"}, "database's number"),
        ({"redis_url": "redis://host:1?pasword=s3cret"}, "unknown to redis-py"),
        ({"redis_url": "redis://host:1?db=s3cret"}, "wrong kind"),
        ({"redis_url": "redis://host:1?protocol=3"}, "option protocol can only be 2"),
        ({"redis_url": "redis://host:1?ssl=true"}, "option ssl is not supported; for TLS"),
        ({"redis_url": "redis://host:1?ssl_password=s3cret"}, "option ssl_password needs --redis-tls"),
        ({"redis_url": "redis://host:1?socket_timeout=1"}, "option socket_timeout must be above 1"),
        ({"redis_url": "redis://host:1/2", "redis_cluster": True}, "only database 0"),
        ({"redis_cluster": True, "prefix": "plain"}, "hash tag"),
        ({"redis_cluster": True, "redis_sentinels": "host:1"}, "exclude each other"),
        ({"redis_sentinels": "host:port"}, "expected host:port"),
        ({"redis_ca_file": "ca.pem"}, "needs --redis-tls"),
        ({"redis_ca_file": "missing.pem", "redis_tls": True}, "there is no file"),
        ({"time_limit": float("nan")}, "--time-limit"),
        ({"lease": 0}, "--lease"),
    ],
)
def test_bad_settings_are_named_and_no_password_is(settings, words):
    with pytest.raises(InputError, match=words) as refusal:
        make_broker(Settings(**settings))
    assert "s3cret" not in str(refusal.value)


def test_the_default_lead_time_covers_two_solves():
    assert (Settings().lead_seconds, Settings(time_limit=300).lead_seconds) == (120, 600)


def test_the_docs_list_every_setting():
    docs = (ROOT / "docs/service.md").read_text()
    assert [name for name in vars(Settings()) if f"`--{name.replace('_', '-')}`" not in docs] == []
