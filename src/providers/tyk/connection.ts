import { allFinished } from '../../common/collections.ts';
import type { JsonObject } from '../../common/json.ts';
import { count, normalName } from '../../common/words.ts';
import { attempt } from '../attempt.ts';
import type { Connection, ConnectOptions } from '../contract.ts';
import { identityOfPair } from '../desired.ts';
import { judgeTokenPolicy } from './access/judge.ts';
import type { Api, TykClient } from './api/client.ts';
import { apiDirectory } from './api/directory.ts';
import { effectiveId, nameOf } from './api/fields.ts';
import { writeRenamed } from './api/wire.ts';
import { diffPolicies, type PolicyDiff, type TykPair, type TykState } from './diff/compare.ts';
import { exportPolicies } from './import/export.ts';
import { exportFiles } from './import/export-files.ts';
import type { GatewaySettings } from './manifest/schema.ts';
import type { Body } from './model.ts';

export function connectTyk(client: TykClient, { target }: ConnectOptions): Connection<Body, JsonObject> {
  // A Gateway lists the policies and APIs of every organisation.
  const { orgId } = target.settings as GatewaySettings;
  const isOurs = (policy: JsonObject): boolean => orgId === undefined || policy.org_id === orgId;
  let apis: Promise<Api[]> | undefined;
  const listApis = (): Promise<Api[]> => {
    apis ??= client.listApis().then((all) => all.filter((api) => orgId === undefined || api.orgId === orgId));
    return apis;
  };

  let lastRead: TykState = { client, policies: [], apis: [], orgId };

  function send({ bodyOf }: PolicyDiff, pair: TykPair): Promise<unknown> {
    const { desired, actual } = pair;
    if (!desired) return client.remove(actual?.id ?? '');
    return actual ? client.update(actual.id, bodyOf(pair, desired)) : client.create(bodyOf(pair, desired));
  }

  return {
    async read({ recovering, owned, extent }) {
      if (recovering) await client.reload?.();
      const reading =
        extent === 'all' ? client.listPolicies() : allFinished(owned.map(({ id = '' }) => client.readPolicy(id)));
      const [policies, known] = await Promise.all([reading, listApis()]);
      const state = { client, policies, apis: known, orgId };
      lastRead = state;
      return {
        objects: policies.filter(isOurs).map((raw) => ({
          type: 'policy',
          id: client.idOf(raw),
          alias: effectiveId(raw),
          vendorName: normalName(nameOf(raw)),
          raw,
        })),
        compare: (pairs) => diffPolicies(state, pairs).compare(),
        judge(pairs, changing) {
          const { sides } = diffPolicies(state, pairs);
          return changing.flatMap((pair) => {
            const [{ want, have }, { kind, name }] = [sides(pair), identityOfPair(pair)];
            return judgeTokenPolicy(have, want).map((effect) => ({ ...effect, kind, name, causes: [pair.key] }));
          });
        },
      };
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
    ],

    async exportAll() {
      const [policies, known] = await Promise.all([client.listPolicies(), listApis()]);
      const apiName = apiDirectory(known).label;
      return exportPolicies(policies.filter(isOurs), { apiName, hasDrafts: () => client.hasDrafts, idOf: client.idOf });
    },

    exportFiles: async (files) => exportFiles(files, await listApis().catch(() => []), client.hasDrafts),
  };
}
