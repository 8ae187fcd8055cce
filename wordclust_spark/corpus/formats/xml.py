"""XML, streamed through Expat, which is given no way to open a file or a URL.

A document is each text element (--text-field, or one with a usual name) or, without any, each
child of the root.
"""

import html
import re
from collections.abc import Iterator
from xml.parsers import expat

from wordclust_spark.corpus import limits
from wordclust_spark.corpus.decoding import Text
from wordclust_spark.corpus.formats import fields
from wordclust_spark.corpus.formats.html import INLINE
from wordclust_spark.corpus.segments import END, Part
from wordclust_spark.corpus.settings import ReadSettings
from wordclust_spark.errors import UserError

_METADATA = frozenset(["teiheader", "header", "meta", "metadata", "script", "style", "siteinfo"])
_INLINE = INLINE - {"s", "q"}  # In corpora these are a sentence and a question.
_TEXT_ELEMENTS = ("text", "body", "content")


def _local_name(tag: str) -> str:
    return tag.rpartition(":")[2].lower()


class _Documents:
    def __init__(self, name: str, wanted: str | None) -> None:
        self.name, self.wanted = name, wanted
        self.parts: list[Part] = []
        self.names: dict[str, None] = {}
        self.depth = self.in_metadata = self.in_wanted = 0
        self.root_has_text = False

    def start(self, tag: str, attributes: object) -> None:
        self.depth += 1
        if self.depth > limits.MARKUP_DEPTH:
            raise limits.too_deep(self.name)
        self.names[_local_name(tag)] = None
        self._cross(_local_name(tag), +1, self.depth - 1)

    def end(self, tag: str) -> None:
        self.depth -= 1
        self._cross(name := _local_name(tag), -1, self.depth)
        if self.wanted:
            closed = name == self.wanted and not self.in_wanted
        else:
            closed = self.depth == 0 or (self.depth == 1 and not self._is_inline(name, 1))
        if closed:
            self.parts.append(END)

    def _is_inline(self, name: str, parents: int) -> bool:
        return name in _INLINE and (parents > 1 or self.root_has_text)

    def _cross(self, name: str, direction: int, parents: int) -> None:
        if name == self.wanted:
            self.in_wanted += direction
        elif name in _METADATA:
            self.in_metadata += direction
        if not self._is_inline(name, parents):
            self._add(" " if name in ("w", "c", "pc", "lb", "br") else "\n\n")

    def text(self, data: str) -> None:
        self.root_has_text |= self.depth == 1 and not data.isspace()
        self._add(data)

    def _add(self, data: str) -> None:
        if not self.in_metadata and (self.in_wanted or not self.wanted):
            self.parts.append(data)

    def entity(self, name: str, is_parameter: bool, value: str | None, *source: object) -> None:
        if value is None or "&" in value or len(value) > limits.ENTITY_CHARACTERS:
            raise UserError(
                f"{self.name} declares the entity {name!r}, which is external, nested or longer "
                f"than {limits.ENTITY_CHARACTERS:,} characters. Such entities are not expanded: "
                "remove the declaration."
            )


def read_documents(text: Text, settings: ReadSettings) -> Iterator[Part]:
    seen = {_local_name(tag) for tag in re.findall(r"<([\w:.-]+)", text.head)}
    usual = next((name for name in _TEXT_ELEMENTS if name in seen), None)
    wanted = _local_name(settings.text_field) if settings.text_field else usual
    documents = _Documents(text.name, wanted)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.UseForeignDTD(True)  # Then HTML's entities, such as &nbsp;, are no error.
    parser.SkippedEntityHandler = lambda name, _: documents.text(html.unescape(f"&{name};"))
    parser.StartElementHandler, parser.EndElementHandler = documents.start, documents.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = documents.text, documents.entity
    fed = 0
    try:
        for chunk in text.clean_chunks():
            parser.Parse(chunk if fed else chunk.lstrip())
            fed += len(chunk)
            limits.check_record(text.name, fed - parser.CurrentByteIndex)
            yield from documents.parts
            documents.parts.clear()
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise text.error(
            error.lineno,
            f"not well-formed XML ({expat.ErrorString(error.code)}). Mend it, or read it "
            "leniently with --format html.",
        ) from None
    yield from documents.parts
    if wanted and wanted not in documents.names:
        fields.column_of(wanted, list(documents.names), text.name)
