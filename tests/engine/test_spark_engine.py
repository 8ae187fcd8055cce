"""Starting Spark, catalog tables, the limits of the driver's JVM, and the ML stage's parameters."""

import itertools
import os
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pyspark
import pytest

from tests import corpora
from tests.cluster.services import QUICK_JVM
from wordclust_spark import api
from wordclust_spark.corpus import pieces, reading
from wordclust_spark.corpus.formats import decoding
from wordclust_spark.engine.spark import blocks as spark_blocks
from wordclust_spark.engine.spark import jobs as spark_jobs
from wordclust_spark.errors import UserError

ROOT = Path(__file__).parents[2]
JAVA_OPTIONS = ["--driver-java-options", " ".join(QUICK_JVM)]


def run_with_new_jvm(words, folder, spark_options=()):
    """Run a command that starts its own Spark, in a folder with a small file named `text`."""
    (folder / "text").write_text("a b c a b c\na b c\n")
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "PYSPARK_PYTHON": sys.executable,
        "PYSPARK_SUBMIT_ARGS": shlex.join([*JAVA_OPTIONS, *spark_options, "pyspark-shell"]),
    }
    return subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)


COUNT_ON_SPARK = [sys.executable, "-m", "wordclust_spark", "count", "text", "--out", "counts"]
COUNT_ON_SPARK += ["--engine", "spark", "--quiet"]


