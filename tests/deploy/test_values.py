"""What each value does, and which are refused."""

import json
import re

import helm_python
import pytest

from .chart import EXTRAS, MONITORING, VALUE_SETS, Release, own_redis

URL = "redis://redis.example"


def test_a_first_install_needs_no_operator():
    assert sorted(found["kind"] for found in Release().objects) == [
        "Deployment",
        "Pod",
        "PodDisruptionBudget",
        "Secret",
        "Service",
        "Service",
        "ServiceAccount",
        "StatefulSet",
    ]


def test_a_rollout_starts_all_new_replicas_at_once_since_the_first_may_stop_all_old_ones():
    def surge(values):
        return Release(values).one("Deployment")["spec"]["strategy"]["rollingUpdate"]["maxSurge"]

    assert (surge({}), surge({"rollingUpdate": {"maxSurge": 1}})) == ("100%", 1)


def test_the_grace_period_outlasts_the_services_own():
    assert Release().pod()["spec"]["terminationGracePeriodSeconds"] == 30
    assert Release({"settings": {"shutdownGrace": 44.5}}).pod()["spec"]["terminationGracePeriodSeconds"] == 55


@pytest.mark.parametrize(
    ("values", "requests", "limits"),
    [
        ({}, {"cpu": "1000m", "memory": "768Mi"}, {"memory": "3072Mi"}),
        ({"settings": {"solvers": 4}}, {"cpu": "4000m", "memory": "2304Mi"}, {"memory": "9216Mi"}),
        ({"settings": {"solvers": 0}}, {"cpu": "250m", "memory": "256Mi"}, {"memory": "1024Mi"}),
        ({"settings": {"solverMemoryMb": 256}}, {"cpu": "1000m", "memory": "512Mi"}, {"memory": "1280Mi"}),
        ({"settings": {"solverMemoryMb": 0}}, {"cpu": "1000m", "memory": "768Mi"}, None),
        ({"resources": {"requests": {"cpu": 2}}}, {"cpu": 2}, None),
    ],
)
def test_resources_follow_the_solvers(values, requests, limits):
    resources = Release(values).container()["resources"]
    assert (resources["requests"], resources.get("limits")) == (requests, limits)


def test_replicas_spread_over_nodes():
    release = Release()
    [constraint] = release.pod()["spec"]["topologySpreadConstraints"]
    assert (constraint["topologyKey"], constraint["maxSkew"]) == ("kubernetes.io/hostname", 1)
    assert constraint["labelSelector"] == release.one("Deployment")["spec"]["selector"]


def test_user_ids_can_be_left_to_the_platform():
    for pod in Release(VALUE_SETS["customised"]).pods():
        assert pod["spec"]["securityContext"].keys() == {"runAsNonRoot", "seccompProfile"}


def test_numbers_reach_the_service_in_plain_digits():
    env = Release({"settings": {"solverMemoryMb": 2_000_000, "leadTime": 0}}).container()["env"]
    assert {"name": "TRACKWINDOW_SOLVER_MEMORY_MB", "value": "2000000"} in env
    assert {"name": "TRACKWINDOW_LEAD_TIME", "value": "0"} in env


def test_credentials_stand_only_in_the_secret_and_a_change_restarts_the_pods():
    def release(password):
        return Release(own_redis(url="redis://redis.example?password=hush", password=password) | EXTRAS)

    first, second = release("hush-1"), release("hush-2")
    assert "hush" not in json.dumps(first.objects) + first.notes
    assert first.pod() != second.pod()
    assert Release().pod() == Release().pod()
    assert Release({"redis": {"password": "new"}}).pod("StatefulSet") != Release().pod("StatefulSet")


def test_long_release_names_stay_distinct_and_short_enough():
    releases = [Release(EXTRAS, name="a.b" + "c" * 49 + last) for last in "12"]
    names = [{found["metadata"]["name"] for found in release.objects} for release in releases]
    assert not names[0] & names[1]
    assert all(re.fullmatch("[a-z][-a-z0-9]{0,61}[a-z0-9]", name) for name in names[0])
    assert len(releases[0].one("StatefulSet")["metadata"]["name"]) <= 52


