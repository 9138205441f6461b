"""The report: what it says, and what a real browser makes of it."""

import html
import re
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from cases import ruled_problem

import manychain
from manychain.search.outcome.reporting import as_given

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHOP = Path(__file__).resolve().parents[2] / "examples" / "machine-shop"
FLOW = [[0, 5, 0, 1], [0, 0, 3, 0], [2, 0, 0, 9], [0, 0, 0, 0]]


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


@pytest.fixture(scope="module")
def moved():
    files = {"flow": SHOP / "routings.csv", "distance": SHOP / "plan.csv", "current": SHOP / "today.csv"}
    problem = manychain.load_tables(**files, metric="walk", cell_size=5, fixed={"Dock": "Gate"})
    return manychain.solve(problem, max_moves=4, steps=30_000, seed=1)


def test_it_answers_in_a_managers_order(moved, tmp_path):
    moved.report(tmp_path / "report.html")
    text, saving = text_of((tmp_path / "report.html").read_text("utf-8")), moved.current_cost - moved.cost
    wanted = [
        f"Moving 4 departments saves {100 * saving / moved.current_cost:.1f}%",
        f"saving {saving:,} cost today {moved.current_cost:,} cost after {moved.cost:,}",
        "Before and after",
        " ".join(" ".join(move.values()) for move in moved.moves),
        f"2 {moved.savings()[1].cost:,}",
        "share of the cost",
        "Dock only at Gate kept kept",
        "No plan of at most 4 moves is better",
        "--max-moves 4",
    ]
    assert (found := [text.index(each) for each in wanted]) == sorted(found)


def test_it_tells_where_fewer_moves_do_as_well(moved):
    problem = manychain.QAP(nx.path_graph(4), manychain.Grid(4), current=[1, 0, 2, 3])
    mirrored = as_given(problem, [3, 2, 1, 0])
    assert "A plan with 2 moves does at least as well, at 6: 0 to 0; 1 to 1." in text_of(
        mirrored.report().html
    )
    assert "does at least as well" not in moved.report().html


def test_a_notebook_shows_the_same_or_else_the_summary(moved, monkeypatch):
    assert (
        text_of(moved.report().html).endswith(text_of(moved._repr_html_()))
        and "<html" not in moved._repr_html_()
    )
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert moved._repr_html_() is None
    with pytest.raises(manychain.InputError, match="pip install matplotlib jinja2"):
        moved.report()


@pytest.mark.parametrize("seed", range(10))
def test_the_shares_add_up_to_the_cost(seed):
    problem = manychain.QAP(**ruled_problem(seed))
    layout = problem.plain_solution()
    assert problem.cost_shares(layout).sum() == pytest.approx(problem.cost(layout))


def test_each_end_of_a_flow_has_half():
    for flow in FLOW, nx.from_numpy_array(np.array(FLOW), create_using=nx.DiGraph):
        assert manychain.QAP(flow, manychain.Grid(4)).cost_shares([0, 1, 2, 3]).tolist() == [6, 4, 8, 6]


RING = nx.cycle_graph(90)
OF_EACH_KIND = {
    "no coordinates": lambda: manychain.load("tai20a"),
    "best known": lambda: manychain.load("tai12a"),
    "The search": lambda: manychain.TSP(manychain.load("tai12a").flow),
    "traffic: the flow in and out": lambda: manychain.QAP(RING, manychain.Grid(10, 10)),
    "the longest spans": lambda: manychain.QAP(RING, manychain.Grid(90)),
    "spare floor 4": lambda: manychain.Floor(FLOW, 4, 5, 4, max_aspect=3),
    "gains": lambda: manychain.QAP(FLOW, manychain.Grid(2, 3), maximize=True, current=[0, 1, 2, 5]),
    "Nothing moves": lambda: manychain.QAP(FLOW, manychain.Grid(2, 2), current=[0, 1, 2, 3], move_cost=99),
    "Today": lambda: manychain.QAP(FLOW, manychain.Grid(2, 2), current=[0, 1, None, 1]),
    "Yes, proved": lambda: manychain.QAP([[0]], [[0]], coordinates=[(1, 1)]),
}


@pytest.mark.parametrize("words", OF_EACH_KIND)
def test_every_kind_of_problem_has_a_page(words):
    assert words in text_of(manychain.solve(OF_EACH_KIND[words](), steps=500, seed=1).report().html)


