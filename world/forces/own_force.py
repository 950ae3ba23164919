"""A force of the user's own: one function, which travels as source text so that no node needs the user's files."""

import functools
import linecache
import sys
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Matrix, Stack, Vector, frozen
from ...core.errors import InputError, RunError
from .force import Sampling, Scene


class SwarmState(NamedTuple):
    """What a user's force is given: the truth, with a row for each spacecraft. States are in m and m/s."""

    ids: tuple[str, ...]
    states: Matrix
    """In RTN."""
    inertial: Matrix
    """In the axes of `orbit.frame`. In free space, the same as `states`."""
    reference: Vector
    """The reference orbit's inertial state."""
    axes: Matrix
    """R, T and N as rows, so that `accelerations @ swarm.axes.T` turns inertial ones into RTN."""
    masses_kg: Vector | None


@dataclass(frozen=True)
class OwnForce:
    """`function(t_s, swarm)` returns accelerations in RTN. The reference orbit does not feel them."""

    path: str
    text: str
    function: str
    ids: tuple[str, ...]
    masses_kg: Vector | None
    sampling: Sampling = "steps"

    def accelerations(self, scene: Scene) -> Stack:
        pushes, origin = np.zeros((len(scene.times_s), len(scene.numbers), 3)), scene.relative[:, -1:]
        numbers = scene.numbers[:-1]
        ids = tuple(self.ids[each] for each in numbers.tolist())
        masses_kg = None if self.masses_kg is None else self.masses_kg[numbers]
        for k, t_s in enumerate(scene.times_s.tolist()):
            arrays = (scene.relative - origin)[k, :-1], scene.inertial[k, :-1], scene.inertial[k, -1], scene.axes[k]
            states, inertial, reference, axes = (frozen(each.copy()) for each in arrays)
            pushes[k, :-1] = self._call(t_s, SwarmState(ids, states, inertial, reference, axes, masses_kg))
        return pushes

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "loaded"}

    @functools.cached_property
    def loaded(self) -> Callable[[float, SwarmState], Any]:
        """Raises InputError."""
        module = sys.modules["orbswarm_own_force"] = types.ModuleType("orbswarm_own_force")
        module.__file__ = self.path
        linecache.cache[self.path] = (len(self.text), None, self.text.splitlines(keepends=True), self.path)
        try:
            exec(compile(self.text, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(self._blamed(error)) from None
        if not callable(function := getattr(module, self.function, None)):
            raise InputError(f"{self.path} has no such function. Write one: def {self.function}(t_s, swarm)")
        return function

    def _call(self, t_s: float, swarm: SwarmState) -> Matrix:
        function, at = self.loaded, f"the force {self.function} at t = {t_s:g} s"
        try:
            result = function(t_s, swarm)
        except (Exception, SystemExit) as error:
            raise RunError(f"{at} failed: {self._blamed(error)}") from error
        try:
            pushes = np.asarray(result, float)
        except (TypeError, ValueError):
            pushes = np.empty(0)
        if pushes.shape not in ((3,), (len(swarm.ids), 3)):
            got = f"an array of shape {pushes.shape}" if pushes.size > 1 else repr(result)[:40]
            wanted = f"three numbers in m/s^2, or a row of three for each of the {len(swarm.ids)} spacecraft"
            raise RunError(f"{self.path}: {at} returned {got}. Return {wanted}")
        if not np.isfinite(pushes).all():
            raise RunError(f"{self.path}: {at} returned NaN or infinity. Look for a division by zero")
        return pushes

    def _blamed(self, error: BaseException) -> str:
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.path]
        return f"{self.path}{f', line {own[-1].lineno}' if own else ''} raised {type(error).__name__}: {error}"
