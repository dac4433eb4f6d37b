import { allFinished } from '../../common/collections.ts';
import type { JsonObject } from '../../common/json.ts';
import { count, normalName } from '../../common/words.ts';
import type { Connection, ConnectOptions } from '../contract.ts';
import type { Api, PolicyStore } from './api/client.ts';
import { apiDirectory } from './api/directory.ts';
import { effectiveId, nameOf } from './api/fields.ts';
import { writeRenamed } from './api/wire.ts';
import { studyPolicies } from './diff/compare.ts';
import { exportPolicies } from './import/export.ts';
import { exportFiles } from './import/export-files.ts';
import type { GatewaySettings } from './manifest/schema.ts';
import type { Body } from './model.ts';

export function connectTyk(store: PolicyStore, { target, onlyOwned }: ConnectOptions): Connection<Body, JsonObject> {
  // A Gateway lists the policies and APIs of every organisation.
  const { orgId } = target.settings as GatewaySettings;
  const isOurs = (policy: JsonObject): boolean => orgId === undefined || policy.org_id === orgId;
  let apis: Promise<Api[]> | undefined;
  const listApis = (): Promise<Api[]> => {
    apis ??= store.listApis().then((all) => all.filter((api) => orgId === undefined || api.orgId === orgId));
    return apis;
  };

  return {
    async read({ recovering, owned }) {
      if (recovering) await store.reload?.();
      const reading = onlyOwned ? allFinished(owned.map(({ id = '' }) => store.readPolicy(id))) : store.listPolicies();
      const [policies, known] = await Promise.all([reading, listApis()]);
      return {
        objects: policies.filter(isOurs).map((raw) => ({
          type: 'policy',
          id: store.idOf(raw),
          alias: effectiveId(raw),
          vendorName: normalName(nameOf(raw)),
          raw,
        })),
        study: (pairs, problems) => studyPolicies({ store, policies, apis: known, orgId }, pairs, problems),
      };
    },

    rename: ({ id, raw }, name) => store.update(id, writeRenamed(raw, name)),

    checks: () => [
      {
        right: store.rights.policies,
        run: async () => count((await store.listPolicies()).filter(isOurs).length, 'policy', 'policies'),
      },
      { right: store.rights.apis, run: async () => count((await listApis()).length, 'API') },
    ],

    async exportAll() {
      const [policies, known] = await Promise.all([store.listPolicies(), listApis()]);
      const apiName = apiDirectory(known).label;
      return exportPolicies(policies.filter(isOurs), { apiName, hasDrafts: () => store.hasDrafts, idOf: store.idOf });
    },

    exportFiles: async (files) => exportFiles(files, await listApis().catch(() => []), store.hasDrafts),
  };
}
