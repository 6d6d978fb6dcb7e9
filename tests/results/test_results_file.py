import errno
import json
import math
import os
from dataclasses import asdict, replace

import numpy as np
import pytest

from aladin_cli import InputError, Status, read_results, write_results

both_formats = pytest.mark.parametrize("name", ["r.json", "r.npz"])


@both_formats
def test_a_result_comes_back_exactly(tmp_path, result, name):
    write_results(tmp_path / name, result)
    content = read_results(tmp_path / name)
    assert content.kind is None
    np.testing.assert_equal(asdict(content.result), asdict(result))
    assert content.result.status is Status.CONVERGED
    assert content.result.solution["hub"]["s"].shape == ()
    assert content.result.tables["bus"]["number"].dtype.kind == "i"


@both_formats
@pytest.mark.parametrize("kind", ["runs", "steps"])
def test_several_results_keep_their_order(tmp_path, result, name, kind):
    results = [replace(result, label=label) for label in "ab"]
    write_results(tmp_path / name, [*results, replace(result, status=Status.FAILED)], kind)
    content = read_results(tmp_path / name)
    assert (content.kind, [r.label for r in content.results]) == (kind, ["a", "b", ""])
    assert content.result.label == "b"


def test_several_results_need_a_kind(tmp_path, result):
    with pytest.raises(ValueError, match="'runs' or 'steps'"):
        write_results(tmp_path / "r.json", [result, result])


def test_json_is_strict_and_null_returns_as_nan(tmp_path, result):
    result.objective = math.nan
    result.lambda_ = np.array([np.inf, 1.0])
    result.history["objective"] = [np.float64("-inf")]
    result.verification = {"status": Status.FAILED, "distance": math.nan}
    write_results(tmp_path / "r.json", result)
    document = json.loads((tmp_path / "r.json").read_bytes(), parse_constant=pytest.fail)
    assert (document["format"], document["status"]) == (1, "converged")
    assert (document["objective"], document["lambda"]) == (None, [None, 1.0])
    assert document["solution"]["cart[0]"]["x"] == [[0, 1, 2], [3, 4, 5]]
    back = read_results(tmp_path / "r.json").result
    np.testing.assert_equal(back.lambda_, [np.nan, 1.0])
    np.testing.assert_equal(back.verification, {"status": "failed", "distance": math.nan})


def test_npz_arrays_are_addressable_without_pickle(tmp_path, result):
    result.tables["bus"]["mixed"] = [None, "a"]
    write_results(tmp_path / "r.npz", result)
    with np.load(tmp_path / "r.npz", allow_pickle=False) as archive:
        arrays = dict(archive)
    assert arrays["status"] == "converged"
    assert arrays["solution/hub/y"].tolist() == [0.5]
    assert arrays["members/cart"].tolist() == ["cart[0]", "cart[1]"]
    assert arrays["solution/cart/x"][1].tolist() == [[0, -1, -2], [-3, -4, -5]]
    assert arrays["history/objective"].tolist() == [1.0, 0.3]
    assert json.loads(arrays["json"].item())["lambda"] == [0.75]


def test_members_of_unequal_shape_are_stored_one_by_one(tmp_path, result):
    result.solution["cart[1]"]["x"] = np.ones(4)
    write_results(tmp_path / "r.npz", [result], "steps")
    with np.load(tmp_path / "r.npz") as archive:
        assert archive["steps/0/solution/cart[1]/x"].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize(("pattern", "entry"), [("sensor[{}]", "sensor"), ("s{}", "*")])
def test_thousands_of_subproblems_make_few_npz_entries(tmp_path, result, pattern, entry):
    result.solution = {pattern.format(k): {"x": np.full(2, k)} for k in range(3000)}
    write_results(tmp_path / "r.npz", result)
    with np.load(tmp_path / "r.npz") as archive:
        assert len(archive) < 20
        assert archive[f"solution/{entry}/x"][2999].tolist() == [2999, 2999]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_results_resaved_by_an_editor_are_read(tmp_path, result, encoding):
    path = tmp_path / "r.json"
    write_results(path, replace(result, label="λ"))
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert read_results(path).result.label == "λ"


def test_a_name_from_a_latin_1_file_name_does_not_lose_the_results(tmp_path, result):
    result.problem["name"] = b"caf\xe9".decode(errors="surrogateescape")
    write_results(tmp_path / "r.json", result)
    assert read_results(tmp_path / "r.json").result.problem == result.problem


@both_formats
def test_a_truncated_file_is_named_as_such(tmp_path, result, name):
    path = tmp_path / name
    write_results(path, result)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="cut short or damaged"):
        read_results(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"name: tutorial", "neither JSON nor NPZ"),
        (b"\x89PNG\xff\xfe", "neither JSON nor NPZ"),
        (b'{\n"label": "caf\xe9"}', "json:2: this line is not UTF-8"),
        (b"[1, 2]", "no 'format' number"),
        (b'{"format": 2}', "format 2 is newer than format 1"),
        (b'{"format": 1}', "'problem' is missing"),
        (b'{"format": 1, "runs": []}', "'runs' holds no results"),
        (b'{"format": 1, "steps": [{}]}', "'steps/0/problem' is missing"),
    ],
)
def test_foreign_files_are_refused(tmp_path, content, message):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_results(tmp_path / "r.json")


def test_a_foreign_archive_is_refused(tmp_path):
    np.savez(tmp_path / "r.npz", weights=np.ones(2))
    with pytest.raises(InputError, match="not a results file"):
        read_results(tmp_path / "r.npz")


def test_a_wrong_value_is_located(tmp_path, result):
    result.solution["hub"]["y"] = [[1], [2, 3]]
    write_results(tmp_path / "r.json", result)
    with pytest.raises(InputError, match="'solution/hub/y' is wrong: it should be an array"):
        read_results(tmp_path / "r.json")


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, result, monkeypatch):
    def disk_full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "r.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_results(path, result)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_link_and_its_targets_permissions_survive(tmp_path, result):
    target, link = tmp_path / "target.json", tmp_path / "link.json"
    target.touch(0o600)
    link.symlink_to(target)
    write_results(link, result)
    assert link.is_symlink()
    assert (read_results(target).result.iterations, target.stat().st_mode & 0o777) == (2, 0o600)
