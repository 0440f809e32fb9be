import re

import pytest

import chargebench

PHONE, DESKTOP = 320, 1200
MARKUP = "</title></pre><script>window.ran=1</script><img src=missing.png onerror=window.ran=1>{{7*7}}"
LONG_WORD = "w" * 150


@pytest.fixture(scope="module")
def pages(browser, tmp_path_factory):
    """The papers' page, and the review of a netlist in which every text is markup."""
    folder = tmp_path_factory.mktemp("pages")
    netlist, cell = folder / "<b onclick=x>&amp;.cir", folder / "cell.toml"
    netlist.write_text(
        f"* {MARKUP} {LONG_WORD}\n.param r=2\nV1 in 0 PULSE(3.6 5 0 1u 1u 48u 100u)\nR1 in bat {{r}}\n"
        "Vbat bat 0 3.6\n.tran 2u 1m\n.meas tran i_mean avg i(Vbat)\n"
    )
    cell.write_text(
        f"name = '\"{MARKUP}'\nsource = '{MARKUP}'\ncapacity_ah = 1\nr0 = 0.1\ni_max = 0.1\n"
        "ocv = { soc = [0, 1], voltage = [3, 4.2] }\n"
    )
    paths = {name: folder / f"{name}.html" for name in ("papers", "review")}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        chargebench.report(output=paths["papers"], papers=["five-stage-charger"])
        chargebench.report(netlist, paths["review"], battery="Vbat", cell=cell, parts={"r": "5%"}, runs=4)
    return paths


@pytest.mark.parametrize("name", ["papers", "review"])
def test_a_page_fits_a_phone_shows_every_picture_and_asks_for_nothing(browser, pages, name):
    for width in (PHONE, 740, DESKTOP):
        browser.open(pages[name], width)
        assert browser.value("document.documentElement.scrollWidth") == width
    asked = {each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")}
    assert {address for address in asked if not address.startswith("data:")} == {pages[name].as_uri()}
    # The page's policy would block a request before it is sent, and log that.
    assert browser.seen("Log.entryAdded") == []
    widths = browser.value("[...document.images].map(each => each.naturalWidth)")
    assert len(widths) >= 5
    assert min(widths) > 300
    ids = browser.value("[...document.querySelectorAll('[id]')].map(each => '#' + each.id)")
    assert len(set(ids)) == len(ids)
    assert set(browser.value("[...document.links].map(each => each.hash)")) <= set(ids)


def test_users_markup_stays_text(browser, pages):
    browser.open(pages["review"], DESKTOP)
    assert browser.value("typeof window.ran") == "undefined"
    assert browser.value("document.querySelectorAll('script, [onerror], [onclick]').length") == 0
    assert browser.value("document.title") == "Design review: <b onclick=x>&amp;.cir"
    for place in (".subtitle", "#design", "pre"):
        assert MARKUP in browser.value(f"document.querySelector('{place}').textContent")


@pytest.mark.parametrize("name", ["papers", "review"])
def test_a_page_prints_on_a_few_sheets_with_nothing_cut_off(browser, pages, name):
    browser.call("Emulation.setEmulatedMedia", media="print")
    browser.open(pages[name], 688)  # A4, less the margins
    boxes = "[...document.querySelectorAll('html, figure div, pre, td')]"
    cut_off = browser.value(f"{boxes}.filter(each => each.scrollWidth > each.clientWidth + 9).length")
    browser.call("Emulation.setEmulatedMedia", media="")
    assert cut_off == 0
    assert 3 <= len(re.findall(rb"/Type /Page\b", browser.pdf())) <= 12
