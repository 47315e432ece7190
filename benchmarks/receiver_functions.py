"""Deconvolution against rf, H-kappa, and memory against the number of records."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import best_time, in_new_process, report_limit, report_ratio
from rf.deconvolve import deconv_iterative

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from geotools.receiver import deconvolve, h_kappa, synthetic_receiver_function
from tests.waves import crust, write_station

if __name__ == "__main__":
    radial, vertical = np.random.default_rng(0).normal(size=(2, 2000))
    ours = best_time(lambda: deconvolve(radial, vertical, 0.05, least_gain=0), 20)
    theirs = best_time(
        lambda: deconv_iterative([radial], vertical, 20, itmax=200, minderr=-1, normalize=None), 5
    )
    report_ratio("200 spikes in 2,000 samples", ours, theirs, 15)
    functions = [synthetic_receiver_function(crust(36), p) for p in np.linspace(0.04, 0.08, 200)]
    report_limit(
        "H-kappa, 200 traces and 200 bootstraps", best_time(lambda: h_kappa(functions)), 1, "s"
    )
    peaks = []
    with tempfile.TemporaryDirectory() as name:
        for stations in (1, 9):
            for number in range(stations):
                write_station(Path(name, "raw"), f"S{number}", (30, 38), crust(36), events=27)
            peaks.append(
                in_new_process(
                    "-m",
                    "geotools",
                    "receiver-functions",
                    Path(name, "raw"),
                    "-o",
                    Path(name, str(stations)),
                )
            )
            shutil.rmtree(Path(name, "raw"))
    report_limit(
        f"Memory for nine times the records ({peaks[1]:.2f} GB)", peaks[1] / peaks[0], 1.1, "times"
    )
