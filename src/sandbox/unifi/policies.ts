import { randomUUID } from 'node:crypto';
import { without } from '../../common/collections.ts';
import { type Json, type JsonObject, objectOf } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import {
  badInput,
  created,
  inOrder,
  refusal,
  requireBody,
  requireList,
  requireName,
  requireRow,
  success,
  written,
} from './replies.ts';
import { requireSchedule } from './schedules.ts';
import { type DoorPolicy, type Resource, type UnifiConsole, usesLabel } from './state.ts';

const PATH = '/access_policies';

export const POLICY_ROUTES: Route<UnifiConsole>[] = [
  route('GET', PATH, (unifi) =>
    success(inOrder(unifi, unifi.state.policies.values()).map((each) => policyView(unifi, each))),
  ),
  route('POST', PATH, (unifi, request) => created(unifi, policyView(unifi, save(unifi, request, undefined)))),
  route('GET', `${PATH}/*`, (unifi, _, id) => success(policyView(unifi, requirePolicy(unifi, id)))),
  route('PUT', `${PATH}/*`, (unifi, request, id) =>
    written(unifi, { id: save(unifi, request, requirePolicy(unifi, id)).id }),
  ),
  route('DELETE', `${PATH}/*`, remove),
];

export function policyView(unifi: UnifiConsole, policy: DoorPolicy): JsonObject {
  return { ...policy, resources: inOrder(unifi, policy.resources) };
}

function requirePolicy(unifi: UnifiConsole, id: string): DoorPolicy {
  return requireRow(unifi, unifi.state.policies, id);
}

function save(unifi: UnifiConsole, request: SandboxRequest, previous: DoorPolicy | undefined): DoorPolicy {
  const body = requireBody(unifi, request);
  const policy: DoorPolicy = {
    id: previous?.id ?? randomUUID(),
    name: requireName(unifi, body.name ?? previous?.name),
    schedule_id: requireSchedule(unifi, body.schedule_id ?? previous?.schedule_id).id,
    resources: resourcesAfter(unifi, sentResources(unifi, body), previous?.resources ?? []),
  };
  unifi.state.policies.set(policy.id, policy);
  return policy;
}

function sentResources(unifi: UnifiConsole, { resource, resources }: JsonObject): Json | undefined {
  const { policyWriteField } = unifi.switches;
  if (policyWriteField === 'pluralRefused' && resources !== undefined) throw badInput(unifi, 'resources is not known.');
  if (policyWriteField === 'either') return resource ?? resources;
  return policyWriteField === 'resources' ? resources : resource;
}

function resourcesAfter(unifi: UnifiConsole, sent: Json | undefined, before: Resource[]): Resource[] {
  if (sent === undefined || sent === null) return before;
  const { resourcesOnPut } = unifi.switches;
  const listed = requireList(unifi, sent, 'resource').map((entry) => resourceOf(unifi, objectOf(entry)));
  const keepsRest = resourcesOnPut === 'merge' || (resourcesOnPut === 'emptyIgnored' && listed.length === 0);
  return [...new Map([...(keepsRest ? before : []), ...listed].map((each) => [each.id, each])).values()];
}

function resourceOf(unifi: UnifiConsole, { id, type }: JsonObject): Resource {
  if (type === 'door') return { id: requireRow(unifi, unifi.state.doors, id).id, type };
  if (type === 'door_group') return { id: requireRow(unifi, unifi.state.doorGroups, id).id, type };
  throw badInput(unifi, 'A resource is a door or a door_group.');
}

function remove(unifi: UnifiConsole, _: SandboxRequest, id: string): Reply {
  const { state, switches } = unifi;
  requirePolicy(unifi, id);
  for (const table of switches.deleteHeldPolicy === 'staleIds'
    ? []
    : [state.userGroups, state.hiddenUserGroups, state.users]) {
    for (const holder of table.labelled(usesLabel(id))) {
      if (switches.deleteHeldPolicy === 'refused')
        throw refusal(unifi, 'CODE_OPERATION_FORBIDDEN', 'The policy is held.');
      table.edit(holder.id, { policyIds: without(holder.policyIds, [id]) });
    }
  }
  state.policies.delete(id);
  return written(unifi, 'success');
}
