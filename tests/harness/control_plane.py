"""A real Kubernetes control plane on loopback."""

import secrets
import ssl
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.harness.binary import control_plane_binary
from tests.harness.kubeconfig import write_kubeconfig
from tests.harness.kubectl import Kubectl
from tests.harness.processes import LOOPBACK, eventually, free_port, running


@dataclass(frozen=True, kw_only=True)
class ControlPlane:
    url: str
    authority: Path
    kubectl: Kubectl
    """Acts as the cluster's administrator."""

    def kubeconfig_for(self, *, namespace, service_account):
        token = self.kubectl(
            "create", "token", service_account, f"--namespace={namespace}", "--duration=720h"
        )
        return write_kubeconfig(
            self.kubectl.kubeconfig.with_name(f"{service_account}.kubeconfig"),
            server=self.url,
            token=token.strip(),
            authority=self.authority,
        )


@contextmanager
def control_plane(folder):
    binary = control_plane_binary()
    with ExitStack() as stack:

        def start(component, flags):
            words = [f"--{name}={value}" for name, value in flags.items()]
            log = folder / f"{component}.log"
            return stack.enter_context(running([binary, component, *words], log=log))

        etcd_url = _start_etcd(start, folder)
        url, authority, kubeconfig = _start_api_server(start, folder, etcd_url)
        client = {"kubeconfig": kubeconfig}
        sole_replica = client | {"leader-elect": "false", "secure-port": 0, "kube-api-qps": 200}
        # The stand-in sends no heartbeats, and its nodes must not be given up for that.
        patient = {"node-monitor-grace-period": "720h", "node-startup-grace-period": "720h"}
        components = [
            start("kube-controller-manager", sole_replica | patient | _plugin_folder(folder)),
            start("kube-scheduler", sole_replica),
            start("kubelet-stand-in", client),
        ]
        kubectl = Kubectl(binary=binary, kubeconfig=kubeconfig)

        def controllers_work():
            for component in components:
                component.check_running()
            return kubectl.run("get", "serviceaccount", "default").returncode == 0

        eventually(controllers_work, "the controller manager")
        yield ControlPlane(url=url, authority=authority, kubectl=kubectl)


def _plugin_folder(folder):
    """The controller manager creates this folder, by default under /usr."""
    return {"flex-volume-plugin-dir": folder / "volume-plugins"}


def _start_etcd(start, folder):
    url, peer_url = (f"http://{LOOPBACK}:{free_port()}" for _ in range(2))
    flags = {
        "data-dir": folder / "etcd",
        "listen-client-urls": url,
        "advertise-client-urls": url,
        "listen-peer-urls": peer_url,
        "initial-advertise-peer-urls": peer_url,
        "initial-cluster": f"default={peer_url}",
        "unsafe-no-fsync": "true",
    }
    start("etcd", flags).wait_until_serving(f"{url}/health")
    return url


def _start_api_server(start, folder, etcd_url):
    port, token = free_port(), secrets.token_hex()
    url = f"https://{LOOPBACK}:{port}"
    tokens = folder / "tokens.csv"
    tokens.touch(mode=0o600)
    tokens.write_text(f"{token},admin,admin,system:masters\n")
    # The server makes this pair itself, early enough for the key to sign tokens too.
    authority, key = folder / "pki" / "apiserver.crt", folder / "pki" / "apiserver.key"
    flags = {
        "etcd-servers": etcd_url,
        "bind-address": LOOPBACK,
        "advertise-address": LOOPBACK,
        "secure-port": port,
        # A loopback address may not be published as the `kubernetes` Service's endpoint.
        "endpoint-reconciler-type": "none",
        "cert-dir": authority.parent,
        "token-auth-file": tokens,
        "authorization-mode": "RBAC",
        "service-account-issuer": url,
        "service-account-key-file": key,
        "service-account-signing-key-file": key,
        "service-cluster-ip-range": "10.96.0.0/16",
    }
    server = start("kube-apiserver", flags)
    eventually(lambda: server.check_running() or key.exists(), "the API server's certificate")
    server.wait_until_serving(
        f"{url}/readyz",
        verify=ssl.create_default_context(cafile=authority),
        headers={"Authorization": f"Bearer {token}"},
    )
    kubeconfig = write_kubeconfig(
        folder / "kubeconfig", server=url, token=token, authority=authority
    )
    return url, authority, kubeconfig
