"""Builds the Go program that holds the control plane, once for each version of its sources."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

SOURCES = Path(__file__).parents[1] / "e2e" / "controlplane"


def control_plane_binary():
    linker_flags = _version_flags()
    digest = hashlib.sha256(linker_flags.encode())
    for source in sorted([*SOURCES.glob("*.go"), *SOURCES.glob("go.*")]):
        digest.update(source.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stowplan"
    binary = cache / f"controlplane-{digest.hexdigest()[:16]}"
    if not binary.exists():
        _build(binary, linker_flags)
    return binary


def _version_flags():
    """Kubernetes learns its own version from the linker."""
    go_mod = (SOURCES / "go.mod").read_text()
    version, major, minor = re.search(r"k8s\.io/kubernetes (v(\d+)\.(\d+)\S+)", go_mod).groups()
    return " ".join(
        f"-X {package}.{name}={value}"
        for package in ("k8s.io/component-base/version", "k8s.io/client-go/pkg/version")
        for name, value in {"gitVersion": version, "gitMajor": major, "gitMinor": minor}.items()
    )


def _build(binary, linker_flags):
    if not shutil.which("go"):
        raise RuntimeError("Go is needed to build the control plane: see docs/contributing.md")
    print(f"Building {binary}; the first build takes several minutes.", file=sys.stderr)
    binary.parent.mkdir(parents=True, exist_ok=True)
    unfinished = binary.with_suffix(f".{os.getpid()}")
    subprocess.run(
        ["go", "build", "-buildvcs=false", f"-ldflags=-s -w {linker_flags}", "-o", unfinished, "."],
        cwd=SOURCES,
        env=os.environ | {"CGO_ENABLED": "0"},
        check=True,
    )
    unfinished.replace(binary)


if __name__ == "__main__":
    print(control_plane_binary())
