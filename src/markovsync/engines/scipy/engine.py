"""The embedded engine, for one process."""

from ...parallel import Blocks, Ranks
from ..base import Engine
from ..operators import Krylov
from .krylov import BiCGStab


class ScipyEngine(Engine):
    name = "scipy"
    ranks = Ranks()

    def alone(self) -> Engine:
        return self

    def krylov(self, blocks: Blocks, prefix: str) -> Krylov:
        return BiCGStab()
