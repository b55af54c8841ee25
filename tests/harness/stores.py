"""An empty Prometheus or VictoriaMetrics, filled through the remote-write protocol."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import numpy as np

from tests.harness.processes import LOOPBACK, eventually, free_port, running

FLAVOURS = ("prometheus", "victoria-metrics")

_SAMPLES_A_REQUEST = 500_000
# A protobuf Sample inside a TimeSeries. Today's milliseconds take six bytes as a varint.
_SAMPLE = np.dtype([("head", "S3"), ("value", "<f8"), ("tag", "S1"), ("time", "u1", 6)])


@dataclass(frozen=True, kw_only=True)
class Store:
    flavour: str
    url: str
    """With its path prefix."""

    def write(self, series):
        """Takes (labels, Unix times, values), and returns once queries see them all."""
        batch, samples = [], 0
        for labels, times, values in series:
            batch.append(_time_series(labels, times, values))
            samples += len(times)
            if samples >= _SAMPLES_A_REQUEST:
                self._send(batch)
                batch, samples = [], 0
        marker = {"__name__": f"written_{free_port()}"}
        self._send([*batch, _time_series(marker, times[-1:], [1])])
        if self.flavour == "victoria-metrics":
            eventually(lambda: self._flushed(marker["__name__"], times[-1]), "the samples")

    def _send(self, batch):
        message = b"".join(batch)
        # Snappy's format allows one literal that holds everything.
        body = _varint(len(message)) + b"\xfc" + (len(message) - 1).to_bytes(4, "little") + message
        url = f"{self.url}/api/v1/write"
        httpx.post(url, content=body, trust_env=False, timeout=300).raise_for_status()

    def _flushed(self, marker, time):
        httpx.get(f"{self.url}/internal/force_flush", trust_env=False).raise_for_status()
        query = {"match[]": marker, "start": int(time) - 1}
        return httpx.get(f"{self.url}/api/v1/export", params=query, trust_env=False).text


@contextmanager
def store(flavour, folder, *, flags=(), prefix=""):
    if not shutil.which(flavour):
        raise RuntimeError(f"{flavour} is needed: see docs/contributing.md")
    address = f"{LOOPBACK}:{free_port()}"
    if flavour == "prometheus":
        (folder / "prometheus.yaml").write_text("{}")
        settings = [
            f"--config.file={folder / 'prometheus.yaml'}",
            f"--storage.tsdb.path={folder / 'data'}",
            f"--web.listen-address={address}",
            f"--web.route-prefix={prefix}/",
            "--web.enable-remote-write-receiver",
            # It takes samples as old as half a block.
            "--storage.tsdb.min-block-duration=64d",
            "--storage.tsdb.max-block-duration=64d",
            "--storage.tsdb.retention.time=1y",
        ]
    else:
        settings = [
            f"-storageDataPath={folder / 'data'}",
            f"-httpListenAddr={address}",
            f"-http.pathPrefix={prefix}",
        ]
    url = f"http://{address}{prefix}"
    with running([flavour, *settings, *flags], log=folder / f"{flavour}.log") as server:
        server.wait_until_serving(f"{url}/api/v1/labels")
        yield Store(flavour=flavour, url=url)


@contextmanager
def settled_store(flavour, folder, series):
    """One that has started afresh with these series on disk, where old samples are."""
    first = folder / "first"
    first.mkdir()
    is_prometheus = flavour == "prometheus"
    with store(flavour, first, flags=["--web.enable-admin-api"] * is_prometheus) as filling:
        filling.write(series)
        data = first / "data"
        if is_prometheus:
            url = f"{filling.url}/api/v1/admin/tsdb/snapshot"
            answer = httpx.post(url, trust_env=False, timeout=300).raise_for_status().json()
            data = data / "snapshots" / answer["data"]["name"]
    data.rename(folder / "data")
    with store(flavour, folder) as settled:
        yield settled


def _time_series(labels, times, values):
    samples = np.empty(len(times), dtype=_SAMPLE)
    samples["head"], samples["value"], samples["tag"] = b"\x12\x10\x09", values, b"\x10"
    milliseconds = np.rint(np.asarray(times) * 1_000).astype(np.int64)
    samples["time"] = milliseconds[:, None] >> np.arange(0, 42, 7) & 0x7F
    samples["time"][:, :-1] |= 0x80
    pairs = [
        _field(1, _field(1, name.encode()) + _field(2, value.encode()))
        for name, value in sorted(labels.items())
        if value
    ]
    return _field(1, b"".join(pairs) + samples.tobytes())


def _field(number, content):
    return bytes([number << 3 | 2]) + _varint(len(content)) + content


def _varint(number):
    return (
        bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
    )
