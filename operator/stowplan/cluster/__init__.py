"""Kubernetes objects, live or from files, as an inventory."""

from stowplan.cluster.dumps import read_dumps
from stowplan.cluster.inventory import Autoscaler, Inventory, Node, Pod, Workload
from stowplan.cluster.live import connect, read_cluster
from stowplan.cluster.stocktaking import take_inventory

__all__ = [
    "Autoscaler",
    "Inventory",
    "Node",
    "Pod",
    "Workload",
    "connect",
    "read_cluster",
    "read_dumps",
    "take_inventory",
]
