"""Tells agvopt's own output from a user's file by its content, so that it knows what any release
wrote.
"""

import hashlib
import os
import re
from enum import Enum, auto
from pathlib import Path


class Origin(Enum):
    NOTHING = auto()  # no file, or an empty one
    OUTPUT = auto()  # a page, picture or table of ours
    RUN = auto()  # a part of a run or a sweep
    USER = auto()


def _any_of(*patterns: str) -> re.Pattern[bytes]:
    return re.compile("|".join(patterns).encode())


# A spreadsheet that saves one of our tables changes its line ends or quotes, which makes it the
# user's.
_YEARS = "year,energy_kwh,energy_revenue,crop_revenue,cost,net,present_value,balance"
_TABLE_HEADER = _any_of(
    r"x_m,y_m,light,(.+,)?in_field,cropped",
    r"time,rotation_deg,power_kw_kwp,front_w_m2,rear_w_m2,ghi_w_m2,strip_01_w_m2,.+,wind_m_s(,\w+)*",
    r"date,energy_kwh_kwp,front_kwh_m2,rear_kwh_m2,ghi_kwh_m2,strip_01_kwh_m2,.+\w",
    r"kind,level,y_crop,revenue_per_kwp,energy_kwh_kwp,y_pv,st_hours,upper_bound,gap",
    r"start,end,crop,sun_angle_deg,rotation_deg",
    rf"(name,|plant,)?{_YEARS}",
    r"year,delivered_kwh,sales,premium,fees,investment,.+,equity,crops(,area_payment,extra_cost,farmer_gain)?",
    # The papers' tables:
    r"quantity,paper,ours,difference,tolerance,ok,printed,inferred",
    r"rotation,orientation,kappa,module_land_cost_ratio,pitch_ratio,rho,psi,delta_fit_breakeven_pct,y_par,y_pv",
    r"orientation,pitch_ratio,tilt_deg,(month|sensitivity),energy_mwh_ha,ground_light,.+,ler_(masked|m_[\d.]+)",
    r"tilt_deg,elevation_m,pitch_m,month,lane_share,declination_deg,light,fitted",
    r"month,(gamma_\d,)+r_squared",
    r"term,table_3,ours",
    r"lane_share,light",
    r"cost_escalation_rate,revenue_escalation_rate,ground-mounted,rainfed,irrigated",
    r"rank,design,crops,irrigated,revenue_per_ha",
)
_OUTPUT_START = _any_of(
    r'\{\n(  "name": ".*",\n)?  "design": \{\n    "orientation": "',
    r'\{\n  "currency": ".*",\n  "energy_bonus_per_kwh": ',
    r'\{\n  "ok": \w+,\n  "checked": \w+,\n  "papers": ',
    r'<svg xmlns="http://www.w3.org/2000/svg" class="section" viewBox="0 0 720 ',
    # Our pictures have 90 or 110 dots per inch, and lack the text in which a program names itself.
    r"\x89PNG\r\n\x1a\n\0\0\0\rIHDR(?s:.{21})pHYs(\0\0\x0d\xd7|\0\0\x10\xeb){2}(?s:.{9})IDAT",
)
_RUN_START = _any_of(
    r"id,orientation,pitch_m,.*,axis_height_m,gcr,.*[^\r\n]\n",
    r".+,status,id,(.+,)?evaluations_?,front_size_?,folder_?,reason_?\n",
    r'\{\n  "format": \d+,\n  "name": ".*",\n  "status": "\w+",\n  "(algorithm|swept_keys)": ',
    r"SQLite format 3\0(?s:.{52})agvo",
)
_SCHEDULE_START = _any_of(r"time,rotation_deg\n\d+-01-01T00:00:00[+-]\d\d:\d\d,")
_FIRST_RELEASE_PAGE = _any_of(
    r'<!doctype html>\n(?s:.*)<footer id="provenance">\n.*\n *<p>Made with agvopt&nbsp;'
)
_WEATHER = b"# agvopt weather, sha256 "
_SEAL = b"agvopt replaces this file only while it is unedited. sha256 "
_SIGNED_START = re.compile(rb"(?:.{0,40}\n)?.{0,20}agvopt plan, sha256 (\w{64}).{0,4}\n")
_ZIP_COMMENT = b"agvopt workbook, sha256 "
_START_BYTES = 1 << 17
_END_BYTES = 1 << 14
_MOST_SEALED_BYTES = 1 << 28


def sealed(text: str, opening: str = "<!--", closing: str = " -->") -> bytes:
    """With a last line, a comment, by which any edit shows."""
    body = text.encode() + b"\n"
    return body + f"{opening} ".encode() + _SEAL + _digest(body) + f"{closing}\n".encode()


