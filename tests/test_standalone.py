"""Every job under spark-submit, on a master and two workers, through viewfs."""

import json
import shutil
import sys

import pytest

from tests import corpora
from tests.standalone import Cluster, wait_for
from tests.tables import planted_rows, read_partitions, write_table

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds executors through /proc")
AT = "viewfs://test/data"
OFTEN = {"WORDCLUST_CHECKPOINT_SECONDS": "0"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, planted):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    shutil.copytree(planted.counts, cluster.data / "counts")
    (cluster.data / "my corpus").mkdir()
    shutil.copy(planted.text, cluster.data / "my corpus")
    shutil.copy(planted.test, cluster.data)
    try:
        cluster.build_package()
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


def summary_in(log):
    """spark-submit merges standard error into standard output."""
    return json.JSONDecoder().raw_decode(log, log.index("\n{\n") + 1)[0]


def test_count_respects_spark_submit(cluster, planted):
    log = cluster.run(
        "count", f"{AT}/my corpus/*.txt", "--out", f"{AT}/recounted", "--distances", "1-3"
    )
    assert corpora.read_counts(cluster.data / "recounted") == corpora.read_counts(planted.counts)
    assert cluster.url in log and "named-count" in cluster.log("master")


@pytest.mark.parametrize(
    "flags", [["--effort", "fast"], ["--method", "plsa", "--max-iterations", 15]]
)
def test_killing_an_executor_changes_nothing(cli, spark, cluster, planted, tmp_path, flags):
    flags, name = [*flags, "--classes", 12, "--blocks", 2], flags[1]
    driver = cluster.submit("cluster", f"{AT}/counts", "--out", f"{AT}/{name}", *flags, **OFTEN)
    wait_for(
        lambda: list(cluster.data.glob(f".{name}.draft/work/cluster-*")) or driver.poll(),
        "a checkpoint",
    )
    cluster.kill_an_executor()
    assert "Lost executor" in cluster.finish(driver)
    cli.json("cluster", planted.counts, "--out", tmp_path / "m", *flags, "--engine", "spark")
    assert (cluster.data / name / "clusters.parquet").read_bytes() == (
        tmp_path / "m" / "clusters.parquet"
    ).read_bytes()


def test_a_killed_rebuild_resumes_past_its_lock(cluster, planted):
    (cluster.data / "rebuild.toml").write_text(
        f'inputs = ["{AT}/my corpus"]\ninventory = "{AT}/inventory"\nclasses = 6\neffort = "fast"'
    )
    driver = cluster.submit("rebuild", "--config", f"{AT}/rebuild.toml", **OFTEN)
    wait_for(
        lambda: (
            list(cluster.data.glob("inventory/versions/.*.draft/work/cluster-*")) or driver.poll()
        ),
        "a checkpoint",
    )
    cluster.kill(driver)
    assert (
        not (cluster.data / "inventory" / "CURRENT").exists()
        and (cluster.data / "inventory" / ".lock").exists()
    )
    assert "resuming after sweep" in cluster.run("rebuild", "--config", f"{AT}/rebuild.toml")
    assert planted.agreement(cluster.data / "inventory" / "versions" / "v000001") == 1


def test_run_evaluate_and_apply(cli, cluster, planted):
    cluster.run("run", f"{AT}/my corpus", "--out", f"{AT}/run", "--method", "brown", "--classes", 6)
    flags = ["--null-test", "--shuffles", 2]
    found = summary_in(
        cluster.run("evaluate", f"{AT}/run", "--test", f"{AT}/test.txt", *flags, "--json")
    )
    assert found == cli.json("evaluate", cluster.data / "run", "--test", planted.test, *flags)
    cluster.run("apply", f"{AT}/run", f"{AT}/test.txt", "--out", f"{AT}/applied")
    assert (cluster.data / "applied").read_text() == cli(
        "apply", cluster.data / "run", planted.test
    ).out


def test_lm(cli, cluster, planted):
    found = summary_in(cluster.run("lm", f"{AT}/counts", "--test", f"{AT}/test.txt", "--json"))
    assert found == cli.json("lm", planted.counts, "--test", planted.test)


def test_tuples(cli, cluster, tmp_path):
    table = write_table(cluster.data / "t.tsv", planted_rows((3, 2)))
    cluster.run("tuples", f"{AT}/t.tsv", "--out", f"{AT}/tuples")
    cli.json("tuples", table, "--out", tmp_path / "m")
    assert read_partitions(cluster.data / "tuples") == read_partitions(tmp_path / "m")


def test_sentences(cli, cluster, planted, tmp_path):
    cluster.run("sentences", f"{AT}/test.txt", "--out", f"{AT}/sentences", "--sample", 50)
    cli.json("sentences", planted.test, "--out", tmp_path / "m", "--sample", 50)
    assert (cluster.data / "sentences" / "sentences.tsv").read_text() == (
        tmp_path / "m" / "sentences.tsv"
    ).read_text()
