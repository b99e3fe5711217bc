import subprocess
import sys
from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import triage
from app.reports import render
from app.reports.page import species
from tests import reported
from tests.reported import FORMULA, MARKDOWN, MARKUP, PROJECT, rendered, results
from triage.results import VERSION


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(content.decode("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def attribute(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]

    @property
    def pictures(self):
        return [ElementTree.fromstring(b64decode(source.split(",")[1])) for source in self.attribute("src")]

    @property
    def drawn_text(self):
        return " ".join(text for picture in self.pictures for text in picture.itertext())


@pytest.fixture(scope="module")
def page():
    return Page(rendered(".html"))


@pytest.fixture
def few_charts(monkeypatch):
    monkeypatch.setattr(species, "MOST_CHARTED", 3)


def test_it_runs_from_the_summary_through_each_species_to_the_settings(page):
    places = page.attribute("id")
    assert places[0] == "summary"
    assert places[-10:] == [*(f"rank-{rank}" for rank in range(1, 8)), "methods", "caveats", "settings"]
    assert f"species-triage {VERSION}." in page.text and "seed7" in page.text
    assert "could not be drawn" not in page.text
    assert all(warning in page.text for warning in results().plan.warnings)


def test_it_asks_for_nothing_outside_itself(page):
    addresses = page.attribute("src") + page.attribute("href")
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert {address[1:] for address in addresses if address[0] == "#"} <= set(page.attribute("id"))
    assert "url(" not in page.text
    assert "@import" not in page.text
    drawn = {element.tag.split("}")[1] for picture in page.pictures for element in picture.iter()}
    assert not drawn & {"image", "script", "a", "foreignObject"}


def test_names_stay_text(page):
    assert not {tag for tag, _ in page.tags} & {"b", "i", "u", "script"}
    assert all(name in page.text for name in (FORMULA, MARKUP, MARKDOWN, PROJECT, "<u>more</u>", "<i>A</i>"))
    assert MARKUP in page.drawn_text


def test_every_picture_is_described(page):
    assert len(page.attribute("alt")) == len(page.attribute("src")) > 10
    assert all(page.attribute("alt"))


def test_a_copy_without_locations_has_no_map(page, few_charts):
    private = Page(render(".html", results().ranking, locations=False))
    assert "North (km)" in page.drawn_text
    assert "Spatial model" in private.drawn_text
    assert "North (km)" not in private.drawn_text
    assert "maps and notes are left out" in private.text


def test_a_large_study_says_what_it_leaves_out(few_charts, monkeypatch):
    monkeypatch.setattr(species, "MOST_MAPPED", 3)
    large = Page(render(".html", results().ranking))
    assert "The other 4 follow in brief" in " ".join(large.text.split())
    assert "Its map is left out" in large.text
    assert sum(place.startswith("rank-") for place in large.attribute("id")) == 7


def test_an_account_gives_every_fact():
    account = triage.inspect(results().ranking, MARKUP, brief=True)
    text = Page(render(".html", results().ranking, inspection=account)).text
    assert all(fact.label in text and fact.text in text for part in account.sections for fact in part.facts)
    assert reported.FORMULA not in text


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_under_a_cap_on_address_space_it_is_written_without_charts_and_says_so(tmp_path):
    (tmp_path / "species.csv").write_text("species,persistence\nFrog,0.5\n", encoding="utf-8")
    code = "import resource as r; r.setrlimit(r.RLIMIT_AS, (16 << 30,) * 2); from app.cli import main; main()"
    call = ["rank", tmp_path / "species.csv", "--jobs", "1", "--out", tmp_path / "out.html"]
    subprocess.run([sys.executable, "-c", code, *call], check=True, capture_output=True)
    written = Page((tmp_path / "out.html").read_bytes())
    assert "The charts are left out" in written.text and "Frog" in written.text and not written.pictures
