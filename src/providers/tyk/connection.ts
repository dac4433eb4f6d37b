import { allFinished, unique } from '../../common/collections.ts';
import type { JsonObject } from '../../common/json.ts';
import { count, normalName } from '../../common/words.ts';
import { kindOf, RequestFailure } from '../../http/failure.ts';
import { attempt } from '../attempt.ts';
import type { Check, Connection, ConnectOptions, ReadRequest } from '../contract.ts';
import { apiResources, type Keys, type Reading, transitionOf } from './access/grants.ts';
import type { Api } from './api/apis.ts';
import type { TykClient } from './api/client.ts';
import { apiDirectory } from './api/directory.ts';
import { effectiveId, isAddressable, nameOf } from './api/fields.ts';
import { writeRenamed } from './api/wire.ts';
import { diffPolicies, type PolicyDiff, type TykPair, type TykState } from './diff/compare.ts';
import { exportPolicies } from './import/export.ts';
import { exportFiles } from './import/export-files.ts';
import type { TykSettings } from './manifest/schema.ts';
import type { Body } from './model.ts';

export function connectTyk(client: TykClient, { target, now }: ConnectOptions): Connection<Body, JsonObject> {
  const settings = target.settings as TykSettings;
  // A Gateway lists the policies and APIs of every organisation.
  const { orgId } = settings;
  const isOurs = (policy: JsonObject): boolean => orgId === undefined || policy.org_id === orgId;
  let apis: Promise<Api[]> | undefined;
  const listApis = (): Promise<Api[]> => {
    apis ??= client.listApis().then((all) => all.filter((api) => orgId === undefined || api.orgId === orgId));
    return apis;
  };

  let lastRead: TykState = { client, policies: [], apis: [], orgId };
  let lastExtent: ReadRequest['extent'] = 'all';

  /** The error itself goes nowhere, since it may quote a key. */
  async function readKeys(): Promise<Keys> {
    try {
      return (await client.listKeys()).filter(({ session }) => !orgId || [orgId, ''].includes(session.orgId));
    } catch (error) {
      if (!(error instanceof RequestFailure)) throw error;
      return [401, 403, 404, 405].includes(error.detail.status ?? 0) ? 'refused' : 'failed';
    }
  }

  const keysCheck: Check = {
    right: client.rights.keys,
    optional: 'Without it, each policy stands for its keys.',
    async run() {
      const keys = await readKeys();
      if (typeof keys !== 'string') return count(keys.length, 'key');
      const fix = 'Check the right to read keys, and with hash_keys, enable_hashed_keys_listing.';
      throw new RequestFailure('refused', 'The keys could not be listed.', fix);
    },
  };

  /** The ids of the policies that we have deleted, or that the server has denied. */
  const gone = new Set<string>();

  /** What the list leaves out would be made again, or forgotten, so ours are asked for by id. */
  async function listPolicies(owned: ReadRequest['owned']): Promise<JsonObject[]> {
    const listed = await client.listPolicies();
    const ids = new Set(listed.map(client.idOf));
    const missing = owned.flatMap(({ id }) => (id === undefined || ids.has(id) || gone.has(id) ? [] : id));
    const lookUp = (id: string): Promise<JsonObject | undefined> =>
      client.readPolicy(id).catch((error: unknown) => {
        if (kindOf(error) !== 'refused') throw error;
        return void gone.add(id);
      });
    const found = await allFinished(unique(missing).filter(isAddressable).map(lookUp));
    return [...listed, ...found.filter((policy) => policy !== undefined)];
  }

  function send({ bodyOf }: PolicyDiff, pair: TykPair): Promise<unknown> {
    const { desired, actual } = pair;
    if (!desired) return client.remove(actual?.id ?? '').then(() => gone.add(actual?.id ?? ''));
    return actual ? client.update(actual.id, bodyOf(pair, desired)) : client.create(bodyOf(pair, desired));
  }

  return {
    async read({ recovering, owned, extent }) {
      if (recovering) await client.reload?.();
      const reading =
        extent === 'all' ? listPolicies(owned) : allFinished(owned.map(({ id = '' }) => client.readPolicy(id)));
      const [policies, known] = await Promise.all([reading, listApis()]);
      const state = { client, policies, apis: known, orgId };
      [lastRead, lastExtent] = [state, extent];
      return {
        objects: policies.filter(isOurs).map((raw) => ({
          type: 'policy',
          id: client.idOf(raw),
          alias: effectiveId(raw),
          vendorName: normalName(nameOf(raw)),
          raw,
        })),
        resources: apiResources(known),
        isAtomic: client.reload !== undefined,
        compare: (pairs) => diffPolicies(state, pairs).compare(),
      };
    },

    async readAccess({ withPeople }) {
      const [state, isWhole] = [lastRead, lastExtent === 'all'];
      // A key cannot be judged without all its policies.
      const keys = withPeople ? (isWhole ? await readKeys() : 'failed') : 'not asked';
      const reading: Reading = { state, policies: state.policies.filter(isOurs), isWhole, keys, settings, now };
      return (pairs, changing) => transitionOf(reading, pairs, changing);
    },

    async write(pairs, wave) {
      const diff = diffPolicies(lastRead, pairs);
      const attempts = await Promise.all(wave.map((pair) => attempt(pair, () => send(diff, pair))));
      const failure: unknown = await client.reload?.().catch((error: unknown) => error);
      return attempts.map((each) => ({ ...each, error: each.error ?? failure }));
    },

    rename: ({ id, raw }, name) => client.update(id, writeRenamed(raw, name)),

    checks: () => [
      {
        right: client.rights.policies,
        run: async () => count((await client.listPolicies()).filter(isOurs).length, 'policy', 'policies'),
      },
      { right: client.rights.apis, run: async () => count((await listApis()).length, 'API') },
      ...(target.settings.readHolders ? [keysCheck] : []),
    ],

    async exportAll() {
      const [policies, known] = await Promise.all([client.listPolicies(), listApis()]);
      const apiName = apiDirectory(known).label;
      return exportPolicies(policies.filter(isOurs), { apiName, hasDrafts: () => client.hasDrafts, idOf: client.idOf });
    },

    exportFiles: async (files) => exportFiles(files, await listApis().catch(() => []), client.hasDrafts),
  };
}
