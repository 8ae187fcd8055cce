"""HTML pages: the visible text of a file is one document, and block elements are paragraphs."""

from collections.abc import Iterator
from html.parser import HTMLParser

from wordclust_spark.corpus import limits
from wordclust_spark.corpus.decoding import Text
from wordclust_spark.corpus.segments import END, Part
from wordclust_spark.corpus.settings import ReadSettings

INLINE = {
    *("a", "abbr", "b", "bdi", "big", "cite", "code", "del", "dfn", "em", "font", "hi", "i", "ins"),
    *("kbd", "mark", "q", "s", "samp", "small", "span", "strong", "sub", "sup", "time", "tt", "u"),
    *("var", "wbr"),
}
_UNSEEN = frozenset(["script", "style", "title", "template", "noscript", "svg"])


class _Page(HTMLParser):
    def __init__(self, wanted: str | None) -> None:
        super().__init__(convert_charrefs=True)
        self.parts: list[Part] = []
        self.wanted = wanted and wanted.lower()
        self.unseen = self.inside = 0

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._cross(tag, +1)

    def handle_endtag(self, tag: str) -> None:
        self._cross(tag, -1)

    def _cross(self, tag: str, direction: int) -> None:
        if tag == self.wanted:
            self.inside = max(0, self.inside + direction)
        elif tag in _UNSEEN:
            self.unseen = max(0, self.unseen + direction)
        if tag == "br":
            self.parts.append("\n" if direction > 0 else "")
        elif tag not in INLINE or tag == self.wanted:
            self.parts.append("\n\n")

    def handle_data(self, data: str) -> None:
        if not self.unseen and (self.inside or not self.wanted):
            self.parts.append(data.replace("\n", " "))


def read_documents(text: Text, settings: ReadSettings) -> Iterator[Part]:
    page = _Page(settings.text_field)
    for chunk in text.chunks():
        page.feed(chunk)
        limits.check_record(text.name, len(page.rawdata))
        yield from page.parts
        page.parts.clear()
    page.close()
    yield from [*page.parts, END]
