"""What a method is: something that proposes where the sources are."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.result import Caveat, Status
from estimator.scene import Scene

PROGRAM_OPTIONS = ("mu", "eta")
COVARIANCE_OPTIONS = ("forward_backward", "spatial_smoothing", "diagonal_loading")
_DEFAULTS = Options()


@dataclass(slots=True)
class SolveReport:
    """A sparse program's outcome, in the data's units."""

    solver: str
    status: Status
    objective: float
    duality_gap: float | None
    mu: float
    eta: float | None
    blocks: Callable[[], Complexes]


@dataclass(slots=True)
class Proposal:
    u: list[float]
    """Candidates, strongest first. There may be more or fewer than there are sources."""
    spectrum: Callable[[], Reals]
    """Computes the spectrum on the grid, if it is asked for."""
    strong: int = 0
    """How many candidates could be sources, whatever the count that the method was told."""
    solve: SolveReport | None = None
    caveats: list[Caveat] = field(default_factory=list)


class Method(ABC):
    sparse = False
    """Whether it solves a program: such a method has coefficients and can use the co-array."""

    @abstractmethod
    def check(self, array: Array, options: Options) -> None:
        """Refuse an array or options that the method cannot work with."""

    @abstractmethod
    def propose(self, scene: Scene, count: int) -> Proposal:
        """Look for `count` sources, or refuse data that break the method's assumptions."""


def refuse_options(options: Options, names: tuple[str, ...], users: str) -> None:
    for name in names:
        if getattr(options, name) != getattr(_DEFAULTS, name):
            raise InputError(
                f"estimator.{name}",
                f"{options.method} has no use for {name}. Leave it out, or use {users}.",
            )
