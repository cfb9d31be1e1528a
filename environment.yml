# For conda and Binder. tests/test_packaging.py keeps it in step with pyproject.toml.
name: hivlib
channels: [conda-forge]
dependencies:
  - python>=3.11
  - numpy>=1.26
  - scipy>=1.15
  - sympy>=1.13
  - matplotlib>=3.8
  - ipywidgets>=8.1
  - tomli-w>=1.0
  - tqdm>=4.66
  - latex2mathml>=3.77
  - pip
  - pip:
      - -e .[book,data,fast,sbml,test]
