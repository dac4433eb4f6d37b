// A history as it was played, for a person to read.
import { beyond } from './model/facts.ts';
import { RULES } from './rules/breach.ts';

const show = (value) => (Array.isArray(value) ? `[${value.join(', ')}]` : String(value ?? 'none'));

export const inWords = (fields) =>
  Object.entries(fields)
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) => (value === true ? name : `${name} ${show(value)}`))
    .join(', ');

const manifestInWords = ({ id, kind, name, ...fields }) =>
  `${kind} ${name}${id === name ? '' : ` (${id})`}: ${inWords(fields)}`;

/** A line for each thing that a commit changes. */
export function changesInWords({ objects: old, ...oldSettings }, { objects, ...settings }) {
  const differences = (before, after) =>
    Object.keys({ ...before, ...after })
      .filter((field) => show(before[field] || null) !== show(after[field] || null))
      .map((field) => `${field} ${show(before[field])} -> ${show(after[field])}`);
  const changed = objects.flatMap((object) => {
    const before = old.find(({ id }) => id === object.id);
    if (!before) return `+ ${manifestInWords(object)}`;
    return differences(before, object).length > 0 ? `~ ${object.id}: ${differences(before, object).join(', ')}` : [];
  });
  const removed = old.filter(({ id }) => !objects.some((object) => object.id === id)).map(({ id }) => `- ${id}`);
  return [...changed, ...removed, ...differences(oldSettings, settings).map((line) => `~ ${line}`)];
}

/** Facts that differ only in their last brackets share a line. */
function factsInWords(sign, facts) {
  const parts = facts.map(({ text }) => text.replace(/\)$/, '').split(' ('));
  return [...new Set(parts.map(([start]) => start))].map((start) => {
    const endings = parts.flatMap(([each, ending]) => (each === start && ending) || []);
    return `${sign} ${start}${endings.length > 0 ? ` (${endings.join(', ')})` : ''}`;
  });
}

function requestInWords({ name, census }, { method, path, body }) {
  const named = census.all().reduce((text, { key, id }) => text.replace(key, `{${id}}`), path);
  const short = named.replace(/^\/(api\/v1\/developer|api\/portal|apiops\/projects\/Shop\/apiProxies|tyk)/, '');
  return `${name}: ${method} ${short.replace(/[\da-f-]{24,}/, '…')} ${body?.name ?? body?.group_name ?? ''}`.trim();
}

export function openStory(now) {
  const lines = [];
  const states = new Map();
  let isOver = false;

  function tell(indent, text, details = []) {
    const time = new Date(now()).toISOString().slice(14, 23);
    if (isOver || lines.at(-1)?.endsWith(text)) return;
    lines.push(`${time} ${indent}${text}`, ...details.map((line) => `          ${indent}    ${line}`));
  }
  const note = (text, details = []) => tell('      ', text, details);

  return {
    lines,
    /** What a person or the world does. */
    step: (text, details = []) => tell('', text, details),
    /** What the controller does. */
    note,
    request: (vendor, request, how) => note(`${requestInWords(vendor, request)} ${how}`),
    write: (vendor, { request, before, after }, { status }) =>
      note(`${requestInWords(vendor, request)}${status >= 400 ? ` gets ${status}` : ''}`, [
        ...factsInWords('+', beyond(after, before)),
        ...factsInWords('-', beyond(before, after)),
      ]),
    status(name, state, reason) {
      if (states.get(name) !== state + reason) note(`${name} is ${state}${reason ? `: ${reason}` : ''}`);
      states.set(name, state + reason);
    },
    /** Puts one note in the place of all that the work tells, unless the story ends there. */
    async inBrief(text, work) {
      const start = lines.length;
      await work();
      if (!isOver) lines.length = start;
      note(text);
    },
    end() {
      isOver = true;
    },
  };
}

export function printed({ history: { seed, setup }, breach, lines }) {
  const { runner, polls, targets, safety, opensAt } = setup;
  const hasWindow = Object.values(targets).some((gates) => gates.hasWindow);
  return [
    breach ? `Seed ${seed} breaks rule ${breach.rule}, "${RULES[breach.rule]}" (${breach.check}):` : `Seed ${seed}:`,
    ...(breach ? [breach.text] : []),
    '',
    `Run by ${runner}${polls ? ', which polls' : ''}, with ${inWords(safety)}`,
    ...Object.entries(targets).map(([name, gates]) => `Target ${name}: ${inWords(gates) || 'no gates'}`),
    ...(hasWindow ? [`The window is closed from 01:00 to 0${opensAt}:00`] : []),
    '',
    ...lines,
  ].join('\n');
}
