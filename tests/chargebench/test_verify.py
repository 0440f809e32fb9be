"""The main job."""

import json
from xml.etree import ElementTree

import pytest

import chargebench

PAPERS = [row["name"] for row in chargebench.list().circuits if row["paper"]]


@pytest.mark.parametrize("name", PAPERS)
def test_no_claim_of_the_paper_fails(command, name):
    status, out, _ = command("verify", name, "--json", "--junit", "claims.xml")
    claims = json.loads(out)["claims"]
    assert [claim for claim in claims if claim["status"] == "fail"] == []
    assert status == 0
    assert len({claim["id"] for claim in claims}) == len(claims)
    assert int(ElementTree.parse("claims.xml").getroot().get("tests")) == len(claims)
    assert all(claim["note"] for claim in claims if claim["status"] != "pass")
    assert any(claim["source"] == "levels" for claim in claims)


def test_a_changed_circuit_fails_and_exits_1(command):
    status, out, _ = command("verify", "five-stage-charger", "--set", "v_limit=24.6")
    assert status == 1
    assert "  fail\n" in out
