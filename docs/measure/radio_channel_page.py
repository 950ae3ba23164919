import math
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from assignment_page import filled
from scipy.stats import norm

import orbswarm

from tables import DOCS, summary, tolerance

SHARED = {"radio.channel": "shared", "sensor.range_m": 0}
SIZES, ACCESS = (25, 50, 100, 200), ("aloha", "slotted-aloha", "csma", "tdma")
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]
COUNTS = "swarm.start.count+swarm.target.count"


class Poisson(orbswarm.Law):
    """Everyone but the first sends to the first, at random moments."""

    class Settings(orbswarm.Guidance):
        packets_a_tick: float
        size_bytes: int = 100

    def talk(self, seen):
        random = np.random.default_rng([self.craft.number, seen.tick])
        count = random.poisson(self.settings.packets_a_tick / (len(self.craft.roster) - 1)) if self.craft.number else 0
        body = bytes(self.settings.size_bytes - 8)
        return [orbswarm.Packet(body, 0, delay_s=delay_s) for delay_s in random.random(count).tolist()]

    def act(self, seen):
        return orbswarm.Command()


def flown_packets(count, spacing_m, ticks, guidance, radio):
    scenario = {"duration_s": ticks, "step_s": 1, "world": {"dynamics": "free"}, "sensor": {"range_m": 0}}
    scenario["swarm"] = {"start": {"shape": "line", "count": count, "spacing_m": spacing_m}, "collision_radius_m": 0}
    scenario |= {"guidance": {"law": Poisson, **guidance}, "radio": {"channel": "shared", **radio}}
    return summary(scenario)["packets"]


def textbook():
    def throughput(attempts, ticks, count=400, **radio):
        radio |= {"rate_bps": 800 * 2000, "capture_db": math.inf, "range_m": math.inf}  # 2,000 air times a tick
        packets = flown_packets(count, 1, ticks, {"packets_a_tick": 2000 * attempts}, radio)
        return (packets["delivered"] + packets["queued"] - packets["waiting"]) / (2000 * ticks)

    yield None, throughput(0.5, 60, access="aloha")
    yield None, throughput(1.0, 30, access="slotted-aloha")
    yield None, throughput(9.4, 5, backoffs=0)
    yield None, throughput(2.0, 3, count=100)
    yield None, throughput(2.0, 3)
    yield None, throughput(2.0, 40, count=100, access="tdma")
    noise_dbw = -228.60 + 10 * math.log10(290 * 1e9)
    link = {"power_w": 10 ** ((9.6 + noise_dbw + 100.05) / 10), "noise_temperature_k": 290}
    packets = flown_packets(
        2, 1000, 400, {"packets_a_tick": 20, "size_bytes": 5000}, {"rate_bps": 1e9, "access": "aloha", "link": link}
    )
    wrong_bits = 1 - (1 - packets["dropped"]["noise"] / packets["sent"]) ** (1 / 40_000)
    yield None, 10 * math.log10(norm.isf(wrong_bits) ** 2 / 2)


def _sweep(folder):
    cloud = {"shape": "cloud", "count": 25, "sigma_m": 1077}
    changes = {"swarm.start": cloud, "swarm.target": cloud, "radio.rate_bps": 600, "radio.slot_s": 1} | SHARED
    return orbswarm.sweep(
        "swarm-100", {COUNTS: SIZES, "radio.access": ACCESS}, 3, folder, set=changes, backend="inline"
    )


@tolerance(0.25)
def study(folder=None):
    """A few rare breaches in three seeds are the least steady of figures."""
    with tempfile.TemporaryDirectory() as scratch:
        runs = _sweep(folder or scratch)
    means = runs.groupby(["radio.access", COUNTS])[["breaches", "dv_mean_m_s", "age_mean_s"]].mean()
    for access in ACCESS:
        yield [tuple(means.loc[access, size]) for size in SIZES]


@tolerance(0.1)
def hundred():
    cloud = {"shape": "cloud", "count": 100, "sigma_m": 1077}
    changes = {"swarm.start": cloud, "swarm.target": cloud, "radio.rate_bps": 9600} | SHARED
    for mode in ("none", "hungarian", "auction", "swap"):
        runs = [summary("swarm-100", changes | {"swarm.assignment": mode, "seed": seed}) for seed in (11, 12, 13)]
        yield (
            sum(map(filled, runs)),
            sum(each["breaches"] for each in runs),
            np.mean([each["dv_mean_m_s"] for each in runs]),
            np.mean([each["packets"]["bytes_sent"] for each in runs]) / 1e5,
        )


def photograph(page):
    """The manual's picture, from the sweep.html of the study: python docs/measure/radio_channel_page.py FILE"""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        tab = browser.new_page(viewport={"width": 1400, "height": 900})
        tab.goto(page.resolve().as_uri())
        for plot in tab.locator(".plot").all():
            plot.scroll_into_view_if_needed()
            plot.locator("svg").first.wait_for()
        tab.locator(".cards").screenshot(path=DOCS / "radio-study.png")


if __name__ == "__main__":
    photograph(Path(sys.argv[1]))
