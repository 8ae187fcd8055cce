"""`wordclust apply`."""

import io
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO

from wordclust_spark.commands.held_out import other_text
from wordclust_spark.commands.output import output_stream
from wordclust_spark.commands.settings import ApplySettings
from wordclust_spark.corpus.delivery import spread_tasks
from wordclust_spark.corpus.discovery import input_locations
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.pieces import Piece
from wordclust_spark.corpus.reading import Corpus, plan_reading
from wordclust_spark.corpus.tokenizer import Tokenizer, make_tokenizer
from wordclust_spark.engine.base import Blocks, Engine
from wordclust_spark.errors import UserError
from wordclust_spark.files.datasets import TextPart
from wordclust_spark.files.location import Location
from wordclust_spark.settings import flag
from wordclust_spark.store.drafts import drafting
from wordclust_spark.store.labelling import Labelled, Labeller, label_task
from wordclust_spark.store.manifest import list_written
from wordclust_spark.store.model import Model
from wordclust_spark.store.opening import open_model, with_any_contexts

TEXT = "text"  # The kind of folder that --parts writes, and the dataset in it.
TASKS_AT_ONCE = 16  # Where the driver writes, their output is all that it holds.


def apply(
    engine: Engine,
    paths: tuple[str, Sequence[str], str | None],
    settings: ApplySettings,
    overwrite: bool = False,
) -> dict[str, Any] | None:
    """`paths` are the model, the inputs, and the output, which is None for standard output."""
    model, inputs, out = paths
    opened = open_model(engine, model).cut(settings.classes)
    if settings.guess:
        opened = with_any_contexts(engine, opened, settings.counts)
        if opened.contexts is None:
            engine.progress.note("guessing by spelling alone; --counts would add the neighbours")
    labeller = Labeller.of(opened, settings.prefix, settings.unknown, settings.guess)
    notes = Notes()
    written: dict[str, Any] = {"written": out}
    with other_text(engine, inputs, _tokenizer(engine, opened, settings), settings, notes) as text:
        job = _Job(engine, text, labeller, notes)
        if not settings.parts:
            with output_stream(engine, out, overwrite, inputs) as stream:
                job.write_file(stream, engine.locate(out) if out else None)
        elif out:
            written = job.write_folder(engine.locate(out), overwrite, inputs)
        else:
            raise UserError("--parts writes a folder. Name it with --out.")
    if job.unknown > job.tokens / 2:
        engine.progress.warn(_mostly_unknown(opened, job.unknown / job.tokens))
    summary = {"tokens": job.tokens, "unknown": job.unknown, "skipped": notes.as_json()["skipped"]}
    return summary | written if out else None


@dataclass
class _Job:
    engine: Engine
    corpus: Corpus
    labeller: Labeller
    notes: Notes
    tokens: int = 0
    unknown: int = 0

    def write_folder(
        self, target: Location, overwrite: bool, inputs: Sequence[str]
    ) -> dict[str, Any]:
        with drafting(target, TEXT, overwrite, input_locations(self.engine, inputs)) as draft:
            self.engine.require_reach(draft.folder)
            parts, _ = self._write_from_tasks(draft.folder)
            if any(part.size and not part.ends_its_line for part in parts):
                self.engine.progress.warn("A very long line is broken between two parts.")
            manifest = draft.publish({"tokens": self.tokens, "unknown": self.unknown})
        return list_written(target, manifest)

    def write_file(self, stream: BinaryIO, target: Location | None) -> None:
        """On Spark, tasks write parts beside the target if they can, and the driver joins them."""
        if target is None or not self.engine.distributed:
            _join(self._collect(), stream)
            return
        scratch = target.parent / f".{target.name}.parts-{uuid.uuid4().hex}"
        try:
            if self.engine.reaches(scratch):
                _join(_read_back(*self._write_from_tasks(scratch)), stream)
            else:
                _join(self._collect(), stream)
        finally:
            scratch.remove()

    def _blocks(self, tasks: list[list[Piece]]) -> Blocks[tuple[Labelled, TextPart | None]]:
        label = partial(label_task, self.labeller, self.corpus.settings, self.corpus.tokenizer)
        return spread_tasks(self.engine, tasks).expand(label)

    def _note(self, part: Labelled) -> None:
        self.tokens += part.tokens
        self.unknown += part.unknown
        self.notes.update(part.notes)

    def _collect(self) -> Iterator[bytes]:
        tasks = plan_reading(self.engine, self.corpus, self.notes)
        for first in range(0, len(tasks), TASKS_AT_ONCE):
            for part, text in self._blocks(tasks[first : first + TASKS_AT_ONCE]).collect():
                self._note(part)
                if text is not None:
                    yield text.lines + b"\n" if part.ends_its_line else text.lines

    def _write_from_tasks(self, folder: Location) -> tuple[list[Labelled], list[Location]]:
        tasks = plan_reading(self.engine, self.corpus, self.notes)
        with self.engine.progress.stage("apply"):
            stored = self.engine.write_text(folder, TEXT, self._blocks(tasks))
        for part in stored.results:
            self._note(part)
        return stored.results, [folder / TEXT / name for name in stored.files.get(TEXT, [])]


def _read_back(parts: list[Labelled], files: list[Location]) -> Iterator[bytes]:
    """The text of each part, without a line end that only the file has."""
    waiting = (part for part in parts if part.size)
    for file in files:
        with file.open() as stream:
            left = stream.seek(0, io.SEEK_END)
            stream.seek(0)
            while left:
                part = next(waiting)
                text = stream.read(part.size)
                left -= part.size
                yield text if part.ends_its_line else text[:-1]


def _join(texts: Iterable[bytes], stream: BinaryIO) -> None:
    """A long line may go on in the next text."""
    in_line = False
    for text in texts:
        if in_line and not text.startswith(b"\n"):
            stream.write(b" ")
        stream.write(text)
        in_line = not text.endswith(b"\n")


def _tokenizer(engine: Engine, model: Model, settings: ApplySettings) -> Tokenizer:
    """A model's own tokenizer. A class file has none, so the flags may describe it."""
    flags = ("tokenizer", "keep_case", "turkish_case", "stem", "stopwords")
    given = [name for name in flags if getattr(settings, name) != getattr(ApplySettings, name)]
    if not given:
        return model.tokenizer
    if model.folder is not None:
        engine.progress.warn(
            f"This model stores its own tokenizer, so {', '.join(map(flag, given))} has no effect."
        )
        return model.tokenizer
    kind = "words" if settings.tokenizer == "auto" else settings.tokenizer
    return make_tokenizer(engine, replace(settings, tokenizer=kind))


def _mostly_unknown(model: Model, share: float) -> str:
    if model.folder is not None:
        return f"{share:.0%} of the tokens are unknown. Check that the model fits this text."
    return (
        f"{share:.0%} of the tokens are unknown. A class file holds no tokenizer, so give the "
        "flags that its words were made with: --tokenizer, --keep-case or --stem."
    )
