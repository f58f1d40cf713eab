"""Starts a rendered container as a local process, with the command, variables and files of its pod.

The release's Services resolve to loopback, and nothing is started with any other address.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sysconfig
import urllib.error
import urllib.request
from contextlib import ExitStack
from urllib.parse import urlsplit

from testbed.service import free_port, wait_until

from .chart import NAMESPACE, Release

LOOPBACK = "127.0.0.1"
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def get(port, path):
    """The status and text of a page, or (None, "") while the port is closed."""
    try:
        with _direct.open(f"http://{LOOPBACK}:{port}{path}", timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return None, ""


class Node(ExitStack):
    """`secrets` are those that exist beside the release. `programs` stand in for the images' own."""

    def __init__(self, folder, values, secrets=None, programs=None):
        super().__init__()
        local = {"httpHost": LOOPBACK, "httpPort": free_port()}
        self.release = Release(values | {"settings": values.get("settings", {}) | local})
        self.secrets = self.release.secrets() | (secrets or {})
        self._folder, self._programs = folder, programs or {}
        self._path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

    def port(self, kind="Deployment", name="http"):
        [port] = (port for port in self.release.container(kind)["ports"] if port["name"] == name)
        return port["containerPort"]

    def start(self, kind="Deployment", *more_arguments):
        container = self.release.container(kind)
        command = [*container.get("command", ["trackwindow"]), *container["args"], *more_arguments]
        with (self._folder / f"{kind}.log").open("a") as log:
            process = subprocess.Popen(**self._launch(kind, command), stdout=log, stderr=log)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def run(self, kind, command):
        """Like `kubectl exec`."""
        return subprocess.run(**self._launch(kind, command), capture_output=True, text=True, timeout=60)

    def passes(self, probe, kind="Deployment"):
        probe = self.release.container(kind)[f"{probe}Probe"]
        if "exec" in probe:
            return self.run(kind, probe["exec"]["command"]).returncode == 0
        if "tcpSocket" in probe:
            with socket.socket() as client:
                return client.connect_ex((LOOPBACK, self.port(kind, probe["tcpSocket"]["port"]))) == 0
        return get(self.port(kind, probe["httpGet"]["port"]), probe["httpGet"]["path"])[0] == 200

    def wait_for(self, probe, kind="Deployment"):
        wait_until(lambda: self.passes(probe, kind), f"the {probe} probe; see {self._folder}/{kind}.log")

    def records(self):
        """The service's log so far, every line of which must be JSON."""
        return [json.loads(line) for line in (self._folder / "Deployment.log").read_text().split("\n")[:-1]]

    def _launch(self, kind, command):
        mounts = self._mount(kind)
        env = {}
        for variable in self.release.container(kind).get("env", []):
            secret = variable.get("valueFrom", {}).get("secretKeyRef")
            value = self.secrets[secret["name"]][secret["key"]] if secret else variable["value"]
            env[variable["name"]] = self._localise(value, mounts)
        words = [
            re.sub(r"\$\((\w+)\)", lambda m: env[m[1]], self._localise(word, mounts)) for word in command
        ]
        if kind == "Deployment":
            sentinels = env.get("TRACKWINDOW_REDIS_SENTINELS", LOOPBACK).split(",")
            urls = [env["TRACKWINDOW_REDIS_URL"], *(f"//{address}" for address in sentinels)]
            assert {urlsplit(url).hostname for url in urls} == {LOOPBACK}
        assert not any(".svc" in word for word in words)
        program = self._programs.get(words[0]) or shutil.which(words[0], path=self._path)
        assert program, f"{words[0]} is not installed"
        return {"args": [program, *words[1:]], "env": env, "cwd": self._folder}

    def _mount(self, kind):
        """Each mount path's local folder. A volume keeps its folder across restarts."""
        volumes = {volume["name"]: volume for volume in self.release.pod(kind)["spec"].get("volumes", [])}
        mounts = {}
        for mount in self.release.container(kind).get("volumeMounts", []):
            folder = mounts[mount["mountPath"]] = self._folder / mount["name"]
            folder.mkdir(exist_ok=True)
            if secret := volumes.get(mount["name"], {}).get("secret"):
                for item in secret["items"]:
                    (folder / item["path"]).write_text(self.secrets[secret["secretName"]][item["key"]])
        return mounts

    def _localise(self, text, mounts):
        for path, folder in mounts.items():
            if text == path or text.startswith(f"{path}/"):
                return str(folder) + text.removeprefix(path)
        for service in self.release.all("Service"):
            kind = "StatefulSet" if service["metadata"]["name"].endswith("-redis") else "Deployment"
            for port in service["spec"]["ports"]:
                address = f"{service['metadata']['name']}.{NAMESPACE}.svc:{port['port']}"
                text = text.replace(address, f"{LOOPBACK}:{self.port(kind, port['targetPort'])}")
        return text
