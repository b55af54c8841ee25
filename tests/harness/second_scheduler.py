"""The scheduler component: the real kube-scheduler and `stowplan extender`, as local processes."""

import shutil
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import httpx
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.harness.binary import control_plane_binary
from tests.harness.operator import STOWPLAN
from tests.harness.processes import LOOPBACK, eventually, free_port, running

NAME = "stowplan"
_ACCOUNT = "stowplan-scheduler"


class Extender:
    """Keeps its addresses from one `start` to the next."""

    def __init__(self, folder, *, kubeconfig):
        port, metrics_port = free_port(), free_port()
        self.url = f"http://{LOOPBACK}:{port}"
        self.metrics_url = f"http://{LOOPBACK}:{metrics_port}/metrics"
        self.log = folder / "extender.log"
        self._command = [STOWPLAN, "extender", f"--kubeconfig={kubeconfig}"]
        self._command += [f"--port={port}", f"--metrics-port={metrics_port}"]
        self._running = ExitStack()

    def start(self, *flags):
        self.server = self._running.enter_context(running([*self._command, *flags], log=self.log))
        self.server.wait_until_serving(self.metrics_url)
        eventually(lambda: self.server.check_running() or self.metric("ready"), "its watches")

    def stop(self):
        self._running.close()

    def metric(self, name, *, prefix="stowplan_extender", **labels):
        """The sum of the samples that carry these labels."""
        text = httpx.get(self.metrics_url, trust_env=False, timeout=60).text
        return sum(
            sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.name == f"{prefix}_{name}" and labels.items() <= sample.labels.items()
        )


@dataclass(frozen=True, kw_only=True)
class SecondScheduler:
    extender: Extender


def install(kubectl, manifests, *, with_scheduler):
    """As the manual says, but in a copy of the manifests."""
    if with_scheduler:
        manifests = shutil.copytree(manifests, kubectl.kubeconfig.with_name("manifests"))
        with (manifests / "kustomization.yaml").open("a") as file:
            file.write("components:\n  - components/scheduler\n")
    kubectl("apply", "--kustomize", manifests, "--warnings-as-errors")
    eventually(lambda: "stowplan.io/" in kubectl("api-versions"), "the CRD to be served")


def kube_scheduler(folder, configuration, *flags):
    path = folder / "stowplan-scheduler.yaml"
    path.write_text(yaml.safe_dump(configuration))
    command = [control_plane_binary(), "kube-scheduler", f"--config={path}", "--secure-port=0"]
    return running([*command, *flags], log=folder / "stowplan-scheduler.log")


@contextmanager
def second_scheduler(folder, plane):
    """With the installed configuration and account. Only the two addresses differ."""
    kubectl = plane.kubectl
    pod = kubectl.get("-nstowplan", "deployment", _ACCOUNT)["spec"]["template"]["spec"]
    stored = kubectl.get("-nstowplan", "configmap", pod["volumes"][0]["configMap"]["name"])
    configuration = yaml.safe_load(stored["data"]["scheduler.yaml"])
    flags = [each for each in pod["containers"][0]["args"] if not each.startswith("--config=")]
    account = pod["serviceAccountName"]
    kubeconfig = plane.kubeconfig_for(namespace="stowplan", service_account=account)
    extender = Extender(folder, kubeconfig=kubeconfig)
    configuration["extenders"][0]["urlPrefix"] = extender.url
    configuration["clientConnection"]["kubeconfig"] = str(kubeconfig)
    with kube_scheduler(folder, configuration, *flags) as scheduler:
        try:
            extender.start("--report-interval=1s")

            def leads():
                scheduler.check_running()
                return kubectl.run("get", "-nstowplan", "lease", _ACCOUNT).returncode == 0

            eventually(leads, "the second scheduler's lease")
            yield SecondScheduler(extender=extender)
        finally:
            extender.stop()
