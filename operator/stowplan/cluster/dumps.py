"""An inventory from files and folders of Kubernetes objects."""

from collections.abc import Iterable
from pathlib import Path

from stowplan.cluster.inventory import Inventory
from stowplan.cluster.kinds import ClusterObject
from stowplan.cluster.objects import condense_pod, objects_in
from stowplan.cluster.stocktaking import take_inventory
from stowplan.errors import InvalidInputError
from stowplan.files import naming_file, read_documents

_SUFFIXES = (".json", ".yaml", ".yml")


def read_dumps(paths: Iterable[Path]) -> Inventory:
    objects = [each for path in paths for file in _files_at(path) for each in _read_file(file)]
    if not objects:
        raise InvalidInputError(
            "the cluster files hold no nodes, pods or workloads; make them with "
            "`kubectl get nodes,ns,pods,deploy,sts,rs,ds,hpa,pdb,pvc,pv -A -o json`"
        )
    return take_inventory(objects)


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.rglob("*")
        if file.suffix.lower() in _SUFFIXES
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    )


def _read_file(file: Path) -> list[ClusterObject]:
    with naming_file(file):
        return list(objects_in(read_documents(file, condense_pod)))
