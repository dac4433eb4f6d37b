import { parseSince } from '../../calendar/since.ts';
import { messageOf, Refusal } from '../../common/errors.ts';
import { normalName, quote, suggest } from '../../common/words.ts';
import type { HistoryQuery } from '../../ledger/contract.ts';
import type { DaemonView } from '../view.ts';
import { historyDocument } from './documents.ts';
import { jsonReply, type Reply, textReply } from './reply.ts';

const PARAMETERS = ['limit', 'target', 'kind', 'name', 'since'];
const DEFAULT_LIMIT = 50;
const LARGEST_LIMIT = 1000;

function limitOf(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= LARGEST_LIMIT) return Number(text);
  throw new Refusal(`The limit cannot be ${quote(text)}.`, `Give a whole number from 1 to ${LARGEST_LIMIT}.`);
}

/** The plus of an offset arrives as a space unless it was escaped. */
function sinceOf(text: string, now: number): string {
  return parseSince(text.replace(/(?<=T[\d:.]+) /, '+'), now);
}

function queryOf(parameters: URLSearchParams, now: number): HistoryQuery {
  // A misspelt filter would otherwise pass for one that matched everything.
  const stray = [...parameters.keys()].find((name) => !PARAMETERS.includes(name));
  if (stray !== undefined) throw new Refusal(`There is no parameter ${quote(stray)}.`, suggest(stray, PARAMETERS));
  const read = <Value>(name: string, parse: (text: string) => Value): Value | undefined => {
    const text = parameters.get(name);
    return text ? parse(text) : undefined;
  };
  const targets = parameters.getAll('target').filter(Boolean);
  return {
    limit: read('limit', limitOf) ?? DEFAULT_LIMIT,
    targets: targets.length > 0 ? targets : undefined,
    kind: read('kind', String),
    name: read('name', normalName),
    since: read('since', (text) => sinceOf(text, now)),
  };
}

export async function answerHistory(view: DaemonView, parameters: URLSearchParams): Promise<Reply> {
  return historyDocument(view, queryOf(parameters, view.clock.now())).then(jsonReply, (error: unknown) =>
    textReply(503, `The audit log cannot be read. ${messageOf(error)}`),
  );
}