def test_a_quiet_run_on_spark_prints_nothing(tmp_path):
    done = run_with_new_jvm(COUNT_ON_SPARK, tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_the_reason_for_a_failed_launch_is_shown(tmp_path):
    done = run_with_new_jvm(COUNT_ON_SPARK, tmp_path, ["--properties-file", "absent.properties"])
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "absent.properties" in done.stderr


def test_the_reason_for_a_failed_context_is_shown(tmp_path):
    done = run_with_new_jvm([*COUNT_ON_SPARK, "--master", "local[0]"], tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "with 0 threads" in done.stderr
    assert "did not start with --master local[0]" in done.stderr


def test_what_the_jvm_prints_after_its_start_is_passed_on(tmp_path):
    # The line is longer than a pipe holds, so the call returns only once its start was relayed.
    code = (
        "from wordclust_spark.engine.spark.session import start_context;"
        "start_context('local[1]')._jvm.System.err.println('later' + ' ' * 1_000_000)"
    )
    done = run_with_new_jvm([sys.executable, "-c", code], tmp_path)
    assert (done.returncode, done.stderr.strip()) == (0, "later")


def test_a_submitted_job_logs_nothing_about_its_start(tmp_path):
    spark_submit = Path(pyspark.__file__).parent / "bin" / "spark-submit"
    job = ROOT / "wordclust_spark" / "jobs" / "count.py"
    words = [spark_submit, *JAVA_OPTIONS, "--master", "local[1]", job, "text", "--out", "counts"]
    done = run_with_new_jvm([*words, "--quiet"], tmp_path)
    assert done.returncode == 0, done.stderr
    for noise in (" INFO ", "NativeCodeLoader", "log4j profile"):
        assert noise not in done.stdout + done.stderr


@pytest.fixture
def view(spark):
    def create(lines):
        rows = [(number, "title", " ".join(line)) for number, line in enumerate(lines)]
        frame = spark.createDataFrame(rows, "id int, title string, `the words` string")
        frame.createOrReplaceTempView("stories")

    return create


def test_a_view_is_counted_as_its_text_is(cli, view, planted, tmp_path):
    view(planted.lines[200:])
    words = ["count", "--out", tmp_path / "counts", "--distances", "1-3", "--table"]
    assert "--text-field" in cli.error(*words, "stories")
    assert "cannot be found" in cli.error(*words, "storys")
    assert "not both" in cli.error(*words, "stories", planted.text)
    assert "--engine local" in cli.error(*words, "stories", "--engine", "local")
    cli.json(*words, "stories", "--text-field", "The Words")
    assert corpora.read_counts(tmp_path / "counts") == corpora.read_counts(planted.counts)


def test_a_rebuild_notices_when_a_tables_rows_change(cli, view, planted, tmp_path):
    words = ["rebuild", "--table", "stories", "--text-field", "the words", "--no-report"]
    words += ["--inventory", tmp_path / "inventory", "--classes", 6, "--effort", "fast"]
    lines = planted.lines[:500]
    statuses = []
    for rows in lines, lines, [lines[0][::-1], *lines[1:]]:
        view(rows)
        statuses.append(cli.json(*words)["status"])
    assert statuses == ["published", "unchanged", "published"]


def test_the_guard_knows_the_jvms_heap_and_pysparks_largest_object(spark_engine, monkeypatch):
    heap = spark_jobs.driver_heap()
    spark_engine.require_room(heap / 4, heap / 8, "Work", "Cure.")
    with pytest.raises(UserError, match=r"driver's JVM.*--driver-memory"):
        spark_engine.require_room(heap, heap / 8, "Work", "Cure.")
    with pytest.raises(UserError, match="PySpark allows 2 GB"):
        spark_engine.require_room(3 << 30, 3 << 30, "Work", "Cure.")
    monkeypatch.setattr(spark_jobs, "driver_heap", lambda: 1 << 20)
    with pytest.raises(UserError, match="Broadcasting"):
        spark_blocks.ShippedFunction(spark_engine.context, bytes(1 << 20).count)


def test_a_method_that_collects_the_pairs_checks_the_heap_first(
    cli, spark, planted, tmp_path, monkeypatch
):
    monkeypatch.setattr(spark_jobs, "driver_heap", lambda: 1 << 14)
    words = ["cluster", planted.counts, "--out", tmp_path / "model", "--method", "brown"]
    assert "word pairs" in (message := cli.error(*words, "--engine", "spark"))
    assert "--driver-memory" in message


def test_a_job_is_described_and_the_users_description_comes_back(spark_engine):
    def description(block):
        from pyspark import TaskContext

        return TaskContext.get().getLocalProperty("spark.job.description")

    spark_engine.context.setJobDescription("mine")
    with spark_engine.progress.stage("trying"):
        assert spark_engine.distribute([0]).map(description) == ["wordclust: trying: description"]
    assert spark_engine.context.getLocalProperty("spark.job.description") == "mine"


def test_the_ml_stage_has_setters_and_keeps_an_existing_column(spark, planted_model):
    from wordclust_spark.ml import WordClustering, WordClusteringModel

    stage = WordClustering().setClasses(4).setSeed(2).setParams(minCount=1, inputCol="words")
    assert (stage.getClasses(), stage.getSeed(), stage.getMinCount()) == (4, 2, 1)
    assert stage.setParams(seed=None).getSeed() is None and stage.getInputCol() == "words"
    with pytest.raises(TypeError, match="Did you mean 'classes'"):
        stage.setParams(clases=3)
    frame = spark.createDataFrame([("aw0", 1)], "words string, Classes int")
    model = WordClusteringModel(api.load(planted_model)).setInputCol("words")
    for refused in stage.fit, model.setOutputCol("classes").transform:
        with pytest.raises(api.UserError, match="'classes' already exists"):
            refused(frame)
    labelled = model.setOutputCol("labels").transform(frame).first()
    assert labelled["labels"] == [corpora.read_classes(planted_model)["aw0"]]


def test_the_manuals_sql_keeps_every_pair(spark, planted):
    page = (ROOT / "docs" / "formats.md").read_text()
    for dataset in "pairs", "vocabulary":
        spark.read.parquet(str(planted.counts / dataset)).createOrReplaceTempView(dataset)
    rows = spark.sql(page.partition("```sql")[2].partition("```")[0]).collect()
    padded = [["<s>", *line, "</s>"] for line in planted.lines[200:]]
    expected = Counter(pair for line in padded for pair in itertools.pairwise(line))
    assert {(left, right): count for left, right, count in rows} == expected


def test_apply_on_spark_writes_what_one_process_does(
    cli, spark, planted, planted_model, tmp_path, monkeypatch
):
    """With blank lines, and a line that runs through several blocks and tasks."""
    monkeypatch.setattr(pieces, "LARGEST_TASK_BYTES", 100_000)
    long_line = [word for line in planted.lines for word in line] * 4
    lines = [*planted.lines[:300], [], ["zebra"], long_line, [], *planted.lines[:300]]
    (tmp_path / "text").write_text(corpora.as_text(lines))
    classes = corpora.read_classes(planted_model)
    expected = corpora.as_text([[str(classes.get(w, "<unk>")) for w in line] for line in lines])
    words = ["apply", planted_model, tmp_path / "text"]
    cli.json(*words, "--out", tmp_path / "file", "--engine", "spark")
    assert (tmp_path / "file").read_text() == expected
    monkeypatch.setattr(reading, "BLOCK_CHARACTERS", 1)
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 10_000)
    assert cli(*words).out == expected
    assert "is broken" in cli(*words, "--out", tmp_path / "parts", "--parts").err
    parts = sorted((tmp_path / "parts" / "text").iterdir())
    assert "".join(part.read_text() for part in parts).split() == expected.split()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "parts", "text"]


def test_many_blocks_make_many_tasks_and_are_cached_outside_the_heap(spark_engine):
    with spark_engine.distribute(range(50)).cached() as blocks:
        assert blocks.collect() == list(range(50))
        assert blocks.rdd.getNumPartitions() == 8
        stored = spark_engine.context._jsc.getPersistentRDDs()
        level = stored[max(stored)].getStorageLevel()
        assert level.useDisk() and not level.useMemory()
