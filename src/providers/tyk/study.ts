import { remember, unique } from '../../common/collections.ts';
import type { Problem } from '../../common/errors.ts';
import { type JsonObject, mapValues, objectOf, own, textOf } from '../../common/json.ts';
import { quote } from '../../common/words.ts';
import type { Comparison, Desired, Pair, Study } from '../contract.ts';
import { identityOfPair } from '../desired.ts';
import { apiDirectory } from './apis.ts';
import { isSafeId } from './compile.ts';
import { judgeTokenPolicy } from './judge.ts';
import type { Body, Grant, Memo, TokenPolicy } from './model.ts';
import type { Api, PolicyStore } from './store.ts';
import { effectiveId, pickExtra, readPolicy, writePolicy } from './wire.ts';

type TykPair = Pair<Body, JsonObject>;

export interface TykEstate {
  store: PolicyStore;
  /** Of every organisation. */
  policies: JsonObject[];
  apis: Api[];
  orgId?: string;
}

/** A wanted policy with its APIs found. */
interface Bound {
  policy: TokenPolicy;
  /** API ids by the names in `policy.access`. */
  ids: Map<string, string>;
}

const READ_BACK_ADVICE = {
  dashboard: 'Check that this Dashboard version knows every field of the manifest, those in "extra" included.',
  gateway:
    'Check that the Gateway knows every field in "extra", and that policy_path is set and holds one file for each id. Before 5.7.1 a Gateway keeps its last policy until it restarts.',
};

function hasExtra({ extra, access }: TokenPolicy): boolean {
  return Object.keys(extra).length > 0 || Object.values(access).some((grant) => Object.keys(grant.extra).length > 0);
}

function withNormalExtra(policy: TokenPolicy): TokenPolicy {
  if (!hasExtra(policy)) return policy;
  const normal = (extra: JsonObject): JsonObject => pickExtra(extra, Object.keys(extra));
  return {
    ...policy,
    extra: normal(policy.extra),
    access: mapValues(policy.access, (grant) => ({ ...grant, extra: normal(grant.extra) })),
  };
}

