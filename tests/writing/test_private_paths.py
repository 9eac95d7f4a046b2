"""What a user sends on names files, and never the folders of their machine."""

import shutil
import zipfile

import pandas as pd
import pytest

import agvopt
from agvopt.paths import without_folders
from agvopt.study import shipped
from tests.helpers import command, set_flags
from tests.runs.support import write_prices

PLUGIN = """
import pathlib, pydantic, agvopt

HERE = pathlib.Path(__file__).parent


@agvopt.energy_model
def soiled(design, site):
    if design["orientation"] == "vertical" and design["pitch_m"] == 9:
        open(HERE / "dust.csv")
    return 0.9 * design["builtin_kwh_kwp"]


@agvopt.evaluator
class Notes(agvopt.Evaluator):
    class Settings(pydantic.BaseModel):
        file: str

    def evaluate(self, batch):
        pass

    def warnings(self, batch):
        return [f"{self.settings.file!r} is old."]
"""
FOR_RUNNING_AGAIN = ("study.toml", "run.sqlite")


def write_station_year(path, gaps):
    weather = agvopt.load("greensboro").site.weather.years[0]
    time = pd.date_range(f"{path.stem}-01-01", periods=8760, freq="h", tz="Etc/GMT+5")
    table = pd.DataFrame({"time": time, "ghi": weather.ghi_w_m2, "temp_air": weather.temp_air_c})
    table.loc[100 : 100 + gaps, "temp_air"] = None
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False)
    return str(path)


def text_of(path):
    if not zipfile.is_zipfile(path):
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        return b"".join(archive.read(name) for name in archive.namelist())


@pytest.mark.slow
def test_no_output_holds_a_folder_of_the_author(tmp_path, capsys):
    home, out = tmp_path / "Jo Secret", tmp_path / "out"
    home.mkdir()
    years = [
        write_station_year(home / "logger" / "2021.csv", 1),
        write_station_year(home / "2022.csv", 2),
    ]
    outline = shutil.copy(
        shipped.ROOT / "studies" / "greensboro-project.geojson", home / "field.geojson"
    )
    (home / "plugin.py").write_text(PLUGIN)
    (home / "farm.toml").write_text(
        f"""
        include = ["objectives/terms-us-ppa", "objectives/ler-profit"]
        site = {{weather = {years}, latitude_deg = 36.1, longitude_deg = -79.95}}
        field.outline = '{outline}'
        economics.prices = '{write_prices(home / "prices.csv")}'
        design = {{orientation = ["vertical", "tracker"], pitch_m = [9, 12], elevation_m = 1.5}}
        models.notes.file = '{home / "notes.txt"}'
        map.cell_m = 40
        """
    )
    study = [home / "farm.toml", "--plugin", home / "plugin.py"]
    picked = [*study, "--pick", out / "run"]
    swept = {"sweep.site.weather": f"[{years[0]!r}, {str(home / 'gone' / 'absent.csv')!r}]"}
    for arguments in (
        ["run", *study, "--out", out / "run"],
        ["run", *study, "--out", out / "sweep", "--jobs", 1, *set_flags(swept)],
        ["evaluate", *picked, "--out", out / "design", "--xlsx", out / "bank.xlsx"],
        ["plan", *picked, "--out", out / "plan"],
        ["schedule", *picked, "--out", home / "schedule.csv", "--step-min", 60],
        ["map", *picked, "--out", out / "map", "--schedule", home / "schedule.csv"],
    ):
        done = command(capsys, *arguments)
        assert (done.code, "Secret" in done.err) == (0, False), done.err
    files = [
        path for path in out.rglob("*") if path.is_file() and path.name not in FOR_RUNNING_AGAIN
    ]
    for path in (*files, home / "report.html"):
        assert b"Secret" not in text_of(path) and tmp_path.name.encode() not in text_of(path), path
    page = (out / "run" / "report.html").read_text()
    assert all(name in page for name in ("2021.csv: Filled", "dust.csv", "notes.txt"))
    assert "absent.csv" in (out / "sweep" / "sweep.csv").read_text()


def test_no_notice_of_a_sweep_holds_a_folder(tmp_path, plain_pages):
    home = tmp_path / "Jo Secret"
    files = [write_station_year(home / "2021.csv", 1), str(home / "gone" / "absent.csv")]
    place = {"site.latitude_deg": 36.1, "site.longitude_deg": -79.95}
    settings = place | {"search.evaluations": 20, "sweep.site.weather": files}
    made = agvopt.load("greensboro", set=settings).run(tmp_path / "out", jobs=1)
    for path in (tmp_path / "out").rglob("summary.json"):
        assert b"Secret" not in path.read_bytes()
    opened = agvopt.open_run(tmp_path / "out")
    assert opened.summary == made.summary
    failed = opened.summary["combinations"][1]
    assert agvopt.Notice.from_document(failed["notice"]) == failed["error"]
    for result in (opened, opened[0]):
        assert [warning.document() for warning in result.warnings] == result.summary["notices"]
        assert "stored-warning" not in [warning.code for warning in result.warnings]
    assert any("Filled" in warning.cause for warning in opened[0].warnings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/jo/a.csv: it is gone (/srv/b.csv)", "a.csv: it is gone (b.csv)"),
        (r"No such file: 'C:\\Users\\Jo Smith\\a b.csv'", "No such file: 'a b.csv'"),
        (r"see \\server\share\a.csv and D:/data/b.csv", "see a.csv and b.csv"),
        ("3 kWh/m²/day, DC/AC, 1 / 2, 'a'/'b', /ha and docs/methods/money.md", None),
    ],
)
def test_a_message_loses_only_its_folders(text, expected):
    assert without_folders(text) == (expected or text)
