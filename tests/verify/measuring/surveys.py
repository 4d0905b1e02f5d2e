"""Runs a survey inside the test's own process."""

from tests.support import run_inline
from verify.assertion import stated
from verify.measuring import tables
from verify.measuring.slices import Slices
from verify.survey_builder import build_survey


def surveyed(targets, guarantee=None, *, points=None, hardest=False, **options):
    targets = targets if isinstance(targets, dict) else {"it": targets}
    options = {"target": "", "guarantee": guarantee, "skip": [] if hardest else "guarantee", **options}
    said, settings, _ = stated(options)
    survey = build_survey(targets, said, points=points)
    survey.conclude(report := run_inline(survey.checks(), settings))
    assert [result.traceback for result in report.results] == []
    return Slices(survey)


def rows(slices, **wanted):
    return [row for row in tables.records(slices) if wanted.items() <= row.items()]


def row(slices, **wanted):
    (only,) = rows(slices, **wanted)
    return only


def covers(found, truth):
    return found["low"] <= truth <= found["high"]


def steady(records):
    return [each for each in records if not each["metric"].endswith("_per_second")]
