"""The report as its reader gets it, read back by other parsers than those that wrote it."""

from html.parser import HTMLParser
from io import BytesIO

import openpyxl


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes, self._texts = [], [], []
        self.feed(content.decode())
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._texts.append(" " if tag in ("td", "th", "dd", "text") else "")

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self._texts.append(data)


def cells_of(content):
    return [cell for sheet in openpyxl.load_workbook(BytesIO(content)) for row in sheet for cell in row]


def sheet_of(content, name):
    """Its rows, by the titles of the columns."""
    titles, *rows = openpyxl.load_workbook(BytesIO(content))[name].values
    return [dict(zip(titles, row, strict=True)) for row in rows]
