import { allFinished } from '../../common/collections.ts';
import type { JsonObject } from '../../common/json.ts';
import { count, normalName } from '../../common/words.ts';
import type { Connection, ConnectOptions } from '../contract.ts';
import type { Api, TykClient } from './api/client.ts';
import { apiDirectory } from './api/directory.ts';
import { effectiveId, nameOf } from './api/fields.ts';
import { writeRenamed } from './api/wire.ts';
import { diffPolicies } from './diff/compare.ts';
import { exportPolicies } from './import/export.ts';
import { exportFiles } from './import/export-files.ts';
import type { GatewaySettings } from './manifest/schema.ts';
import type { Body } from './model.ts';

export function connectTyk(client: TykClient, { target, onlyOwned }: ConnectOptions): Connection<Body, JsonObject> {
  // A Gateway lists the policies and APIs of every organisation.
  const { orgId } = target.settings as GatewaySettings;
  const isOurs = (policy: JsonObject): boolean => orgId === undefined || policy.org_id === orgId;
  let apis: Promise<Api[]> | undefined;
  const listApis = (): Promise<Api[]> => {
    apis ??= client.listApis().then((all) => all.filter((api) => orgId === undefined || api.orgId === orgId));
    return apis;
  };

  return {
    async read({ recovering, owned }) {
      if (recovering) await client.reload?.();
      const pending = onlyOwned
        ? allFinished(owned.map(({ id = '' }) => client.readPolicy(id)))
        : client.listPolicies();
      const [policies, known] = await Promise.all([pending, listApis()]);
      return {
        objects: policies.filter(isOurs).map((raw) => ({
          type: 'policy',
          id: client.idOf(raw),
          alias: effectiveId(raw),
          vendorName: normalName(nameOf(raw)),
          raw,
        })),
        study: (pairs, problems) => diffPolicies({ client, policies, apis: known, orgId }, pairs, problems),
      };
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
