"""How long the command line takes to answer."""

from measuring import best_time, in_new_process, report_limit

if __name__ == "__main__":
    seconds = best_time(lambda: in_new_process("-m", "geotools", "--help"), repeats=5)
    report_limit("geotools --help", seconds, 0.3, "s")
