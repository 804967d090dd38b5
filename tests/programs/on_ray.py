"""Runs on a Ray cluster of this machine alone, and leaves the results in the given folder."""

import json
import os
import sys
import time
from pathlib import Path

# Ray would find its address by way of a public one, unless clusters are off. Without the file, it
# asks a cloud's metadata server where it is, even if it is to report nothing.
home = Path(sys.argv[1])
(home / "ray_bootstrap_config.yaml").write_text("{}")
os.environ["HOME"] = str(home)
for switch in ("ENABLE_WINDOWS_OR_OSX_CLUSTER", "USAGE_STATS_ENABLED", "ENABLE_AUTO_CONNECT"):
    os.environ[f"RAY_{switch}"] = "0"

import ray  # noqa: E402
from pools import trials  # noqa: E402
from ray.util import ActorPool  # noqa: E402
from ray.util.multiprocessing import Pool  # noqa: E402

import gpa  # noqa: E402


@ray.remote(num_cpus=0)
class Idle:
    pass


ray.init(
    address="local",
    num_cpus=2,
    num_gpus=0,
    object_store_memory=100 * 2**20,
    include_dashboard=False,
    log_to_driver=False,
    _node_ip_address="127.0.0.1",
    _temp_dir=str(home / "ray"),
)
try:
    pool = Pool(2)
    found = {"pool": trials(pool), "unordered": trials(pool.imap_unordered)}
    record = home / "record.csv"

    def first_waits_for_the_others(x):
        while not x.any() and record.read_text().count("\n") < 20:
            time.sleep(0.01)
        return x @ x

    options = {"x0": [0, 0], "max_evals": 20, "record": record, "asynchronous": True}
    found["flow"] = gpa.minimize(
        first_waits_for_the_others, [(-1, 1)] * 2, workers=pool, **options
    ).nfev
    try:
        gpa.minimize(sum, [(0, 1)], workers=ActorPool([Idle.remote()]))
    except TypeError as error:
        found["actors"] = str(error)
    try:
        gpa.minimize(lambda x: os._exit(1), [(0, 1)], workers=pool)
    except ray.exceptions.RayActorError:
        found["death"] = "raised"
    (home / "found.json").write_text(json.dumps(found))
finally:
    ray.shutdown()
