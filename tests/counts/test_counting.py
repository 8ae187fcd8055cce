from collections import Counter

import numpy as np
import pyarrow.parquet as pq
import pytest
from chispa import assert_df_equality
from hypothesis import given
from hypothesis import strategies as st

from tests import corpora, slow
from wordclust_spark.corpus import pieces, reading, segments
from wordclust_spark.counts import vocabulary
from wordclust_spark.counts.count_counts import FALLBACK_DISCOUNT, absolute_discount
from wordclust_spark.counts.pairs import (
    PairLayout,
    Pairs,
    count_pairs,
    merge_pairs,
    pair_keys,
    sum_by_pair,
    sum_over_files,
    sum_pairs,
)
from wordclust_spark.counts.streams import Stream
from wordclust_spark.engine import local, routing

LINES = corpora.random_lines(0, words=40)
DISTANCES = (1, 2, 5)


def test_spark_dataframes_equal_a_naive_counter(spark, spark_engine, tmp_path):
    corpora.counted(tmp_path, LINES, spark_engine, distances=DISTANCES, min_count=3)
    words, pairs = slow.counts(LINES, DISTANCES, 3)
    ids = {symbol: id for id, symbol in enumerate([slow.BOUNDARY, slow.RARE, *words])}
    per_history = Counter((d, ids[left], n) for (d, left, _), n in pairs.items())
    overall = Counter((d, None, n) for (d, _, _), n in pairs.items())
    ones, twos = ({d: overall[d, None, r] for d in DISTANCES} for r in (1, 2))
    expected = {
        "vocabulary": (
            "id int, word string, count long",
            [(ids[w], w, n) for w, n in words.items()],
        ),
        "pairs": (
            "left int, right int, count long, distance int",
            [(ids[left], ids[right], n, d) for (d, left, right), n in pairs.items()],
        ),
        "count_counts": (
            "distance int, history int, count long, pairs long",
            [(*key, n) for key, n in (per_history + overall).items()],
        ),
        "discounts": (
            "distance int, singletons long, doubletons long, discount double",
            [(d, ones[d], twos[d], ones[d] / (ones[d] + 2 * twos[d])) for d in DISTANCES],
        ),
    }
    for name, (schema, rows) in expected.items():
        stored = spark.read.parquet(str(tmp_path / "counts" / name))
        wanted = spark.createDataFrame(rows, schema)
        assert_df_equality(stored, wanted, ignore_row_order=True, ignore_nullable=True)


def test_a_corpus_of_many_parts_is_counted_and_summed_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(PairLayout, "for_entries", lambda distances, _: PairLayout(distances, 70))
    monkeypatch.setattr(routing, "FAN_OUT", 5)
    monkeypatch.setattr(vocabulary, "FORMS_PER_GROUP", 3)
    assert PairLayout(DISTANCES, 70).route().hops == 3
    counts = corpora.counted(tmp_path, LINES, distances=DISTANCES, min_count=3)
    assert corpora.read_counts(tmp_path / "counts") == slow.counts(LINES, DISTANCES, 3)
    for part, _, pairs in counts.pair_blocks(local.LocalEngine(), [2]).collect():
        assert set(pairs.left % 70) <= {part}
    twice = counts.pair_blocks(local.LocalEngine(), [2, 2])
    total = sum_over_files(twice, counts.file_count([2, 2]), lambda file: file.pairs)
    expected = [n for (d, _, _), n in slow.counts(LINES, DISTANCES, 3)[1].items() if d == 2]
    assert sorted(total.counts) == sorted(2 * n for n in expected)


