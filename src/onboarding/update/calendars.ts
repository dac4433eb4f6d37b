import { asList } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { type JsonObject, objectOf, textOf } from '../../common/json.ts';
import { listInWords, quote } from '../../common/words.ts';
import type { Catalog, Placed } from '../../manifest/catalog.ts';
import { identityOf, type Manifest } from '../../manifest/manifests.ts';

/** The fields of a diff that a Calendar has under the same name. */
const IN_CALENDAR = ['timeZone', 'weekly', 'holidays', 'holidayHours'];
/** Those that are only worked out from it. */
const FROM_CALENDAR = ['dates', 'holidayGroup'];

/** All that follows the calendar, but for `placed` itself. */
function otherFollowers(calendar: Manifest, placed: Placed<unknown>, catalog: Catalog): string[] {
  const targets = [...catalog.config.targets.values()];
  const isThis = (name: string | undefined): boolean => catalog.find('Calendar', name ?? '') === calendar;
  const followers = [...catalog.manifests.values()].flatMap((manifest) =>
    targets
      .filter((target) => isThis(textOf(catalog.place<JsonObject>(manifest, target)?.spec.calendar)))
      .filter((target) => manifest !== placed.manifest || target !== placed.target)
      .map(({ name }) => `${identityOf(manifest)}${asList(manifest.spec.target).length > 1 ? ` on ${name}` : ''}`),
  );
  const windows = targets.filter(({ settings }) => isThis(settings.changeWindow));
  const rules = [...catalog.manifests.values()].filter(
    ({ kind, spec }) => kind === 'AccessRule' && isThis(textOf(spec.during ?? spec.outside)),
  );
  return [...followers, ...rules.map(identityOf), ...windows.map(({ name }) => `the change window of ${name}`)];
}

/** The Calendar that a field is written in, if it is. Refuses where that cannot be edited for this manifest alone. */
export function calendarFor(field: string, placed: Placed<unknown>, catalog: Catalog): Manifest | undefined {
  const calendar = catalog.find('Calendar', textOf(objectOf(placed.spec as JsonObject).calendar));
  if (!calendar || ![...IN_CALENDAR, ...FROM_CALENDAR].includes(field)) return undefined;
  const others = otherFollowers(calendar, placed, catalog);
  const cause = `It follows the Calendar ${quote(calendar.name)}`;
  if (others.length > 0) throw new Refusal(`${cause}, which it shares with ${listInWords(others)}.`);
  if (FROM_CALENDAR.includes(field) || (field === 'holidays' && placed.manifest.kind !== 'DoorSchedule'))
    throw new Refusal(`${cause}, whose holidays cannot be told from what the vendor has.`);
  return calendar;
}
