title: HIV epidemic models, checked by machine
author: the hivlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, benchmarks, dist, hivlib, notebooks, tests, tooling]

# The one place for the repository's address, such as https://github.com/OWNER/NAME. Setting it
# adds Binder, Colab and source buttons to the pages.
repository:
  url: ""
  branch: main

execute:
  # tooling/extension.py executes the notebooks, in parallel, and a failing cell fails the build.
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, substitution]

html:
  # The address at which readers find the site, such as https://OWNER.github.io/NAME. A downloaded
  # notebook installs hivlib from there. After you change it, run `python tasks.py refresh`.
  baseurl: ""
  extra_footer: Text and figures CC BY 4.0, code MIT. Teaching models, not medical or policy advice.

latex:
  latex_engine: xelatex
  latex_documents:
    targetname: book.tex

sphinx:
  recursive_update: true
  local_extensions:
    tooling.extension: .
  config:
    # In full, to leave out Jupyter Book's Thebe and comment scripts, which call other hosts.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_copybutton
      - sphinx_design
      - sphinx_exercise
      - sphinx_external_toc
      - sphinxcontrib.bibtex
      - tooling.downloads
      - tooling.edition
      - tooling.extension
      - tooling.finish
      - tooling.generated
      - tooling.print_layout
    language: en
    project: hivlib
    html_favicon: tooling/static/favicon.svg
    autodoc_member_order: bysource
    autodoc_default_options:
      exclude-members: set, draw  # they are Matplotlib's, and documented in its own markup
    autodoc_typehints: signature
    autodoc_preserve_defaults: true
    default_role: code
    bibtex_reference_style: author_year_round  # see tooling/extension.py
    bibtex_default_style: plain
    numfig: true
    math_numfig: true  # equations read (5.1), and cannot be taken for a paper's (1)
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_math_renderer: at-build-time  # see tooling/finish.py
    latex_use_xindy: false
    latex_additional_files: [tooling/latex/bbm.sty, tooling/latex/book.sty]
    latex_elements:
      papersize: a4paper
      fvset: \fvset{fontsize=\footnotesize}
      extraclassoptions: oneside
      preamble: \usepackage{book}
    html_static_path: [tooling/static]
    html_css_files: [katex/katex-swap.min.css, book.css]
    html_js_files: [[book.js, {defer: defer}]]
    html_context:
      default_mode: auto
    html_theme_options:
      navbar_persistent: []  # else there are two search bars
