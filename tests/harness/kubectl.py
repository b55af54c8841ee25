"""The real kubectl, pointed at one cluster."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.harness.processes import PATIENCE_SECONDS, isolated_environment


class KubectlError(Exception):
    pass


@dataclass(frozen=True, kw_only=True)
class Kubectl:
    binary: Path
    kubeconfig: Path

    def run(self, *arguments, stdin=""):
        """Runs kubectl, whatever its exit status."""
        return subprocess.run(
            [self.binary, "kubectl", *arguments],
            input=stdin,
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE_SECONDS,
            env=isolated_environment(
                KUBECONFIG=self.kubeconfig,
                KUBECACHEDIR=self.kubeconfig.parent / "kubectl-cache",
                KUBERC="off",
            ),
        )

    def __call__(self, *arguments, stdin=""):
        finished = self.run(*arguments, stdin=stdin)
        if finished.returncode:
            raise KubectlError(finished.stderr)
        return finished.stdout

    def get(self, *arguments):
        return json.loads(self("get", *arguments, "--output=json"))

    def apply(self, *objects):
        self("apply", "--filename=-", stdin="\n".join(json.dumps(each) for each in objects))

    def wait(self, *arguments):
        self("wait", *arguments, f"--timeout={PATIENCE_SECONDS}s")

    def wait_for_plan(self, name, *, ready=True):
        """The plan, once its present spec has that verdict."""
        try:
            self.wait(f"packingplan/{name}", f"--for=condition=Ready={ready}")
        except KubectlError as error:
            error.add_note(self("describe", "packingplan", name))
            raise
        return self.get("packingplan", name)
