import { randomUUID } from 'node:crypto';
import { groupBy, unique } from '../../common/collections.ts';
import type { JsonObject } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import {
  created,
  inOrder,
  refusal,
  requireBody,
  requireFreeName,
  requireList,
  requireName,
  requireRow,
  success,
  written,
} from './replies.ts';
import { type Door, type DoorGroup, doorIdsOf, type UnifiConsole, usesLabel } from './state.ts';

export const SPACE_ROUTES: Route<UnifiConsole>[] = [
  route('GET', '/doors', (unifi) => success(inOrder(unifi, unifi.state.doors.values()).map(doorView))),
  route('GET', '/doors/*', (unifi, _, id) => success(doorView(requireRow(unifi, unifi.state.doors, id)))),
  route('GET', '/doors/*/lock_rule', (unifi, _, id) =>
    success(requireRow(unifi, unifi.state.doors, id).lockRule ?? { type: '', ended_time: 0 }),
  ),
  route('GET', '/doors/settings/emergency', (unifi) => success({ ...unifi.state.emergency })),
  route('GET', '/door_groups', listGroups),
  route('GET', '/door_groups/topology', getTopology),
  route('GET', '/door_groups/*', getGroup),
  route('POST', '/door_groups', (unifi, request) => created(unifi, save(unifi, request, undefined))),
  route('PUT', '/door_groups/*', (unifi, request, id) =>
    written(unifi, save(unifi, request, requireEditable(unifi, id))),
  ),
  route('DELETE', '/door_groups/*', remove),
];

function floorId(floor: string): string {
  return Buffer.from(floor).toString('hex');
}

function doorView({ id, name, floor }: Door): JsonObject {
  return {
    id,
    name,
    full_name: `Sandbox - ${floor} - ${name}`,
    floor_id: floorId(floor),
    type: 'door',
    is_bind_hub: true,
    door_lock_relay_status: 'lock',
    door_position_status: 'close',
  };
}

function doorsOf(unifi: UnifiConsole, group: DoorGroup): Door[] {
  return inOrder(unifi, doorIdsOf(unifi.state, group)).flatMap((id) => unifi.state.doors.get(id) ?? []);
}

function membersOf(unifi: UnifiConsole, group: DoorGroup): JsonObject[] {
  const doors = doorsOf(unifi, group).map(({ id, name }) => ({ id, name, type: 'door' }));
  return [...doors, ...inOrder(unifi, group.others ?? [])];
}

function groupView(unifi: UnifiConsole, group: DoorGroup): JsonObject {
  return { id: group.id, name: group.name, resources: membersOf(unifi, group).map(({ id, type }) => ({ id, type })) };
}

/** The building group shows only in the topology. */
function listGroups(unifi: UnifiConsole): Reply {
  const groups = inOrder(unifi, unifi.state.doorGroups.values()).filter(({ type }) => type === 'access');
  return success(groups.map((group) => ({ ...groupView(unifi, group), type: group.type })));
}

function getGroup(unifi: UnifiConsole, _: SandboxRequest, groupId: string): Reply {
  const group = unifi.state.hiddenDoorGroups.get(groupId) ?? requireRow(unifi, unifi.state.doorGroups, groupId);
  return success({ id: group.id, name: group.name, type: group.type, resources: membersOf(unifi, group) });
}

function getTopology(unifi: UnifiConsole): Reply {
  const groups = inOrder(unifi, unifi.state.doorGroups.values()).map((group) => {
    const floors = [...groupBy(doorsOf(unifi, group), ({ floor }) => floor)].map(([floor, doors]) => ({
      id: floorId(floor),
      name: floor,
      type: 'floor',
      resources: doors.map(({ id, name }) => ({ id, name, type: 'door', is_bind_hub: true })),
    }));
    return { id: group.id, name: group.name, type: group.type, resource_topologies: floors };
  });
  return success(groups);
}

function requireEditable(unifi: UnifiConsole, id: string): DoorGroup {
  const group = requireRow(unifi, unifi.state.doorGroups, id);
  if (group.type === 'building') throw refusal(unifi, 'CODE_OPERATION_FORBIDDEN', 'The building group is locked.');
  return group;
}

function save(unifi: UnifiConsole, request: SandboxRequest, previous: DoorGroup | undefined): JsonObject {
  const { doors, doorGroups } = unifi.state;
  const body = requireBody(unifi, request);
  const before = [...(previous?.doorIds ?? []), ...(previous?.others ?? []).map(({ id }) => id)];
  const memberIds = requireList(unifi, body.resources ?? before, 'resources');
  const others = (previous?.others ?? []).filter(({ id }) => memberIds.includes(id));
  const doorIds = memberIds.filter((id) => !others.some((other) => other.id === id));
  const group: DoorGroup = {
    id: previous?.id ?? randomUUID(),
    name: requireName(unifi, body.group_name ?? previous?.name),
    type: 'access',
    doorIds: unique(doorIds.map((id) => requireRow(unifi, doors, id).id)),
    ...(others.length > 0 && { others }),
  };
  requireFreeName(unifi, doorGroups, group, 'CODE_PARAMS_INVALID');
  doorGroups.set(group.id, group);
  return groupView(unifi, group);
}

function remove(unifi: UnifiConsole, _: SandboxRequest, id: string): Reply {
  const { state, switches } = unifi;
  requireEditable(unifi, id);
  for (const policy of switches.deleteUsedDoorGroup === 'staleIds' ? [] : state.policies.labelled(usesLabel(id))) {
    if (switches.deleteUsedDoorGroup === 'refused')
      throw refusal(unifi, 'CODE_OPERATION_FORBIDDEN', 'The group is in use.');
    state.policies.edit(policy.id, { resources: policy.resources.filter((resource) => resource.id !== id) });
  }
  state.doorGroups.delete(id);
  return written(unifi, 'success');
}
