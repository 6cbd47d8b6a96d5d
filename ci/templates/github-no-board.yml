# For a driver's repository, with no board: copy to .github/workflows/, and change the lines marked YOURS.
#
# It certifies the project that `dotbench init --agent arduino --library .` wrote, on a simulated chip.
name: Certify the display driver

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  certify:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      DOTBENCH_GIT: ${{ vars.DOTBENCH_GIT }} # YOURS: the address of dotbench's repository
      DOTBENCH_REVISION: ${{ vars.DOTBENCH_REVISION }} # YOURS: the commit to use
    steps:
      - uses: actions/checkout@v5
      - uses: actions/cache@v4
        id: cache
        with:
          path: ~/.cargo/bin/dotbench
          key: dotbench-${{ runner.os }}-${{ env.DOTBENCH_REVISION }}
      - if: ${{ steps.cache.outputs.cache-hit != 'true' }}
        run: cargo install --locked --git "$DOTBENCH_GIT" --rev "$DOTBENCH_REVISION" dotbench
      - uses: arduino/setup-arduino-cli@v2
      - run: arduino-cli core install arduino:avr
      - run: bash build-sketch agent agent.elf
      # There is no baseline until a report has been committed as reports/certified.json.
      - name: Certify # YOURS: the part
        run: |
          baseline=()
          if [ -f reports/certified.json ]; then baseline=(--baseline reports/certified.json); fi
          dotbench certify --part SCD5583A --bench simulated --image agent.elf "${baseline[@]}" --enough-margin 5x --out report
      - if: ${{ !cancelled() && hashFiles('report/summary.md') != '' }}
        run: cat report/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v5
        if: ${{ !cancelled() }}
        with:
          name: report
          path: report