@pytest.mark.parametrize("owners", [4, 16, 50])
def test_no_block_sends_to_more_places_than_the_fan_out(monkeypatch, owners):
    monkeypatch.setattr(routing, "FAN_OUT", 4)
    send, sent = routing.Route._send, []

    def recording(*arguments):
        records = list(send(*arguments))
        sent.append(len(records))
        return records

    monkeypatch.setattr(routing.Route, "_send", recording)
    everyone = Pairs(pair_keys(np.arange(owners), np.zeros(owners, int)), np.ones(owners, int))
    loads = [routing.Load(0, number, everyone) for number in range(owners)]
    route = routing.Route(lambda pairs: pairs.left, merge_pairs, owners)
    arrived = route.deliver(local.LocalEngine().distribute(loads)).collect()
    assert [(load.place, *load.rows.left, *load.rows.counts) for load in arrived] == [
        (owner, owner, owners) for owner in range(owners)
    ]
    assert max(sent) == 4


IDS = st.sampled_from([0, 1, 77, 2**20, 2**31 - 1])
AMOUNTS = st.sampled_from([1, 2, 255, 2**23, 2**31, 2**40])


@given(st.lists(st.lists(st.tuples(IDS, IDS, AMOUNTS), max_size=20), max_size=4))
def test_summing_pairs_is_exact_for_any_ids_and_counts(parts):
    expected, packed = Counter(), []
    for rows in parts:
        for left, right, count in rows:
            expected[left, right] += count
        lefts, rights, counts = np.array(rows, np.int64).reshape(-1, 3).T
        packed.append(Pairs(pair_keys(lefts, rights), counts).narrowed())
    summed = sum_pairs(packed)
    pairs = zip(summed.left, summed.right, strict=True)
    assert list(zip(pairs, summed.counts, strict=True)) == sorted(expected.items())


@pytest.mark.parametrize("ids", [1, 5, 1000])
def test_counts_are_summed_by_pair_with_few_ids_and_with_many(ids):
    left, right, counts = np.random.default_rng(0).integers(1, ids + 1, (3, 200), np.int32)
    expected = Counter()
    for pair, count in zip(zip(left, right, strict=True), counts, strict=True):
        expected[pair] += count
    summed = sum_by_pair(left, right, counts)
    pairs = zip(summed.left, summed.right, strict=True)
    assert list(zip(pairs, summed.counts, strict=True)) == sorted(expected.items())


@given(st.lists(st.sampled_from([0, 1, 2, 2**16 - 1, 2**16, 2**31 - 1]), min_size=1, max_size=400))
def test_a_blocks_pairs_are_exact_for_short_and_long_ids(ids):
    loads = count_pairs((1, 2), {}, Stream(np.array(ids, np.int32), lead=1, listings={}))
    for distance, (_, _, pairs) in enumerate(loads, 1):
        ends = [end for end in range(distance, len(ids)) if 0 not in ids[end - distance + 1 : end]]
        expected = Counter((ids[end - distance], ids[end]) for end in ends)
        found = zip(zip(pairs.left, pairs.right, strict=True), pairs.counts, strict=True)
        assert sorted(found) == sorted(expected.items())


WORDS = st.sampled_from(["a", "b", "ça", "nan", "<s>", '"', "007", "Ünï"])
TEXTS = st.lists(st.lists(WORDS, max_size=30), min_size=1, max_size=12).filter(any)


