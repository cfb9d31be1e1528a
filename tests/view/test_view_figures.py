"""Figures, their downloads, time plots, phase planes and small outputs."""

import csv
import io
from urllib.parse import unquote
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import sympy
from matplotlib.quiver import Quiver

from hivlib import InputError, Model, load
from hivlib.claims import Ledger
from hivlib.view import (
    caption,
    new_figure,
    plot_phase,
    plot_run,
    question,
    report_html,
    say,
    show,
    symbols,
    table,
)

DECAY = Model(
    states={"x": 8, "y": 0},
    parameters={"k": "1/2"},
    equations={"x": "-k*x", "y": "k*x - y"},
    time_unit="day",
    until=10,
    labels={"x": r"costs $5 or $\bad", "k": "<i>rate</i>"},
    units={"x": "people", "y": "people"},
)
TIMES = np.linspace(0, 10, 11)


def rows_of(figure):
    return list(csv.reader(io.StringIO(figure.csv())))


def test_a_figure_carries_its_alt_text_anchor_and_downloads():
    before = dict(matplotlib.rcParams)
    figure, ax = new_figure('A "line" <here>', "line-1")
    ax.plot([0, 1], [2, 3], label="=1+1")
    ax.axhline(1)
    bundle = figure._repr_mimebundle_()
    page = ElementTree.fromstring(bundle["text/html"].replace("></picture>", "/></picture>"))
    assert page.get("id") == "line-1"
    assert page.find(".//img").get("alt") == 'A "line" <here>'
    files = {a.get("download"): unquote(a.get("href").partition(",")[2]) for a in page.iter("a")}
    assert files["line-1.csv"] == "x,'=1+1\n0,2\n1,3\n"
    assert files["line-1.svg"] == figure.svg()
    assert ElementTree.fromstring(figure.svg()).tag.endswith("svg")
    assert bundle["text/plain"] == '<Figure: A "line" <here>>'
    assert bundle["image/png"].startswith("iVBOR")
    assert dict(matplotlib.rcParams) == before


def test_the_csv_holds_each_kind_of_artist():
    figure, (left, right) = new_figure("many", ncols=2)
    left.scatter([1], [2], label=r"$\beta_{1}$")
    left.bar([3], [4], label="bar")
    left.barh([5], [6], label="sideways")
    left.fill_between([0, 1], [7, 7], [8, 9], label="band")
    figure.colorbar(right.pcolormesh([0, 2], [0, 4], [[11]], label="mesh"))
    right.imshow([[12], [13]], extent=(0, 2, 0, 4), label="image")
    right.contour([0, 1], [0, 1], [[0, 4], [0, 4]], levels=[1]).set_label("level")
    rows = {",".join(row) for row in rows_of(figure)}
    assert rows >= {
        "panel 1,beta_1,1,2,",
        "panel 1,bar,3,4,",
        "panel 1,sideways,6,5,",
        "panel 1,band,1,9,",
        "panel 2,level,0.25,1,1",
        "panel 2,mesh,1,2,11",
        "panel 2,image,1,3,12",
    }
    assert {row.split(",")[0] for row in rows} == {"panel", "panel 1", "panel 2"}


def test_a_page_thins_a_huge_csv_and_says_so():
    figure, ax = new_figure("long")
    ax.plot(np.arange(21_000))
    assert "CSV (1 point in 2)" in figure.html()
    assert len(rows_of(figure)) == 21_001


@pytest.mark.parametrize("arguments", [("",), ("fine", "two words"), ("fine", '"><')])
def test_a_figure_needs_alt_text_and_a_safe_name(arguments):
    with pytest.raises(InputError):
        new_figure(*arguments)


def test_plot_run_draws_the_solution_with_units():
    figure = plot_run(DECAY.simulate(TIMES), ["x", "x + y"], log=True, time_axis=("week", 7))
    ax = figure.axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("Time (weeks)", "People", "log")
    weeks, x, total = np.array(rows_of(figure)[1:], float).T
    assert weeks == pytest.approx(TIMES / 7)
    assert x == pytest.approx(8 * np.exp(-TIMES / 2), rel=1e-6)
    assert total == pytest.approx(16 * np.exp(-TIMES / 2) - 8 * np.exp(-TIMES), rel=1e-6)
    assert "<svg" in figure.svg()  # the label's dollars were not read as mathematics


def test_compared_runs_use_their_own_values_and_panels_stack_on_a_phone():
    faster = DECAY.with_values(k=2).simulate(TIMES)
    figure = plot_run(DECAY.simulate(TIMES), ["k*x", "y"], compare={"fast": faster}, panels=True)
    assert [line.get_ydata()[0] for line in figure.axes[0].lines] == [4, 16]
    assert [text.get_text() for text in figure.axes[1].get_legend().texts] == ["baseline", "fast"]
    assert [ax.get_subplotspec().rowspan.start for ax in figure._stacked().axes] == [0, 1]
    assert [ax.get_subplotspec().rowspan.start for ax in figure.axes] == [0, 0]


def test_plot_phase_shows_trajectories_field_and_equilibria():
    ax = plot_phase(DECAY, "x", "y", starts=[{}, {"x": 4}]).axes[0]
    lines = {line.get_label(): line.get_xydata().T for line in ax.lines}
    for name, start in (("trajectory 1", 8), ("trajectory 2", 4)):
        x, y = lines[name]
        assert y == pytest.approx(x - x**2 / start, abs=1e-6)
    assert lines["stable equilibrium"].tolist() == [[0], [0]]
    (field,) = (item for item in ax.collections if isinstance(item, Quiver))
    slopes = (field.X / 2 - field.Y) / (-field.X / 2)
    assert np.allclose(field.V / field.U, slopes)


