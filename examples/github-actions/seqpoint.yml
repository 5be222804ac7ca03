# Copy this file to .github/workflows/, and set the repository variable SEQPOINT_GIT_URL to seqpoint's Git URL.
name: seqpoint

on: [push, pull_request]

permissions:
  contents: read
  security-events: write

jobs:
  scan:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: Install seqpoint
        env:
          URL: ${{ vars.SEQPOINT_GIT_URL }}
        run: |
          sudo apt-get update
          sudo apt-get install -y clang-19 libclang-19-dev llvm-19-dev
          cargo install --locked --git "$URL" seqpoint
      - name: Write the compilation database
        run: cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
      - name: Scan
        run: seqpoint scan -p build --format sarif --exit-zero > seqpoint.sarif
      - name: Upload the findings
        if: ${{ !cancelled() && hashFiles('seqpoint.sarif') != '' }}
        uses: github/codeql-action/upload-sarif@v4
        with:
          sarif_file: seqpoint.sarif
          category: seqpoint
