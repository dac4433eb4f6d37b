import { choice, flag, type Settings } from '../core/switches.ts';

export const APINIZER_SWITCHES = {
  listShape: choice(['A', 'B'], 'B nests the policy lists under `apiProxy` and shows no endpoints'),
  methodPolicies: choice(['basic', 'full'], '`methods/` shows only type, name, description and active, or everything'),
  emptyLists: choice(['mixed', 'empty', 'absent', 'null'], 'An empty pipeline; mixed drops it on endpoints only'),
  errorEnvelope: choice(['2026', '2025'], '2025 is `{error, error_description}`, and uses 403 and 404'),
  successShape: choice(['detailList', 'deploymentResults', 'flat'], 'The form of a success and its deploy result'),
  failedDeploy: choice(
    ['result', 'innermost', 'status', 'http400', 'http500'],
    'The outermost place where a failed deploy shows; the first three are HTTP 200',
  ),
  namelessReads: flag(false, 'Policies read back without `name`'),
  hiddenLists: choice(
    ['none', 'absent', 'emptyDetailList'],
    'Reads leave out `restrictionList`, `ipList` and `detailList`; the last value shows `detailList` as `[]`',
  ),
  secretsOnRead: choice(['null', 'blank', 'absent', 'exposed'], 'How a stored password or secret reads back'),
  omittedSecret: choice(['wiped', 'kept'], 'A secret left out of a PUT; the `ai-` types always keep it'),
  serverDefaults: choice(
    ['filled', 'none', 'padded'],
    'Reads add documented defaults, a condition and error messages; padded also adds unset members as null',
  ),
  unknownFields: choice(['dropped', 'refused', 'kept'], 'A member that one of the checked policy types does not have'),
  nameScope: choice(['proxy', 'scope', 'list'], 'Where an add looks for a policy with the same name'),
  nameCase: choice(['folded', 'exact'], 'How add and update compare names; delete always folds case'),
  addOrder: choice(['literal', 'exact'], 'Literal appends when `order` equals the list size; exact inserts there'),
  updateOrder: choice(['sizeBefore', 'sizeAfter'], 'Whether the size that means "last" counts the moved policy'),
  putToOtherList: choice(['moves', 'refused', 'copies', 'staysPut'], 'A PUT that names another scope or pipeline'),
  noOpPutRaisesFlag: flag(true, 'A PUT that changes nothing still sets `redeployRequired`'),
  redeploySignal: choice(
    ['both', 'deploymentList', 'deployStatus', 'none'],
    "Which exist of the `deploy-status` route and the proxy's `deploymentList`",
  ),
  emptyDeployList: choice(['nowhere', 'refused', 'everywhere'], 'Where `deploy: true` deploys with no environments'),
  deleteDeploysByDefault: flag(true, 'A delete without `deploy` counts as `deploy: true`'),
  encodedSlash: choice(['routes', 'refused'], 'A name with `%2F` in a path'),
  rangeEnd: choice(['exclusive', 'inclusive'], 'Whether a time rule covers the second at which it ends'),
  credentialsRight: choice(['VIEW', 'IDENTITY'], 'Whether reading credentials needs `IDENTITY` as well as `VIEW`'),
  groupAccessOpensMembers: flag(
    false,
    'Access to a proxy group also counts when one of its proxies is called directly',
  ),
};

export type ApinizerSwitches = Settings<typeof APINIZER_SWITCHES>;
