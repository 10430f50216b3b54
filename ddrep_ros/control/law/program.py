"""The planner's quadratic program, solved by DAQP from the previous sample's active set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import daqp
import numpy as np

from ...arguments import Array

_ITERATIONS = 600  # a solve that needs more is late
_FAR = 1e30  # DAQP's infinity


@dataclass(eq=False)
class Program:
    """Minimise |x|^2 / 2 + x'(G xi - E f), with low <= A x + F xi <= high in the `kept` rows.

    The first input is `first` x - `prestabilising` xi. Entries of x past the rows of G are slacks.
    """

    A: Array
    kept: Array
    F: Array
    G: Array
    E: Array
    first: Array
    prestabilising: Array
    solver: Any = None

    def solve(self, xi: Array, preview_terms: Array, low: Array, high: Array) -> Array | None:
        """The first input, or None if the program is infeasible or takes too long."""
        gradient, free = np.zeros(self.A.shape[1]), self.F @ xi
        gradient[: len(self.G)] = self.G @ xi - self.E @ preview_terms
        low, high = np.clip([(low - free)[self.kept], (high - free)[self.kept]], -_FAR, _FAR)
        if not (np.isfinite(gradient).all() and (low <= high).all()):
            return None
        x = self._minimiser(gradient, low, high)
        return None if x is None else self.first @ x[: len(self.G)] - self.prestabilising @ xi

    def _minimiser(self, gradient: Array, low: Array, high: Array) -> Array | None:
        if self.solver is None:
            solver = daqp.Model()
            if solver.setup(np.eye(len(gradient)), gradient, self.A[self.kept], high, low)[0] < 0:
                return None
            self.solver, solver.settings = solver, {"iter_limit": _ITERATIONS}
        else:
            self.solver.update(f=gradient, bupper=high, blower=low)
        x, _, outcome, _ = self.solver.solve()
        if outcome > 0 and np.isfinite(x).all():
            return np.asarray(x)
        self.solver = None
        return None