def test_moves_are_marked_where_rooms_are_too_many_to_name():
    problem = manychain.QAP(RING, manychain.Grid(10, 10), current=list(range(90)))
    for axes in as_given(problem, [99, 0, *range(2, 90)]).plot().axes[:2]:
        assert [len(each.get_paths()) for each in axes.collections[:2]] == [100, 2]


def test_a_matching_has_a_page():
    assert "matched 90 edges" in text_of(
        manychain.match_graphs(RING, RING, steps=10**6, seed=1).report().html
    )


def test_flows_lie_below_the_names_and_within_the_picture():
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    problem = manychain.QAP(FLOW, manychain.Points([(0, 0), (1, 0), (2, 0), (30, 0)]), items="abcd")
    figure = manychain.solve(problem, steps=100, seed=1).plot()
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    arrows = [each for each in axes.get_children() if type(each).__name__ == "FancyArrowPatch"]
    assert len(arrows) == 5 and max(each.zorder for each in arrows) < min(each.zorder for each in axes.texts)
    assert all(
        figure.bbox.contains(*corner) for each in arrows for corner in each.get_window_extent().corners()
    )


@pytest.fixture
def server():
    """On loopback. It gives `page` for any path, and notes each."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(self.server.page.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def browse(server, tmp_path):
    """The document as Chromium has built it, and the paths that it has asked for. It resolves no name."""
    if (browser := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("needs Chromium: apt-get install chromium")

    def browse(page):
        server.page, server.asked[:] = page, []
        flags = [
            *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server"),
            *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
            *(f"--user-data-dir={tmp_path}", "--virtual-time-budget=2000", "--dump-dom"),
        ]
        address = f"http://127.0.0.1:{server.server_port}/report"
        done = subprocess.run([browser, *flags, address], capture_output=True, check=True, timeout=120)
        return done.stdout.decode(), list(server.asked)

    return browse


HOSTILE = ["<script>fetch(1)</script>", "<img/src=/stolen>", "</svg><b>{{7*7}}&amp;", '"><i>$x$']


@pytest.mark.parametrize("kind", ["places", "floor"])
def test_in_a_browser_labels_stay_text_and_no_request_leaves(browse, kind):
    problem = manychain.Floor(FLOW, 4, 4, 4, max_aspect=3, items=HOSTILE)
    if kind == "places":
        labels = {"items": HOSTILE, "places": HOSTILE, "name": HOSTILE[0]}
        problem = manychain.QAP(FLOW, manychain.Grid(2, 2), fixed={0: 0}, current=[0, 3, 1, 2], **labels)
    page = manychain.solve(problem, steps=500, seed=1).report().html
    assert not re.search(r"https?:|@import|url\((?!#)", page)
    # Without its policy too, as a notebook shows it.
    for shown in page, re.sub("<meta http-equiv.*", "", page):
        document, asked = browse(shown)
        assert asked == ["/report"] and not re.search("<(script|img|b|i)[ >]", document)
        for part in re.findall("<svg.*?</svg>", document, re.DOTALL)[0], document.partition("share of")[2]:
            assert all(label in text_of(part) for label in HOSTILE)


def test_the_browser_would_show_a_leak(browse):
    document, asked = browse("".join(HOSTILE))
    assert {"/1", "/stolen"} <= {*asked} and "<script>" in document


def test_the_price_of_moving_stands_apart_and_the_shares_add_up():
    problem = manychain.QAP(FLOW, manychain.Grid(2, 3), current=[0, 5, 1, 3], move_cost=2, items=list("ABCD"))
    result = manychain.solve(problem, steps=2000, seed=1, alternatives=3)
    text, price = text_of(result.report(title="Hall <7>", unit="metres a week").html), 2 * len(result.moves)
    assert price and f"of that, for moving {price} metres a week" in text and "Hall <7>" in text
    shares = text.partition("share of the cost")[2].partition("The cost of a flow")[0]
    assert f"(the price of moving) 0 {price} " in shares
    assert sum(map(float, re.findall(r"([\d.]+)%", shares))) == pytest.approx(100, abs=0.3)
    assert "Other good layouts" in text and f" {result.alternatives[1].cost} " in text
