"""The pipeline from a spec, an inventory and a history to a status. It does no I/O."""

from stowplan.planning.outcome import Outcome
from stowplan.planning.pipeline import plan
from stowplan.planning.scope import Scope, select_scope

__all__ = ["Outcome", "Scope", "plan", "select_scope"]
