"""Reading and writing files: TOML models, SBML, LaTeX and data tables."""

__all__: list[str] = []
