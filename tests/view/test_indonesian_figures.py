"""Figures, tables and results in Indonesian: the words, the decimal comma, and what stays."""

import json
import warnings

import numpy as np
import pytest
import sympy
from matplotlib.text import Text

import hivlib
from hivlib import view
from hivlib.language import UNTRANSLATED, speaking, tr

SIS = """
name = "Kota 1.5"
time_unit = "year"
infected = ["I"]
[states]
S = 0.9
I = 0.1
[parameters]
beta = 0.5
gamma = 0.125
[equations]
S = "-beta*S*I + gamma*I"
I = "beta*S*I - gamma*I"
[labels]
S = "group 2.5"
[units]
S = "people"
I = "people"
gamma = "per year"
"""


@pytest.fixture(autouse=True)
def indonesian():
    with speaking("id"):
        yield


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "sis.toml"
    path.write_text(SIS, encoding="utf-8")
    return hivlib.load(path)


@pytest.fixture
def drawn(monkeypatch):
    """Each text that Matplotlib draws during the test."""
    texts, draw = set(), Text.draw

    def record(self, renderer):
        if self.get_visible():
            texts.add(self.get_text().replace(r"\mathdefault", ""))
        draw(self, renderer)

    monkeypatch.setattr(Text, "draw", record)
    return texts


def test_a_plain_savefig_has_the_comma_each_time(drawn, tmp_path):
    figure, ax = view.new_figure("A line.")
    ax.plot([0, 1], [0, 0.5])
    ax.set_xticks([0.125])
    for _ in range(2):
        figure.savefig(tmp_path / "line.png")
    assert {"${0{,}125}$", "${0{,}5}$"} <= drawn
    assert not any("." in text for text in drawn)


def test_new_scales_colour_bars_and_contours_have_the_comma(drawn):
    figure, ax = view.new_figure("A map.")
    lines = ax.contour([1, 1.5], [0, 1], [[0, 0], [1, 1]], [0.25, 0.75])
    ax.clabel(lines)
    figure.colorbar(ax.pcolormesh([1, 1.5], [0, 1], [[0.7]], vmin=0, vmax=1), format="%g")
    ax.set_xscale("log")
    figure.svg()
    assert {"0,25", "0,4", r"${1{,}2\times10^{0}}$"} <= drawn
    assert not any("." in text for text in drawn)


def test_an_offset_has_the_comma(drawn):
    figure, ax = view.new_figure("A nearly flat line.")
    ax.plot([0, 1], [2.5, 2.500001])
    ax.ticklabel_format(useOffset=2.5, axis="y")
    figure.svg()
    assert any("+" in text and "2{,}5" in text for text in drawn)


def test_an_authors_tick_labels_stay(drawn):
    figure, ax = view.new_figure("Two names.")
    ax.set_xticks([0, 1], ["Tabel 4.1", tr("{x:.3f}", x=0.125)])
    figure.svg()
    assert {"Tabel 4.1", "0,125"} <= drawn


def test_a_figure_keeps_the_language_that_it_was_made_in(drawn, model):
    figure = view.plot_run(model.simulate([0, 0.5, 1]), panels=True, name="run")
    with speaking("en"):
        page = figure.html()
    assert "<source" in page
    assert ">Tautan</a>" in page
    assert figure.alt == "S, I terhadap waktu: Kota 1.5."
    assert "Waktu (tahun)" in drawn
    assert {text for text in drawn if "." in text} == {"$S$, group 2.5 (orang)"}
    assert figure.csv().splitlines()[1] == "0,0.9,0.1"


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        ([0.75, 1408089.0, 2020, 1.5 + 0.5j], ["0,75", "1.408.089", "2020", "1,5+0,5i"]),
        (["12.5%", "-0.125", "1.234", "1,408,089"], ["12,5%", "-0,125", "1,234", "1.408.089"]),
        (["0,125", "1,234", "12.500"], ["0,125", "1,234", "12.500"]),  # as `tr` writes them
        (["Table 4.1", "year", "3.11.2"], ["Table 4.1", "year", "3.11.2"]),
        ([0.5 * sympy.Symbol("x")], ["0,5*x"]),
    ],
)
def test_a_table_changes_only_numbers(cells, shown):
    assert repr(view.table([[cell] for cell in cells], ["x"])).splitlines()[1:] == shown


def test_formulas_have_the_comma(capsys):
    view.show("x", [0.5, 1.25])
    assert capsys.readouterr().out == "x = Matrix([[0,5; 1,25]])\n"
    assert "0{,}5 x" in view.table([[0.5 * sympy.Symbol("x")]], ["x"]).html()


def test_a_caption_names_the_papers_figure(capsys):
    view.caption(view.new_figure("Kosong.")[0], "Kosong.", paper="Gambar 4.1")
    assert "Gambar 4.1 dalam makalah" in capsys.readouterr().out


def test_symbols_translate_common_units_and_leave_a_users_labels(model):
    shown = view.symbols(model)
    assert shown.columns == ("Simbol", "Arti", "Nilai", "Satuan")
    assert shown.rows[0][1:] == ("group 2.5", "0,9 pada saat awal", "orang")
    assert repr(shown).splitlines()[-1].split() == ["gamma", "0,125", "per", "tahun"]


def test_equilibria_are_english_until_they_are_shown(model):
    found = model.equilibria()
    assert found.endemic.note.startswith("one of a family")
    for text in (repr(found), found._repr_html_()):
        assert "0,75" in text
        assert "nilai eigen nol; stabil jika" in text
    with speaking("en"):
        assert "endemic, non-hyperbolic: S = 0.25, I = 0.75 (one of a family" in repr(found)


def test_a_run_has_the_comma_and_its_csv_the_point(model):
    run = model.simulate([0, 0.5])
    assert repr(run) == "<Simulasi Kota 1.5: S, I pada 2 titik waktu dari 0 sampai 0,5 (tahun)>"
    assert "<td>0,9</td>" in run._repr_html_()
    assert run.to_csv().splitlines()[1] == "0.0,0.9,0.1"
    assert repr(model).splitlines()[::3] == ["Model 'Kota 1.5'", "  awal: S = 0,9; I = 0,1"]


def test_a_fit_shows_its_warnings_in_indonesian_and_keeps_them_in_english(model):
    series = hivlib.io.Series(np.arange(2000, 2006), [0.1, 0.14, 0.17, 0.24, 0.3, 0.38])
    seen = hivlib.fitting.Observation("I", series)
    with warnings.catch_warnings(action="ignore"):
        found = hivlib.fit(model, seen, "beta", bounds={"beta": (0.1, 0.3)}, level=None)
    shown = " ".join(repr(found).split())
    assert "beta 0,3 tidak dihitung" in shown
    assert "Peringatan: estimasi beta berada pada batas atasnya" in shown
    assert UNTRANSLATED not in shown
    assert "the estimate of beta is at its upper bound" in json.dumps(found.to_dict())
