"""A store on the official NATS image, for machines that have a Docker engine."""

import contextlib
import json

from msgspec.structs import replace

from gridbill.office import services, serving
from gridbill.office.opening import open_store
from gridbill.tariffs.shelf import Library
from tests.deployment.manifests import workloads


@contextlib.contextmanager
def container(settings, folder):
    from testcontainers.core.container import DockerContainer

    config = {"max_payload": 8 << 20, "jetstream": {"store_dir": "/data", "sync_interval": "always"}}
    (folder / "nats.conf").write_text(json.dumps(config))
    image = DockerContainer(workloads("small")["nats"]["spec"]["containers"][0]["image"])
    image.with_volume_mapping(str(folder / "nats.conf"), "/nats.conf").with_exposed_ports(4222)
    with image.with_command("nats-server --config /nats.conf"):
        yield replace(settings, nats_url=f"nats://{image.get_container_host_ip()}:{image.get_exposed_port(4222)}")


@contextlib.asynccontextmanager
async def open_on_image(settings, folder):
    with container(settings, folder) as reached:
        await serving.set_up(reached)
        async with (
            services.running(services.SERVICES, reached, folder=None, library=Library(), alone=True),
            open_store(reached) as office,
        ):
            yield office
