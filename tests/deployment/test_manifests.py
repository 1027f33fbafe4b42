import re

import pytest
import yaml

from gridbill.documents.supplier import Supplier
from gridbill.office.services import SERVICES
from gridbill.runtime.settings import Settings
from tests.deployment.manifests import OVERLAYS, ROOT, make_secrets, rendered, resources, tool, workloads

COMPOSE = yaml.safe_load((ROOT / "infra" / "compose.yaml").read_text())["services"]


def test_the_overlays_are_valid_kubernetes(tmp_path):
    for overlay in OVERLAYS:
        (tmp_path / f"{overlay}.yaml").write_text(rendered(overlay))
    said = tool("kubernetes-validate", "--strict", *tmp_path.iterdir())
    assert said.count("INFO") == sum(len(resources(overlay)) for overlay in OVERLAYS), said


def test_the_dockerfile_is_clean_and_not_root():
    assert tool("hadolint", ROOT / "infra" / "Dockerfile") == ""
    assert re.findall(r"^USER (\d+)", (ROOT / "infra" / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_every_pod_is_restricted_bounded_and_known_to_the_network_policies(overlay):
    assert set(workloads(overlay)) == {*SERVICES, "web", "nats", "setup", "daily-run", "backup", "restore"}
    assert not any(kind == "Secret" for kind, _ in resources(overlay))
    for template in workloads(overlay).values():
        pod, labels = template["spec"], template["metadata"]["labels"]
        (container,) = pod["containers"]
        assert labels["app.kubernetes.io/part-of"] == "gridbill"
        assert labels["app.kubernetes.io/component"] in ("service", "web", "job", "store")
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert pod["automountServiceAccountToken"] is False
        assert all(
            one.keys() <= {"name", "configMap", "secret", "emptyDir", "persistentVolumeClaim"} for one in pod["volumes"]
        )
        confined = {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        assert container["securityContext"] == confined
        assert container["resources"]["requests"]["cpu"] and container["resources"]["limits"]["memory"]


def test_production_has_several_of_all_but_reporting():
    found = resources("production")
    replicas = {
        name: one["spec"].get("replicas", 1)
        for (kind, name), one in found.items()
        if kind in ("StatefulSet", "Deployment")
    }
    assert replicas == dict.fromkeys((*SERVICES, "web"), 2) | {"reporting": 1, "nats": 3}
    assert {name for kind, name in found if kind == "PodDisruptionBudget"} == set(replicas)


def test_compose_runs_the_same_images_commands_and_users_as_kubernetes():
    for name in (*SERVICES, "web", "setup"):
        (container,), composed = workloads("small")[name]["spec"]["containers"], COMPOSE[name]
        user, password = container["env"]
        assert (composed["image"], composed["command"]) == (container["image"], container["args"])
        assert composed["environment"][user["name"]] == user["value"]
        assert composed["environment"][password["name"]] == f"${{{password['valueFrom']['secretKeyRef']['key']}:?}}"
    (nats,) = workloads("small")["nats"]["spec"]["containers"]
    assert (COMPOSE["nats"]["image"], COMPOSE["nats"]["command"]) == (nats["image"], nats["command"] + nats["args"])
    assert set(COMPOSE["nats"]["environment"]) == {one["name"] for one in nats["env"]} - {"GOMEMLIMIT"}


def test_every_acknowledgement_follows_a_sync():
    lines = {line.strip() for line in (ROOT / "infra" / "nats" / "server.conf").read_text().splitlines()}
    assert {"sync_interval: always", "max_payload: 8MB"} <= lines


def test_making_the_secrets_again_changes_none(tmp_path):
    first = make_secrets(tmp_path), (tmp_path / "tls.crt").read_text()
    assert (make_secrets(tmp_path), (tmp_path / "tls.crt").read_text()) == first
    assert len(set(first[0].values())) == len(first[0])


def test_the_manual_names_every_setting():
    names = {f"GRIDBILL_{name.upper()}" for name in Settings.__struct_fields__}
    names |= {f"GRIDBILL_SUPPLIER_{name.upper()}" for name in Supplier.__struct_fields__}
    for source in (ROOT / "services").rglob("*.py"):
        names |= set(re.findall(r'\.get\("(GRIDBILL_\w+)"', source.read_text()))
    assert names <= set(re.findall(r"GRIDBILL_\w+", (ROOT / "docs" / "operations.md").read_text()))
