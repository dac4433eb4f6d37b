import { Refusal } from '../../common/errors.ts';
import { type Json, type JsonObject, objectOf, own } from '../../common/json.ts';
import { listInWords } from '../../common/words.ts';
import { type Placed, targetNames } from '../../manifest/catalog.ts';
import { unlessEmpty } from './merge.ts';

/** An override cannot take a field out, but these say the same. */
const NOT_SET: JsonObject = {
  condition: { conditionRuleList: [] },
  description: '',
  endpoint: 'all',
  extra: {},
  hmac: false,
  holidayGroup: 'No Holidays',
  holidayHours: 'closed',
  keyExpiresIn: 0,
  meta: {},
  throttle: { interval: 0, retries: 0 },
};

/** A new name goes near the top, where people look for it. Other new fields go before the overrides. */
function inUsualOrder(spec: JsonObject, written: JsonObject): JsonObject {
  const fresh = Object.keys(spec).filter((key) => !Object.hasOwn(written, key));
  const keys = Object.keys(written).flatMap((key) => {
    if (key === 'target' && fresh.includes('displayName')) return [key, 'displayName'];
    return key === 'overrides' ? [...fresh, key] : [key];
  });
  return Object.fromEntries([...keys, ...fresh].map((key) => [key, spec[key]]));
}

/** The whole spec in which one target has these fields, and every other target has what it had. */
export function specWith({ manifest, target }: Placed<unknown>, fields: JsonObject): JsonObject {
  const others = targetNames(manifest).filter((name) => name !== target.name);
  const overrides = objectOf(manifest.spec.overrides);
  const [base, override] = [{ ...manifest.spec }, { ...objectOf(own(overrides, target.name)) }];

  function notSet(field: string): Json {
    const value = own(NOT_SET, field) ?? (Array.isArray(base[field]) ? [] : undefined);
    if (value !== undefined) return value;
    throw new Refusal(`It goes to ${listInWords(others)} too, and an override cannot take ${field} out.`);
  }

  for (const [field, value] of Object.entries(fields)) {
    if (others.length > 0) override[field] = value ?? (base[field] === undefined ? undefined : notSet(field));
    else if (value === undefined) [base[field], override[field]] = [undefined, undefined];
    else (override[field] === undefined ? base : override)[field] = value;
  }
  const isUntouched = Object.keys(override).every(
    (field) => override[field] === objectOf(own(overrides, target.name))[field],
  );
  const edited = isUntouched ? base.overrides : unlessEmpty({ ...overrides, [target.name]: unlessEmpty(override) });
  return inUsualOrder({ ...base, overrides: edited }, manifest.spec);
}
