"""A damaged cache file costs a compilation, and nothing more."""

import runpy

import pytest
from numba import config

from agvopt.models.compiled import cached_kernel

DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "text": lambda content: b"<<<<<<< conflicted copy\n",
    "one bit": lambda content: content[:-200] + bytes([content[-200] ^ 1]) + content[-199:],
    "longer": lambda content: content + content,
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """It gives a kernel as a new process would have it."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    source = tmp_path / "doubling.py"
    source.write_text("def double(x):\n    return 2 * x\n")
    return lambda: cached_kernel(runpy.run_path(str(source), run_name=__name__)["double"])


def assert_compiles_once_more(start):
    first = start()
    second = start()
    assert (first(21), second(21)) == (42, 42)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(ending, start, tmp_path):
    assert_compiles_once_more(start)
    (file,) = tmp_path.rglob(f"*.{ending}")
    for damaged in DAMAGE.values():
        file.write_bytes(damaged(file.read_bytes()))
        assert_compiles_once_more(start)
    file.unlink()
    assert_compiles_once_more(start)
    file.unlink()
    file.mkdir()
    assert start()(21) == 42


def test_the_file_of_another_signature_is_not_run(start, tmp_path):
    double = start()
    assert (double(21), double(0.25)) == (42, 0.5)
    of_whole, of_float = sorted(tmp_path.rglob("*.nbc"))
    of_float.write_bytes(of_whole.read_bytes())
    assert start()(0.25) == 0.5
