"""A process's own peak memory, on Linux."""

from pathlib import Path


def own_peak_mib() -> float:
    """`getrusage` would also count the process from which this one was started."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM:")) / 1024
