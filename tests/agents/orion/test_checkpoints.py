import pytest

from orbswarm.launch.runtime.inline import InlineBackend
from orbswarm.launch.scenario.prepare import prepare

NOISE = {"sensor.position_noise_m": 0.002, "sensor.velocity_noise_m_s": 0.0005, "radio.loss": 0.2}


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("orion-init", {"step_s": 120}),
        ("orion-init", {"step_s": 120, "guidance.law": "keeping", "guidance.architecture": "chain"}),
        ("orion-resize", {"duration_s": 30, "step_s": 0.5, "swarm.arrive_s": 25} | NOISE),
        ("orion-offset", {"duration_s": 6, "guidance.controller": "numerical"}),
        ("orion-offset", {"duration_s": 6, "guidance.controller": "pd"}),
        ("orion-testbed", {"step_s": 0.5, "guidance.rigid": "leader-optimal", "sensor.position_bias_m": 0.01}),
        ("orion-init", {"step_s": 120, "guidance.law": "two-burn"}),
        ("orion-keeping", {"duration_s": 6000}),
    ],
)
def test_a_flight_restored_from_checkpoints_ends_with_the_same_digest(scenario, changes):
    flight = prepare(scenario, changes)
    ticks = flight.world.clock.ticks

    def digest(stops):
        checkpoint = None
        for first, end in zip([0, *stops], [*stops, ticks], strict=True):
            backend = InlineBackend(flight)
            backend.start(checkpoint)
            leg, checkpoint = backend.fly(first, end), backend.capture(end)
        return leg.tally.digest

    assert digest([1, ticks // 2, ticks - 3]) == digest([])
