"""The record and downloads of the built site."""

import json
import re

import hivlib
from hivlib.claims import Ledger
from tooling.record import record, seeds_in


def test_every_claim_and_paper_figure_has_its_anchor(site_folder):
    claims = json.loads((site_folder / "record.json").read_text(encoding="utf-8"))["claims"]
    assert {claim["paper"] for claim in claims} == set(hivlib.papers.KEYS)
    pages = {
        name: (site_folder / f"book/{name}.html").read_text(encoding="utf-8")
        for name in (*hivlib.papers.KEYS, "record")
    }
    for claim in claims:
        for name in (claim["paper"], "record"):
            for anchor in (claim["id"], *claim["aliases"]):
                assert pages[name].count(f'id="{anchor}"') == 1, claim["link"]
        figure = re.fullmatch(r"Figure (\d+)", claim["where"])
        # Only the chart of research steps is not drawn: our copy says nothing of what it shows.
        if figure and claim["id"] != "claim-two-cities-figure-1":
            anchor = f"{claim['paper']}-figure-{figure[1]}"
            assert f'id="{anchor}"' in pages[claim["paper"]], anchor


def test_computing_the_record_again_gives_the_same(site_folder):
    built = json.loads((site_folder / "record.json").read_text(encoding="utf-8"))
    again = record(hivlib.verify())
    assert sorted(again["claims"], key=str) == sorted(built["claims"], key=str)
    for key in ("format", "version", "packages", "seeds", "counts"):
        assert again[key] == built[key]


def test_the_record_lists_what_the_build_uses_and_no_package_of_the_tests():
    packages = record(Ledger())["packages"]
    assert {"sympy", "jupyter-book"} <= set(packages)
    assert not {"pytest", "ruff", "jupyterlab", "libroadrunner"} & set(packages)


def test_downloaded_models_load(site_folder):
    for key in hivlib.papers.KEYS:
        model = hivlib.load(key)
        assert hivlib.load(site_folder / f"downloads/{key}.toml") == model
        assert hivlib.load(site_folder / f"downloads/{key}.xml").infected == model.infected
        assert (site_folder / f"downloads/{key}.ipynb").exists()


def test_seeds_are_read_from_code():
    code = "SEED = 3\nf(x, rng=1)\nnp.random.default_rng(7)\ng(rng=rng)\nh(rng=make(rng))"
    assert list(seeds_in(code)) == ["SEED = 3", "f(rng=1)", "default_rng(7)"]
