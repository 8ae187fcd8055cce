"""Copying folders between the local disk and a store."""

from wordclust_spark.files.hadoop import HadoopLocation
from wordclust_spark.store.targets import readable


def upload(local, remote):
    if local.is_file():
        remote.write_bytes(local.read_bytes())
    else:
        for child in local.iterdir():
            upload(child, remote / child.name)
    return remote


def download(remote, local):
    """The result that is published at `remote`."""
    folder = readable(remote)
    folder.system.copyToLocalFile(
        False, folder.java_path, HadoopLocation(f"file://{local}").java_path, True
    )
    return local
