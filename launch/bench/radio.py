"""What a shared channel costs to simulate, beside the ideal one."""

from typing import Any

from .measure import measure_run, times_against


def compare_channels(scenario: str, rate_bps: float, backend: str) -> list[dict[str, Any]]:
    """The whole command on each channel, one after the other. The first row is the scenario as it stands."""
    shared = ("--set", "radio.channel=shared", "--set", f"radio.rate_bps={rate_bps:g}")
    measure_run("consensus", *shared, "--backend", "inline")  # compiles the channel
    ideal, contended = (measure_run(scenario, *options, "--backend", backend) for options in ((), shared))
    return [
        {
            "channel": channel,
            **times_against(each, ideal),
            "bus_s": round(each.summary["busy_s"]["bus"], 1),
            "peak_gb": round(each.peak_bytes / 1e9, 2),
            "delivered_share": round(each.summary["packets"]["delivered"] / max(each.summary["packets"]["sent"], 1), 3),
            "breaches": each.summary["breaches"],
        }
        for channel, each in (("ideal", ideal), ("shared", contended))
    ]
