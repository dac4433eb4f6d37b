# Replace YOUR-ORG/gatehouse and COMMIT-SHA. Keep this file in a project that authors of merge
# requests cannot push to, and name it as the policy project's "CI/CD configuration file". As a plain
# .gitlab-ci.yml it works too, but a merge request can then edit it and read the plan job's variables.

.gatehouse:
  image: node:24
  # A project's default scripts, caches and artifacts could bring in a merge request's code.
  inherit:
    default: false
  cache: []
  dependencies: []
  variables:
    GATEHOUSE_DIR: policies
    GATEHOUSE_CI_SOURCE: https://gitlab-ci-token:$CI_JOB_TOKEN@$CI_SERVER_HOST/YOUR-ORG/gatehouse.git
    GATEHOUSE_CI_VERSION: COMMIT-SHA
    GATEHOUSE_CI_BRANCH: $CI_DEFAULT_BRANCH
    GIT_DEPTH: "0"
    GIT_STRATEGY: clone
    GIT_SUBMODULE_STRATEGY: none
  before_script:
    # Built outside the clone, where npm cannot see a merge request's package.json or .npmrc.
    - tool=$(mktemp -d)
    - cd "$tool"
    - git init --quiet
    - git fetch --quiet --depth 1 -- "$GATEHOUSE_CI_SOURCE" "$GATEHOUSE_CI_VERSION"
    - git checkout --quiet FETCH_HEAD
    - npm ci --ignore-scripts --include=dev --no-audit --no-fund
    - npm run build
    - mkdir .bin
    - ln -s "$tool/dist/gatehouse.js" .bin/gatehouse
    - export PATH="$tool/.bin:$PATH"
    - cd "$CI_PROJECT_DIR"

.gatehouse-merge-request:
  extends: .gatehouse
  stage: test
  interruptible: true
  timeout: 20m
  variables:
    GATEHOUSE_CI_JUNIT: gatehouse-junit.xml
  artifacts:
    when: always
    reports:
      junit: gatehouse-junit.xml

gatehouse-plan:
  extends: .gatehouse-merge-request
  rules:
    - if: $CI_MERGE_REQUEST_SOURCE_PROJECT_ID != $CI_MERGE_REQUEST_PROJECT_ID
      when: never
    - if: $CI_MERGE_REQUEST_TARGET_BRANCH_NAME == $CI_DEFAULT_BRANCH
  environment:
    name: gatehouse-plan
    action: verify
  resource_group: gatehouse-plan-$CI_MERGE_REQUEST_IID
  script:
    - sh "$tool/deploy/ci/gatehouse-ci.sh" plan

# A plan shows what is at the vendors, so a fork does not get one. Nor does another target branch.
gatehouse-check:
  extends: .gatehouse-merge-request
  rules:
    - if: $CI_MERGE_REQUEST_SOURCE_PROJECT_ID != $CI_MERGE_REQUEST_PROJECT_ID
    - if: $CI_MERGE_REQUEST_IID && $CI_MERGE_REQUEST_TARGET_BRANCH_NAME != $CI_DEFAULT_BRANCH
  script:
    - sh "$tool/deploy/ci/gatehouse-ci.sh" check

# Runs on a push and on a pipeline schedule. Add a weekly one under Build > Pipeline schedules.
gatehouse-apply:
  extends: .gatehouse
  stage: deploy
  interruptible: false
  timeout: 1h
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  environment:
    name: gatehouse-apply
  resource_group: gatehouse-apply
  variables:
    # The address of origin carries the job token, which by default cannot push.
    GATEHOUSE_CI_REMOTE: $CI_PROJECT_URL.git
    GATEHOUSE_CI_BEFORE: $CI_COMMIT_BEFORE_SHA
  script:
    - ': "${GATEHOUSE_CI_GIT_TOKEN:?Set it to a token with the write_repository scope}"'
    - sh "$tool/deploy/ci/gatehouse-ci.sh" apply
