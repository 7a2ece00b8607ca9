import contextlib
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from series import TWO_STATES

import marstates_nb as ms
from marstates_nb.data.background import Season
from marstates_nb.data.clock import Clock
from marstates_nb.models.parameters import Parameters
from marstates_nb.models.saving import LARGEST_FILE

# Every release must read these files. Never write them again: add another for a new version.
VERSION_1 = Path(__file__).parent / "data" / "model_version_1.json"
VERSION_2 = VERSION_1.with_name("model_version_2.json")
FIELDS_2 = json.loads(VERSION_2.read_text(encoding="utf-8"))
FIELDS = json.loads(VERSION_1.read_text(encoding="utf-8"))


def test_the_file_of_version_1_is_read():
    model = ms.load_model(str(VERSION_1))
    assert isinstance(model, ms.SwitchingAR)
    assert model.coef.tolist() == [[0.8, -1 / 3], [-0.5, 5e-324]]
    assert (model.intercept.tolist(), model.sigma.tolist()) == ([0, 1e6 + 0.1], [0.5, 2**0.5])
    assert (model.transition.tolist(), model.initial.tolist()) == ([[0.9, 0.1], [0, 1]], [0.25, 0.75])
    assert (model.dof, model.exog_names, model.exog_coef.tolist()) == (4.5, ("température",), [[2], [-0.1]])


def test_layout_does_not_matter_and_a_null_checksum_allows_edits(tmp_path):
    path = tmp_path / "model.json"
    path.write_text(
        json.dumps(FIELDS, indent=4, sort_keys=True, ensure_ascii=False), "utf-8-sig", newline="\r\n"
    )
    assert ms.load_model(path).dof == 4.5
    path.write_text(json.dumps(FIELDS | {"dof": None, "checksum": None}))
    assert ms.load_model(path).dof is None


def changed(**fields):
    return json.dumps(FIELDS | {"checksum": None} | fields).encode()


DAMAGED = [
    (b"", "damaged"),
    (b"\x80\x04\x95 not JSON", "damaged"),
    (b"[" * 100_000, "damaged"),
    (b"[1, 2]", "not a saved model"),
    (b'{"a": 1}', "not a saved model"),
    (changed()[:-1] + b', "dof": 3}', "twice"),
    (changed(format_version=99, extra=1), "newer.*upgrade"),
    *((changed(format_version=version), "format_version") for version in ("1", 0, 1.5, True, None)),
    (changed(extra=1), "unknown"),
    (changed(checksum="0"), "checksum"),
    (changed(sigma=1), "sigma"),
    (changed(sigma=[1, -1]), "sigma"),
    (changed(sigma=[1, True]), "sigma"),
    (changed(sigma=[1, float("nan")]), "sigma"),
    (changed(sigma=[1, 10**400]), "sigma"),
    (changed(initial=None), "initial"),
    (changed(coef=[[1], [1, 2]]), "coef"),
    (changed(transition=[[1, 1], [0, 1]]), "sum to 1"),
    (changed(dof="4"), "dof"),
    (changed(exog_names=[["a"]]), "exog_names"),
    (changed(exog_names=None), "exog_names"),
    *((json.dumps({k: v for k, v in FIELDS.items() if k != key}).encode(), key) for key in FIELDS),
]


def test_a_damaged_file_is_refused(tmp_path):
    path = tmp_path / "saved.json"
    for content, cause in DAMAGED:
        path.write_bytes(content)
        with pytest.raises(ms.InputError, match=rf"saved\.json.*{cause}"):
            ms.load_model(path)


def test_the_file_of_version_2_is_read_and_written_alike(tmp_path):
    model = ms.load_model(VERSION_2)
    assert (model.form, model.min_duration, model.transition_names) == ("mean", 3, ("lead",))
    assert model.background == ms.Background(log=True, trend=True, seasons=(12,), seasonal_variance=True)
    # In April the cosine is 0 and the sine is 1. The chain is in state 1 for a quarter of the time.
    x = pd.Series([1.0, 2.0], pd.to_datetime(["2001-03-01", "2001-04-01"]))
    level = 0.01 * (np.array([14, 15]) - 60) + [0.2 * 0.5 - 0.1 * 0.75**0.5, -0.1]
    before, now = np.log(x) - level
    density = stats.norm(0.5 + 0.25 * (before - 0.5), 0.3 * np.exp(0.05 + 0.4)).pdf(now) / 2.0
    given = {"transition_exog": [1.5, 1.5], "known_states": [1, 1]}
    assert model.loglik(x, **given) == pytest.approx(np.log(0.25 * density))
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == FIELDS_2


def test_only_a_model_that_needs_it_gets_version_2(tmp_path):
    x, path = TWO_STATES.simulate(200)[0], tmp_path / "model.json"
    for options, version in [
        ({"switching": []}, 1),
        ({"allowed": [[1, 1], [0, 1]]}, 1),
        ({"form": "mean"}, 2),
    ]:
        ms.fit(x, 2, 1, n_starts=3, **options).model.save(path)
        assert json.loads(path.read_text())["format_version"] == version


def changed_2(terms=None, **fields):
    decomposition = FIELDS_2["decomposition"] | (terms or {})
    return json.dumps(FIELDS_2 | {"checksum": None, "decomposition": decomposition} | fields).encode()


