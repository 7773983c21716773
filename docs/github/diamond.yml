# Copy this file and diamond-comment.yml to .github/workflows/. Set NETWORK, rename SEPOLIA_RPC_URL to the variable
# that your network's `url` uses, and add that URL as a repository secret.
name: Diamond

on:
  pull_request:
  schedule:
    - cron: "23 4 * * *"
  workflow_dispatch:

# These jobs run the pull request's code, so their token is read-only.
permissions:
  contents: read

concurrency:
  group: diamond-${{ github.ref }}
  cancel-in-progress: true

env:
  NETWORK: sepolia

jobs:
  plan:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          # Foundry keeps a project's libraries in submodules.
          submodules: recursive
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: npm ci

      # As in the README of foundry-rs/foundry-toolchain. Pin `version` to the forge that you deploy with, because
      # another release may have other defaults, and so give other bytecode.
      - name: Install Foundry
        if: hashFiles('foundry.toml') != ''
        uses: foundry-rs/foundry-toolchain@v1
        with:
          version: stable
      # `diamond` runs forge offline, so this step downloads solc. The flags let `diamond` use this build as it is.
      # If you have a Hardhat config too, and deploy what forge builds, remove the second condition.
      - name: Build with Foundry
        if: hashFiles('foundry.toml') != '' && hashFiles('hardhat.config.*') == ''
        run: forge build --build-info --ast --skip .t.sol --skip .s.sol

      - name: Plan
        if: github.event_name == 'pull_request'
        env:
          SEPOLIA_RPC_URL: ${{ secrets.SEPOLIA_RPC_URL }}
        run: |
          # A pull request from a fork gets no secrets, so it is checked offline against the files in .diamond/.
          if [ -n "$SEPOLIA_RPC_URL" ]; then command=plan; else command=check; fi
          status=0
          npx --no -- diamond "$command" --network "$NETWORK" --format markdown > "$RUNNER_TEMP/comment.md" || status=$?
          cat "$RUNNER_TEMP/comment.md" >> "$GITHUB_STEP_SUMMARY"
          exit "$status"

      - name: Hand the comment over
        if: ${{ !cancelled() && github.event_name == 'pull_request' }}
        uses: actions/upload-artifact@v4
        with:
          name: diamond-comment
          path: ${{ runner.temp }}/comment.md
          overwrite: true
          retention-days: 1

      - name: Check for drift
        if: github.event_name != 'pull_request'
        env:
          SEPOLIA_RPC_URL: ${{ secrets.SEPOLIA_RPC_URL }}
        run: |
          npx --no -- diamond plan --network "$NETWORK" --exit-code --format markdown >> "$GITHUB_STEP_SUMMARY"