def signed(opening: str, closing: str, body: bytes) -> bytes:
    """With a first comment by which any edit shows, for formats that allow none at their end."""
    return f"{opening}agvopt plan, sha256 {_digest(body).decode()}{closing}\n".encode() + body


def signed_zip(content: bytes) -> bytes:
    """With a comment, which a spreadsheet drops when it saves.

    A zip without one ends in that comment's length.
    """
    body = content[:-2] + (len(_ZIP_COMMENT) + 64).to_bytes(2, "little") + _ZIP_COMMENT
    return body + _digest(body)


def schedule_mark(content: bytes) -> str:
    """A user's schedule may look just like ours, so the page that is written beside ours vouches
    for it.
    """
    return f"<!-- rotations {_digest(content).decode()} -->\n"


def page_mark(schedule: Path) -> str:
    """It says which schedule a page belongs to."""
    return f"<!-- schedule {_digest(os.fsencode(schedule.name)).decode()[:16]} -->\n"


def schedule_pages(schedule: Path) -> tuple[Path, Path]:
    return schedule.with_name("report.html"), schedule.with_name(f"{schedule.stem}-report.html")


def ends_with_mark(page: Path, mark: str) -> bool:
    try:
        return page.is_file() and mark.encode() in _end(page)
    except OSError:
        return False


def origin_of(path: Path) -> Origin:
    """What cannot be read is the user's."""
    if not os.path.lexists(path):
        return Origin.NOTHING
    try:
        return _origin_of_file(path) if path.is_file() else Origin.USER
    except OSError:
        return Origin.USER


def _origin_of_file(path: Path) -> Origin:
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if not start:
        return Origin.NOTHING
    if _RUN_START.match(start) or _is_store_with_log(path, start):
        return Origin.RUN
    if _OUTPUT_START.match(start):
        return Origin.OUTPUT
    header = start.partition(b"\n")[0]
    end = _end(path)
    if _TABLE_HEADER.fullmatch(header):
        is_whole = end.endswith(b"\n") and end[:-1].rpartition(b"\n")[2].count(
            b","
        ) >= header.count(b",")
        return Origin.OUTPUT if is_whole else Origin.USER
    if path.stat().st_size > _MOST_SEALED_BYTES:
        return Origin.USER
    if start.startswith(_WEATHER):
        return (
            Origin.RUN
            if header == _WEATHER + _digest(path.read_bytes()[len(header) + 1 :])
            else Origin.USER
        )
    if end[:-64].endswith(_ZIP_COMMENT):
        return Origin.OUTPUT if end[-64:] == _digest(path.read_bytes()[:-64]) else Origin.USER
    if signature := _SIGNED_START.match(start):
        return (
            Origin.OUTPUT
            if signature[1] == _digest(path.read_bytes()[signature.end() :])
            else Origin.USER
        )
    if _SEAL in end:
        content = path.read_bytes()
        cut = content.rfind(b"\n", 0, -1) + 1
        if not re.fullmatch(
            rb"\S+ " + re.escape(_SEAL + _digest(content[:cut])) + rb"( -->)?\n", content[cut:]
        ):
            return Origin.USER
        return Origin.RUN if content.startswith(b"#", cut) else Origin.OUTPUT
    if _SCHEDULE_START.match(start):
        return Origin.OUTPUT if _is_our_schedule(path) else Origin.USER
    is_page = start.startswith(b"<!doctype html>\n") and re.search(
        rb"</html>\s*(<!-- schedule \w+ -->\n)?\Z", end
    )
    return (
        Origin.OUTPUT if is_page and _FIRST_RELEASE_PAGE.match(path.read_bytes()) else Origin.USER
    )


def _is_store_with_log(path: Path, start: bytes) -> bool:
    """After a kill, all that marks a store as ours may still be in its log."""
    log = path.with_name(f"{path.name}-wal")
    if not start.startswith(b"SQLite format 3\0") or not log.is_file():
        return False
    with log.open("rb") as file:
        return bool(re.search(rb"SQLite format 3\0(?s:.{52})agvo", file.read(_START_BYTES)))


def _is_our_schedule(path: Path) -> bool:
    """The first release's page gives only its schedule's name, and has no seal."""
    mark = schedule_mark(path.read_bytes())
    return any(
        ends_with_mark(page, mark)
        or (ends_with_mark(page, page_mark(path)) and not ends_with_mark(page, _SEAL.decode()))
        for page in schedule_pages(path)
    )


def _end(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _END_BYTES, 0))
        return file.read()


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
