"""A scenario as a PettingZoo parallel environment."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from ...agents.policy import Encoding, View, checked_action
from ...core.arrays import Vector
from ...core.errors import InputError
from ..scenario.loading import ScenarioSource
from .simulation import Simulation, by_id

_FUEL_WEIGHT = 0.05
"""Small enough that closing a gap early in the run is worth its fuel."""
_BREACH_PENALTY = 0.1


class Outcome(NamedTuple):
    """How one step went for one spacecraft, by the truth. It is for rewards alone."""

    view: View
    """After the step."""
    state: Vector
    error_m: float
    """From its slot, or 0 if it has none."""
    dv_m_s: float
    breached: bool
    """Whether it is inside a collision radius, or has just come closer to a spacecraft within it than ever before."""
    step_s: float
    encoding: Encoding


def default_reward(outcome: Outcome) -> float:
    """Less the error and the fuel, each in the encoding's scales, and less a fixed amount for a step in breach.

    Over a run, the errors add up to their mean.
    """
    encoding, share = outcome.encoding, outcome.step_s / outcome.view.craft.clock.duration_s
    error, fuel = outcome.error_m / encoding.scale_m, outcome.dv_m_s / encoding.scale_m_s
    return -(share * error + _FUEL_WEIGHT * fuel + _BREACH_PENALTY * outcome.breached)


class SwarmEnv(ParallelEnv):
    """An agent is terminated when its spacecraft dies, and truncated when the scenario ends."""

    metadata: ClassVar[dict[str, Any]] = {"name": "orbswarm_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        scenario: ScenarioSource,
        changes: Mapping[str, Any] | None,
        faults: Sequence[Mapping[str, Any]],
        controlled: Sequence[str] | None,
        encoding: type[Encoding],
        observation: Callable[[View], ArrayLike] | None,
        reward: Callable[[Outcome], float] | None,
    ) -> None:
        self.simulation = Simulation(scenario, changes, faults=faults, controlled=controlled)
        self.possible_agents = list(self.simulation.controlled)
        self._make_encoding, self._observation, self._reward = encoding, observation, reward or default_reward
        self._next_seed = self.simulation.seed
        self.agents: list[str] = []
        self._encodings: dict[str, Encoding] = {}
        first = next(iter(self._start()[0].values()), None)
        if first is None:
            raise InputError("no spacecraft is controlled and alive at the start, so there is no agent")
        self.observation_spaces = {
            each: spaces.Box(-np.inf, np.inf, first.shape, np.float32) for each in self.possible_agents
        }
        self.action_spaces = {
            each: spaces.Box(-1.0, 1.0, (encoding.actions,), np.float32) for each in self.possible_agents
        }
        self.state_space = spaces.Box(-np.inf, np.inf, self.state().shape, np.float32)

    def state(self) -> NDArray[np.float32]:
        """Every spacecraft's true state in RTN, end to end, for a critic that sees all in training. No agent does."""
        return self.simulation.states.astype(np.float32).ravel()

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        """Without a seed, the first episode has the scenario's, and each later one the next."""
        seed = self._next_seed if seed is None else int(seed)
        self.simulation.reset(seed)
        self._next_seed = seed + 1
        return self._start()

    def step(self, actions: Mapping[str, ArrayLike]) -> tuple[dict[str, Any], ...]:
        """An agent that has no action coasts, and says nothing."""
        simulation, before, acting = self.simulation, self.simulation.views, self.agents
        actions = by_id(actions, "actions")
        if strangers := actions.keys() - self.possible_agents:
            raise InputError(f"step: {min(strangers)} is not one of the agents")
        commands, packets, tally, from_s = {}, {}, simulation.tally, simulation.t_s
        for agent in filter(actions.__contains__, acting):
            encoding, view = self._encodings[agent], before[agent]
            action = checked_action(actions[agent], encoding)
            commands[agent], packets[agent] = encoding.command(view, action), encoding.packets(view, action)
        living = simulation.step(commands, packets)
        views = {agent: living.get(agent, before[agent]) for agent in acting}

        states, breached = simulation.states, self._breached(from_s)
        dv_m_s, rewards = (simulation.tally.dv_m_s - tally.dv_m_s).tolist(), {}
        for agent, view in views.items():
            number, state = view.craft.number, states[view.craft.number]
            error_m = 0.0 if view.slot is None else math.dist(state[:3].tolist(), view.slot[:3].tolist())
            step = (dv_m_s[number], number in breached, simulation.t_s - from_s, self._encodings[agent])
            rewards[agent] = float(self._reward(Outcome(view, state, error_m, *step)))
        self.agents = [] if simulation.done else [agent for agent in acting if agent in living]
        terminations = {agent: agent not in living for agent in acting}
        observations, infos = self._shown(views)
        return observations, rewards, terminations, dict.fromkeys(acting, simulation.done), infos

    def render(self) -> None:
        """There is nothing to show while training. Fly the policy as a law, and open the run's report."""

    def _start(self) -> tuple[dict[str, NDArray[np.float32]], dict[str, Any]]:
        views = self.simulation.views
        self.agents, self._encodings = (
            list(views),
            {agent: self._make_encoding(view.craft) for agent, view in views.items()},
        )
        return self._shown(views)

    def _shown(self, views: Mapping[str, View]) -> tuple[dict[str, NDArray[np.float32]], dict[str, Any]]:
        observations = {
            agent: np.asarray((self._observation or self._encodings[agent].observe)(view), np.float32)
            for agent, view in views.items()
        }
        return observations, {agent: {"t_s": view.seen.t_s} for agent, view in views.items()}

    def _breached(self, since_s: float) -> set[int]:
        tally = self.simulation.tally
        if not tally.breaches:
            return set()
        radii_m = next(iter(self._encodings.values())).craft.collision_radii_m
        assert radii_m is not None
        pairs = np.array([(each.first, each.second) for each in tally.breaches])
        inside = np.linalg.norm(np.subtract(*tally.states[pairs.T, :3]), axis=1) < radii_m[pairs].max(axis=1)
        return set(pairs[inside | [each.t_s > since_s for each in tally.breaches]].ravel().tolist())
