import { type AccessState, type ResourceType, resourcesCalled } from '../../access/model.ts';
import { WORDS } from '../../access/sentences.ts';
import { holdersAsked, listGrants, zoneOf } from '../../access/who.ts';
import { parseInstant } from '../../calendar/zone.ts';
import { isoTime } from '../../common/clock.ts';
import { Refusal } from '../../common/errors.ts';
import { normalName, quote, suggest } from '../../common/words.ts';
import { readAccessState } from '../../engine/access-state.ts';
import { failureReport, type TargetProblem } from '../../engine/report.ts';
import { chooseTargets, type Target } from '../../manifest/config.ts';
import { providerOf } from '../../providers/registry.ts';
import { grantsCsv, grantsJson, grantsText, type Review } from '../../report/grants.ts';
import type { CommonFlags } from '../flags.ts';
import { loadGoal, withServices } from '../goal.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { printErrors } from '../print-report.ts';

interface Flags extends CommonFlags, Partial<Record<ResourceType, string>> {
  holder?: string;
  at?: string;
  planned?: boolean;
}

interface Read {
  target: Target;
  state?: AccessState;
  errors: TargetProblem[];
}

function resourceAsked(flags: Flags): { type: ResourceType; name: string } | undefined {
  const [type, second] = (['door', 'api', 'proxy'] as const).filter((each) => flags[each] !== undefined);
  if (second) throw new Refusal(`--${type} and --${second} do not go together.`, 'Ask about one at a time.');
  return type && { type, name: normalName(flags[type] ?? '') };
}

/** A slip must not read as "nobody". Where a target was not read, the name may be there. */
function refuseUnknown(
  name: string,
  noun: string,
  reads: Read[],
  namesIn: (state: AccessState) => readonly { name: string }[],
): void {
  if (reads.some(({ state }) => !state)) return;
  const states = reads.flatMap(({ state }) => state ?? []);
  const gaps = noun === 'holder' ? states.flatMap((state) => state.gaps) : [];
  const fix = [
    suggest(
      name,
      states.flatMap(namesIn).map((each) => each.name),
    ),
    gaps[0] && `Not all could be read: ${gaps[0]}.`,
  ];
  throw new Refusal(`There is no ${noun} ${quote(name)}.`, fix.filter(Boolean).join(' ') || undefined);
}

function grantsIn(reads: Read[], flags: Flags, now: number): Review['grants'] {
  const [resource, holder] = [resourceAsked(flags), flags.holder === undefined ? undefined : normalName(flags.holder)];
  const selections = reads.flatMap(({ target, state }) => {
    if (!state) return [];
    const at = flags.at === undefined ? undefined : parseInstant(flags.at, target.timeZone ?? zoneOf(state) ?? 'UTC');
    const holders = holder === undefined ? state.holders : holdersAsked(state, holder);
    return [
      {
        target: target.name,
        holders,
        resources: resource ? resourcesCalled(state, resource.name) : state.resources,
        at,
      },
    ];
  });
  if (resource && selections.every(({ resources }) => resources.length === 0))
    refuseUnknown(resource.name, WORDS[resource.type].noun, reads, (state) => state.resources);
  if (holder !== undefined && selections.every(({ holders }) => holders.length === 0))
    refuseUnknown(holder, 'holder', reads, (state) => state.holders);
  return selections.flatMap(({ target, ...selection }) =>
    listGrants(selection, now).map((grant) => ({ target, ...grant })),
  );
}

export async function run(flags: Flags, io: Io): Promise<number> {
  const resource = resourceAsked(flags);
  if (flags.at !== undefined) parseInstant(flags.at, 'UTC');
  const goal = await loadGoal(flags, io, { savesCache: false });
  const { id, snapshot, config, now } = goal.revision;
  const targets = chooseTargets(config, flags.target).filter(
    (target) => !resource || providerOf(target).resourceType === resource.type,
  );
  if (resource && targets.length === 0)
    throw new Refusal(`No target has a ${WORDS[resource.type].noun}.`, 'Check --target and the config.');
  const query = { withPeople: true, resources: resource ? [resource.name] : ('all' as const), planned: flags.planned };
  const reads = await withServices(flags, io, (services) => {
    const read = (target: Target): Promise<Read> =>
      readAccessState(services, goal, target, query).then(
        (state) => ({ target, state, errors: [] }),
        (error: unknown) => ({
          target,
          errors: failureReport(target.name, error).errors,
        }),
      );
    return Promise.all(targets.map(read));
  });

  const gaps = reads.flatMap(({ target, state }) =>
    (state?.gaps ?? ['it could not be read at all']).map((gap) => `${target.name}: ${gap}`),
  );
  const about = { generatedAt: isoTime(io.system.clock.now()), revision: id, commit: snapshot.commit?.sha };
  const review = { ...about, planned: flags.planned, at: flags.at, grants: grantsIn(reads, flags, now), gaps };
  if (flags.format === 'json') printJson(io, grantsJson(review));
  else print(io.stdout, flags.format === 'csv' ? grantsCsv(review) : grantsText(review, paintFor(io.stdout, io.env)));
  const errors = reads.flatMap((read) => read.errors);
  printErrors({ errors, warnings: [] }, io);
  return errors.length > 0 ? EXIT.error : EXIT.done;
}
