"""The report, in a browser that has no WebGL."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import orbswarm
from orbswarm.results.report import write_report
from orbswarm.results.report.chart import Panel, Series, write_chart

FLAGS = [
    "--disable-gpu",
    "--disable-3d-apis",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def opened(browser):
    """Opens a file. The page must raise no error, and ask for nothing else."""
    page, troubles = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    page.set_default_timeout(120_000)
    page.on("pageerror", troubles.append)
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))

    def open_file(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn")
        return page

    yield open_file
    page.close()
    assert not troubles


def slide(page, t_s):
    page.locator("#time").evaluate("(slider, t) => { slider.value = t; slider.oninput({target: slider}) }", t_s)
    page.evaluate("new Promise(requestAnimationFrame)")


def chart(page, title):
    """The traces and the layout that plotly drew."""
    return page.locator(f'.plot[aria-label="{title}"]').evaluate("plot => [plot.data, plot.layout]")


def picture(page):
    return page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()")


def test_the_charts_show_the_run_and_ids_stay_text(opened, troubled):
    page, summary = opened(troubled.folder / "report.html"), troubled.summary
    assert page.evaluate("document.createElement('canvas').getContext('webgl')") is None
    assert page.inner_text(".verdict h2") == "No breach"

    (closest,), layout = chart(page, "Separation")
    assert min(closest["y"]) == pytest.approx(summary["min_separation_m"])
    *windows, radius = layout["shapes"]
    assert [(each["x0"], each["x1"]) for each in windows] == [(100, 200), (240, 300), (340, 400), (500, 600.25)]
    assert radius["y0"] == 50

    flows = chart(page, "Packets by fate")[0]
    packets = {each["name"]: round(np.diff(each["x"]) @ each["y"][:-1]) for each in flows}
    dropped = {cause: count for cause, count in summary["packets"]["dropped"].items() if count}
    assert packets == {"delivered": summary["packets"]["delivered"], **dropped}

    ticks = page.locator('.plot[aria-label="Fuel per spacecraft"] .xtick text')
    assert tuple(ticks.all_text_contents()) == troubled.ids


def test_the_playback_has_the_links_that_the_radio_had(opened, troubled):
    page, links = opened(troubled.folder / "report.html"), troubled.table("links").set_index("t_s")
    for t_s, fault in {60: None, 120: "blackout", 260: "partition", 360: "jam", 520: "dead"}.items():
        slide(page, t_s)
        expected = links.neighbours_mean[t_s] * (5 if fault == "dead" else 6) / 2
        assert page.inner_text(".status .links") == f"{expected:.0f} radio links"
        assert [each.split()[0] for each in page.locator(".status .fault").all_inner_texts()] == [fault] * bool(fault)

    seen = {picture(page)}
    for control in ("[name=trails]", "[name=targets]", "[name=links]", "[name=bubbles]", "[data-view=top]"):
        page.click(control)
        slide(page, 520)
        seen.add(picture(page))
    # Seen from above, the line of spacecraft runs through the middle of the view.
    box = page.locator("canvas").bounding_box()
    for x in range(20, int(box["width"]), 20):
        page.locator("canvas").dispatch_event(
            "click", {"clientX": box["x"] + x, "clientY": box["y"] + box["height"] / 2}
        )
        slide(page, 520)
        if picture(page) not in seen:
            break
    assert len(seen | {picture(page)}) == 7
    page.click("#play")
    page.wait_for_selector("#clock:text-is('600 / 600 s')")


def test_runs_are_compared_side_by_side(opened, cli, fly, line_of_six, troubled, tmp_path):
    crashed = fly(line_of_six, {"world.dynamics": "free", "swarm.velocities": "rest", "guidance.push_m_s2": 0.01})
    with pytest.raises(orbswarm.RunError):
        orbswarm.run(line_of_six, tmp_path / "failed", set={"guidance.fail_s": 0}, backend="inline")
    cli("report", troubled.folder, crashed.folder, "failed")
    page = opened(tmp_path / "comparison.html")
    safe, breach, failed = page.locator(".verdict").all_inner_texts()
    assert "No breach" in safe
    assert f"Breach: {crashed.summary['breaches']} pairs" in breach
    assert " and ".join(crashed.summary["closest_breaches"][0]["ids"]) in breach
    assert "Failed at 0 of" in failed
    assert "no <b>luck</b>" in failed
    assert "world.dynamics\tj2\tfree\tj2" in page.locator(".compared details").evaluate(
        "d => (d.open = true, d.innerText)"
    )
    tops = [canvas.bounding_box()["y"] for canvas in page.locator("canvas").all()]
    assert tops == [tops[0]] * 3


def test_inspectors_get_range_pointing_and_camera_charts(opened, fly):
    run = fly("bandit-deploy", {"duration_s": 200, "guidance.settled_s": 150}, report=True)
    page, metrics = opened(run.folder / "report.html"), run.summary["metrics"]
    ranges, pointing = (
        np.array([each["y"] for each in chart(page, title)[0]]) for title in ("Range to the host", "Pointing error")
    )
    assert np.abs(ranges[:, 150:] - 5).max() == pytest.approx(metrics["range_error_max_m"], abs=1e-5)
    assert pointing[:, 150:].max() == pytest.approx(metrics["pointing_error_max_deg"], abs=1e-4)
    # A settled camera looks at the host, so its elevation is the opposite of the inspector's own.
    last = run.history().states[-1, 0, :3]
    elevation_deg = chart(page, "Camera direction")[0][0]["y"][-1]
    assert elevation_deg == pytest.approx(-np.degrees(np.arcsin(last[0] / np.linalg.norm(last))), abs=10)


def test_a_thousand_spacecraft_with_moving_targets_fit_in_15_mb(opened, fly, line_of_six, tmp_path):
    grid = 300 * np.indices((10, 10, 10)).reshape(3, -1).T
    np.savetxt(path := tmp_path / "grid.csv", grid, header="x_m y_m z_m")
    changes = {"swarm.start": str(path), "swarm.target": str(path), "swarm.arrive_s": 0, "world.dynamics": "cw"}
    run = fly(line_of_six, changes | {"duration_s": 477, "step_s": 1, "radio.rounds": 0})
    report = write_report(run.folder)
    assert report.stat().st_size < 15e6
    assert "240 of 478 samples" in opened(report).inner_text(".thinned")


def test_a_page_of_charts_takes_text_intervals_and_gaps(opened, tmp_path):
    by_name = Series("<i>mean</i>", ["007", "1e3"], np.array([1.0, np.nan]), [0.5, None], [2, None])
    by_size = Series("time", np.array([10, 100, 1000]), [1, 10, 100])
    panels = [Panel("Named", "x", "y", [by_name, by_name]), Panel("Sized", "n", "s", [by_size], True, True)]
    page = opened(write_chart(tmp_path / "chart.html", "a < b", panels))
    assert page.inner_text("h1") == "a < b"
    assert page.locator('[aria-label="Named"] .xtick text').all_text_contents() == ["007", "1e3"]
    assert page.locator(".legendtext").first.text_content() == "<i>mean</i>"
    bars = chart(page, "Named")[0][0]["error_y"]
    assert (bars["arrayminus"][0], bars["array"][0]) == (0.5, 1)
    assert chart(page, "Sized")[1]["xaxis"]["type"] == "log"


def test_writing_a_report_imports_neither_pandas_nor_plotly(copied):
    script = (
        "import sys, pathlib\n"
        "from orbswarm.results.report import write_report\n"
        f"assert write_report(pathlib.Path({str(copied)!r})).exists()\n"
        "assert not {'pandas', 'plotly', 'probe'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
