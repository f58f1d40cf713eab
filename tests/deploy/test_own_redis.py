"""Started from the rendered manifest, the service plans through each kind of Redis of one's own."""

import subprocess

import pytest
import redis

from testbed.service import Client, Server, free_port, wait_until

from .chart import own_redis
from .node import LOOPBACK, Node
from .test_running import plan_the_article


def plan_through(folder, values, client, secrets=None):
    with Node(folder, values, secrets) as node:
        node.start()
        node.wait_for("readiness")
        plan_the_article(client)


def self_signed(folder, name):
    cert, key = folder / f"{name}.crt", folder / f"{name}.key"
    subject = ["-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{LOOPBACK}"]
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "ed25519",
        "-nodes",
        *subject,
        "-out",
        cert,
        "-keyout",
        key,
    ]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


def test_a_url_with_a_database_and_an_acl_user(tmp_path):
    with Server(tmp_path, "user default off", "user planner on >p@ss ~* +@all") as server:
        values = own_redis(url=f"{server.url}/2", username="planner", password="p@ss")
        plan_through(tmp_path, values, Client(server.connect(db=2, username="planner", password="p@ss")))


@pytest.mark.system
def test_existing_secrets_and_tls_with_a_client_certificate(tmp_path):
    (server_cert, server_key), (client_cert, client_key) = (
        self_signed(tmp_path, n) for n in ("redis", "client")
    )
    port = free_port()
    config = [
        f"tls-port {port}",
        f"tls-cert-file {server_cert}",
        f"tls-key-file {server_key}",
        f"tls-ca-cert-file {client_cert}",
        "tls-auth-clients yes",
        "requirepass pass",
    ]
    files = {"ca.crt": server_cert, "tls.crt": client_cert, "tls.key": client_key}
    secrets = {
        "redis": {"address": f"redis://{LOOPBACK}:{port}", "pass": "pass"},
        "pem": {key: path.read_text() for key, path in files.items()},
    }
    values = own_redis(
        existingSecret={"name": "redis", "urlKey": "address", "passwordKey": "pass"},
        tls={"enabled": True, "secretName": "pem", "certKey": "tls.crt", "privateKeyKey": "tls.key"},
    )
    with Server(tmp_path, *config, program="redis-server") as server:
        plan_through(tmp_path, values, Client(server.connect(password="pass")), secrets)


def test_sentinel(tmp_path):
    with Server(tmp_path, "requirepass pass") as master:
        watch = [f"sentinel monitor main {LOOPBACK} {master.port} 1", "sentinel auth-pass main pass"]
        with Server(tmp_path, *watch, "requirepass other", sentinel=True) as sentinel:
            addresses = [f"{LOOPBACK}:{sentinel.port}"]
            # The URL names the sentinel, which stores nothing: only asking it leads to the data.
            values = own_redis(
                url=sentinel.url,
                password="pass",
                sentinel={"addresses": addresses, "master": "main", "password": "other"},
            )
            plan_through(tmp_path, values, Client(master.connect(password="pass")))


@pytest.mark.system
def test_cluster(tmp_path):
    config = ["cluster-enabled yes", f"cluster-port {free_port()}", f"cluster-announce-ip {LOOPBACK}"]
    with Server(tmp_path, *config, program="redis-server") as server:
        direct = server.connect()
        direct.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, redis.crc.REDIS_CLUSTER_HASH_SLOTS - 1)
        wait_until(lambda: b"cluster_state:ok" in direct.execute_command("CLUSTER", "INFO"), "the cluster")
        plan_through(tmp_path, own_redis(url=server.url, cluster=True), Client(direct, "{trackwindow}"))
