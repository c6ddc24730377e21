"""The report, as a reader meets it in Chromium."""

import shutil

import numpy as np
import polars as pl
import pytest

import jarima
from jarima.cli.main import main
from jarima.report import charts, page
from tests.reconcile.test_totals import KEYWORDS, MEAN, sales
from tests.samples import AIRLINE

MODEL, STEPS = "arima(0,1,1)", 100
HOSTILE = ['</script><img src=x onerror="document.title=1">', "$heading ${data} &amp;", "007"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (
        path := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    ):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    tab, trouble = browser.new_page(offline=True), []
    tab.on("pageerror", trouble.append)
    tab.on("console", trouble.append)
    tab.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request),
    )

    def opened(path):
        tab.goto(path.as_uri())
        tab.wait_for_selector("#series td")
        return tab

    yield opened
    tab.close()
    assert trouble == []


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    y = 100 + rng.normal(size=(120, STEPS)).cumsum(1)
    y[0], y[3], y[4, 50] = 5, 100 + 10 * np.sin(np.arange(STEPS) / 2) + rng.normal(size=STEPS), 160
    y[5, :-3], y[6] = np.nan, np.nan
    ids = [*HOSTILE, "cycle", "spike", "short", "nothing", *(f"shop {k}" for k in range(113))]
    table = pl.DataFrame(
        {"unique_id": np.repeat(ids, STEPS), "ds": np.tile(range(STEPS), 120), "y": y.ravel()}
    )
    with pytest.warns(jarima.SeriesWarning):
        return jarima.fit(table, MODEL)


@pytest.fixture(scope="module")
def report(fit, tmp_path_factory):
    fit.report(path := tmp_path_factory.mktemp("report") / "report.html", 6)
    return path


def column(tab, number=1):
    return tab.locator(f"#series td:nth-child({number})").all_text_contents()


def test_it_opens_with_what_needs_attention(visit, report):
    tab = visit(report)
    named = {
        key: tab.locator(f"#{key} li button").all_text_contents() for key in ("status", "harm", "outliers")
    }
    assert {HOSTILE[0], "short", "nothing"} <= set(named["status"])
    assert named["harm"][0] == "nothing" and "cycle" in named["harm"] and "spike" not in named["harm"]
    assert "misses a trend or a cycle" in tab.inner_text("#harm") and named["outliers"][0] == "spike"
    assert "seasonal naive" in tab.inner_text("#backtests")
    tab.select_option("#filter", "outliers")
    assert column(tab) == named["outliers"]


def test_the_table_searches_sorts_and_turns_pages(visit, report, fit):
    tab = visit(report)
    tab.click("#next")
    assert (tab.inner_text("#position"), column(tab)[0]) == (
        "51 to 100 of 120",
        fit.summary()["unique_id"][50],
    )
    tab.fill("#search", "SHOP 11")
    tab.click("th:has-text('Series')")
    assert column(tab) == ["shop 11", "shop 110", "shop 111", "shop 112"]
    tab.fill("#search", "")
    for _ in range(2):
        tab.click("th:has-text('Largest residual')")
    assert column(tab)[0] == "spike"


def test_a_row_leads_to_its_chart_and_coefficients_and_ids_stay_text(visit, report, fit):
    tab = visit(report)
    for name in HOSTILE:
        tab.fill("#search", name)
        tab.click("#series td button")
        assert tab.text_content("#name") == name
        assert "NaN" not in tab.inner_html("#chart") and tab.get_attribute(".forecast", "d").count("L") == 5
        cells = tab.locator("#coefficients td").all_text_contents()
        tab.keyboard.press("Escape")
    wanted = fit.coefficients().filter(unique_id="007").row(0)[1:]
    assert cells[0] == wanted[0] and list(map(float, cells[1:])) == pytest.approx(wanted[1:], rel=0.05)
    assert tab.locator("img").count() == 0 and tab.title() == "Forecast report: 120 series"


def test_a_series_has_a_link_that_opens_it(visit, report):
    tab = visit(report)
    for name in HOSTILE:
        tab.fill("#search", name)
        tab.click("#series td button")
        link = tab.url
        tab.keyboard.press("Escape")
        tab.wait_for_url(report.as_uri())
        tab.goto("about:blank")
        tab.goto(link)
        assert tab.wait_for_selector("dialog[open] #name").text_content() == name
        tab.keyboard.press("Escape")


