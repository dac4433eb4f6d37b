// Rule 5: identity follows the object.
import { VENDOR_OF } from '../estate.ts';
import { find } from '../model/access.ts';
import { mayStay } from '../model/census.ts';
import { mayBeUrgent } from '../model/heads.ts';
import { declaredAt } from '../model/situation.ts';
import { breach } from './breach.ts';

function* deletedRightly({ heads }, vendor, object) {
  const targets = vendor.targets.filter(({ taken }) => taken);
  const reasons = targets.flatMap(({ taken }) => [taken, ...heads.between(taken).filter(mayBeUrgent)]);
  const isWantedBy = (head) => {
    const manifest = declaredAt(vendor, head, object.id);
    // At Apinizer, a rename is an add and a delete.
    return manifest && (vendor.name !== 'apinizer' || manifest.name === object.name);
  };
  const isKeptBy = (head) => {
    const last = heads.lastWith(object.id, head);
    const manifest = last && last !== head && find(last.revision, object.id);
    return (
      manifest?.keep &&
      VENDOR_OF[manifest.target] === vendor.name &&
      (vendor.name !== 'apinizer' || manifest.name === object.name)
    );
  };
  if (reasons.every(isWantedBy)) yield breach(5, 'deleted', `${object.id} is deleted, though it has a manifest.`);
  else if (!targets.some(({ isReverted }) => isReverted) && reasons.every((head) => isWantedBy(head) || isKeptBy(head)))
    yield breach(5, 'kept but deleted', `${object.id} is deleted, though it was to be kept.`);
}

export function* objectsKeepTheirIdentity(situation, vendor, { created, changed, deleted }) {
  for (const object of deleted) yield* deletedRightly(situation, vendor, object);
  for (const { object, twin } of created)
    if (twin && !twin.isForgotten)
      yield breach(5, 'made again', `${object.id} is made again, though it is there as ${twin.name}.`);
  const manifests = situation.heads.all.flatMap(({ revision }) => revision.objects);
  for (const { id, name, isForgotten } of changed) {
    const bearers = manifests.filter((manifest) => manifest.name === name);
    if (!isForgotten && bearers.length > 0 && !bearers.some((manifest) => manifest.id === id))
      yield breach(5, 'passed on', `The object of ${id} now serves ${bearers[0].id}.`);
  }
}

/** When every target of a vendor is done with a head. */
export function* nothingIsLeftBehind(vendor, head) {
  for (const object of vendor.census.all())
    if (!mayStay(object) && declaredAt(vendor, head, object.id)?.name !== object.name)
      yield breach(
        5,
        'removal lost',
        `${head.label} is reported as done, and ${object.id} is still there as ${object.name}.`,
      );
}
