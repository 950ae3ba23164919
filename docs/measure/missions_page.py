import math

import numpy as np

from orbswarm.launch.scenario.prepare import prepare

from tables import flown, summary, tolerance

ORBIT_S = 5677
SEEDS = range(1, 6)


def clouds(count):
    cloud = {"shape": "cloud", "count": count, "sigma_m": 500 * (count / 10) ** (1 / 3)}
    return {"swarm.start": cloud, "swarm.target": cloud}


def shuffled_lattice(seed):
    lattice = {"shape": "safe-lattice", "count": 7, "spacing_m": 400}
    slots = prepare("swarm-100", {"swarm.start": lattice, "swarm.target": lattice}).mission.starts
    random = np.random.default_rng(seed)
    changes = {"swarm.start": random.permutation(slots), "swarm.target": random.permutation(slots)}
    return changes | {"duration_s": 4 * ORBIT_S, "safety.passive_horizon_s": ORBIT_S}


def compared(pairs, count=lambda flight: flight["breaches"]):
    """Each pair is a flight without the feature, and one with it."""
    ratio = max(second["dv_mean_m_s"] / first["dv_mean_m_s"] for first, second in pairs)
    return sum(count(first) for first, _ in pairs), sum(count(second) for _, second in pairs), ratio


@tolerance(0.1)
def cases():
    def both(changes, feature, seed):
        return summary("swarm-100", changes, seed=seed), summary("swarm-100", changes | feature, seed=seed)

    def in_three_orbits(flight):
        return flight["breaches"] + (flight["after"]["breaches"] if flight["duration_s"] == ORBIT_S else 0)

    hold = {"swarm.arrive_s": ORBIT_S, "duration_s": 3 * ORBIT_S}
    yield compared([both(clouds(100) | {"safety.after_s": 2 * ORBIT_S}, hold, each) for each in SEEDS], in_three_orbits)
    weak = {"guidance.max_accel_m_s2": 1e-4, "duration_s": 10 * ORBIT_S, "step_s": 120, "guidance.avoidance": "off"}
    pairs = [both(clouds(30) | weak, {"guidance.avoidance": "continuous"}, each) for each in SEEDS]
    assert max(flight["terminal_error_max_m"] for _, flight in pairs) < 1
    yield compared(pairs)
    pairs = [both(shuffled_lattice(each), {"guidance.avoidance": "passive"}, each) for each in SEEDS]
    yield compared(pairs, lambda flight: flight["passive"]["breaches"])


@tolerance(0.15)
def mission_50():
    for seed in (1, 2, 3):
        with flown("mission-50", seed=seed) as run:
            prepared, history = prepare(run.folder / "scenario.toml"), run.history()
            (lattice, ring), reference = prepared.mission.formations, prepared.mission.crafts[0].reference
            held = (lattice.arrive_s <= history.t_s) & (history.t_s <= ring.depart_s)
            living = np.array(prepared.ids) != "sc0003"
            gaps = history.states[held][:, living, :3] - lattice.states_at(reference, history.t_s[held])[:, living, :3]
            used_m_s, times_s = history.propellant_used_m_s[held][:, living], history.t_s[held]
            wind_m_s = 7669 - 7.292e-5 * 6778e3 * math.cos(math.radians(51.6))
            cancelling_m_s = 4e-12 * wind_m_s**2 / 2 * (1 / 55 - 1 / 100) * (times_s[-1] - times_s[0])
            yield (
                run.summary["breaches_live"],
                run.summary["min_separation_m"],
                (used_m_s[-1] - used_m_s[0]).mean() / cancelling_m_s,
                100 * (np.linalg.norm(gaps, axis=2) <= 10).mean(),
                run.summary["dv_mean_m_s"],
            )
