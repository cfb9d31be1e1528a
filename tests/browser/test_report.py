from hivlib.cli import main

MARKUP = "<img src=x onerror=alert(1)></script> $x$"


def test_the_report_is_one_working_file_in_which_text_stays_text(tmp_path, new_page, axe):
    source, report = tmp_path / "paper.toml", tmp_path / "report.html"
    main(["new", str(source)])
    text = source.read_text().replace("beta/(mu + delta)", "beta/delta")
    for words in ("HIV with births and deaths", "eq. 5", "transmission rate"):
        text = text.replace(words, MARKUP)
    source.write_text(text)
    assert main(["verify", str(source), "--html", str(report)]) == 1

    page = new_page(viewport={"width": 390, "height": 800})
    page.set_content(report.read_text(encoding="utf-8"))
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img[src=x]").count() == 0
    assert "times δ/(δ + μ)" in page.inner_text(".hivlib-ledger details[open]")
    assert page.locator("math mfrac").count() > 3 and "\\" not in page.inner_text("main")
    assert "Not shown" not in page.inner_text("main")
    page.wait_for_selector("hivlib-explorer.hx-started")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert axe(page, "main") == []
