"""Plays the reports in Chromium, and measures what it draws by the picture's own scale.

The browser is that of $HJ_SAFETY_TEST_BROWSER, which makes it a failure to have none.
"""

import os
import shutil
from importlib.util import find_spec

import numpy as np
import pytest
from fleet_drives import ESCAPE, summary_of, write_drive
from made_up_findings import (
    BRAKING,
    CROSSING,
    HOSTILE,
    HOSTILE_AS_SHOWN,
    LAST_BRAKE,
    SHIELD_FROM,
    SPEED,
    collision,
    overview_of,
    playback,
)

from hj_safety.plots.analysis_report import write_analysis_report

pytestmark = pytest.mark.long

BROWSERS = "chromium", "google-chrome", "chromium-browser"
BOX = (
    "it => { const box = it.getBoundingClientRect(); return [box.x, box.y, box.width, box.height] }"
)


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("HJ_SAFETY_TEST_BROWSER")
    if not program:
        program = next(filter(None, map(shutil.which, BROWSERS)), None)
        if program is None or find_spec("playwright") is None:
            pytest.skip("needs Chromium on the PATH, and the extra `browser`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails if that complains, opens a dialog, or asks for anything else."""
    faults, pages = [], []

    def opened(path, width=1100, **options):
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **options)
        page.on("console", lambda it: faults.append(it.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda it: (faults.append(it.message), it.dismiss()))
        page.on("request", lambda it: it.url == path.as_uri() or faults.append(it.url))
        page.set_default_timeout(120_000)
        pages.append(page)
        page.goto(path.as_uri())
        return page

    opened.faults = faults
    yield opened
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    hostile = collision(HOSTILE, HOSTILE, impact_speed=1.0, playback=playback(HOSTILE))
    long = collision("y" * 2000, "z" * 2000, impact_speed=0.5, playback=playback("z" * 2000))
    overview = overview_of(collision(playback=playback()), hostile, long, failed=["w" * 2000])
    write_analysis_report(overview, path)
    return path


class Player:
    """The first on its page."""

    def __init__(self, page):
        self.page, self.article = page, page.locator("article").first
        self.slider = self.article.get_by_role("slider")

    def __getitem__(self, selector):
        return self.article.locator(selector).first

    def box(self, selector):
        """Its middle and its size on the screen, in pixels."""
        x, y, width, height = self[selector].evaluate(BOX)
        return np.array([x + width / 2, y + height / 2]), np.array([width, height])

    def metre(self):
        return self.box(".ruler path")[1][0] / float(self[".ruler text"].text_content().split()[0])

    def size(self, role):
        return self.box(f".body.{role} .shape")[1] / self.metre()

    def from_the_car(self, role):
        """In m ahead and to the left."""
        other, car = (self.box(f".body.{it} .shape")[0] for it in (role, "car"))
        return (other - car) * (1, -1) / self.metre()

    def time(self):
        return float(self.slider.input_value())

    def says(self):
        return self["output"].text_content()

    def label(self, role):
        return self[f".label.{role} text"].text_content()

    def is_in_the_picture(self, selector):
        (middle, size), (picture, room) = self.box(selector), self.box("svg")
        return bool((abs(middle - picture) + size / 2 <= room / 2 + 1).all())


def near(*metres):
    return pytest.approx(metres, abs=0.1)


def van_at(time):
    return near(3.25 - SPEED * time, CROSSING * time - 2)


def lag_of_braking(seconds):
    return near(-BRAKING * seconds**2 / 2, 0)


@pytest.mark.parametrize("has_script", [True, False])
def test_the_still_is_to_scale(visit, report, has_script):
    player = Player(visit(report, java_script_enabled=has_script))
    assert player.size("car") == near(4.5, 1.8)
    assert player.size("about") == near(2.0, 5.0)
    assert player.from_the_car("about") == van_at(0)
    assert player.from_the_car("brake") == lag_of_braking(LAST_BRAKE)
    assert player.from_the_car("shield") == lag_of_braking(SHIELD_FROM)
    assert player.box(".road")[1][1] / player.metre() == pytest.approx(7.0, abs=0.1)
    # Each arrowhead is at the front: the car heads to the right, and the van up.
    for role, way in (("car", (1, 0)), ("about", (0, -1))):
        nose, body = (player.box(f".body.{role} .{it}")[0] for it in ("nose", "shape"))
        assert (nose - body) / np.hypot(*(nose - body)) == near(*way)
    assert [player.label(it) for it in ("car", "about", "shield")] == [
        "the car · 72 km/h",
        "van · 18 km/h",
        "behind the shield · 26 km/h",
    ]
    assert "1.30 s before" in player.article.inner_text()
    assert player[".play"].is_visible() is has_script


def test_it_plays_pauses_and_stops_at_the_end(visit, report):
    page = visit(report)
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    player = Player(page)
    player[".play"].dispatch_event("click")
    page.clock.run_for(1000)
    assert player.time() == pytest.approx(-3, abs=0.05)
    assert player.from_the_car("about") == van_at(player.time())
    assert player.is_in_the_picture(".body.car .shape")
    assert not player[".body.brake"].is_visible()

    player[".play"].dispatch_event("click")
    paused = player.time()
    page.clock.run_for(500)
    assert (player.time(), player[".play"].text_content()) == (paused, "Play")

    player["select"].select_option("0.5")
    player.slider.press("Space")
    page.clock.run_for(1000)
    assert player.time() == pytest.approx(paused + 0.5, abs=0.05)
    page.clock.run_for(8000)
    assert (player.time(), player[".play"].text_content()) == (1, "Play")
    assert float(page.get_by_role("slider").nth(1).input_value()) == 0


def test_the_keys_the_slider_the_timeline_and_the_figures_move_it(visit, report):
    player = Player(visit(report))
    for _ in range(3):
        player.slider.press("ArrowLeft")
    assert player.says() == "0.30 s before the collision · unavoidable · steps in, and prevents it"
    assert player.from_the_car("about") == van_at(-0.3)

    player.slider.press("Home")
    assert player.says() == "4.00 s before the collision · avoidable · the shield watches"
    assert player.is_in_the_picture(".label.about text")

    (_, (width, height)), share = player.box(".band"), (4 - 0.65) / 5
    player[".band"].click(position={"x": share * width, "y": height / 2})
    assert player.time() == pytest.approx(-0.65, abs=0.01)
    assert " · unknown · " in player.says()
    assert player.from_the_car("shield") == lag_of_braking(SHIELD_FROM + player.time())
    (cursor, _), (band, _) = player.box(".cursor"), player.box(".band")
    assert cursor[0] - band[0] == pytest.approx((share - 0.5) * width, abs=2)

    player.slider.click(position={"x": 8 + 0.9 * width, "y": 8})
    assert player.time() == pytest.approx(0.5, abs=0.02)
    assert player.from_the_car("swerve") == near(0, 4)

    player.article.get_by_role("button", name="1.30 s before").click()
    assert player.from_the_car("brake") == near(0, 0)
    assert player.label("shield") == "behind the shield · 63 km/h"
    player.article.get_by_label("last braking").uncheck()
    assert not player[".body.brake"].is_visible()


def test_names_stay_text_and_the_policy_lets_nothing_else_run_or_load(visit, report):
    page = visit(report)
    assert page.locator("#finding-2 p bdi").first.text_content() == HOSTILE_AS_SHOWN
    assert page.locator("#finding-2 .body.about title").text_content() == HOSTILE_AS_SHOWN
    refused = page.evaluate("""() => new Promise((done) => {
        const refused = [];
        addEventListener("securitypolicyviolation", (it) => {
            if (refused.push(it.effectiveDirective) === 2) done(refused.sort());
        });
        document.body.append(Object.assign(document.createElement("script"), {text: "alert(1)"}));
        new Image().src = "data:image/png,";
        setTimeout(done, 60000, refused);
    })""")
    assert refused == ["img-src", "script-src-elem"]
    page.close()
    assert all("Content Security Policy" in it for it in visit.faults)
    visit.faults.clear()


@pytest.mark.parametrize("has_script", [True, False])
def test_it_fits_a_phone(visit, report, has_script):
    page = visit(report, width=360, java_script_enabled=has_script)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    player = Player(page)
    assert player.is_in_the_picture(".body.car .shape")
    assert player.box(".label.car text")[1][1] >= 9
    assert player.size("car") == pytest.approx([4.5, 1.8], abs=0.2)


def test_it_prints_the_moment_without_the_controls(visit, report):
    page = visit(report)
    player = Player(page)
    player.slider.press("Home")
    assert page.pdf().startswith(b"%PDF")
    assert player.from_the_car("about") == van_at(0)
    page.emulate_media(media="print")
    assert not player[".play"].is_visible()
    assert player[".band"].is_visible()


def test_thousands_of_findings_are_folded_and_can_be_searched(visit, tmp_path):
    findings = (collision(f"run-{it}.csv", impact_speed=it / 100) for it in range(2000))
    write_analysis_report(overview_of(*findings), tmp_path / "many.html")
    page = visit(tmp_path / "many.html")
    listing = page.locator(".listing").first
    drives = listing.locator("tbody td:first-child:visible")
    assert page.locator("article").count() == 20
    assert drives.all_text_contents() == [f"run-{it}.csv" for it in range(1999, 1974, -1)]
    listing.locator("[type=search]").fill("RUN-7.csv")
    assert drives.all_text_contents() == ["run-7.csv"]
    listing.locator("[type=search]").fill("")
    listing.locator("[type=checkbox]").check()
    assert drives.count() == 2000


def test_a_replay_is_played_as_it_was_recorded(visit, tables_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_drive("drive.jsonl")
    arguments = "--tables", tables_path, "--jobs", "1", "--report", "report.html"
    (moment,) = summary_of("drive.jsonl", *arguments)["moments"]
    player = Player(visit(tmp_path / "report.html"))
    assert player.says() == "At the critical instant · avoidable · intervention"
    assert player.from_the_car("about") == near(ESCAPE - 20 * moment["time"], 0)

    player.slider.press("Home")
    assert player.from_the_car("about") == near(ESCAPE, 0)
    assert "intervention" not in player.says()
    assert player.label("about") == "wall · 0 km/h"
    assert player.article.locator(".line.escape:not(.absent)").count() == 1