SEASON = FIELDS_2["decomposition"]["seasons"][0]
DAMAGED_2 = [
    (changed_2(kind="Other"), "kind"),
    (changed_2(kind=[]), "kind"),
    (changed_2(form="level"), "form"),
    (changed_2(form=None), "form"),
    (changed_2(min_duration=0), "min_duration"),
    (changed_2(min_duration=True), "min_duration"),
    (changed_2(min_duration=10**30), "limit"),
    (changed_2(initial=[0.5, 0.5]), "initial"),
    (changed_2(transition_coef=[[0, 1], [1, 0]]), "transition_coef"),
    (changed_2(transition_center=[]), "transition_center"),
    (changed_2(transition_names=["a", "b"]), "transition_names"),
    (changed_2(decomposition=None), "object"),
    (changed_2({"extra": 1}), "unknown"),
    (changed_2({"log": 1}), "log"),
    (changed_2({"slope": "1"}), "slope"),
    (changed_2({"slope": float("inf")}), "slope"),
    (changed_2({"difference": True}), "trend and difference"),
    (changed_2({"garch": [0.1, 0.8]}), "garch"),
    *(
        (changed_2({"garch": bad}, form="intercept"), "garch")
        for bad in ([], [0.5, 0.5], [0.1, float("nan")], 1)
    ),
    (changed_2({"clock": {"unit": "eon", "origin": 0, "step": 1}}), "unit"),
    (changed_2({"clock": {"unit": "month", "origin": 0, "step": 0}}), "step"),
    (changed_2({"seasons": [SEASON, SEASON]}), "same period"),
    (changed_2({"seasons": [SEASON | {"period": 1}]}), "2 steps"),
    (changed_2({"seasons": [SEASON | {"level": [[1]]}]}), "two numbers"),
    (changed_2({"seasons": [3]}), "object"),
    (json.dumps(FIELDS_2 | {"min_duration": 4}).encode(), "checksum"),
    *((json.dumps({k: v for k, v in FIELDS_2.items() if k != key}).encode(), key) for key in FIELDS_2),
]


def test_a_damaged_file_of_version_2_is_refused(tmp_path):
    path = tmp_path / "saved.json"
    for content, cause in DAMAGED_2:
        path.write_bytes(content)
        with pytest.raises(ms.InputError, match=rf"saved\.json.*{cause}"):
            ms.load_model(path)


def with_one_replaced(value, other):
    "Copies of a JSON value, each with `other` in one place."
    yield other
    if isinstance(value, dict):
        for key, item in value.items():
            yield from (value | {key: new} for new in with_one_replaced(item, other))
    elif isinstance(value, list) and value:
        yield from ([new, *value[1:]] for new in with_one_replaced(value[0], other))


@pytest.mark.parametrize(
    "name", ["model_version_1", "model_version_2", "releases/30b9819/price", "model_version_2_vector"]
)
def test_no_value_in_any_place_raises_a_raw_error(tmp_path, name):
    fields, path = json.loads((VERSION_1.parent / f"{name}.json").read_text("utf-8")), tmp_path / "saved.json"
    for odd in (10**400, -(10**400), 10**19, 1e308, 5e-324, float("nan"), "\ud800", None, True, [], [[]], {}):
        for damaged in with_one_replaced(fields, odd):
            if json.dumps(damaged) != json.dumps(fields):
                path.write_text(json.dumps(damaged))
                with contextlib.suppress(ms.InputError):
                    ms.load_model(path)
                    assert damaged["checksum"] is None


def test_a_new_field_in_a_class_spoils_no_file(tmp_path, monkeypatch):
    monkeypatch.setitem(Parameters.__annotations__, "added", int)
    for part in (Clock, Season):
        monkeypatch.setattr(part, "_fields", (*part._fields, "added"))
    model = ms.load_model(VERSION_2)
    vars(model)["added"] = vars(model.decomposition)["added"] = 0
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == FIELDS_2


@pytest.mark.parametrize("file", [VERSION_1, VERSION_2])
def test_no_cut_or_changed_byte_gives_another_model(tmp_path, file):
    path, content, original = tmp_path / "model.json", file.read_bytes(), vars(ms.load_model(file))
    for i in range(len(content)):
        for damaged in (content[:i], content[:i] + bytes([content[i] ^ 1]) + content[i + 1 :]):
            path.write_bytes(damaged)
            try:
                loaded = ms.load_model(path)
            except ms.InputError:
                continue
            np.testing.assert_equal(vars(loaded), original)


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch, step):
    def fail(*_):
        raise OSError("the disk is full")

    path = tmp_path / "model.json"
    path.write_text("old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match="disk is full"):
        TWO_STATES.save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    path, link = tmp_path / "model.json", tmp_path / "latest.json"
    path.touch(0o600)
    link.symlink_to(path)
    TWO_STATES.save(link)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600 and ms.load_model(path).n_states == 2


@pytest.mark.parametrize("action", [TWO_STATES.save, ms.load_model])
def test_a_bad_path_is_refused(tmp_path, action):
    for path, cause in [
        (tmp_path, "folder"),
        (tmp_path / "no" / "m.json", "Cannot"),
        (None, "path"),
        ("", "path"),
    ]:
        with pytest.raises(ms.InputError, match=cause):
            action(path)


def test_a_file_far_too_large_is_not_read(tmp_path):
    with (tmp_path / "saved.json").open("wb") as file:
        file.truncate(LARGEST_FILE + 1)
    with pytest.raises(ms.InputError, match="too large"):
        ms.load_model(tmp_path / "saved.json")
