"""What one space-separated run of characters becomes: tokens, and their stems."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import Stemmer

from wordclust_spark.corpus.decoding import CONTROL, open_text
from wordclust_spark.corpus.settings import TextSettings
from wordclust_spark.engine.base import Engine

SENTENCE_END = "\n"

_ABBREVIATION = re.compile(
    r"\W*(?:(?:[^\W\d_]\.)+|(?:mrs?|ms|dr|prof|st|jr|sr|gen|gov|sen|rep|rev|col|lt|capt|messrs|mme"
    r"|inc|corp|co|ltd|bros|vs|etc|al|cf|fig|vol|approx|dept|ph\.d|bzw|nr"
    r"|jan|feb|aug|sept?|oct|nov|dec)\.)",
    re.IGNORECASE,
)
_FINAL_STOP = re.compile(r"[.!?…؟۔।॥][\"'”’»)\]]*$")
_AFTER_WIDE_STOP = re.compile(r"(?<=[。！？])")
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]{9}")
_TURKISH_LETTER = re.compile("[ıİğĞ]|^[^i]*[şŞ][^i]*$")
_ASCII_WORD = re.compile(r"(?:[A-Za-z]\.){2,}(?![A-Za-z0-9])|[A-Za-z0-9]+(?:'[A-Za-z0-9]+)*")
_TYPOGRAPHY = str.maketrans(
    {"’": "'", "‘": "'", "ʼ": "'", "´": "'", "\xad": "", "\u2060": "", "\u200e": "", "\u200f": ""}
    | {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"}
)


@functools.cache
def _unicode_word() -> Any:
    """_ASCII_WORD for all scripts. Marks and joiners stay inside words."""
    import regex

    run = r"[\p{L}\p{Nd}](?:[\u200c\u200d]*[\p{L}\p{M}\p{Nd}])*"
    return regex.compile(rf"(?:\p{{L}}\.){{2,}}(?![\p{{L}}\p{{Nd}}])|{run}(?:'{run})*")


class Split(NamedTuple):
    """The tokens of one run, and how often each notable thing happened in it."""

    tokens: list[str]
    controls: int = 0
    numbers_and_symbols: int = 0
    stop_words: int = 0
    unspaced: int = 0
    turkish: int = 0


@dataclass(frozen=True)
class Tokenizer:
    """Everything that decides the tokens. Counts and models store it whole."""

    kind: str = "words"
    keep_case: bool = False
    turkish_case: bool = False
    stem: str = "none"
    stopwords: frozenset[str] = frozenset()

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"stopwords": sorted(self.stopwords)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tokenizer":
        return replace(cls(**stored), stopwords=frozenset(stored["stopwords"]))

    def unchanged_pattern(self, sentences: bool) -> str:
        """Runs that match this RE2 pattern are one token as they stand, stop words aside."""
        if self.kind == "whitespace" and not sentences:
            return "^[!-~]+$"
        return "^[A-Za-z][A-Za-z0-9]*$" if self.keep_case else "^[a-z][a-z0-9]*$"

    def split(self, run: str, sentences: bool = False) -> Split:
        """With `sentences`, SENTENCE_END follows a full stop that closes no abbreviation."""
        run, controls = CONTROL.subn("", run)
        tokens: list[str] = []
        dropped = stopped = 0
        for part in run.split():  # Non-breaking and other Unicode spaces.
            found, lost = ([part], 0) if self.kind == "whitespace" else self._words(part, sentences)
            kept = [token for token in found if token not in self.stopwords]
            tokens += kept
            dropped += lost
            stopped += len(found) - len(kept)
            if sentences and _FINAL_STOP.search(part[-9:]) and not _is_abbreviation(part):
                tokens.append(SENTENCE_END)
        if run.isascii():
            return Split(tokens, controls, dropped, stopped)
        turkish = self.kind == "words" and not self.keep_case and "ı" in run
        return Split(tokens, controls, dropped, stopped, bool(_UNSPACED.search(run)), turkish)

    def _words(self, part: str, sentences: bool) -> tuple[list[str], int]:
        """The words, and how many numbers or lone symbols were dropped."""
        if part.isascii():
            found = _ASCII_WORD.findall(part)
        else:
            part = unicodedata.normalize("NFC", part.translate(_TYPOGRAPHY))
            found = []
            for clause in _AFTER_WIDE_STOP.split(part) if sentences else [part]:
                found += [*_unicode_word().findall(clause), SENTENCE_END]
            found.pop()
        words = [self._fold(word) for word in found if not word[0].isdigit()]
        return words, len(found) - len(words) if found else 1

    def _fold(self, word: str) -> str:
        if self.keep_case:
            return word
        if self.turkish_case or (not word.isascii() and _TURKISH_LETTER.search(word)):
            word = word.replace("I", "ı").replace("İ", "i")
        return word.lower() if word.isascii() else unicodedata.normalize("NFC", word.lower())

    def stems(self, forms: Sequence[str]) -> list[str]:
        if self.stem == "none":
            return list(forms)
        stems = Stemmer.Stemmer(self.stem, 0).stemWords(forms)
        # Porter's stemmer empties the word "s".
        return [stem or form for stem, form in zip(stems, forms, strict=True)]

    def words_of(self, text: str) -> list[str]:
        """The words of a short text, as the vocabulary would hold them."""
        return self.stems([token for run in text.split() for token in self.split(run).tokens])


def _is_abbreviation(part: str) -> bool:
    return len(part) < 20 and _ABBREVIATION.fullmatch(part) is not None


def make_tokenizer(engine: Engine, settings: TextSettings) -> Tokenizer:
    turkish_case = settings.turkish_case or settings.stem == "turkish"
    tokenizer = Tokenizer(settings.tokenizer, settings.keep_case, turkish_case, settings.stem)
    if settings.stopwords is None:
        return tokenizer
    text = open_text(
        engine.locate(settings.stopwords), "stop-word list", settings.encoding, engine.progress
    )
    # Snowball's lists put comments after "|", and others after "#". Alone, either is a word.
    entries = [re.sub(r"(^|\s)[#|]\s+\S.*|\s[#|].*", "", line.strip()) for line in text.lines()]
    runs = " ".join(entries).split()
    stopwords = frozenset(token for run in runs for token in tokenizer.split(run).tokens)
    return replace(tokenizer, stopwords=stopwords)
