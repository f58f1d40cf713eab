"""The example in docs/messages.md does what the page says."""

import json
import re
import shlex

from testbed.service import ROOT


def test_the_redis_cli_example(client):
    page = (ROOT / "docs/messages.md").read_text()
    for command in re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].split("redis-cli ")[1:]:
        client.redis.execute_command(*shlex.split(command))

    assigned = client.wait_for("window.assigned", network="branch")["data"]
    assert assigned | {"revision": 1} == json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
