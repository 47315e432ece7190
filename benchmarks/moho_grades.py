"""How often each grade of H-kappa is right, on synthetic crusts under real records' noise."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tests.known_crusts import graded_crusts, real_stations

KAAPVAAL = Path(__file__).resolve().parents[2] / "shared/data/teleseisms/kaapvaal-1997"

if __name__ == "__main__":
    # The flags' limits were chosen on seeds below 2000.
    crusts = graded_crusts(real_stations(KAAPVAAL), range(2000, 2820))
    for quality, errors in crusts.groupby("quality")["error_km"]:
        print(f"{quality}: {100 * (errors <= 3).mean():.0f} % of {len(errors)} within 3 km")
