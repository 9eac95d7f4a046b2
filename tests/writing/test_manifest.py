"""The overwrite rule and the manifest behind it, on plain files."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import agvopt
from agvopt.writing import OverwritePolicy, overwrite
from agvopt.writing.manifest import MANIFEST, Owner, owner_of, read_manifest
from tests.writing.support import MINE, files_of


def write(path, content=b"ours\n", force=False, **options):
    OverwritePolicy(force=force).write({path: content}, **options)


def assert_needs_force(path):
    before = files_of(path.parent)
    with pytest.raises(agvopt.InputError) as refusal:
        write(path)
    assert refusal.value.code == "output-exists"
    assert files_of(path.parent) == before


@pytest.mark.parametrize("edited", [b"a,2\n", b"a,1\r\n", b"a,1\nask the bank\n"])
def test_any_edit_makes_our_file_the_users(edited, tmp_path):
    path = tmp_path / "a.csv"
    write(path, b"a,0\n")
    write(path, b"a,1\n")
    path.write_bytes(edited)
    assert_needs_force(path)
    write(tmp_path / "b.csv", stale=[path])
    assert path.read_bytes() == edited
    write(path, force=True)
    write(path)


def test_a_file_is_known_by_its_name_and_its_last_content(tmp_path):
    write(tmp_path / "a", b"first")
    write(tmp_path / "a", b"second")
    assert_needs_force(shutil.copy(tmp_path / "a", tmp_path / "copy"))
    (tmp_path / "a").write_bytes(b"first")
    assert_needs_force(tmp_path / "a")


def test_a_copied_or_moved_folder_is_still_ours(tmp_path):
    write(tmp_path / "a" / "x")
    write(shutil.copytree(tmp_path / "a", tmp_path / "copy") / "x", b"new")
    write((tmp_path / "a").rename(tmp_path / "moved") / "x", b"new")
    assert tmp_path.name not in (tmp_path / "moved" / MANIFEST).read_text()


def test_the_manifest_forgets_files_that_are_gone(tmp_path):
    for name in "abc":
        write(tmp_path / name)
    (tmp_path / "a").unlink()
    write(tmp_path / "d", stale=[tmp_path / "b"])
    assert read_manifest(tmp_path).keys() == {"c", "d"}
    assert {path.name for path in tmp_path.iterdir()} == {"c", "d", MANIFEST}


@pytest.mark.parametrize(
    "text",
    [
        MINE,
        b"\xff\xfe\0",
        b"[" * 100_000,
        b"[]",
        b'{"agvopt_files": 2, "files": []}',
        b'{"agvopt_files": 1, "files": [{"name": "a", "role": "other"}]}',
        b'{"agvopt_files": 1, "files": [{"name": 7, "role": "output"}]}',
    ],
    ids=range(7),
)
def test_an_unreadable_manifest_lists_nothing_and_is_kept(text, tmp_path):
    write(tmp_path / "a")
    (tmp_path / MANIFEST).write_bytes(text)
    assert_needs_force(tmp_path / "a")
    write(tmp_path / "b")
    write(tmp_path / "b")
    assert text in files_of(tmp_path).values()


def test_a_missing_manifest_or_a_folder_of_its_name_lists_nothing(tmp_path):
    write(tmp_path / "a")
    (tmp_path / MANIFEST).unlink()
    assert_needs_force(tmp_path / "a")
    (tmp_path / MANIFEST).mkdir()
    (tmp_path / MANIFEST / "notes").write_bytes(MINE)
    write(tmp_path / "b")
    assert MINE in files_of(tmp_path).values()
    with pytest.raises(agvopt.InputError, match="two of the files"):
        write(tmp_path / MANIFEST, force=True)


def test_a_name_that_leads_elsewhere_spoils_the_manifest(tmp_path):
    write(tmp_path / "out" / "a")
    manifest = tmp_path / "out" / MANIFEST
    document = json.loads(manifest.read_bytes())
    document["files"].append(document["files"][0] | {"name": "../a"})
    manifest.write_text(json.dumps(document))
    assert read_manifest(tmp_path / "out") == {}


@pytest.mark.parametrize("is_swapped", [False, True])
def test_either_version_that_a_kill_leaves_is_ours(is_swapped, tmp_path, monkeypatch):
    swap = overwrite.swap

    def copy_as_a_kill_leaves_it(*arguments):
        if is_swapped:
            swap(*arguments)
        shutil.copytree(tmp_path / "a", tmp_path / "killed")

    write(tmp_path / "a" / "x", b"old")
    with monkeypatch.context() as patch:
        patch.setattr(overwrite, "swap", copy_as_a_kill_leaves_it)
        write(tmp_path / "a" / "x", b"new")
    path = tmp_path / "killed" / "x"
    assert path.read_bytes() == (b"new" if is_swapped else b"old")
    os.utime(path.with_name(".agvopt-files.lock"), (0, 0))  # the kill was long ago
    write(path)
    assert {file.name for file in path.parent.iterdir()} == {"x", MANIFEST}


def test_commands_that_write_into_one_folder_at_once_lose_no_entry(tmp_path):
    paths = [tmp_path / f"{number}.csv" for number in range(24)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(write, paths))
    assert set(map(owner_of, paths)) == {Owner.OUTPUT}
