# Optional: validates and tests pull requests from forks, with no secrets.
name: Gatehouse for forks

on:
  pull_request:
    branches: [main]

permissions:
  contents: read

jobs:
  check:
    if: github.event.pull_request.head.repo.full_name != github.repository
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: YOUR-ORG/gatehouse/deploy/github@COMMIT-SHA
        with:
          command: check
          directory: policies
