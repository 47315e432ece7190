"""Five iterations with resolution on 600 synthetic events, and on ten times as many."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import in_new_process, report_limit

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from geotools.traveltime import LayeredModel
from tests.networks import Network, marched_times

if __name__ == "__main__":
    depths, seconds = np.arange(-2, 30, 2.0), []
    start = LayeredModel(depths, 5.06 + 0.06 * depths, (5.06 + 0.06 * depths) / 1.75)
    with tempfile.TemporaryDirectory() as name:
        for count in (600, 6000):
            network, folder = Network.random(count, 25, 80, depths=(1, 16)), Path(name)
            inputs = network.write(
                folder, network.bulletin(marched_times(network, cell=1), 0.02, 1), start
            )
            began = time.perf_counter()
            gigabytes = in_new_process(
                "-m",
                "geotools",
                "tomography",
                *inputs,
                "--events",
                folder / "events.csv",
                "--spacing-km",
                4,
                "-o",
                folder / str(count),
            )
            seconds.append(time.perf_counter() - began)
    report_limit("600 events, nodes 4 km apart, the whole command", seconds[0], 30, "s")
    report_limit("Time for ten times the picks", seconds[1] / seconds[0], 12, "times")
    report_limit("Their memory", gigabytes, 4, "GB")
