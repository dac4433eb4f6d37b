name: Gatehouse
description: Checks out the policy repository, then checks, plans or applies it. Needs Node 20.19+ and Git 2.31+.

inputs:
  command:
    description: check (validate and test), plan (check, plan and comment) or apply
    required: true
  directory:
    description: The policy directory
    default: policies
  branch:
    description: The protected branch that is applied, and that pull requests are planned against
    default: main
  refs:
    description: Where the last applied commit is recorded. Each policy directory needs a place of its own.
    default: refs/gatehouse
  token:
    description: Comments on the pull request, and moves the applied ref
    default: ${{ github.token }}

outputs:
  junit:
    description: The path of the test report
    value: ${{ steps.build.outputs.folder }}/junit.xml

runs:
  using: composite
  steps:
    # No setup-node: it calls package managers in the workspace, and their settings files can name code to run.
    - name: Build Gatehouse from the action's own repository
      id: build
      shell: bash
      working-directory: ${{ github.action_path }}/../..
      run: |
        npm ci --ignore-scripts --include=dev --no-audit --no-fund
        npm run build
        folder=$(mktemp -d "$RUNNER_TEMP/gatehouse.XXXXXX")
        ln -s "$PWD/dist/gatehouse.js" "$folder/gatehouse"
        # A version manager's shim would let the pull request choose the Node binary.
        ln -s "$(node -p process.execPath)" "$folder/node"
        echo "folder=$folder" >> "$GITHUB_OUTPUT"

    - name: Check out the policies, as data only
      uses: actions/checkout@v5
      with:
        ref: ${{ github.event.pull_request.head.sha }}
        token: ${{ inputs.token }}
        fetch-depth: 0
        persist-credentials: false

    - name: Run Gatehouse
      shell: bash
      env:
        COMMAND: ${{ inputs.command }}
        TOOL_FOLDER: ${{ steps.build.outputs.folder }}
        GITHUB_TOKEN: ${{ inputs.token }}
        GATEHOUSE_DIR: ${{ inputs.directory }}
        GATEHOUSE_CI_BRANCH: ${{ inputs.branch }}
        GATEHOUSE_CI_REFS: ${{ inputs.refs }}
        GATEHOUSE_CI_GIT_TOKEN: ${{ inputs.token }}
        GATEHOUSE_CI_BEFORE: ${{ github.event.before }}
        GATEHOUSE_CI_JUNIT: ${{ steps.build.outputs.folder }}/junit.xml
      run: PATH="$TOOL_FOLDER:$PATH" sh "$GITHUB_ACTION_PATH/../ci/gatehouse-ci.sh" "$COMMAND"
