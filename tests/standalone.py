"""A standalone Spark cluster on 127.0.0.1, which sees the package only as a built zip."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pyspark

ROOT, SPARK_HOME = Path(__file__).parents[1], Path(pyspark.__file__).parent


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def executors_of(worker):
    files = Path(f"/proc/{worker.pid}/task").glob("*/children")
    children = [child for file in files for child in file.read_text().split()]
    return [
        int(pid)
        for pid in children
        if b"ExecutorBackend" in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]


class Cluster:
    """Paths under viewfs://test/data lie in `self.data`, but only Hadoop's client can tell."""

    def __init__(self, folder):
        self.folder, self.data, self.processes = folder, folder / "data", []
        self.data.mkdir()
        self.url = f"spark://127.0.0.1:{free_port()}"
        # With -S, Python skips the path file that points to the checkout.
        python = folder / "python"
        libraries = f'PYTHONPATH="$PYTHONPATH:{sysconfig.get_path("purelib")}"'
        python.write_text(f'#!/bin/sh\n{libraries} exec "{sys.executable}" -S "$@"\n')
        python.chmod(0o755)
        self.environment = {
            n: v for n, v in os.environ.items() if not n.startswith(("PYSPARK", "PYTHONPATH"))
        }
        self.environment |= {
            "SPARK_HOME": str(SPARK_HOME),
            "PYSPARK_PYTHON": str(python),
            "SPARK_LOCAL_IP": "127.0.0.1",
        }
        self.environment |= {
            "SPARK_DAEMON_MEMORY": "512m",
            "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        }

    def build_package(self):
        source = self.folder / "source"
        shutil.copytree(ROOT / "wordclust_spark", source / "wordclust_spark")
        for name in "pyproject.toml", "README.md":
            shutil.copy(ROOT / name, source)
        words = [
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--no-deps",
            "--no-build-isolation",
            "--no-index",
            ".",
        ]
        subprocess.run(words, cwd=source, check=True, capture_output=True)
        next(source.glob("*.whl")).rename(self.folder / "wordclust_spark.zip")
        shutil.rmtree(source)
        shutil.copytree(ROOT / "jobs", self.folder / "jobs")

    def _spawn(self, name, program, *words, **environment):
        (self.folder / name).mkdir(exist_ok=True)
        with open(self.folder / f"{name}.log", "w") as log:
            process = subprocess.Popen(
                [SPARK_HOME / "bin" / program, *map(str, words)],
                cwd=self.folder / name,
                env=self.environment | environment,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def start(self):
        host = ["--host", "127.0.0.1", "--webui-port", 0]
        master = ["org.apache.spark.deploy.master.Master", *host, "--port", self.url.split(":")[2]]
        no_rest = "-Dspark.master.rest.enabled=false"
        self._spawn("master", "spark-class", *master, SPARK_MASTER_OPTS=no_rest)
        wait_for(lambda: "ALIVE" in self.log("master"), "the master")
        worker = [
            "org.apache.spark.deploy.worker.Worker",
            self.url,
            *host,
            "--cores",
            1,
            "--memory",
            "1g",
            "--work-dir",
            ".",
        ]
        self.workers = [
            self._spawn(name, "spark-class", *worker) for name in ("worker-1", "worker-2")
        ]
        wait_for(lambda: self.log("master").count("Registering worker") == 2, "the workers")

    def submit(self, job, *words, **environment):
        mount = f"spark.hadoop.fs.viewfs.mounttable.test.link./data={self.data.as_uri()}"
        options = [
            "--master",
            self.url,
            "--name",
            f"named-{job}",
            "--conf",
            mount,
            "--py-files",
            "../wordclust_spark.zip",
        ]
        return self._spawn(
            "driver", "spark-submit", *options, f"../jobs/{job}.py", *words, **environment
        )

    def finish(self, driver):
        assert driver.wait(240) == 0, self.log("driver")[-4000:]
        return self.log("driver")

    def run(self, job, *words):
        return self.finish(self.submit(job, *words))

    def kill_an_executor(self):
        os.kill(wait_for(lambda: executors_of(self.workers[0]), "an executor")[0], signal.SIGKILL)

    def kill(self, process):
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def stop(self):
        for process in self.processes:
            if process.poll() is None:
                self.kill(process)
