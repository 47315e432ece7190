import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

import geotools
from tests.conftest import ROOT

pytestmark = [pytest.mark.usefixtures("gmt"), pytest.mark.xdist_group("demo")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return geotools.run_demo(tmp_path_factory.mktemp("checkout") / "demo")


def test_the_demo_recovers_its_truth(demo):
    tolerances = {
        "Peak": 8,
        "Omori p": 0.05,
        "Omori c": 0.015,
        "Deepest": 0.8,
        "misfit": 3,
        "km across": 0.2,
        "degrees": 2,
        "b ": 0.1,
        "b,": 0.1,
        "Completeness": 0.11,
    }
    assert len(demo["comparison"]) == 15
    for label, row in demo["comparison"].items():
        tolerance = next(value for word, value in tolerances.items() if word in label)
        assert row["recovered"] == pytest.approx(row["true"], abs=tolerance), label
    text = "".join(page.extract_text() for page in PdfReader(demo["report"]).pages)
    assert all(words in text for words in ("Çameli basin (synthetic data)", "Figure 7."))


def test_the_demo_keeps_a_study_that_is_not_its_own(refusal_of):
    Path("study.toml").write_text("mine")
    assert "not the demo's" in refusal_of("demo", ".")


@pytest.mark.parametrize(
    "recipe",
    sorted(set((ROOT / "maps").glob("*.toml")) - {ROOT / "maps/cameli.toml"}),
    ids=lambda path: path.stem,
)
def test_each_recipe_prints(demo, recipe, summary_of):
    folder = Path(demo["study"]).parent.with_name("maps")
    folder.mkdir(exist_ok=True)
    summary = summary_of("map", shutil.copy(recipe, folder), "-o", "a.png", "--dpi", 50)
    assert summary["drawn"]
    assert not summary["warnings"]
    assert (ROOT / "maps/gallery" / f"{recipe.stem}.png").exists()


def test_the_study_of_real_surveys(data, summary_of):
    summary = summary_of("run", ROOT / "examples/real-surveys.toml", "-o", "results")
    assert set(summary["steps"].values()) == {"ran"}
    results = summary["results"]
    assert (results["cameli"]["n"], round(results["cameli"]["b"], 2)) == (414, 1.81)
    assert results["gabbs-maxspots"]["lineaments"] > 20
    assert results["map:anatolia-b"]["drawn"][-1].endswith("(faults)")
    text = "".join(page.extract_text() for page in PdfReader(summary["report"]).pages)
    assert "Figure 5." in text
