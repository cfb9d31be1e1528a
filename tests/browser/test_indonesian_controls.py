"""Explorers, questions and animations in Indonesian, on one page with English ones."""

import numpy as np
import pytest
from playwright.sync_api import expect

import hivlib
from hivlib.language import UNTRANSLATED, speaking, tr
from hivlib.papers.sia.individuals import CLUSTERED, individual_model
from hivlib.spatial.animation import animate
from hivlib.spatial.particles import simulate_particles
from hivlib.view import question
from hivlib.view.explorer.live import LiveControls
from hivlib.view.scripts import with_language

PHONE = {"width": 360, "height": 800}


@pytest.fixture(scope="module")
def sita():
    return hivlib.load("sita")


@pytest.fixture(scope="module")
def address(sita, tmp_path_factory, serve_folder):
    film = simulate_particles(individual_model(), CLUSTERED, np.arange(9) / 2, 20, rng=0, keep=True)
    parts = ['<!doctype html><html lang="id"><meta charset="utf-8"><title>Dua bahasa</title>']
    for language in ("en", "id"):
        shown = []
        with speaking(language), pytest.MonkeyPatch.context() as patch:
            patch.setitem(question.__globals__, "emit", shown.append)
            question("3/4?", 0.75, hint="3 : 4", tolerance=0.025)
            explorer = hivlib.explore(sita, ["theta", "beta"], name=language)
            animation = animate(film, alt="Film", name=f"film-{language}")
        parts += [explorer.html(), shown[0]["text/html"], animation.html()]
    folder = tmp_path_factory.mktemp("languages")
    (folder / "index.html").write_text("".join(parts), encoding="utf-8")
    return serve_folder(folder)


def type_theta(explorer, text):
    box = explorer.locator('[data-name="theta"] [type=text]')
    box.fill(text)
    box.press("Enter")
    return box


def test_each_explorer_keeps_its_own_words_and_decimal_mark(new_page, address, axe):
    page = new_page(viewport=PHONE)
    page.goto(address)
    english, indonesian = page.locator("#en"), page.locator("#id")
    expect(english.locator(".hx-r0")).to_have_text("R0 = 10.63, above the threshold of 1.")
    expect(indonesian.locator(".hx-r0")).to_have_text("R0 = 10,63, di atas ambang batas 1.")
    expect(indonesian.locator("thead th").last).to_have_text("endemik")
    type_theta(indonesian, "0,6347")
    expect(indonesian.locator(".hx-r0")).to_contain_text("= 0,9999")
    indonesian.get_by_role("button", name="Atur ulang").click()
    indonesian.get_by_text("Parameter lain").click()
    indonesian.get_by_label("Rentang waktu").fill("0,5")
    indonesian.get_by_label("Rentang waktu").press("Enter")
    expect(indonesian.locator(".hx-plot")).to_contain_text("0,4")
    fields = indonesian.locator("[type=text]").evaluate_all("(all) => all.map((x) => x.value)")
    assert "." not in "".join([*fields, *indonesian.locator("td, text").all_text_contents()])
    assert UNTRANSLATED not in page.content()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert axe(page, "#id") == []


def test_a_comma_is_a_decimal_mark_but_links_and_downloads_keep_the_point(page, address):
    page.goto(f"{address}?id.theta=1.125")
    explorer = page.locator("#id")
    expect(explorer.locator('[data-name="theta"] [type=text]')).to_have_value("1,125")
    expect(type_theta(explorer, "1,250")).to_have_value("1,25")
    expect(explorer.get_by_role("link")).to_have_attribute("href", "?id.theta=1.25#id")
    box = type_theta(explorer, "1.375")
    expect(explorer.get_by_role("button", name="1375")).to_be_visible()
    explorer.get_by_role("button", name="1,375").click()
    expect(box).to_have_value("1,375")
    with page.expect_download() as download:
        explorer.get_by_role("button", name="Unduh CSV").click()
    headings, _, second, *_ = download.value.path().read_text().splitlines()
    assert headings == "t (time unit),S,I,T,A"
    assert second.count(",") == 4 and "." in second
    assert download.value.suggested_filename == "sita-hiv-with-treatment-id.csv"


def test_each_question_and_animation_keeps_its_own_language(new_page, address):
    page = new_page(reduced_motion="reduce")
    page.goto(address)
    expected = {
        "en": ("within 2.5%", "That is right", "0.75", "Play", "t = 1.5"),
        "id": ("toleransi 2,5%", "Jawaban Anda benar", "0,75", "Putar", "t = 1,5"),
    }
    for language, (label, verdict, answer, play, clock) in expected.items():
        form = page.locator(f"form[data-language={language}]")
        form.get_by_label(label).fill("0,75")
        form.get_by_role("button").click()
        expect(form.get_by_role("status")).to_contain_text(verdict)
        expect(form.locator("details")).to_contain_text(answer)
        film = page.locator(f"#film-{language}")
        film.get_by_role("slider").fill("3")
        expect(film.get_by_role("button")).to_have_text(play)
        expect(film).to_contain_text(clock)


def test_the_widgets_keep_their_language_and_read_what_they_show(sita):
    with speaking("id"):
        live = LiveControls(hivlib.explore(sita, "theta")._setup)
    assert live.fields["theta"].value == "0,015"
    assert "= 10,63" in live.results.value and "endemik" in live.results.value
    live.fields["theta"].value = "1,125"
    assert "Dalam kode: <code>model.with_values(theta=1.125)" in live.results.value
    live.fields["theta"].value = "1.250"
    assert "1.250 dapat berarti 1,250 atau 1250" in live.figure.value


@pytest.mark.parametrize("language", ["en", "id"])
def test_the_default_anchor_is_the_released_one(sita, language):
    with speaking(language):
        named = sita.replace(name=tr("Phase plane"))
        assert hivlib.explore(sita)._setup.name == "explorer-968876"
        assert hivlib.explore(named, phase=("S", "I"))._setup.name == "explorer-c4d409"


def test_a_script_gets_only_its_own_messages_and_none_can_close_it(monkeypatch):
    assert with_language('tr("Reset")').startswith('const [LANGUAGE, WORDS] = ["en",{}];')
    known = {"Reset": "a <!-- </script>", "Play": "Putar"}
    monkeypatch.setattr("hivlib.language.translations", lambda _: known)
    with speaking("id"):
        script = with_language('tr("Reset")')
    assert "u003c/script>" in script and "<" not in script and "Putar" not in script
