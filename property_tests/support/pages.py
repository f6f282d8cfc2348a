"""Reading an HTML report as a browser would."""

import base64
from collections import Counter
from html.parser import HTMLParser

from support import qkdcert


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append((self.elements[-1][0] if self.elements else "", data))

    @property
    def text(self):
        return " ".join("".join(data for tag, data in self.texts if tag != "style").split())

    @property
    def shape(self):
        return Counter((tag, *attributes) for tag, attributes in self.elements)

    @property
    def banners(self):
        """The tone of each verdict's banner."""
        classes = (attributes.get("class", "").split() for _, attributes in self.elements)
        return [names[-1] for names in classes if names[:1] == ["verdict"]]

    def commands(self):
        return [data for tag, data in self.texts if tag == "code" and data.startswith("qkdcert c")]

    def downloads(self):
        links = (attributes for _, attributes in self.elements if "download" in attributes)
        return {link["download"]: base64.b64decode(link["href"].split(",")[1]) for link in links}


def report(folder, *arguments):
    outcome = qkdcert(*arguments, "--report", folder / "report.html")
    return outcome.status, Page((folder / "report.html").read_text(encoding="utf-8"))
