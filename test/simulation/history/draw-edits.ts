// What people change in the manifests. Each drawer returns the edits of one or more commits.
import { APIS, DOORS, isPolicy, PROXIES, RATES, TIMES, USER_GROUPS, VENDOR_OF } from '../estate.ts';

const NAMES = {
  DoorSchedule: ['office', 'late', 'early', 'shift'],
  DoorGroup: ['entrances', 'wing', 'yard'],
  DoorPolicy: ['staff', 'guards', 'cleaners', 'temps', 'guests', 'interns', 'drivers', 'cooks'],
  TokenPolicy: ['gold', 'silver', 'bronze', 'trial', 'partner', 'batch', 'pilot', 'basic'],
  TimeRestriction: ['hours', 'curfew', 'upkeep', 'freeze', 'quiet', 'backup'],
};
const ITEMS = { hours: TIMES, doors: DOORS, userGroups: USER_GROUPS, apis: APIS };
const KIND_AT = { unifi: 'DoorPolicy', tyk: 'TokenPolicy', tykGateway: 'TokenPolicy', apinizer: 'TimeRestriction' };

export function editDrawers(dice, targets) {
  const { pick, some, chance, between, weighted } = dice;
  const used = { DoorSchedule: 0, DoorGroup: 0, DoorPolicy: 0, TokenPolicy: 0, TimeRestriction: 0 };
  const removed = [];
  const freshName = (kind) => NAMES[kind][used[kind]++] ?? `${NAMES[kind][0]}-${used[kind]}`;
  const idsOf = (objects, kind, target) =>
    objects.filter((each) => each.kind === kind && each.target === target).map(({ id }) => id);
  const set = ({ id }, fields) => ({ type: 'set', id, fields });
  const add = (object) => ({ type: 'add', object });

  const FIELDS = {
    DoorSchedule: () => ({ hours: some(TIMES) }),
    DoorGroup: () => ({ doors: some(DOORS) }),
    DoorPolicy: (objects, target) => ({
      schedule: chance(0.75) ? (pick(idsOf(objects, 'DoorSchedule', target)) ?? null) : null,
      doors: [pick(DOORS)],
      doorGroups: some(idsOf(objects, 'DoorGroup', target), 0),
      userGroups: some(USER_GROUPS, chance(0.8) ? 1 : 0),
    }),
    TokenPolicy: () => ({ apis: some(APIS), rate: pick(RATES), isDenied: chance(0.1) }),
    TimeRestriction: () => {
      const action = pick(['allow', 'allow', 'restrict']);
      return { proxy: pick(PROXIES), action, hours: action === 'allow' ? some(TIMES) : [pick(TIMES)] };
    },
  };

  function create(objects, target, kind = KIND_AT[VENDOR_OF[target]], name = freshName(kind)) {
    return { id: name, kind, name, target, ...FIELDS[kind](objects, target) };
  }

  function firstObjects() {
    const objects = [];
    if (targets.includes('hq')) objects.push(create([], 'hq', 'DoorSchedule'), create([], 'hq', 'DoorGroup'));
    for (const target of targets)
      for (let left = targets.length > 1 ? between(1, 3) : between(2, 4); left > 0; left--)
        objects.push(create(objects, target));
    return objects;
  }

  const listsOf = (object) => Object.keys(ITEMS).filter((field) => field in object);

  function narrow(object) {
    if (object.kind === 'TokenPolicy' && chance(0.4)) return chance(0.5) ? { rate: RATES[0] } : { isDenied: true };
    if (object.action === 'restrict')
      return { hours: TIMES.filter((time) => object.hours.includes(time) || chance(0.5)) };
    const mayEmpty = (field) => field === 'userGroups' || (field === 'doors' && object.doorGroups?.length > 0);
    const field = pick(listsOf(object).filter((each) => object[each].length > (mayEmpty(each) ? 0 : 1)));
    return field ? { [field]: object[field].toSpliced(between(0, object[field].length - 1), 1) } : widen(object);
  }

  function widen(object) {
    if (object.isDenied) return { isDenied: false };
    if (object.rate < RATES.at(-1) && chance(0.3)) return { rate: RATES.at(-1) };
    const field = pick(listsOf(object));
    const extra = pick(ITEMS[field].filter((item) => !object[field].includes(item)));
    return { [field]: ITEMS[field].filter((item) => item === extra || object[field].includes(item)) };
  }

  function remove(object) {
    removed.push(object);
    return { type: 'remove', id: object.id };
  }

  const rename = ({ id, kind }) => ({ type: 'rename', id, name: freshName(kind) });
  const isShared = ({ kind }) => kind === 'DoorSchedule' || kind === 'DoorGroup';
  const leaves = (objects) => objects.filter((each) => !isShared(each));
  const besides = (objects, { target }) => objects.filter((each) => each.target === target);

  /** Each takes the objects, and one of them that nothing refers to. */
  const DRAWERS = {
    narrow: (objects) => [[pick(objects)].map((object) => set(object, narrow(object)))],
    widen: (objects) => [[pick(objects)].map((object) => set(object, widen(object)))],
    mix: (_, one) => [[set(one, { ...widen(one), ...narrow(one) })]],
    rewrite: (objects, one) => [[set(one, { ...FIELDS[one.kind](objects, one.target), proxy: one.proxy })]],
    shuffle: (objects, one) => [
      some(besides(objects, one)).map((each) => set(each, chance(0.5) ? narrow(each) : widen(each))),
    ],
    leaveShared(objects) {
      const policy = pick(objects.filter(({ schedule }) => schedule));
      if (!policy) return [];
      const own = create(objects, policy.target, 'DoorSchedule');
      return [[set({ id: policy.schedule }, { hours: TIMES }), add(own), set(policy, { schedule: own.id })]];
    },
    removeShared(objects) {
      const shared = pick(objects.filter(isShared));
      if (!shared) return [];
      const without = ({ schedule, doors, doorGroups }) => ({
        schedule: schedule === shared.id ? null : schedule,
        doors: doors.length > 0 ? doors : [pick(DOORS)],
        doorGroups: doorGroups.filter((id) => id !== shared.id),
      });
      return [
        [
          ...objects.filter(({ kind }) => kind === 'DoorPolicy').map((each) => set(each, without(each))),
          remove(shared),
        ],
      ];
    },
    add: (objects) => [[add(create(objects, pick(targets)))]],
    addAgain: () => (removed.length > 0 ? [[add({ ...pick(removed), keep: false, renamedFrom: undefined })]] : []),
    remove: (_, one) => [[remove(one)]],
    replace(objects, one) {
      const gone = leaves(besides(objects, one)).slice(0, between(2, 3));
      return [[...gone.map(remove), ...Array.from({ length: between(0, 4) }, () => add(create(objects, one.target)))]];
    },
    rename: (objects) => [[rename(pick(objects))]],
    renameAndRemove: (_, one) => [[rename(one)], [{ type: 'remove', id: one.id }]],
    reuseName(objects, one) {
      if (!isPolicy(one)) return [];
      const id = `second-${one.name}`;
      // A Tyk policy keeps its id through a rename, so the next one of that name needs its own.
      const namesake = { ...create(objects, one.target, one.kind, one.name), id, ...(one.apis && { tykId: id }) };
      return [[rename(one)], [set(one, { renamedFrom: undefined }), add(namesake)]];
    },
    keep: (_, one) => [[set(one, { keep: !one.keep })]],
    keepAndRemove: (_, one) => [[set(one, { keep: true })], [remove(one)]],
    move(objects, one) {
      const target = pick(targets.filter((each) => each !== one.target && KIND_AT[VENDOR_OF[each]] === one.kind));
      if (!target) return [];
      const fields = chance(0.6) ? narrow(one) : {};
      const references = one.kind === 'DoorPolicy' && {
        schedule: null,
        doorGroups: [],
        doors: one.doors.length > 0 ? one.doors : [pick(DOORS)],
      };
      return [[set(one, { ...fields, ...references, target })], ...(chance(0.3) ? DRAWERS.remove(objects, one) : [])];
    },
    renameTarget: (_, one) => [[{ type: 'renameTarget', target: one.target }], ...(chance(0.5) ? [[remove(one)]] : [])],
    addProduction: () => [[{ type: 'addProduction' }]],
    narrowAndBreak: (objects) => [...DRAWERS.narrow(objects), [{ type: 'breakFile' }]],
  };

  /** `favoured` names a drawer to use more often than not. */
  function commits({ objects, environments }, favoured = undefined) {
    const one = pick(leaves(objects));
    const hasDoors = targets.includes('hq');
    const weights = {
      ...{ narrow: 10, widen: 3, mix: 5, rewrite: 3, shuffle: 5, leaveShared: hasDoors * 3, removeShared: hasDoors },
      ...{ add: 2, addAgain: 2, remove: 3, replace: 5, keep: 1, keepAndRemove: 3 },
      ...{ rename: 2, renameAndRemove: 1, reuseName: 3, move: targets.length > 1 ? 5 : 0, renameTarget: 1 },
      ...{ addProduction: environments.length === 1 ? 6 : 0, narrowAndBreak: 2 },
    };
    if (!one) return DRAWERS.add(objects);
    return DRAWERS[favoured && chance(0.6) ? favoured : weighted(weights)](objects, one);
  }

  return { firstObjects, commits };
}
