"""Blocks that wait in temporary files, on both engines."""

import gc
from pathlib import Path

import numpy as np
import pytest

from wordclust_spark import arrow
from wordclust_spark.corpus.notes import Notes
from wordclust_spark.corpus.tokens.blocks import TokenBlock
from wordclust_spark.engine import local
from wordclust_spark.engine.spill import Pieces

SIZES = [0, 10, 50_000, 3, 70_000]


def shelved_bytes(spark_engine):
    files = Path(spark_engine.context._temp_dir).glob("*/*")
    return sum(file.stat().st_size for file in files)


def test_large_and_small_blocks_come_back_from_caches_and_shuffles(engine, monkeypatch):
    monkeypatch.setattr(local, "SHELF_BYTES", 1000)
    arrays = engine.distribute(SIZES).expand(lambda size: [np.arange(size)])
    with arrays.cached() as blocks:
        by_parity = blocks.regroup(
            lambda block: [(0, block[0::2]), (1, block[1::2])],
            lambda _, parts: np.concatenate(parts),
            groups=2,
        ).pinned()
    for parity, found in enumerate(by_parity.collect()):
        assert found.tolist() == [number for size in SIZES for number in range(parity, size, 2)]
    assert blocks.map(len) == SIZES  # They are computed again.


def test_local_spark_keeps_large_blocks_in_files_only_while_they_are_needed(spark_engine):
    gc.collect()
    before = shelved_bytes(spark_engine)
    arrays = spark_engine.distribute(SIZES).expand(lambda size: [np.arange(size)])
    with arrays.cached() as blocks:
        pinned = blocks.pinned()
        assert shelved_bytes(spark_engine) - before == pytest.approx(16 * sum(SIZES), rel=0.01)
    assert shelved_bytes(spark_engine) - before == pytest.approx(8 * sum(SIZES), rel=0.01)
    del pinned
    assert shelved_bytes(spark_engine) == before


def test_nothing_is_shelved_where_spark_encrypts_its_files(spark_engine, monkeypatch):
    from wordclust_spark.engine.spark.shelf import Shelf

    monkeypatch.setattr(spark_engine.context, "_encryption_enabled", True)
    assert not Shelf(spark_engine.context).is_used


def test_a_file_that_was_cut_short_is_an_error(tmp_path):
    with open(tmp_path / "spill", "w+b") as file:
        place = Pieces(np.arange(1000)).append_to(file)
        file.truncate(4000)
        with pytest.raises(OSError, match="cut short"):
            place.load(file)


@pytest.mark.parametrize("forms", [1, 254, 255, 256, 257, 65_535, 65_536, 65_537])
@pytest.mark.parametrize("lowest", [0, -1, -2])
def test_token_ids_are_stored_in_few_bytes_and_come_back_whole(forms, lowest):
    words = arrow.strings(list(map(str, range(forms))))
    ids = np.array([lowest, forms - 1, 0] * 100, np.int32)
    pieces = Pieces(TokenBlock((0, 0), words, words, ids, {}, Notes()))
    (block,) = pieces.loaded()
    assert block.ids.dtype == np.int32
    assert block.ids.tolist() == ids.tolist()
    assert forms > 65_000 or ids.nbytes not in pieces.sizes
