"""Each verdict can go both ways. The times here are made up."""

from dataclasses import replace

import pytest

from benchmarks.distributions import linear_cases
from benchmarks.measure import measure
from benchmarks.suites.deadline import bound_target, punctuality_target
from benchmarks.suites.paper_distributions import speed_target
from stowplan_solver import StopReason


@pytest.fixture(scope="module")
def run():
    return replace(measure(linear_cases(5, 1, seed=0)[0], budget=10), seconds=1)


def with_result(run, **fields):
    return replace(run, result=replace(run.result, **fields))


@pytest.mark.parametrize(("seconds", "met"), [(10.54, True), (10.56, False)])
def test_lateness_allows_five_percent_and_fifty_milliseconds(run, seconds, met):
    assert punctuality_target("", [run, replace(run, seconds=seconds)]).met == met


def test_a_bound_is_compared_with_every_known_packing(run):
    fewer = run.result.nodes - 1
    published = replace(run.case, best_known=fewer)
    assert bound_target("", [run]).met
    assert not bound_target("", [replace(run, case=published)]).met
    assert not bound_target("", [run, with_result(run, cost=fewer, lower_bound=0)]).met
    assert bound_target("", [replace(run, case=replace(published, altered=True))]).met


def test_a_namesake_in_another_set_is_another_case(run):
    namesake = replace(run, case=replace(run.case, family="another"))
    assert bound_target("", [run, with_result(namesake, cost=1, lower_bound=1)]).met


def test_speed_is_the_geometric_mean_of_the_ratios(run):
    peers = [replace(run, seconds=10), replace(run, seconds=1000)]
    assert speed_target([run, run], peers, 99).met
    assert not speed_target([run, run], peers, 101).met
    assert speed_target([run, run], peers, 99).measured.startswith("100×")


def test_a_capped_peer_gives_only_a_lower_bound(run):
    capped = with_result(replace(run, seconds=10), stop_reason=StopReason.BUDGET)
    assert speed_target([run], [capped], 5).measured.startswith("at least 10×")


def test_speed_does_not_count_without_a_proof(run):
    unproved = with_result(run, stop_reason=StopReason.EXHAUSTED)
    assert not speed_target([unproved], [replace(run, seconds=10)], 5).met
