"""The history is asked for in pieces, each of which can be cut further."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from string import ascii_lowercase, digits

from stowplan.usage import promql
from stowplan.usage.promql import Matcher

# Prometheus refuses more than 11,000 points a series.
_MOST_POINTS = 10_000
_RATES_A_QUERY = 500_000
_ASSUMED_PODS = 350
_ALL_ENDINGS = ascii_lowercase + digits


class Topic(StrEnum):
    CPU = "cpu"
    MEMORY = "memory"
    POD_OWNERS = "pod"
    REPLICA_SET_OWNERS = "replicaset"


@dataclass(frozen=True, kw_only=True)
class Piece:
    topic: Topic
    namespace: str
    times: range
    """The ends of its steps."""
    endings: str = _ALL_ENDINGS
    """It covers the names that end in one of these, so no query needs a list of pods."""
    timeouts: int = 0
    """How many of the pieces that it was cut from took too long."""

    @property
    def label(self) -> str:
        """The one that names what each result is about."""
        return "replicaset" if self.topic is Topic.REPLICA_SET_OWNERS else "pod"

    @property
    def is_about_owners(self) -> bool:
        return self.topic in (Topic.POD_OWNERS, Topic.REPLICA_SET_OWNERS)

    def request(self, matchers: tuple[Matcher, ...]) -> tuple[str, range]:
        """The query, and the times at which to evaluate it."""
        if self.endings != _ALL_ENDINGS:
            matchers = (*matchers, Matcher(self.label, "=~", f".*[{self.endings}]"))
        step = self.times.step
        if self.is_about_owners:
            seconds = len(self.times) * step
            query = promql.owners_query(self.label, self.namespace, seconds, matchers)
            return query, self.times[-1:]
        peaks = promql.peak_cpu_query if self.topic is Topic.CPU else promql.peak_memory_query
        return peaks(self.namespace, step, matchers), self.times

    def halves(self, *, names_first: bool) -> list["Piece"]:
        """Empty if it cannot be cut."""
        if len(self.endings) > 1 and (names_first or len(self.times) == 1):
            return [replace(self, endings=self.endings[start::2]) for start in (0, 1)]
        if middle := len(self.times) // 2:
            return [
                replace(self, times=part) for part in (self.times[:middle], self.times[middle:])
            ]
        return []


def first_pieces(namespace: str, times: range, *, pods: int | None) -> Iterator[Piece]:
    """Pieces of about equal work: a week of a small namespace, or hours of a large one."""
    rates_a_step = -(-times.step // promql.RATE_EVERY_SECONDS)
    rates_a_pod = min(_RATES_A_QUERY // (pods or _ASSUMED_PODS), _MOST_POINTS)
    length = max(rates_a_pod // rates_a_step, 1)
    for first in range(0, len(times), length):
        for topic in Topic:
            yield Piece(topic=topic, namespace=namespace, times=times[first : first + length])
