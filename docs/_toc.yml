root: docs/index
subtrees:
  - entries:
      - file: docs/getting-started
      - file: docs/gallery
  - caption: How-to guides
    entries:
      - file: docs/how-to/validate-a-scenario
      - file: docs/how-to/load-a-log
      - file: docs/how-to/grade-a-schedule
      - file: docs/how-to/grade-a-policy
      - file: docs/how-to/compare-schemes
      - file: docs/how-to/add-a-constraint
      - file: docs/how-to/verify-your-own-problem
      - file: docs/recipes
      - file: docs/how-to/benchmark-a-solver
  - caption: Notebooks
    entries:
      - file: notebooks/README
        title: About the notebooks
      - glob: notebooks/[0-9]-*
      - file: notebooks/formulate-it-yourself
  - caption: Mathematics
    entries:
      - file: docs/mathematics
      - file: docs/fast-engines
      - file: docs/conic
      - file: docs/cone-solver
      - file: docs/certificate
      - file: docs/experiments
  - caption: Reference
    entries:
      - file: docs/scenarios
      - file: docs/tables
      - file: docs/schedules
      - file: docs/cli
      - file: docs/api
      - file: docs/validation
      - file: docs/programs
      - file: docs/model
      - file: docs/online
      - file: docs/studies
      - file: docs/sweeps
      - file: docs/plots
      - file: docs/solvers
      - file: docs/benchmark
      - file: docs/accuracy/report
      - file: docs/speed
      - file: docs/reference/index
        entries:
          - file: docs/reference/scenarios
          - file: docs/reference/solving
          - file: docs/reference/validation
          - file: docs/reference/programs
          - file: docs/reference/model
          - file: docs/reference/online
          - file: docs/reference/sweeps
          - file: docs/reference/plots
          - file: docs/reference/paper
          - file: docs/reference/benchmark
          - file: docs/reference/errors
  - caption: The project
    entries:
      - file: CHANGELOG
      - file: CONTRIBUTING
      - file: docs/architecture
