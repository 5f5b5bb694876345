"""A small seeded sample of the fault campaign, and a long track with outages."""

import random

import pytest

from ivlab.bench.safety.interlock import Interlock
from ivlab.procedures.catalogue import MEASUREMENTS
from tests.campaign import trial, week

EACH_SCENARIO = 4


@pytest.mark.parametrize("scenario", trial.SCENARIOS)
def test_a_sample_of_the_fault_campaign(scenario):
    # The kinds go round, so that the scenarios together meet each of them several times.
    first = EACH_SCENARIO * list(trial.SCENARIOS).index(scenario)
    kinds = [trial.KINDS[(first + n) % len(trial.KINDS)] for n in range(EACH_SCENARIO)]
    chance, cases = random.Random(scenario), trial.cases_of(scenario)
    chosen = [chance.choice([case for case in cases if case[1] == kind]) for kind in kinds]
    assert [problem for case in chosen for problem in trial.run_case(case)] == []


def test_every_source_is_off_in_time_although_slow_relays_follow(monkeypatch):
    cases = [case for case in trial.cases_of("ossila-relay-lcus") if case[1] == "stop"]
    assert [problem for case in cases[::40] for problem in trial.run_case(case)] == []
    monkeypatch.setattr(trial, "STOP_SECONDS", 0.01)
    assert "still on" in trial.run_case(cases[len(cases) // 2])[0]


def test_the_campaign_covers_every_measurement():
    assert {kind for kind, _, _ in trial.SCENARIOS.values()} == set(MEASUREMENTS)


def test_the_campaign_notices_a_source_left_on(monkeypatch):
    monkeypatch.setattr(Interlock, "switch_off", lambda *roles, **options: None)
    assert any("left on" in problem for problem in trial.run_case(("hold", None, 0)))


def test_a_track_with_hourly_outages_keeps_every_reading(tmp_path):
    assert week.track(tmp_path, hours=8, interval=120).problems == []