@given(lines=TEXTS, size=st.integers(4, 80), files=st.integers(1, 3), form=st.integers(0, 3))
def test_counts_ignore_partitioning_file_order_and_encoding(
    cli, tmp_path, lines, size, files, form
):
    encoding, ending = [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("cp1252", "\r")][
        form
    ]
    paths = [tmp_path / f"{number}.txt" for number in range(files)]
    for number, path in enumerate(paths):
        path.write_bytes(
            corpora.as_text(lines[number::files]).replace("\n", ending).encode(encoding)
        )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "SMALLEST_TASK_BYTES", size)
        patch.setattr(pieces, "LARGEST_TASK_BYTES", size)
        patch.setattr(reading, "BLOCK_CHARACTERS", size // 2)
        patch.setattr(segments, "FLUSH_CHARACTERS", size // 3)
        patch.setattr(vocabulary, "FORMS_PER_GROUP", size // 4)
        patch.setattr(local, "SHELF_BYTES", size * 20)
        flags = [
            "--tokenizer",
            "whitespace",
            "--min-count",
            1,
            "--distances",
            "1,2,5",
            "--encoding",
            "cp1252",
        ]
        summary = cli.json("count", *paths[::-1], "--out", tmp_path / "c", "--overwrite", *flags)
    assert corpora.read_counts(tmp_path / "c") == slow.counts(lines, DISTANCES)
    assert summary["corpus"]["segments"] == sum(map(bool, lines))


def test_one_long_line_loses_no_pair_between_tasks(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "SMALLEST_TASK_BYTES", 100)
    line = [[word for line in LINES for word in line]]
    corpora.counted(tmp_path, line, engine, distances=DISTANCES, min_count=2)
    assert corpora.read_counts(tmp_path / "counts") == slow.counts(line, DISTANCES, 2)


def test_max_vocab_keeps_the_most_frequent_words_in_their_places(tmp_path):
    corpora.counted(tmp_path, LINES, max_vocab=5, distances=2)
    words, pairs = corpora.read_counts(tmp_path / "counts")
    assert list(words.items()) == list(slow.vocabulary(LINES).items())[:5]
    assert pairs == {(2, *pair): n for pair, n in slow.pairs(LINES, 2, words).items()}


def test_a_stem_is_cut_off_as_a_whole_and_keeps_its_forms(engine, tmp_path):
    lines = [["Friday", "runs"], ["fridays", "friday", "running", "walk"]]
    corpora.counted(tmp_path, lines, engine, stem="porter", min_count=2)
    assert corpora.read_counts(tmp_path / "counts")[0] == {"fridai": 3, "run": 2}
    forms = pq.read_table(tmp_path / "counts" / "forms").to_pydict()
    assert forms["form"] == ["friday", "fridays", "running", "runs"]
    assert forms["count"] == [2, 1, 1, 1]


def test_an_ngram_listing_counts_like_its_text_and_stays_exact(cli, engine, tmp_path):
    scale, grams = 2**33 + 1, Counter()
    for line in LINES:
        tokens = ["<s>", *line, "</s>"]
        grams.update(
            " ".join(tokens[i : i + n]) for n in (1, 2, 3) for i in range(len(tokens) - n + 1)
        )
    (tmp_path / "grams").write_text("".join(f"{gram}\t{n * scale}\n" for gram, n in grams.items()))
    flags = ["--distances", "1-2", "--engine", engine.name]
    cli.json("count", tmp_path / "grams", "--out", tmp_path / "c", *flags)
    expected = tuple(
        {key: n * scale for key, n in part.items()} for part in slow.counts(LINES, (1, 2))
    )
    assert corpora.read_counts(tmp_path / "c") == expected
    assert "4-grams" in cli.error(
        "count", tmp_path / "grams", "--out", tmp_path / "d", "--distances", 3
    )


def test_the_discount_falls_back_without_singletons_or_doubletons():
    assert absolute_discount(Counter({1: 6, 2: 2})) == 0.6
    assert (
        absolute_discount(Counter({1: 6}))
        == absolute_discount(Counter({2: 3}))
        == FALLBACK_DISCOUNT
    )


def test_reuters_counts_are_the_same_on_both_engines(cli, spark, data, tmp_path):
    files = sorted((data / "reuters21578").glob("reut2-01[67].sgm"))
    for name in ("local", "spark"):
        flags = ["--stem", "porter", "--min-count", 20, "--distances", "1,3", "--engine", name]
        cli.json("count", *files, "--out", tmp_path / name, *flags)
    words, pairs = corpora.read_counts(tmp_path / "local")
    assert (words, pairs) == corpora.read_counts(tmp_path / "spark")
    assert pairs[1, "he", "said"] > 500
    assert "lt" not in words
