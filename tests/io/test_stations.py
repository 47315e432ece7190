import pytest

from geotools import InputError
from geotools.io import read_stations


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("picks/hengill-iceland/stations.sta", 73, ["BIT6", -21.2669, 64.0488, 414]),
        ("picks/hengill-iceland/simulps/stations.stns", 62, ["BIT6", -21.2669, 64.0488, 414]),
        ("picks/central-italy-2016/stations.sta", 60, ["AM05", 13.3528, 42.9773, 0]),
        ("picks/calaveras-hypodd/stations.dat", 1961, ["NCJNA", -121.8447, 37.177, float("nan")]),
        ("pick-formats/nonlinloc/alaska-stations.txt", 80, ["NP_8040_D0", -149.8933, 61.2135, 28]),
        ("pick-formats/quakeml-stationxml/stations/FRTM.xml", 1, ["FRTM", 143.7177, -38.5319, 247]),
    ],
)
def test_real_lists(data, name, count, first):
    stations = read_stations(data / name)
    assert len(stations) == count
    assert stations.iloc[0, :4].tolist() == pytest.approx(first, abs=1e-4, nan_ok=True)


def test_turkish_table_keeps_its_codes(tmp_path, summary_of):
    text = "İstasyon;Enlem;Boylam;Yükseklik (m)\n0042;39,9491;32,9703;1.181\n"
    text += "NA;39,4;33,6;956\nÇİNE;40,5;33;12\nNA;39,4;33,6;956\n"
    (tmp_path / "a.csv").write_text(text, encoding="cp1254")
    assert summary_of("import-stations", "a.csv", "-o", "a.gpkg")["stations"] == 3
    stations = read_stations("a.gpkg")
    assert stations["station"].tolist() == ["0042", "NA", "ÇİNE"]
    assert stations["elevation_m"].tolist() == [1181, 956, 12]


def test_names_are_needed(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n29,37\n")
    with pytest.raises(InputError, match="--station-column"):
        read_stations(tmp_path / "a.csv")
