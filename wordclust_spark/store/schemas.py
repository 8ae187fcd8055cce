"""The entries of manifests. Those of counts and totals are in `counts/schemas.py`."""

from typing import Any, NotRequired, TypedDict

from wordclust_spark.counts.schemas import (
    CorpusFacts,
    InputFacts,
    NotesJson,
    SettingsJson,
    Timings,
    TokenizerJson,
)


class Header(TypedDict):
    """The first entries of every manifest."""

    format: str
    format_version: int
    wordclust_version: str
    created: str


class Manifest(Header):
    """What the manifest of a result has, whatever its kind."""

    files: dict[str, int]  # Sizes in bytes, by relative path.
    folder: NotRequired[str]  # Once published by a pointer: the folder that holds the files.


class Pointer(Header):
    """The manifest of an output on an object store, which names the folder with the result."""

    folder: str
    previous_folder: str | None
    copies: list[str]  # The result's files that are copied beside this manifest.
    replaced: list[str]  # The files that stood there before.


class InventoryManifest(Header):
    rolled_back: list[str]  # Versions that a rebuild must not make current again.


class Objective(TypedDict):
    name: str  # With its unit, if it has one, after a comma.
    value: NotRequired[float]
    history: list[float]  # By iteration.


class Quality(TypedDict):
    """The figures that the quality gate judges a version by."""

    tokens: int
    ami: float
    training_perplexity: float
    held_out_perplexity: NotRequired[float]


class Drift(TypedDict):
    """How a version's classes differ from those of an earlier one."""

    new_words: int
    dropped_words: int
    moved_words: int
    tokens_kept: float  # The share of the new corpus's classed tokens whose class id is as before.
    variation_of_information: float | None  # None if the versions share no word.
    normalized_variation: float
    commonest_new: list[str]
    commonest_moved: list[str]


class FileChanges(TypedDict):
    """How a version's input files differ from those of the version before."""

    new: int
    changed: int
    removed: int
    counted: str  # "new files only" or "all files".
    changed_or_removed: list[str]  # The first few.


class Absent(TypedDict):
    """Stands for the figures that a first version lacks. It is stored as an empty object."""


class ModelManifest(TypedDict, total=False):
    """A model folder has the first group of entries, and a class file has none."""

    words: int
    classes: int
    settings: SettingsJson
    count_settings: SettingsJson
    input: InputFacts
    corpus: CorpusFacts
    reading: NotesJson
    counts: str  # The folder of its counts.
    objective: Objective
    details: dict[str, Any]  # The method's own figures.
    engine: str
    timings: Timings
    tokenizer: TokenizerJson

    # Once it is stored:
    format_version: int
    created: str
    files: dict[str, int]

    # As a version in an inventory:
    version: str
    previous: str | None
    build_key: str  # The same for the same files and settings.
    changes: FileChanges
    quality: Quality
    previous_quality: Quality | Absent
    drift: Drift | Absent


class ItemFacts(TypedDict):
    kind: str
    order: int


class MixtureFacts(TypedDict):
    """What is needed to read a sentence mixture back."""

    items: ItemFacts
    sizes: list[int]  # Sentences, by cluster.
    tokenizer: TokenizerJson
