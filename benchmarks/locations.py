"""Relocation of Calaveras, 100 trial models, and 50,000 events located and inverted."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import best_time, in_new_process, report_limit

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from geotools.traveltime import LayeredModel, invert_1d
from tests.conftest import DATA
from tests.networks import CRUST, Network

START = LayeredModel(CRUST.depth_km, CRUST.vp + 0.3, CRUST.vs + 0.15)


def calaveras(scratch: Path) -> None:
    folder = DATA / "picks/calaveras-hypodd"
    names = {"stations": "stations.dat", "model": "model.csv", "correlations": "dt.cc"}
    command = [sys.executable, "-m", "geotools", "relocate", folder / "picks.pha", "--overwrite"]
    command += ["-o", scratch / "out.gpkg", *(f"--{key}={folder / n}" for key, n in names.items())]
    seconds = best_time(lambda: subprocess.run(command, check=True, capture_output=True))
    report_limit("Calaveras, the whole command (hypoDD takes 18 s)", seconds, 5, "s")


def trials() -> None:
    network = Network.random(650)
    bulletin = network.bulletin(network.times_in(CRUST))
    seconds = best_time(lambda: invert_1d(bulletin, network.stations, START, trials=100), 1)
    report_limit("100 trial models, 650 events at 20 stations", seconds, 60, "s")


def many_events(scratch: Path) -> None:
    times = []
    for count in (5_000, 50_000):
        network = Network.random(count, 16)
        inputs = network.write(scratch, network.bulletin(network.times_in(CRUST)), START)
        started = time.perf_counter()
        gigabytes = in_new_process(
            "-m", "geotools", "minimum-1d", *inputs, "-o", scratch / str(count)
        )
        seconds = time.perf_counter() - started
        times.append(seconds)
    report_limit(
        f"50,000 events, 1.6 million picks, file to file in {seconds:.0f} s", gigabytes, 2, "GB"
    )
    report_limit("Time for ten times the picks", times[1] / times[0], 11, "times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        calaveras(Path(folder))
        trials()
        many_events(Path(folder))
