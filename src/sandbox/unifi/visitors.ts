import type { JsonObject } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import { cardsOf, namesOf, pinOf } from './people.ts';
import { inOrder, paged, requireRow, success } from './replies.ts';
import { doorGroupOf, type UnifiConsole, VISIT_STATUSES, type Visitor, weekOf } from './state.ts';

const EVERYTHING = ['resource', 'schedule', 'nfc_card', 'pin_code'];

export const VISITOR_ROUTES: Route<UnifiConsole>[] = [
  route('GET', '/visitors', list),
  route('GET', '/visitors/*', (unifi, _, id) =>
    success(viewOf(unifi, requireRow(unifi, unifi.state.visitors, id), EVERYTHING)),
  ),
];

function statusNumber({ status }: Visitor): number {
  return VISIT_STATUSES.indexOf(status) + 1;
}

function list(unifi: UnifiConsole, { query }: SandboxRequest): Reply {
  const [keyword, status] = [query.get('keyword'), query.get('status')];
  const matching = [...unifi.state.visitors.values()].filter((visitor) => {
    const { first_name, last_name } = namesOf(visitor);
    if (keyword) return first_name.startsWith(keyword) || last_name.startsWith(keyword);
    return !status || Number(status) === statusNumber(visitor);
  });
  return paged(unifi, query, matching, (visitor) => viewOf(unifi, visitor, query.getAll('expand[]')));
}

function viewOf(unifi: UnifiConsole, visitor: Visitor, expand: string[]): JsonObject {
  const resources = inOrder(unifi, visitor.resources).map(({ id, type }) => {
    const named = type === 'door' ? unifi.state.doors.get(id) : doorGroupOf(unifi.state, id);
    return { id, name: named?.name ?? '', type };
  });
  return {
    ...namesOf(visitor),
    status: unifi.switches.visitorStatus === 'words' ? visitor.status : statusNumber(visitor),
    start_time: visitor.start_time,
    end_time: visitor.end_time,
    schedule_id: visitor.schedule_id,
    ...(expand.includes('resource') && { resources }),
    ...(expand.includes('schedule') && { schedule: scheduleView(unifi, visitor) }),
    ...(expand.includes('nfc_card') && { nfc_cards: cardsOf(visitor) }),
    ...(expand.includes('pin_code') && { pin_code: pinOf(visitor) }),
  };
}

function scheduleView(unifi: UnifiConsole, { schedule_id, start_time, weekly }: Visitor): JsonObject | undefined {
  if (!weekly && unifi.switches.oneTimeVisit === 'noSchedule') return undefined;
  return {
    id: schedule_id,
    name: `schedule-${start_time * 1000}`,
    is_default: false,
    type: 'access',
    [unifi.switches.weekField]: weekly && weekOf((day) => inOrder(unifi, weekly[day])),
  };
}
