# Copy to .github/workflows/. Replace YOUR-ORG/gatehouse and COMMIT-SHA, and list under each `env`
# the variables that your gatehouse.yaml names.
name: Gatehouse

on:
  # Unlike pull_request, this event runs the file as it is on main, so a pull request cannot edit it.
  # Never add a step that builds, installs or runs anything from the checkout.
  pull_request_target:
    branches: [main]
  push:
    branches: [main]
  # One-off dates reach Apinizer only as they come near, and drift needs healing.
  schedule:
    - cron: "23 4 * * 1"
  workflow_dispatch:

permissions: {}

jobs:
  plan:
    # A plan shows what is at the vendors, so a fork does not get one.
    if: github.event_name == 'pull_request_target' && github.event.pull_request.head.repo.full_name == github.repository
    runs-on: ubuntu-latest
    timeout-minutes: 20
    environment: gatehouse-plan
    permissions:
      contents: read
      pull-requests: write
    concurrency:
      group: gatehouse-plan-${{ github.event.pull_request.number }}
      cancel-in-progress: true
    steps:
      - uses: YOUR-ORG/gatehouse/deploy/github@COMMIT-SHA
        with:
          command: plan
          directory: policies
        env:
          UNIFI_TOKEN: ${{ secrets.UNIFI_TOKEN }}

  apply:
    if: github.event_name != 'pull_request_target' && github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    timeout-minutes: 60
    environment: gatehouse-apply
    permissions:
      contents: write
    concurrency:
      group: gatehouse-apply
      cancel-in-progress: false
    steps:
      - uses: YOUR-ORG/gatehouse/deploy/github@COMMIT-SHA
        with:
          command: apply
          directory: policies
        env:
          UNIFI_TOKEN: ${{ secrets.UNIFI_TOKEN }}
