"""A real Ray cluster of two hosts on this machine: network namespaces joined by one cable, with no way out."""

import contextlib
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

from processes import is_named, until

HEAD, WORKER = "192.0.2.1", "192.0.2.2"
ADDRESS = f"{HEAD}:6379"
_WORKER_PORTS = range(10002, 20000)
_HOST = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
# As `ray start`, but without the API server, whose usage module probes cloud metadata addresses.
_RAY = (
    "from ray._private import services; services.start_api_server = lambda *a, **k: (None, None);"
    "from ray.scripts.scripts import main; main()"
)


def why_not():
    """Why such hosts cannot be made here, or None."""
    if not all(map(shutil.which, ("unshare", "nsenter", "ip", "nft", "ss"))):
        return "it needs unshare, nsenter, ip, ss and nft"
    trial = subprocess.run(
        [*_HOST, "ip", "link", "add", "one", "type", "veth", "peer", "name", "two"], capture_output=True
    )
    return f"network namespaces are not allowed here: {trial.stderr.decode().strip()}" if trial.returncode else None


class Host:
    def __init__(self, address, folder, variables):
        self.address, self._folder = address, folder
        folder.mkdir()
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = os.environ | {
            "HOME": str(folder),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
            "RAY_TMPDIR": str(folder),
            "RAY_AUTH_MODE": "token",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_worker_niceness": "0",
            "RAY_health_check_initial_delay_ms": "0",
            "RAY_health_check_period_ms": "1000",
            **variables,
        }
        self._process = subprocess.Popen([*_HOST, "sleep", "1800"], start_new_session=True, stderr=subprocess.DEVNULL)
        self.init = until(
            lambda: [each for each in psutil.Process(self._process.pid).children() if each.name() == "sleep"], "a host"
        )[0]
        self.prefix = ["nsenter", "--target", str(self.init.pid), "--net", "--mount", "--pid"]

    def run(self, *command):
        """Returns what it printed."""
        with (self._folder / "log").open("w+") as log:
            options = {"env": self.env, "stdout": log, "stderr": log, "timeout": 600, "start_new_session": True}
            done = subprocess.run([*self.prefix, *map(str, command)], **options)
        said = (self._folder / "log").read_text()
        assert done.returncode == 0, said
        return said

    def named(self, name):
        """Among the processes of this host's Ray."""
        return [process for process in self.init.children(recursive=True) if is_named(process, name)]

    def bus_port(self):
        """The actor listens for Ray too, but that on a port of the workers' range."""
        listening = [line.split() for line in self.run("ss", "-Hltnp").splitlines() if "ray::Bus" in line]
        (port,) = [port for words in listening if (port := int(words[3].rpartition(":")[2])) not in _WORKER_PORTS]
        return port

    @contextlib.contextmanager
    def firewall(self, rule):
        """An nftables rule for all that arrives at this host."""
        chain = "type filter hook input priority 0"
        self.run("nft", f"table inet trouble {{ chain arriving {{ {chain}; {rule}; }}; }}")
        try:
            yield
        finally:
            self.run("nft", "delete table inet trouble")

    def start_ray(self, *options):
        resources = ["--num-cpus=1", "--num-gpus=0", '--resources={"TPU": 0}', "--object-store-memory=100000000"]
        self.run(sys.executable, "-c", _RAY, "start", f"--node-ip-address={self.address}", *resources, *options)

    def pull_the_plug(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            self.init.kill()  # and with the first process of a namespace go all the others
        self._process.wait()


@contextlib.contextmanager
def cluster(hidden, **variables):
    """The head and the worker, which cannot see the folder `hidden`. Both have these environment variables."""
    token = secrets.token_hex(16)
    with tempfile.TemporaryDirectory(prefix="orb", dir="/tmp") as folder, contextlib.ExitStack() as cleanup:
        hosts = []
        for name, address in (("h", HEAD), ("w", WORKER)):
            hosts.append(Host(address, Path(folder, name), variables | {"RAY_AUTH_TOKEN": token}))
            cleanup.callback(hosts[-1].pull_the_plug)
        head, worker = hosts
        cable = ["ip", "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", str(worker.init.pid)]
        subprocess.run([*head.prefix[:4], *cable], check=True)
        for host in hosts:
            # The address sits on a bridge, because the cable vanishes at both ends when one host does.
            steps = ["link add lan type bridge", "link set cable master lan", f"address add {host.address}/24 dev lan"]
            for step in [*steps, *(f"link set {device} up" for device in ("lo", "cable", "lan"))]:
                host.run("ip", *step.split())
        worker.run("mount", "-t", "tmpfs", "nothing", hidden)
        head.start_ray("--head", "--port=6379", "--include-dashboard=false", "--disable-usage-stats")
        worker.start_ray(f"--address={ADDRESS}")
        yield head, worker
