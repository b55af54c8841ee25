"""Each message names the field or service, and what would be right."""

import math

import pytest

from stowplan_solver import (
    InfeasibleError,
    InvalidInputError,
    NodeType,
    Options,
    Problem,
    Service,
    sigmas_for,
    solve,
)


def service(**fields):
    return Service(**{"name": "web", "replicas": 3, "cpu_mean": 3, **fields})


def node_type(**fields):
    return NodeType(**{"name": "small", "cpu": 4, **fields})


def problem(**fields):
    return Problem(**{"services": [service()], "node_types": [node_type()], **fields})


@pytest.mark.parametrize(
    ("build", "fields", "message"),
    [
        (service, {"cpu_mean": math.nan}, "service 'web': cpu_mean must be a finite number"),
        (service, {"cpu_mean": "1"}, "service 'web': cpu_mean must be a finite number"),
        (service, {"cpu_std": -1}, "service 'web': cpu_std must be a finite number from 0"),
        (service, {"memory": math.inf}, "service 'web': memory must be a finite number"),
        (service, {"replicas": 1.5}, "service 'web': replicas must be a whole number"),
        (service, {"replicas": True}, "service 'web': replicas must be a whole number"),
        (service, {"max_per_node": 0}, "max_per_node must be a whole number of at least 1"),
        (service, {"resources": {"gpu": -1}}, "service 'web': gpu must be"),
        (service, {"resources": {"memory": 1}}, "memory is built in; take it out of resources"),
        (service, {"cpu_factors": {"day": -1}}, "service 'web': the loading on factor 'day'"),
        (service, {"apart_from": ["web"]}, "apart from itself; set max_per_node"),
        (problem, {"services": [service(apart_from=["db"])]}, "apart from the service 'db'"),
        (problem, {"services": [service(node_types=["big"])]}, "on the node type 'big'"),
        (node_type, {"cpu": -1}, "node type 'small': cpu must be"),
        (node_type, {"cost": math.nan}, "node type 'small': cost must be"),
        (node_type, {"pods": 2.5}, "node type 'small': pods must be a whole number"),
        (node_type, {"available": -1}, "node type 'small': available must be"),
        (problem, {"sigmas": -1}, "sigmas must be a finite number from 0"),
        (problem, {"node_types": []}, "the number of node types must be a whole number from 1"),
        (problem, {"services": [service()] * 2}, "service 'web' appears 2 times"),
        (problem, {"node_types": [node_type()] * 2}, "node type 'small' appears 2 times"),
        (
            problem,
            {"services": [service(name=name, replicas=600_000) for name in "ab"]},
            "the replicas of all services together",
        ),
        (sigmas_for, {"confidence": 1}, "confidence must be below 1"),
        (sigmas_for, {"confidence": 99}, "confidence must be a finite number from 0.5 to 1"),
        (Options, {"method": "Best"}, "method must be one of Auto, Baseline"),
        (Options, {"backend": "CPLEX"}, "backend must be one of HiGHS, Gurobi"),
        (Options, {"num_column": 0}, "num_column must be a whole number from 1"),
        (Options, {"threads": 0}, "threads must be a whole number from 1"),
        (Options, {"sub_time_limit": -1}, "sub_time_limit must be a finite number"),
        (solve, {"problem": problem(), "budget": math.nan}, "budget must be a finite number"),
        (solve, {"problem": problem(), "budget": -1}, "budget must be a finite number from 0"),
    ],
)
def test_a_field_out_of_range(build, fields, message):
    with pytest.raises(InvalidInputError, match=message):
        build(**fields)


@pytest.mark.parametrize(
    ("web", "small", "message"),
    [
        ({"cpu_std": 1}, {}, "'web' fits on no node.*'small', cpu with its safety margin needs 5"),
        ({"memory": 9}, {"memory": 8}, "'web' fits on no node.*memory needs 9 of 8.*Add a larger"),
        ({"resources": {"gpu": 1}}, {"resources": {"gpu": 0}}, "gpu needs 1 of 0"),
        ({"node_types": []}, {}, "'web' is not allowed on this node type"),
        ({}, {"pods": 0}, "pods needs 1 of 0"),
        ({}, {"available": 0}, "no node is available"),
        ({}, {"available": 2}, "impossible to pack all 3 replicas.*Add nodes"),
    ],
)
def test_a_problem_with_no_packing(web, small, message):
    with pytest.raises(InfeasibleError, match=message):
        solve(problem(services=[service(**web)], node_types=[node_type(**small)]))
