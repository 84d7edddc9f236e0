"""A report as a parser reads it, which is what is there without its script."""

from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.tags = [tag for tag, _ in self.elements]
        self.words = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.elements and self.cdata_elem not in ("style", "script"):
            self.texts.append(data.strip())

    def with_class(self, *names):
        return [it for _, it in self.elements if set(names) <= set(it.get("class", "").split())]

    def require_to_stand_alone(self):
        """It has only its own script, and links only to places in itself."""
        assert self.tags.count("script") == 1
        assert not {"link", "img", "iframe", "u"} & set(self.tags)
        keys = {key for _, it in self.elements for key in it}
        assert not [it for it in keys if it == "src" or it.startswith("on")]
        places = {f"#{it['id']}" for _, it in self.elements if "id" in it}
        assert {it["href"] for _, it in self.elements if "href" in it} <= places
