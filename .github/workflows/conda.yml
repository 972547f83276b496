# Builds environment.yml and runs the suite in it. This workflow has not been run yet.
name: conda
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read
jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v5
      - run: sudo apt-get update && sudo apt-get install -y libgl1 libglu1-mesa libosmesa6
      - uses: conda-incubator/setup-miniconda@v4
        with:
          miniforge-version: latest
          conda-remove-defaults: true
          environment-file: environment.yml
          activate-environment: dolfinx-qn
      - run: ./run pytest -n 2