def test_the_forecast_fills_a_quarter_of_a_chart_whose_steps_are_labelled(visit, report):
    tab = visit(report)
    tab.click("#outliers li button")

    def share():
        band, grid = (tab.locator(f"#chart .{name}").first.bounding_box() for name in ("origin", "grid"))
        return 1 - (band["x"] - grid["x"]) / grid["width"]

    labels = sorted(map(int, tab.locator("#chart .date").all_text_contents()))
    assert share() == pytest.approx(0.25, abs=0.01) and labels == list(range(STEPS - 19, STEPS + 6, 6))
    tab.check("#longer input")
    assert share() < 0.1 and "0" in tab.locator("#chart .date").all_text_contents()


def test_it_opens_at_the_totals_and_leads_down_to_what_drives_a_part(visit, tmp_path):
    jarima.fit(sales(), MEAN, **KEYWORDS).report(tmp_path / "totals.html", 3, windows=0)
    tab = visit(tmp_path / "totals.html")
    for name in ("state=S", "state=S/store=1", "1/c"):
        tab.click(f"#below button:text-is('{name}')")
    assert tab.locator("#trail button").all_text_contents() == ["total", "state=S", "state=S/store=1"]
    assert tab.text_content("#name") == "1/c" and tab.inner_text("#drivers b >> nth=0") == "level"


def test_a_backtest_lends_the_page_its_scores(visit, tmp_path):
    sales().write_parquet(tmp_path / "sales.parquet")
    given = ["--horizon", "3", "--model", MEAN, "--windows", "2", "--step", "1", "--id", "store,item"]
    assert (
        main(["backtest", str(tmp_path / "sales.parquet"), *given, "--report", str(tmp_path / "past.html")])
        == 0
    )
    scores = jarima.evaluate(sales(), 3, MEAN, 2, step=1, id=["store", "item"]).scores
    tab = visit(tmp_path / "past.html")
    place = tab.locator("#series th").all_text_contents().index("MASE") + 1
    assert list(map(float, column(tab, place))) == pytest.approx(scores["mase"][::2], rel=0.01)


def test_a_phone_needs_no_sideways_scrolling(visit, report):
    tab = visit(report)
    tab.set_viewport_size({"width": 360, "height": 700})
    tab.click("#status li button")
    for selector in ("html", "dialog"):
        assert tab.eval_on_selector(selector, "node => node.scrollWidth <= node.clientWidth")


def test_a_page_that_would_be_too_large_keeps_the_worst_and_says_so(visit, fit, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "MOST_NUMBERS", 1000)
    monkeypatch.setattr(page, "DATA_BYTES", 2500)
    fit.report(tmp_path / "small.html", 6, windows=0)
    tab = visit(tmp_path / "small.html")
    assert len(tab.text_content("#data")) <= 2500 and "No backtest" in tab.inner_text("#backtests")
    assert "Charts are drawn for 5 of the 120" in tab.inner_text("#selection")
    assert "The table has rows for" in tab.inner_text("#selection")
    tab.select_option("#filter", "charted")
    assert "spike" in column(tab)


def test_the_commands_write_it_from_data_or_saved_models(visit, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fitting = ["dataset:airline", "--horizon", "12", "--model", AIRLINE]
    assert main(["forecast", *fitting, "--report", "a.html", "--save", "m.jarima"]) == 0
    assert main(["report", "m.jarima", "--horizon", "12"]) == 0
    for name in ("a.html", "report.html"):
        assert column(visit(tmp_path / name), 2) == [AIRLINE]

    jarima.load("m.jarima").save("m.jarima", history=False)
    assert main(["report", "m.jarima"]) == 0
    tab = visit(tmp_path / "report.html")
    tab.click("#series td button")
    assert "without their history" in tab.inner_text("footer") and tab.get_attribute(".forecast", "d")

    assert main(["report", "m.jarima", "--output", "m.jarima"]) == 2
    assert "would be overwritten" in capsys.readouterr().err


def test_the_words_for_a_status_are_shown_once(visit, report):
    tab = visit(report)
    tab.locator("#series").get_by_text("nothing", exact=True).click()
    assert tab.locator("dialog").inner_text().count("no observation") == 1


@pytest.mark.slow
def test_a_series_that_ended_long_ago_is_not_doubted_for_its_old_errors(visit, tmp_path):
    step = np.arange(400)
    y = (100 + 20 * np.sin(step * 2 * np.pi / 7) + np.random.default_rng(0).normal(0, 5, 400)) * (step < 340)
    fit = jarima.fit(pl.DataFrame({"ds": np.datetime64("2025-01-01") + step, "y": y}))
    fit.report(tmp_path / "report.html", 7, windows=0)
    assert "seasonal pattern" not in visit(tmp_path / "report.html").locator("body").inner_text()
