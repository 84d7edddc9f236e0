"""Labelled scenes and scorers that are kept outside the project. Without them these skip."""

import importlib

import pytest

from hj_safety import Scene


@pytest.fixture
def score(shared, checker, monkeypatch):
    monkeypatch.syspath_prepend(shared)
    judge = importlib.import_module("judge")

    def score(name, scorer="judge", every=1, changes=None, **options):
        scenes = judge.read_lines(shared / "scenes" / f"{name}.jsonl")[::every]
        scenes = [it | (changes or {}) for it in scenes]
        results = [checker.check(Scene.model_validate(it), **options).to_dict() for it in scenes]
        inspect = importlib.import_module(scorer).inspect if scorer else lambda *_: (None, 1.0)
        counts, wrong = judge.score(scenes, results, inspect)
        assert wrong == []
        return counts["all"]

    return score


def assert_decided(counts, escapes, hopeless):
    assert counts["escape_decided"] >= escapes * counts["escape"] > 0
    assert counts["no_escape_found_decided"] >= hopeless * counts["no_escape_found"] > 0


@pytest.mark.parametrize("name", ["faults", "faults_2", "perception"])
def test_single_cases(score, name):
    assert score(name)["decided"] > 5


def test_emergencies(score):
    assert_decided(score("emergencies"), 0.995, 0.95)
    assert_decided(score("emergencies", None, fallbacks=False), 0.98, 0.9)
    assert_decided(score("emergencies", every=7, changes={"traffic": "yielding"}), 0.99, 0.8)


def test_calm_traffic(score):
    assert score("calm", None)["alarm"] <= 20
    assert score("calm", every=10)["calm"] > 30


def test_the_single_track_car(score):
    assert_decided(score("single_track", None), 0.97, 0.8)
    assert score("single_track", "drive", every=15)["escape_decided"] > 5