@pytest.mark.parametrize(
    ("name", "kind", "metadata", "parameters"),
    [
        ("extras", "redis-streams", {"address": "trackwindow-redis.rail.svc:6379"}, ["password"]),
        (
            "url",
            "redis-streams",
            {"address": "redis.example:6380", "databaseIndex": "2"},
            ["password", "username"],
        ),
        (
            "secret-tls",
            "redis-streams",
            {"address": "redis.example:6379", "enableTLS": "true"},
            ["password", "ca", "cert", "key"],
        ),
        (
            "sentinel",
            "redis-sentinel-streams",
            {"addresses": "a.example:26379,b.example:26380", "sentinelMaster": "main"},
            ["password", "sentinelPassword"],
        ),
        (
            "cluster",
            "redis-cluster-streams",
            {"addresses": "redis.example:7000", "enableTLS": "true", "stream": "{trackwindow}:planning"},
            [],
        ),
    ],
)
def test_keda_reaches_the_same_redis(name, kind, metadata, parameters):
    release = Release(VALUE_SETS[name])
    [trigger] = release.one("ScaledObject")["spec"]["triggers"]
    assert trigger["type"] == kind
    common = {"stream": "trackwindow:planning", "streamLength": "1", "enableTLS": "false"}
    assert trigger["metadata"] == common | metadata
    given = {
        found["metadata"]["name"]: [ref["parameter"] for ref in found["spec"]["secretTargetRef"]]
        for found in release.all("TriggerAuthentication")
    }
    assert given == (
        {trigger["authenticationRef"]["name"]: parameters} if "authenticationRef" in trigger else {}
    )
    assert bool(given) == bool(parameters)
    assert "replicas" not in release.one("Deployment")["spec"]


def test_the_policy_opens_the_bundled_redis_to_planners_keda_and_listed_peers_only():
    release = Release(EXTRAS | {"networkPolicy": {"enabled": True, "redisFrom": [MONITORING]}})
    redis, planner = (release.one("NetworkPolicy", component)["spec"] for component in ("redis", "planner"))
    keda = {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "keda"}}}
    port = [{"port": 6379}]
    assert redis["ingress"] == [
        {"ports": port, "from": [{"podSelector": planner["podSelector"]}, keda, MONITORING]}
    ]
    assert planner["egress"][1:] == [{"ports": port, "to": [{"podSelector": redis["podSelector"]}]}]


@pytest.mark.parametrize(
    ("redis", "ports"),
    [
        ({"url": "rediss://user:12@redis.example:6380/3"}, [6379, 6380]),
        ({"url": "redis://[2001:db8::1]"}, [6379]),
        ({"sentinel": {"addresses": ["a.example:26379", "b.example:26379"]}}, [6379, 26379]),
    ],
)
def test_the_policy_lets_planners_out_to_their_own_redis(redis, ports):
    release = Release(own_redis(**redis) | {"networkPolicy": {"enabled": True}})
    names, servers = release.one("NetworkPolicy")["spec"]["egress"]
    assert {(port["port"], port["protocol"]) for port in names["ports"]} == {
        (port, protocol) for port in (53, 5353) for protocol in ("UDP", "TCP")
    }
    assert servers == {"ports": [{"port": port} for port in ports]}


def test_an_empty_list_of_scrapers_admits_only_the_helm_test():
    release = Release(VALUE_SETS["bare"])
    [rule] = release.one("NetworkPolicy")["spec"]["ingress"]
    [peer] = rule["from"]
    assert peer["podSelector"]["matchLabels"].items() <= release.pod("Pod")["metadata"]["labels"].items()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"replicas": 3}, "'replicas' not allowed"),
        ({"settings": {"timelimit": 5}}, "'timelimit' not allowed"),
        ({"settings": {"timeLimit": 0}}, "/settings/timeLimit"),
        ({"settings": {"httpPort": 80}}, "/settings/httpPort"),
        ({"keda": {"minReplicas": 0}}, "/keda/minReplicas"),
        ({"redis": {"url": URL}}, "set redis.bundled.enabled=false"),
        (own_redis(), "set redis.url"),
        (own_redis(url="user:hush@redis.example"), "must start with redis://"),
        (own_redis(url=URL, existingSecret={"name": "redis"}), "at least one key"),
        (own_redis(existingSecret={"urlKey": "url"}), "give its name"),
        (own_redis(url=URL, existingSecret={"name": "redis", "urlKey": "url"}), "keep one of them"),
        (own_redis(cluster=True, sentinel={"addresses": ["a.example:1"]}), "exclude each other"),
        (own_redis(url=URL, cluster=True) | {"settings": {"prefix": "plain"}}, "hash tag"),
        (own_redis(url=URL, tls={"secretName": "pem"}), "needs redis.tls.enabled"),
        (own_redis(url=URL, tls={"enabled": True, "certKey": "tls.crt"}), "client certificate needs"),
        (EXTRAS | {"settings": {"solvers": 0}}, "needs settings.solvers"),
        ({"keda": {"enabled": True, "minReplicas": 11}}, "above keda.maxReplicas"),
        (own_redis(existingSecret={"name": "redis", "urlKey": "url"}) | EXTRAS, "keda.redisUrl"),
        (own_redis(url="redis://:hush@redis.example") | EXTRAS, "move it to redis.password"),
        ({"prometheusRule": {"enabled": True, "disabled": ["Typo"]}}, "there is no alert Typo"),
    ],
)
def test_bad_values_are_refused_by_name(values, message):
    with pytest.raises(helm_python.HelmError, match=re.escape(message)) as refusal:
        Release(values)
    assert "hush" not in str(refusal.value)
