"""What an inspector says of its hardware in the summary."""

import math

import numpy as np

from ...core.arrays import Matrix
from ..gnc.jet_health import JetHealth
from .authority import authority, gap_in
from .settings import BanditSettings


def longer_pulse(settings: BanditSettings, flown: BanditSettings) -> str:
    """A clause that begins with its verb."""
    said = f"fires pulses of {flown.pulse_s:g} s, the thruster's shortest, in place of {settings.pulse_s:g} s"
    if flown.turn_rate_rad_s != settings.turn_rate_rad_s:
        said += f", and turns at up to {flown.turn_rate_rad_s:.2g} rad/s to keep its pointing"
    return said


def jet_notes(jets: JetHealth, kicks: Matrix) -> list[str]:
    """Which jets failed and what that left, and which are weak."""
    notes = []
    for noticed_s in sorted({each.noticed_s for each in jets.failures if each.mended_s < math.inf}):
        mended = [each for each in jets.failures if each.noticed_s == noticed_s and each.mended_s < math.inf]
        notes.append(
            f"it found {_named([each.jet for each in mended])} failed at t = {noticed_s:g} s, and working again by "
            f"t = {max(each.mended_s for each in mended):g} s."
        )
    if failed := [each for each in jets.failures if math.isinf(each.mended_s)]:
        notes.append(
            f"it found {_named([each.jet for each in failed])} failed by t = {failed[-1].noticed_s:g} s, and stopped "
            f"steering with {'them' if len(failed) > 1 else 'it'}. {_what_is_left(kicks, jets)}."
        )
    if len(weak := np.flatnonzero(jets.weak())):
        notes.append(f"it gets only {jets.shares[weak].mean():.0%} of the thrust from {_named(weak.tolist())}.")
    return notes


def _what_is_left(kicks: Matrix, jets: JetHealth) -> str:
    if not jets.working.any():
        return "No control authority remains"
    if alpha := authority(kicks[jets.working]).alpha:
        whole = authority(kicks).alpha
        return f"Complete control authority remains, at {alpha / whole:.0%} of what it was"
    gap, _ = gap_in(kicks[jets.working])
    return f"Complete control authority is lost: {gap}. It rolls about its camera to make up for that, if it can"


def _named(jets: list[int]) -> str:
    return f"jet{'s' if len(jets) > 1 else ''} {', '.join(map(str, sorted(jets)))}"
