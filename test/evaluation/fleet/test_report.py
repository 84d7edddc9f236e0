"""The HTML report, as a parser reads it."""

import base64
import io
from html.parser import HTMLParser
from pathlib import Path

from fleet_drives import CLOSE, summary_of, write_drive, write_parameters
from PIL import Image

MARKUP = '"><script>alert(1)<img src=x>{{7*7}}$a^$\x1b[2J'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [it for key, it in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_it_stands_alone_and_shows_the_summary_with_names_as_text():
    write_drive("fleet/<i>one.jsonl", id=MARKUP)
    write_drive("fleet/two.jsonl", CLOSE)
    Path("fleet/<u>void.jsonl").touch()
    write_parameters("b.yaml", action={"warn": 2.5})
    summary = summary_of("fleet", "--compare", "b.yaml", "--report", "report.html", status=2)
    page = Page("report.html")

    assert not page.tags & {"script", "link", "i", "u"}
    assert any(MARKUP.replace("\x1b", r"\x1b") in it for it in page.texts)
    assert {"fleet/<i>one.jsonl", "fleet/<u>void.jsonl", "is empty"} <= set(page.texts)
    assert {f"{1 / 0.044:.2f}", "Standing obstacle", "Moments that come: 1"} <= set(page.texts)

    moments = summary["moments"] + summary["compared"]["come"]["moments"]
    assert [it for it in page.texts if it.startswith("hj-safety")] == [
        it["command"] for it in moments
    ]
    pictures = [it.removeprefix("data:image/png;base64,") for it in page.addresses if it[0] != "#"]
    assert len(pictures) == len(moments) == 3
    for picture in pictures:
        image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
        colours = {colour for _, colour in image.getcolors(2**20)}
        assert {(0x1F, 0x5F, 0xBF), (0xB2, 0x18, 0x2B)} <= colours  # the car, and what decides