export function studyPolicies(estate: TykEstate, problems: Problem[]): Study<Body, JsonObject> {
  const { store, orgId } = estate;
  const directory = apiDirectory(estate.apis);
  const apis = new Map(estate.apis.map((api) => [api.id, api]));
  const bindings = new Map<TykPair, Bound>();
  const warnings: string[] = [];
  let takenIds: Set<string> | undefined;

  function bind(pair: TykPair, { body, name }: Desired<Body>): Bound {
    return remember(bindings, pair, () => {
      const ids = new Map<string, string>();
      const access = Object.entries(body.policy.access).flatMap(([api, grant]): [string, Grant][] => {
        const cursor = body.cursors.get(api)?.at('api');
        // Deleting an API can leave its id behind in a policy, and that must not stop the policy's adoption.
        const dangling = !directory.has(api) && own(objectOf(pair.remote?.raw.access_rights), api) !== undefined;
        if (dangling) warnings.push(`TokenPolicy/${name} grants the API ${api}, which no longer exists.`);
        const id = dangling ? api : cursor && directory.resolve({ name: api, cursor }, problems);
        if (id === undefined || !cursor) return [];
        if (ids.has(directory.label(id)))
          problems.push(cursor.problem(`The API ${quote(api)} is listed twice.`, 'Merge the two entries.'));
        ids.set(directory.label(id), id);
        return [[directory.label(id), grant]];
      });
      return { policy: { ...body.policy, access: Object.fromEntries(access) }, ids };
    });
  }

  /** The keys of `extra` that are ours: those that the manifest has, and those that it had when last written. */
  function ourKeys(pair: TykPair) {
    const memo: Memo = pair.owned?.memo ?? {};
    const wanted = pair.desired && bind(pair, pair.desired).policy;
    const formerly = Object.entries(memo.grantExtra ?? {}).map(([name, keys]) => {
      const cursor = pair.desired?.placed.cursor;
      return { id: cursor && directory.resolve({ name, cursor }, []), keys };
    });
    return {
      hasDrafts: store.hasDrafts,
      extraKeys: unique([...Object.keys(wanted?.extra ?? {}), ...(memo.extra ?? [])]),
      grantExtraKeys: (id: string): string[] => [
        ...Object.keys(own(wanted?.access, directory.label(id))?.extra ?? {}),
        ...(formerly.find((entry) => entry.id === id)?.keys ?? []),
      ],
    };
  }

  function sides(pair: TykPair): { want?: TokenPolicy; have?: TokenPolicy } {
    const { desired, remote } = pair;
    const want = desired && withNormalExtra(bind(pair, desired).policy);
    const have = remote && readPolicy(remote.raw, { ...ourKeys(pair), apiName: directory.label });
    // A changed id makes a replacement, so here it is the same or not ours to compare.
    if (have) have.id = want ? want.id : remote?.alias;
    return { want, have };
  }

  /** The organisation of a Gateway's policy must be that of its APIs, or its keys fail. */
  function organisationOf(pair: TykPair, desired: Desired<Body>): string {
    const ofApis = [...bind(pair, desired).ids.values()].flatMap((id) => apis.get(id)?.orgId ?? []);
    const chosen = orgId ?? (textOf(pair.remote?.raw.org_id) || ofApis[0]) ?? '';
    if (!pair.remote && ofApis.some((other) => other !== chosen)) {
      problems.push(
        desired.placed.cursor
          .at('access')
          .problem('These APIs belong to several organisations.', "Set the target's orgId, and list only its APIs."),
      );
    }
    return chosen;
  }

  function checkNewId({ alias, defaultAlias, placed }: Desired<Body>): void {
    const id = alias ?? defaultAlias ?? '';
    const cursor = placed.cursor.at('id');
    // The Gateway would overwrite the other policy's file, on some systems even if only the case differs.
    const fold = (text: string): string => (store.reload ? text.toLowerCase() : text);
    takenIds ??= new Set(estate.policies.map((policy) => fold(effectiveId(policy))));
    if (!isSafeId(id))
      problems.push(
        cursor.problem(
          `${quote(id)} cannot be the id of a Tyk policy.`,
          'Set "id", using letters, digits and . _ ~ - only.',
        ),
      );
    else if (takenIds.has(fold(id)))
      problems.push(cursor.problem(`Another policy has the id ${quote(id)}.`, 'Set "id" to a free one.'));
    takenIds.add(fold(id));
  }

  function compare(pair: TykPair): Comparison {
    const { desired, remote } = pair;
    if (desired && !remote) checkNewId(desired);
    if (desired && !store.hasDrafts) organisationOf(pair, desired);
    if (desired?.alias !== undefined && remote && remote.alias !== desired.alias) {
      warnings.push(
        `The Dashboard did not keep the id of TokenPolicy/${desired.name}, so keys must use ${remote.alias}. Turn on allow_explicit_policy_id.`,
      );
    }
    return { ...sides(pair), memo: desired?.memo, advice: READ_BACK_ADVICE[store.reload ? 'gateway' : 'dashboard'] };
  }

  async function write(pair: TykPair): Promise<string | undefined> {
    const { desired, remote } = pair;
    if (!desired) return remote && store.remove(remote.id).then(() => undefined);
    const { policy, ids } = bind(pair, desired);
    const wire = writePolicy(policy, remote?.raw ?? { id: desired.alias ?? desired.defaultAlias }, {
      ...ourKeys(pair),
      apiId: (name) => ids.get(name) ?? name,
      storedApiName: (id) => apis.get(id)?.name,
    });
    if (!store.hasDrafts) wire.org_id = organisationOf(pair, desired);
    return remote ? store.update(remote.id, wire).then(() => undefined) : store.create(wire);
  }

  return {
    warnings,
    compare,
    write,
    judge: (changing) =>
      changing.flatMap((pair) => {
        const [{ want, have }, { kind, name }] = [sides(pair), identityOfPair(pair)];
        return judgeTokenPolicy(have, want).map((effect) => ({ ...effect, kind, name, causes: [pair.key] }));
      }),
    async finish() {
      await store.reload?.();
      return new Map();
    },
  };
}
