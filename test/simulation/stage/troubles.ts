// The steps in which something goes wrong, or somebody works in a console.
import { find } from '../model/access.ts';
import { isSameRevision } from '../model/heads.ts';
import { isAtRest } from '../model/situation.ts';
import { driftOf, renameResource, restoreName } from './console.ts';
import { openFaults } from './faults.ts';

/** Longer than any pause between two tries of a request. */
const QUIET_MS = 6000;

export function troubleSteps({ world, situation, referee, story, processes }) {
  const { clock, network, repository } = world;
  const { heads, targets, vendors, renamedResources, now } = situation;
  const faults = Object.fromEntries(Object.keys(vendors).map((name) => [name, openFaults(world, name, referee)]));
  const objects = () => Object.values(vendors).flatMap(({ census }) => census.all());
  const failingProbes = new Set();

  network.listen('probe', ({ path }) => {
    if (!failingProbes.has(path.slice(1))) return 200;
    referee.probeFailed(path.slice(1));
    return 503;
  });

  /** No vendor has conditional writes, so an edit between a read and its write is beyond any controller. */
  async function untilQuiet() {
    const left = () => (network.log.at(-1)?.at ?? 0) + QUIET_MS - now();
    await clock.elapse(500);
    while (left() > 0) await clock.elapse(left());
  }

  const atVendor = (act) => (step) => vendors[step.vendor] && act(vendors[step.vendor], step);

  function mend() {
    story.step('all that was refused, down or failing works again');
    for (const vendor of Object.values(vendors)) {
      faults[vendor.name].mend();
      if (vendor.downSince !== undefined) vendor.troubles.push({ at: now() });
      vendor.downSince = undefined;
    }
    if (!repository.isReachable) situation.sourceBackAt = now();
    repository.isReachable = true;
    world.isLedgerDown = false;
    failingProbes.clear();
  }

  return {
    refuse: atVendor(({ name }, step) => faults[name].arm(step)),
    loseWrite: atVendor(({ name }, step) => faults[name].arm(step)),
    kill: processes.armKill,
    blankList() {
      // Only an object that is known to be ours can be looked up by its id.
      if (!objects().some(({ isForgotten }) => isForgotten)) faults.unifi?.blankNextList();
    },
    outage: atVendor((vendor) => {
      story.step(`${vendor.name} goes down`);
      vendor.downSince ??= now();
      network.disconnect(world[vendor.name]);
    }),
    ledgerOutage() {
      story.step('the database goes down');
      world.isLedgerDown = true;
      // No vendor can be served without it.
      for (const vendor of Object.values(vendors)) vendor.downSince ??= now();
    },
    sourceOutage() {
      story.step('the remote cannot be fetched');
      repository.isReachable = false;
    },
    failProbe({ target }) {
      story.step(`the probe of ${target} fails`);
      failingProbes.add(target);
    },
    mend,

    async loseLedger() {
      await untilQuiet();
      // Without the ledger, only names tell which object, door or API is which.
      const isMisnamed = ({ id, name }) =>
        heads.newest().revision.objects.some((each) => each.name === name && each.id !== id);
      if (renamedResources.length > 0 || objects().some(isMisnamed)) return;
      story.step('the ledger is lost');
      processes.killAll();
      world.loseLedger();
      faults.unifi?.disarm();
      situation.pauses.length = 0;
      for (const object of objects()) object.isForgotten = true;
      for (const target of targets)
        Object.assign(target, { isForgotten: true, green: undefined, held: [], wasAtRest: false });
      for (const vendor of Object.values(vendors)) {
        vendor.revoked.clear();
        vendor.troubles.push({ at: now() });
        vendor.hasLostLedger = true;
      }
    },

    async drift(step) {
      await untilQuiet();
      const object = objects().find(
        ({ id, name }) => id === step.id && name === find(heads.newest().revision, id)?.name,
      );
      const edit = object && driftOf(world[object.vendor], object, step);
      if (!edit) return;
      const vendor = vendors[object.vendor];
      story.step(
        `in the console: ${step.how} ${object.id}${step.inDraft && object.proxy ? ', in the draft alone' : ''}`,
      );
      edit();
      [object.hasDrifted, vendor.driftedAt] = [true, now()];
      vendor.update();
    },

    renameResource: atVendor(async (vendor, step) => {
      await untilQuiet();
      // A reference has nothing to keep to until it has been resolved.
      const isResolved = vendor.targets.every(
        (target) => isAtRest(target) && isSameRevision(target.green, heads.newest()),
      );
      if (vendor.name === 'apinizer' || !isResolved || renamedResources.length > 0) return;
      story.step(`in the console: ${step.name} is renamed${step.isReplaced ? ', and another takes its name' : ''}`);
      renameResource(world, step);
      renamedResources.push(step);
      vendor.update();
    }),

    /** Takes away whatever could still get in the way. */
    clearUp() {
      mend();
      processes.armKill(undefined);
      for (const each of Object.values(faults)) each.disarm();
      if (!situation.hasLedger) for (const resource of renamedResources.splice(0)) restoreName(world, resource);
    },
  };
}
