"""The Indonesian edition says what the English one says, and English stays the default."""

import json
import os
import re
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

import hivlib
from hivlib.claims import vocabulary
from hivlib.cli import main
from hivlib.language import UNTRANSLATED, deferred, local, local_numbers, speaking, tr, translations
from hivlib.papers import KEYS
from hivlib.view import report_html
from tooling import ROOT, messages, notebooks, passages, references, translate
from tooling.plain_notebooks import for_a_reader
from tooling.translation_faults import fault, faults

ENGLISH = re.compile(r"\b(the|of|and|is|are|we|with|when|this|not|from)\b", re.I)


@pytest.fixture
def indonesian():
    with speaking("id"):
        yield


def test_every_passage_has_a_translation_and_no_translation_is_left_over():
    assert not list(translate.missing())
    wanted = {entry.id for template in translate.templates().values() for entry in template}
    assert not translations("id").keys() - wanted


def test_each_translation_has_the_formulas_placeholders_links_and_citations_of_its_source():
    assert len(translations("id")) > 2000 and not faults("id")


SOURCE = (
    "By {cite:t}`sita`, $R_0$ is **{r0:.2f}** in {ref}`year {n1} <hiv>`. See [it](a.md) or `x`."
)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("$R_0$", "$R_1$"),
        ("{r0:.2f}", "{r0:.1f}"),
        ("{r0:.2f}", "10,63"),
        ("`sita`", "`sia`"),
        ("<hiv>", "<run>"),
        ("(a.md)", "(b.md)"),
        ("`x`", "`y`"),
        ("**", ""),
        ("See", "See 2"),
        ("See", "<script>See"),
    ],
)
def test_the_check_finds_each_kind_of_fault(old, new):
    assert not fault(SOURCE, SOURCE.replace("year", "tahun").replace("See [it]", "Lihat [ini]"))
    assert fault(SOURCE, SOURCE.replace(old, new))


@pytest.mark.parametrize("path", sorted(ROOT.glob("book/*.ipynb")), ids=lambda path: path.stem)
def test_a_reader_s_copy_changes_no_message_in_the_code(path):
    def in_code(notebook):
        return {
            x for cell in notebooks.code_cells(notebook) for x in messages.in_python(cell.source)
        }

    copied = in_code(for_a_reader(path, "", references.read()))
    assert copied and copied <= in_code(notebooks.read(path))


def test_people_are_named_with_respect():
    unkind = re.compile("penderita|pengidap|pecandu", re.I)
    assert not list(filter(unkind.search, translations("id").values()))


@pytest.mark.parametrize(
    ("english", "expected"),
    [
        ("0.75 and 1,408,089.5", "0,75 and 1.408.089,5"),
        ("It ends at 2.5.", "It ends at 2,5."),
        ("[0.5, 2, -1.5e-3]", "[0,5; 2; -1,5e-3]"),
        ("a = 0.5, b = 2", "a = 0,5; b = 2"),
        ("min(1, max(0, 0.5*beta))", "min(1; max(0; 0,5*beta))"),
        ("rows 1, 2 of version 0.2.0", "rows 1, 2 of version 0.2.0"),
    ],
)
def test_numbers_get_the_marks_of_indonesian(english, expected):
    assert local_numbers(english) == english
    with speaking("id"):
        assert local_numbers(english) == expected


def test_a_formula_gets_the_comma_and_code_keeps_the_point(indonesian):
    text = tr(
        r"$\frac{a}{b} = {x:.2f}, (0.5, 1)\\[0.5em]$ `x = 0.5` {x:.1%} {name}", x=0.25, name="1.5"
    )
    assert text == r"$\frac{a}{b} = 0{,}25, (0{,}5; 1)\\[0.5em]$ `x = 0.5` 25,0% 1.5"


def test_a_number_that_is_a_name_keeps_its_point(indonesian):
    footer = "Text and figures CC BY 4.0, code MIT. Teaching models, not medical or policy advice."
    assert "berlisensi CC BY 4.0," in tr(footer)


def test_unknown_english_is_marked_if_it_is_ours_and_left_alone_if_not(indonesian):
    assert tr("A new sentence.") == f"A new sentence. {UNTRANSLATED}"
    assert local("My rate is 0.5") == "My rate is 0.5"


def test_a_page_keeps_its_structure(indonesian):
    page = (
        "1. Note\n   Note\n\n| Note | x |\n|---|---|\n| 0.5 | `0.5` |\n\nNote\n: Note\n\n"
        "```{exercise}\n:label: Note\n\n> Note\n```\n\n```text\nNote 0.5\n```\n"
    )
    assert passages.translated(page) == (
        f"1. Note Note {UNTRANSLATED}\n\n| Catatan | x |\n|---|---|\n| 0,5 | `0.5` |\n\n"
        "Catatan\n: Catatan\n\n"
        "```{exercise}\n:label: Note\n\n> Catatan\n```\n\n```text\nNote 0.5\n```\n"
    )


def test_writing_a_message_does_not_change_the_language_of_another_thread(indonesian):
    def here_and_elsewhere():
        with ThreadPoolExecutor(1) as pool:
            return f"{tr('stable')}, {pool.submit(tr, 'stable').result()}"

    assert deferred(here_and_elsewhere) == "stable, stabil"


