from tests.engine.forecast.series import faulty_sensors
from tests.support.build import wide_csv
from tests.support.command import forewarn


def test_forecast_prints_a_forecast_and_says_what_it_left_out(tmp_path):
    (tmp_path / "counts.csv").write_text(wide_csv(faulty_sensors()))
    done = forewarn("forecast", tmp_path / "counts.csv", "--horizon", 2, "--set", "forecast=gp")
    header, *rows = done.stdout.splitlines()
    assert header == "location,time,stream,expected,lower,upper"
    assert [row.endswith(",,,") for row in rows] == [False] * 12 + [True] * 2 + [False] * 4
    assert 'Location "L006" was left out. It has counted nothing' in done.stderr
