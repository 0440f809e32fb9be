"""JUnit XML, which CI systems show as tests."""

from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree import ElementTree

from chargebench_core.files import PathLike, write_text


@dataclass(frozen=True)
class Case:
    """One row of a result. A `skipped` one neither passes nor fails."""

    group: str
    name: str
    detail: str
    failed: bool
    skipped: bool = False


def write_junit(path: PathLike, suite: str, cases: Iterable[Case]) -> None:
    listed = list(cases)
    counts = {
        "tests": str(len(listed)),
        "failures": str(sum(case.failed for case in listed)),
        "skipped": str(sum(case.skipped for case in listed)),
    }
    root = ElementTree.Element("testsuites", counts)
    parent = ElementTree.SubElement(root, "testsuite", counts, name=_legal(suite))
    for case in listed:
        test = ElementTree.SubElement(
            parent, "testcase", classname=_legal(case.group), name=_legal(case.name)
        )
        if case.failed or case.skipped:
            ElementTree.SubElement(test, "failure" if case.failed else "skipped", message=_legal(case.detail))
        else:
            ElementTree.SubElement(test, "system-out").text = _legal(case.detail)
    ElementTree.indent(root)
    write_text(
        path, '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
    )


def _legal(text: str) -> str:
    """XML has no way to hold control characters."""
    return "".join(c if c.isprintable() else " " for c in text)