def test_an_unknown_language_is_refused():
    with pytest.raises(hivlib.InputError, match="unknown language 'fr'"):
        hivlib.set_language("fr")


@pytest.mark.parametrize("key", KEYS)
def test_a_ledger_is_shown_in_indonesian_and_its_data_stay_english(key):
    ledger = hivlib.verify(key)
    data = ledger.to_dict()
    with speaking("id"):
        page = re.sub(
            r"<style>.*?</style>|<[^>]*>|#claim[\w-]+",
            " ",
            ledger._repr_mimebundle_()["text/html"],
            flags=re.S,
        )
        shown = f"{ledger!r}\n{page}"
        assert ledger.to_dict() == data
    assert "berhasil dihitung ulang" in shown and UNTRANSLATED not in shown
    assert not ENGLISH.findall(shown)
    assert all(type(value) in (str, list) for claim in data["claims"] for value in claim.values())


def run(capsys, *arguments):
    return main(arguments), capsys.readouterr().out


def test_the_commands_speak_indonesian_only_when_asked(capsys, tmp_path):
    _, english = run(capsys, "new", "-")
    _, text = run(capsys, "new", "-", "--lang", "id")
    assert tomllib.loads(text) == tomllib.loads(english)
    assert not ENGLISH.findall(" ".join(re.findall("#.*", text)))
    file = tmp_path / "model.toml"
    text = text.replace('"4.00"', '"4.25", about = "the Jacobian", note = "See Table 4.1"')
    file.write_text(text, encoding="utf-8")
    status, output = run(capsys, "verify", str(file), "--lang", "id")
    assert status == 1 and "8 klaim: 7 berhasil dihitung ulang, 1 berbeda" in output
    assert "Nilai tercetak adalah 4,25, sedangkan nilai kami 4" in output
    assert "the Jacobian" in output and "Catatan: See Table 4.1" in output, "a user's words stay"
    as_json = [run(capsys, "verify", str(file), "--json", *more) for more in ([], ["--lang", "id"])]
    assert as_json[0] == as_json[1] and json.loads(as_json[1][1])["claims"][0]["printed"] == "4.25"
    assert "8 claims: 7 reproduced, 1 differs" in run(capsys, "verify", str(file))[1]


def test_the_locale_of_the_computer_changes_nothing():
    names = ("LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES")
    environment = os.environ | dict.fromkeys(names, "id_ID.UTF-8")
    command = [sys.executable, "-m", "hivlib", "new", "-"]
    assert "# initial values" in subprocess.check_output(command, env=environment, text=True)


def claims(*rows):
    return hivlib.verify(hivlib.load("sita").replace(key="", name="mine", claims=rows))


def test_a_printed_number_keeps_its_meaning(indonesian):
    """In Indonesian, 1.250 is a thousand and more, and 1,250 is one and a quarter."""
    as_thousands, as_decimal, with_comma = claims(
        {"quantity": "25*Lambda/mu - 125", "printed": "1.250"},
        {"quantity": "125*mu", "printed": "1.250"},
        {"quantity": "125*mu", "printed": "1,25"},
    )
    assert [local(x.printed) for x in (as_thousands, as_decimal, with_comma)] == [
        "1.250",
        "1,250",
        "1,25",
    ]
    assert "titik pada 1.250 sebagai pemisah ribuan" in local(as_thousands.note)


def test_a_wrong_number_that_may_mark_thousands_is_quoted_as_typed(indonesian):
    assert "Nilai tercetak adalah 1.300," in repr(
        claims({"quantity": "Lambda/mu", "printed": "1.300"})
    )


def test_each_answer_that_we_show_can_be_typed(indonesian):
    for words in vocabulary.TABLES:
        if words is not vocabulary.SIGNS:
            assert [vocabulary.answer(tr(word), words) for word in words] == list(words)


def test_a_missing_equilibrium_and_an_undecided_claim_give_their_reasons_in_indonesian(indonesian):
    ledger = claims(
        {"quantity": "endemic.I", "printed": "2.5", "values": {"theta": 0.75}},
        {"quantity": "hopf.beta", "printed": "0.5"},
        {"quantity": "threshold.theta", "printed": "0.5", "values": {"omega": 1}},
        {"quantity": "limit", "printed": "endemic", "until": 1},
    )
    text = " ".join(repr(ledger).split())
    assert "tidak ditemukan titik kesetimbangan endemik" in text
    assert "belum dapat memutuskannya: pada t = " in text and not ENGLISH.findall(text)


def test_the_report_is_indonesian_apart_from_the_model_file(indonesian):
    model = hivlib.load("sita")
    page = report_html(model, hivlib.verify(model))
    assert '<html lang="id">' in page and "R₀ = 10,6287" in page and "beta = 0.005" in page
    unread = r"<(style|script|pre|math)\b.*?</\1>|<[^>]*>|#claim[\w-]+"
    assert not ENGLISH.findall(re.sub(unread, " ", page, flags=re.S)) and UNTRANSLATED not in page
