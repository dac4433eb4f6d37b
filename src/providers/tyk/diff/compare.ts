import { asList, remember } from '../../../common/collections.ts';
import type { Problem } from '../../../common/errors.ts';
import type { JsonObject } from '../../../common/json.ts';
import type { Compared, Comparison, Desired, Pair } from '../../contract.ts';
import type { Api } from '../api/apis.ts';
import type { TykClient } from '../api/client.ts';
import { apiDirectory } from '../api/directory.ts';
import { isAddressable, omit } from '../api/fields.ts';
import { type ExtraKeys, readPolicy, writePolicy } from '../api/wire.ts';
import type { Body, TokenPolicy } from '../model.ts';
import { type Bound, bindApis, boundMemo, extraKeysOf, withNormalExtra } from './bind.ts';
import { idRegistry, organisationOf } from './ownership.ts';

export type TykPair = Pair<Body, JsonObject>;

export interface TykState {
  client: TykClient;
  /** Of every organisation. */
  policies: JsonObject[];
  apis: Api[];
  orgId?: string;
}

const READ_BACK_ADVICE = {
  dashboard: 'Check that this Dashboard version knows every field of the manifest, those in "extra" included.',
  gateway:
    'Check that the Gateway knows every field in "extra", and that policy_path is set and holds one file for each id. Before 5.7.1 a Gateway keeps its last policy until it restarts.',
};

const NO_ID = 'It has no id by which the Gateway could be told to change it. Give it one in its file, and reload.';

/** What the server gives a new policy. */
const GENERATED_FIELDS = ['_id', 'date_created', 'last_updated'];

/** A denial shuts out a key's other policies too, and a partitioned policy lends its limits to theirs. */
function isEntangled(policy: TokenPolicy | undefined): boolean {
  return policy !== undefined && (policy.state === 'deny' || policy.partitions.some((each) => each !== 'perApi'));
}

/** The pairs of one read, in the forms that comparing, judging and writing need. */
export interface PolicyDiff {
  compare(): Compared;
  bodyOf(pair: TykPair, desired: Desired<Body>): JsonObject;
}

export function diffPolicies(state: TykState, pairs: readonly TykPair[]): PolicyDiff {
  const { client, orgId } = state;
  const { hasDrafts } = client;
  const isGateway = client.reload !== undefined;
  const directory = apiDirectory(state.apis);
  const apis = new Map(state.apis.map((api) => [api.id, api]));
  const reserveId = idRegistry(state.policies, isGateway);
  const replaced = new Map(pairs.filter(({ owned }) => owned?.retired).map((pair) => [pair.owned?.name, pair]));
  const bindings = new Map<TykPair, Bound>();
  const warnings: string[] = [];

  /** A new id makes a new policy, which starts from the one that it replaces, as an update would. */
  const sourceOf = (pair: TykPair): TykPair => (pair.actual ? pair : (replaced.get(pair.desired?.name) ?? pair));

  const bind = (pair: TykPair, desired: Desired<Body>): Bound =>
    remember(bindings, pair, () => {
      const raw = sourceOf(pair).actual?.raw;
      const extraKeys = { ofPolicy: [], ofGrant: () => [] };
      const read = () => raw && readPolicy(raw, { hasDrafts, extraKeys, apiName: directory.label });
      return bindApis(pair, desired, { raw, read }, directory);
    });

  const extraKeysFor = (pair: TykPair): ExtraKeys =>
    extraKeysOf(pair.desired && bind(pair, pair.desired).policy, sourceOf(pair).owned?.memo ?? {}, directory);

  const organisationFor = (pair: TykPair, desired: Desired<Body>): string | undefined =>
    orgId ?? organisationOf(bind(pair, desired), sourceOf(pair).actual?.raw, apis);

  function sides(pair: TykPair): { want?: TokenPolicy; have?: TokenPolicy } {
    const { desired, actual } = pair;
    const want = desired && withNormalExtra(bind(pair, desired).policy);
    const have =
      actual && readPolicy(actual.raw, { hasDrafts, extraKeys: extraKeysFor(pair), apiName: directory.label });
    // A changed id makes a replacement, so here it is the same or not ours to compare.
    if (have) have.id = want ? want.id : actual?.alias;
    return { want, have };
  }

  /** Returns why it cannot be written at all. */
  function check(pair: TykPair, desired: Desired<Body>): Problem[] {
    const { actual } = pair;
    const problems = asList(actual ? undefined : reserveId(desired));
    warnings.push(...bind(pair, desired).resolver.warnings);
    if (isGateway && organisationFor(pair, desired) === undefined) {
      const message = 'This policy and its APIs do not point to one organisation.';
      problems.push(desired.placed.cursor.at('access').problem(message, "Set the target's orgId."));
    }
    if (desired.alias !== undefined && actual && actual.alias !== desired.alias) {
      warnings.push(
        `The Dashboard did not keep the id of TokenPolicy/${desired.name}, so keys must use ${actual.alias}. Turn on allow_explicit_policy_id.`,
      );
    }
    return problems;
  }

  function compare(pair: TykPair): Comparison {
    const { desired, actual } = pair;
    const [bars, resolver] = [desired ? check(pair, desired) : [], desired && bind(pair, desired).resolver];
    const { want, have } = sides(pair);
    const grantsNothing = want?.state !== 'deny' && Object.keys(want?.access ?? {}).length === 0;
    return {
      want,
      have,
      memo: desired && boundMemo(desired, bind(pair, desired)),
      problems: resolver && [...resolver.problems, ...bars],
      resolved: resolver?.resolved,
      hold:
        actual && !isAddressable(actual.id)
          ? NO_ID
          : (bars[0] ?? (grantsNothing ? resolver?.problems[0] : undefined))?.message,
      isEntangled: isEntangled(want) || isEntangled(have),
      advice: READ_BACK_ADVICE[isGateway ? 'gateway' : 'dashboard'],
    };
  }

  function bodyOf(pair: TykPair, desired: Desired<Body>): JsonObject {
    const { policy, ids } = bind(pair, desired);
    const existing = pair.actual?.raw ?? {
      ...omit(sourceOf(pair).actual?.raw ?? {}, GENERATED_FIELDS),
      id: desired.alias ?? desired.defaultAlias,
    };
    const wire = writePolicy(policy, existing, {
      hasDrafts,
      extraKeys: extraKeysFor(pair),
      apiId: (name) => ids.get(name) ?? name,
      storedApiName: (id) => apis.get(id)?.name,
    });
    // Only the Dashboard fills the organisation in.
    return isGateway ? { ...wire, org_id: organisationFor(pair, desired) } : wire;
  }

  return { compare: () => ({ comparisons: pairs.map(compare), drafts: [], warnings }), bodyOf };
}
