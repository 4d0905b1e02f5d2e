"""junit.xml: a suite for each check and a case for each result."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from verify.reporting import reading
from verify.reporting.ownership import BLANK_SEAL
from verify.results import Report, Result
from verify.text import block, line

#: JUnit has no word for what neither passed nor failed, and a green case would claim too much.
_ELEMENTS = {
    reading.VIOLATED: "failure",
    reading.SURPRISE: "failure",
    reading.ERROR: "error",
    reading.INCONCLUSIVE: "skipped",
    reading.VACUOUS: "skipped",
    reading.OUTSIDE: "skipped",
    reading.CITED: "skipped",
}


def junit_text(report: Report, folder: Path) -> str:
    root = Element("testsuites", name="sparsecheck")
    suites: dict[str, Element] = {}
    times = _times(report)

    def suite(name: str) -> Element:
        if name not in suites:
            suites[name] = SubElement(root, "testsuite", name=line(name))
        return suites[name]

    def case(case_id: str) -> Element:
        pieces = case_id.split("/", 2)
        names = {"classname": line(".".join(pieces[:2])), "name": line(pieces[-1])}
        return SubElement(suite("/".join(pieces[:2])), "testcase", names, time=f"{times.get(case_id, 0):.3f}")

    for result in report.results:
        _describe(case(result.id), result, folder)
    for skip in report.skipped:
        SubElement(case(skip.id), "skipped", message=line(skip.reason))
    if reason := report.run.get("partial"):
        message = line(f"the run ended early: {reason}")
        SubElement(case("run/finished"), "error", message=message, type="partial").text = message
    for check, lines in reading.captured_output(report).items():
        SubElement(suite(check), "system-out").text = _text(lines)
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
            element.set(attribute, str(len(element.findall(f".//{tag}"))))
        element.set("time", f"{sum(float(each.attrib['time']) for each in element.iter('testcase')):.3f}")
    # The schemas that CI readers validate against have no such attribute on the root.
    del root.attrib["skipped"]
    if isinstance(seconds := report.run.get("seconds"), int | float):
        root.set("time", f"{seconds:.3f}")
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {BLANK_SEAL} -->\n{tostring(root, "unicode")}\n'


def _times(report: Report) -> dict[str, float]:
    """The workers' time for each result, with an equal share of what its check spent on none alone."""
    stored = report.run.get("worker_seconds")
    rows = stored.items() if isinstance(stored, Mapping) else ()
    spent = {name: seconds for name, seconds in rows if isinstance(seconds, int | float)}
    times: dict[str, float] = {}
    for check, results in reading.grouped(report.results, reading.check_id).items():
        whole = sum(seconds for name, seconds in spent.items() if f"{name}/".startswith(f"{check}/"))
        own = {result.id: spent.get(result.id, 0) for result in results}
        shared = max(whole - sum(own.values()), 0) / len(own)
        times |= {name: seconds + shared for name, seconds in own.items()}
    return times


def _describe(case: Element, result: Result, folder: Path) -> None:
    standing = reading.standing(result)
    message = line(f"{standing.label}: {result.summary}")
    if standing not in _ELEMENTS:
        SubElement(case, "system-out").text = _text([message, *reading.caveats([result])])
        return
    element = SubElement(case, _ELEMENTS[standing], message=message)
    if element.tag != "skipped":
        element.set("type", standing.label)
    if standing.needs_attention:
        problem = reading.Problem(result, ())
        rows = [f"{label}: {text}" if label else text for label, text in reading.explain(problem, folder)]
        if result.finding and result.finding.same_cause_as:
            rows.append(f"same cause as: {result.finding.same_cause_as}")
        element.text = f"{_text([problem.title, *rows])}\n\n{block(result.traceback)}".rstrip()


def _text(lines: Sequence[str]) -> str:
    return "\n".join(map(line, lines))
