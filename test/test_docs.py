"""The manual's links lead somewhere, and its tutorials print what they say."""

import re
from urllib.parse import unquote, urlsplit

import pytest
from manual import ROOT, blocks_of, output_of, prepare_folder, tokens_of, without_figures

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]
SHIPPED = (
    *(".ci/*", "Makefile", "CMakeLists.txt", "package.xml", "pyproject.toml", "msg/*", "srv/*"),
    *("config/**/*.*", "lookup/*.yaml", "examples/**/*.yaml"),
    *(f"{it}/**/*.py" for it in ("hj_safety", "benchmarks", "examples", "launch")),
)


def targets_in(tokens):
    """Those of links and images."""
    parts = [part for token in tokens for part in token.children or ()]
    return [
        it.attrs.get("href") or it.attrs["src"]
        for it in parts
        if it.tag in ("a", "img") and it.attrs
    ]


def anchors_of(page):
    """As GitHub makes them: a heading that comes again gets a number."""
    tokens, anchors, seen = tokens_of(page), set(), []
    for before, token in zip(tokens, tokens[1:], strict=False):
        if before.type == "heading_open":
            words = "".join(it.content for it in token.children)
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            anchors.add(f"{anchor}-{seen.count(anchor)}" if anchor in seen else anchor)
            seen.append(anchor)
    return anchors


def broken_links(page):
    broken = []
    for target in targets_in(tokens_of(page)):
        link = urlsplit(target)
        if link.scheme:
            continue
        path = page.parent / unquote(link.path) if link.path else page
        if not path.exists() or (link.fragment and unquote(link.fragment) not in anchors_of(path)):
            broken.append(target)
    return broken


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda it: it.name)
def test_every_link_anchor_and_image_resolves(page):
    assert broken_links(page) == []


def test_a_broken_link_anchor_or_image_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `a.b` key\n\n[good](#the-ab-key) [bad](page.md#the-key) ![bad](none.png)\n\n"
        "| Cell |\n|---|\n| [bad](none.md) |\n"
    )
    assert broken_links(page) == ["page.md#the-key", "none.png", "none.md"]


def test_every_page_that_a_shipped_file_names_exists():
    named = [
        (path.relative_to(ROOT), page)
        for pattern in SHIPPED
        for path in ROOT.glob(pattern)
        for page in re.findall(r"docs/[\w-]+\.md", path.read_text())
    ]
    assert named
    assert [(path, page) for path, page in named if not (ROOT / page).exists()] == []


def test_every_page_is_in_the_table_of_the_readme():
    tokens = tokens_of(README)
    cells = [it for before, it in zip(tokens, tokens[1:], strict=False) if before.type == "td_open"]
    assert {f"docs/{it.name}" for it in DOCS.glob("*.md")} <= set(targets_in(cells))


@pytest.mark.long
@pytest.mark.parametrize("name", ["start.md", "your-car.md"])
def test_a_tutorial_prints_what_it_shows(name, tables_path, tmp_path):
    """These are its steps that need no ROS. `ros/test_your_car.py` has the others."""
    pytest.importorskip("vehiclemodels")
    page = DOCS / name
    prepare_folder(page, tmp_path)
    commands = [it for it in blocks_of(page, "bash") if re.match("hj-safety (check|simulate)", it)]
    assert commands
    for command, shown in zip(commands, blocks_of(page, "text")[: len(commands)], strict=True):
        printed = output_of(command, tables_path, tmp_path)
        assert without_figures(shown) in without_figures(printed)
