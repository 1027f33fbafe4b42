"""The rendered manifests, and their containers as local processes.

A container's command, arguments and variables are used as they are, except that each mount becomes a folder, each port
a free one, and each host 127.0.0.1.
"""

import functools
import os
import re
import subprocess
import sysconfig
from pathlib import Path

import paho.mqtt.publish
import yaml

from gridbill.runtime.connection import connected
from gridbill.runtime.settings import Settings
from tests.deployment.processes import eventually, status_of

ROOT = Path(__file__).parents[2]
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.defpath])
OVERLAYS = ("small", "production")


def tool(*command, **options):
    done = subprocess.run(command, env={"PATH": PATH}, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def rendered(overlay):
    return tool("kubectl", "kustomize", ROOT / "k8s" / "overlays" / overlay)


@functools.cache
def resources(overlay):
    return {(one["kind"], one["metadata"]["name"]): one for one in yaml.safe_load_all(rendered(overlay))}


def workloads(overlay):
    """Return each workload's pod template by name."""
    return {
        name: (one["spec"]["jobTemplate"] if kind == "CronJob" else one)["spec"]["template"]
        for (kind, name), one in resources(overlay).items()
        if kind in ("StatefulSet", "Deployment", "Job", "CronJob")
    }


def make_secrets(folder):
    tool(ROOT / "infra" / "make-secrets.sh", folder)
    return dict(line.split("=") for line in (folder / "passwords.env").read_text().splitlines())


class Cluster:
    """Does a kubelet's part for one overlay. A pod is named for its workload and ordinal, as in `nats-0`."""

    def __init__(self, overlay, processes, collector=None):
        self.overlay = overlay
        self.processes = processes
        self.collector = collector
        self.secrets = processes.folder / "secrets"
        self.passwords = make_secrets(self.secrets)
        self._ports = {}

    def port(self, pod, number):
        if (pod, int(number)) not in self._ports:
            self._ports[pod, int(number)] = self.processes.port()
        return self._ports[pod, int(number)]

    def pods(self, kind, name):
        return [f"{name}-{n}" for n in range(resources(self.overlay)[kind, name]["spec"].get("replicas", 1))]

    def start(self, pod, *instead):
        """Start a pod, or run another command in it as `kubectl exec` would."""
        spec = self._spec(pod)
        (container,) = spec["containers"]
        mounts = {mount["mountPath"]: self._volume(pod, spec, mount["name"]) for mount in container["volumeMounts"]}
        words = instead or [*container.get("command", ["gridbill"]), *container["args"]]
        command = [self._local(pod, word, mounts) for word in words]
        env = {name: self._local(pod, text, mounts) for name, text in self._variables(pod, container).items()}
        if "OTEL_EXPORTER_OTLP_ENDPOINT" in env:
            env |= self.collector.variables
        return self.processes.start(f"{pod}-exec" if instead else pod, command, env | {"PATH": PATH})

    def complete(self, pod, *instead):
        """Run a job to its end, and return what it printed."""
        name = f"{pod}-exec" if instead else pod
        (self.processes.folder / f"{name}.log").unlink(missing_ok=True)
        assert self.start(pod, *instead).wait(200) == 0, self.processes.log(name)
        return self.processes.log(name)

    def await_probes(self, pod):
        (container,) = self._spec(pod)["containers"]
        numbers = {port["name"]: port["containerPort"] for port in container["ports"]}

        def passes(probe):
            assert self.processes.started[pod].poll() is None, self.processes.log(pod)
            return status_of(self.port(pod, numbers[probe["port"]]), probe["path"]) == 200

        for kind in ("startupProbe", "readinessProbe", "livenessProbe"):
            eventually(functools.partial(passes, container[kind]["httpGet"]))

    def signed_in(self, user, **changes):
        given = {
            "nats_url": f"tls://127.0.0.1:{self.port('nats-0', 4222)}",
            "nats_user": user,
            "nats_password": self.passwords[f"{user.upper()}_PASSWORD"],
            "nats_ca": str(self.secrets / "ca.crt"),
        }
        return connected(Settings(**given | changes), "test")

    def send_by_mqtt(self, pod, *messages):
        paho.mqtt.publish.multiple(
            [(topic, body, 1) for topic, body in messages],
            hostname="127.0.0.1",
            port=self.port(pod, 8883),
            auth={"username": "mqtt-meter", "password": self.passwords["METER_PASSWORD"]},
            tls={"ca_certs": str(self.secrets / "ca.crt")},
        )

    def _spec(self, pod):
        return workloads(self.overlay)[pod.rpartition("-")[0]]["spec"]

    def _variables(self, pod, container):
        secrets, found = {"nats-passwords": self.passwords}, {}
        for source in container.get("envFrom", ()):
            if "secretRef" in source:
                found |= secrets[source["secretRef"]["name"]]
            else:
                found |= resources(self.overlay)["ConfigMap", source["configMapRef"]["name"]]["data"]
        for variable in container["env"]:
            match variable:
                case {"valueFrom": {"secretKeyRef": {"name": secret, "key": key}}}:
                    found[variable["name"]] = secrets[secret][key]
                case {"valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}:
                    found[variable["name"]] = pod
                case _:
                    found[variable["name"]] = variable["value"]
        return found

    def _volume(self, pod, spec, name):
        volume = next((one for one in spec["volumes"] if one["name"] == name), {})
        owner = "shared" if "persistentVolumeClaim" in volume else pod
        folder = self.processes.folder / "volumes" / owner / name
        folder.mkdir(parents=True, exist_ok=True)
        files = {}
        if "configMap" in volume:
            files = resources(self.overlay)["ConfigMap", volume["configMap"]["name"]]["data"]
        elif "secret" in volume:
            assert volume["secret"]["secretName"] == "nats-tls"
            keys = [item["key"] for item in volume["secret"].get("items", ())] or ["ca.crt", "tls.crt", "tls.key"]
            files = {key: (self.secrets / key).read_text() for key in keys}
        for file, text in files.items():
            (folder / file).write_text(text)
        return folder

    def _local(self, pod, text, mounts):
        if text.startswith("http://"):
            return self.collector.url
        text = re.sub(rf"(?<![\w/.])({'|'.join(mounts)})(?![\w-])", lambda found: str(mounts[found[0]]), text)
        text = re.sub(r"(nats-\d)\.nats:(\d+)", lambda found: f"127.0.0.1:{self.port(*found.groups())}", text)
        text = re.sub(r"^(0\.0\.0\.0:)?(\d{4})$", lambda found: f"{found[1] or ''}{self.port(pod, found[2])}", text)
        text = text.replace("0.0.0.0", "127.0.0.1")
        assert not re.search(r"://(?!127\.0\.0\.1:)", text), f"{text} would leave this machine"
        return text
