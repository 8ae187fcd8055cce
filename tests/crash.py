"""`python -m tests.crash NAME N WORDS...` runs wordclust, and dies as by SIGKILL just before the
Nth rename whose target contains NAME. Every file and folder that we write is renamed into place."""

import os
import signal
import sys

from wordclust_spark.cli.entry import execute
from wordclust_spark.files.location import LocalLocation

if __name__ == "__main__":
    name, left, move = sys.argv[1], int(sys.argv[2]), LocalLocation.move_to

    def move_or_die(self, target):
        global left
        left -= name in f"{target.path}$"
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        move(self, target)

    LocalLocation.move_to = move_or_die
    sys.exit(execute(sys.argv[3:]))
