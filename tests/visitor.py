"""The app, run as Streamlit runs it, with no browser."""

import html
import re

from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

from app.meeting import Meeting
from app.ui import server
from app.ui.sources import Opened, Sources
from app.ui.workspace import Workspace


class Visitor:
    def __init__(self, tables=None, meeting=None, shelf=None):
        parts = () if tables is None else (tables,)
        self.workspace = Workspace(Opened(Sources("Test", parts), meeting or Meeting()), shelf)
        self.reload()

    def reload(self):
        self.app = AppTest.from_file(server.SCRIPT, default_timeout=240)
        self.app.session_state["workspace"] = self.workspace
        return self

    def open(self, page, **view):
        self.workspace.view.update({key.replace("_", " "): value for key, value in view.items()})
        self.app._page_hash = calc_hash(page)  # switch_page finds only pages that are files
        return self.run()

    def run(self):
        self.app.run()
        assert not self.app.exception
        return self

    def widget(self, kind, label):
        return next(each for each in self.app.get(kind) if each.label == label)

    def press(self, label):
        self.widget("button", label).click()
        return self.run()

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        return self.run()

    def upload(self, *files):
        self.app.file_uploader[0].set_value([(name, content, "text/csv") for name, content in files])
        return self.run()

    @property
    def markup(self):
        return " ".join(each.value for each in self.app.main.get("html"))

    @property
    def text(self):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.markup)).split())

    def tabs(self, page):
        """Each of a page's tabs in turn, with its folded parts open."""
        for label in [tab.label for tab in self.open(page).app.tabs] or [""]:
            self.open(page, **{f"{page}_tab": label})
            folded = {each.label: True for each in self.app.expander}
            self.workspace.view.update(folded)
            yield self.run() if folded else self

    def example(self, name):
        return self.open("data", start_tab="Try an example").press(f"Open the {name} example")

    def drop(self, *files):
        return self.open("data", start_tab="Open your files").upload(*files)

    def finish(self):
        """Let the work in the background end, and any that it leads to."""
        while running := [job for job in self.workspace.jobs.values() if not job.finished.is_set()]:
            assert all(job.finished.wait(240) for job in running)
            self.run()
        return self.run()
