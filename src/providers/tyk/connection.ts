import { type JsonObject, textOf } from '../../common/json.ts';
import { count, normalName } from '../../common/words.ts';
import type { Connection, ConnectOptions, Exported } from '../contract.ts';
import { apiDirectory } from './apis.ts';
import { apisNamedIn, exportPolicies, policiesInFile } from './export.ts';
import type { Body } from './model.ts';
import type { GatewaySettings } from './schema.ts';
import type { Api, PolicyStore } from './store.ts';
import { studyPolicies } from './study.ts';
import { effectiveId, withoutDerived } from './wire.ts';

export function connectTyk(store: PolicyStore, { target }: ConnectOptions): Connection<Body, JsonObject> {
  // A Gateway lists the policies and APIs of every organisation.
  const { orgId } = target.settings as GatewaySettings;
  const isOurs = (policy: JsonObject): boolean => orgId === undefined || policy.org_id === orgId;
  let apis: Promise<Api[]> | undefined;
  const listApis = (): Promise<Api[]> => {
    apis ??= store.listApis().then((all) => all.filter((api) => orgId === undefined || api.orgId === orgId));
    return apis;
  };

  return {
    async read({ recovering }) {
      if (recovering) await store.reload?.();
      const [policies, known] = await Promise.all([store.listPolicies(), listApis()]);
      return {
        objects: policies.filter(isOurs).map((raw) => ({
          type: 'policy',
          id: store.idOf(raw),
          alias: effectiveId(raw),
          vendorName: normalName(textOf(raw.name)),
          raw,
        })),
        study: (_, problems) => studyPolicies({ store, policies, apis: known, orgId }, problems),
      };
    },

    rename: ({ id, raw }, name) => store.update(id, { ...withoutDerived(raw), state: raw.state, name }),

    checks: () => [
      {
        right: store.rights.policies,
        run: async () => count((await store.listPolicies()).filter(isOurs).length, 'policy', 'policies'),
      },
      { right: store.rights.apis, run: async () => count((await listApis()).length, 'API') },
    ],

    async exportAll() {
      const [policies, known] = await Promise.all([store.listPolicies(), listApis()]);
      return exportPolicies(policies.filter(isOurs), apiDirectory(known), store.hasDrafts);
    },

    async exportFiles(files) {
      const found = files.map(({ path, content }) => ({ path, policies: policiesInFile(content) }));
      const policies = found.flatMap((file) => file.policies);
      // The names in a file may be stale, so the target's own come first where it can be reached.
      const known = await listApis().catch(() => []);
      const knownIds = new Set(known.map(({ id }) => id));
      const foreign = apisNamedIn(policies).filter(({ id }) => !knownIds.has(id));
      const [here, there] = [apiDirectory(known), apiDirectory(foreign)];
      const directory = { ...here, label: (id: string) => (here.has(id) ? here : there).label(id) };
      const others = found.filter((file) => file.policies.length === 0);
      return [
        ...exportPolicies(policies, directory, store.hasDrafts),
        ...others.map(({ path }): Exported => ({ kind: 'File', vendorName: path, skipped: 'It holds no Tyk policy.' })),
      ];
    },
  };
}
