name: nightly validation

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

# One run at a time, so that each starts from the history that the last one saved.
concurrency:
  group: nightly-validation

jobs:
  validate:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install .
      - name: Restore the history
        uses: actions/cache/restore@v4
        with:
          path: reports/history.sqlite
          key: validation-history-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: validation-history-
      - run: pricer validate --out reports
      - name: Save the history, of a red run too
        if: ${{ !cancelled() && hashFiles('reports/history.sqlite') != '' }}
        uses: actions/cache/save@v4
        with:
          path: reports/history.sqlite
          key: validation-history-${{ github.run_id }}-${{ github.run_attempt }}
      - name: Keep the reports, with a copy of the history
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: validation-${{ github.run_attempt }}
          path: reports
          retention-days: 90
