format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/indonesia
      - file: book/course
      - file: book/run
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/hiv
      - file: book/foundations-flows
      - file: book/foundations-stability
      - file: book/foundations-r0
  - caption: Five papers
    numbered: 1
    chapters:
      - file: book/seropositive
      - file: book/sita
      - file: book/two_cities
      - file: book/needles
      - file: book/sia
  - caption: Further
    numbered: 1
    chapters:
      - file: book/levers
      - file: book/global-stability
      - file: book/optimal-control
      - file: book/chance
      - file: book/comparison
  - caption: Your turn
    numbered: 1
    chapters:
      - file: book/your-model
      - file: book/meeting-data
  - caption: For the record
    chapters:
      - file: book/errata
      - file: book/record
      - file: book/cite
      - file: book/glossary
      - file: book/reading
      - file: book/bibliography
  - caption: hivlib manual
    chapters:
      - file: docs/names
      - file: docs/model-files
      - file: docs/commands
      - file: docs/analysis
      - file: docs/claims
      - file: docs/global-stability
      - file: docs/simulation
      - file: docs/explorer
      - file: docs/sensitivity
      - file: docs/stochastic
      - file: docs/particles
      - file: docs/data
      - file: docs/fitting
      - file: docs/sbml
      - file: docs/limits
      - file: docs/performance
      - file: docs/building
      - file: docs/adding-a-paper
      - file: docs/translating
      - file: docs/structure
      - file: docs/api