def test_no_field_is_drawn_where_a_third_state_matters():
    model = Model(states={"x": 1, "y": 1, "z": 1}, equations={"x": "z - x", "y": "-y", "z": "-z"})
    assert not plot_phase(model, "x", "y", equilibria=False).axes[0].collections


def test_plots_name_what_is_wrong():
    with pytest.raises(InputError, match="unknown name 'q'"):
        plot_run(DECAY.simulate(TIMES), "q")
    with pytest.raises(InputError, match="takes runs"):
        plot_run(DECAY)
    with pytest.raises(InputError, match="unknown state 'k'"):
        plot_phase(DECAY, "x", "k")


def test_plain_text_carries_the_content(capsys):
    say("It is **2**.")
    show("R_0", sympy.Symbol("beta") / 3, 2 / 3, np.inf)
    show("v", np.array([1.00000001, 2.5e-9]))
    assert capsys.readouterr().out.splitlines() == [
        "It is **2**.",
        "R_0 = beta/3 = 0.6667 = oo",
        "v = Matrix([[1, 2.5e-9]])",
    ]
    with pytest.raises(InputError, match=r"model\.parse"):
        show("x", "print(1)")


def test_tables_keep_text_as_text():
    small = table([("<b>|", 1 / 3, sympy.Symbol("mu"))], ["a", "b", "c"])
    assert repr(small) == "a     b       c\n<b>|  0.3333  mu"
    assert "&lt;b&gt;|" in small.html() and r"\(\mu\)" in small.html()
    assert r"| \<b\>\| |" in small._repr_mimebundle_()["text/markdown"]
    with pytest.raises(InputError, match="row 1 has 1 cells"):
        table([[1]], ["a", "b"])


def test_symbols_lists_meaning_value_and_unit():
    found = symbols(DECAY)
    assert found.rows[1][2:] == ("0 at the start", "people")
    assert found.rows[2][1:3] == ("<i>rate</i>", "1/2 = 0.5")
    assert "<i>" not in found.html()


def test_a_report_typesets_no_text_that_imitates_a_formula():
    def report(text):
        words = {"name": text, "description": text, "time_unit": text}
        tables = {"labels": {"x": text}, "units": {"k": text}, "scenarios": {text: {"k": 1}}}
        return report_html(DECAY.replace(**words, **tables), Ledger())

    page = report(r'<span class="math mathjax_process">\(q\)</span>')
    assert page.count("<math") == report("words").count("<math") > 0
    assert "<hivlib-explorer" in page and "<mi>q</mi>" not in page
    assert r"&lt;span class=&quot;math mathjax_process&quot;&gt;\(q\)" in page


@pytest.fixture
def bundles(monkeypatch):
    shown = []
    monkeypatch.setattr("hivlib.view.display.get_ipython", lambda: "a shell")
    monkeypatch.setattr("hivlib.view.display.display", lambda bundle, raw: shown.append(bundle))
    return shown


def test_a_caption_says_whose_figure_it_is_on_the_page_and_in_print(bundles):
    caption(new_figure("Empty axes.")[0], "<b> *and* $x<1$", paper="Figure 2")
    page, printed = bundles
    assert page["text/html"].count("<figure") == 1
    assert page["text/html"].endswith(
        "<strong>Figure 2 of the paper, rebuilt from its text.</strong> &lt;b&gt; *and* "
        r'<span class="math mathjax_process">\(x&lt;1\)</span></figcaption></figure>'
    )
    assert (
        printed["text/markdown"]
        == r"**Figure 2 of the paper, rebuilt from its text.** \<b\> \*and\* $x<1$"
    )


def test_a_question_prints_without_its_answer_or_hint(bundles):
    question("Is $x$ *big*?", "Yes.", choices=["No.", "Yes."], hint="Look.")
    assert bundles[0]["text/markdown"] == "**Question.** Is $x$ \\*big\\*?\n\n- No.\n- Yes."


@pytest.mark.parametrize(
    ("answer", "options", "message"),
    [
        ("c", {"choices": ["a", "b"]}, "one of the choices"),
        ("a", {}, "must be a number"),
        (np.nan, {}, "finite"),
        (1, {"tolerance": 5}, "fraction"),
    ],
)
def test_a_question_that_cannot_be_marked_is_refused(answer, options, message):
    with pytest.raises(InputError, match=message):
        question("Why?", answer, hint="Think.", **options)


def test_a_kind_of_state_has_one_colour_in_all_five_papers():
    kinds = {
        "seropositive": {"X": "S", "Y": "I", "A": "A", "Z": "other"},
        "sita": {"S": "S", "I": "I", "T": "T", "A": "A"},
        "two_cities": {"Sa": "S", "Sb": "S", "Ia": "I", "Ib": "I", "Aa": "A", "Ab": "A"},
        "needles": {"S1": "S", "S2": "S", "E1": "E", "I2": "I", "A": "A", "Nc": "other"},
        "sia": {"S": "S", "I": "I", "A": "A"},
    }
    pairs = set()
    for key, states in kinds.items():
        lines = plot_run(load(key).simulate([0, 1]), list(states)).axes[0].lines
        assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == len(states)
        pairs |= set(zip(states.values(), (line.get_color() for line in lines), strict=True))
    assert len(pairs) == len({kind for kind, _ in pairs}) == len({colour for _, colour in pairs})
