import { Refusal } from '../common/errors.ts';
import { isObject, type Json, type JsonObject } from '../common/json.ts';
import { redact } from '../common/secrets.ts';

/**
 * What a failed request means for a write:
 * - `refused`: it did not take effect, and trying again will not help;
 * - `unsent`: it did not take effect, but may succeed later;
 * - `uncertain`: it may have taken effect, so look before trying again;
 * - `overdue`: it timed out and may still take effect, so do not try again in this reconcile.
 */
export type FailureKind = 'refused' | 'unsent' | 'uncertain' | 'overdue';

export interface FailureDetail {
  status?: number;
  vendorCode?: string;
  /** The pause that the server asked for. */
  waitMs?: number;
  /** What is at fault, where it is not the vendor's API that answered. */
  culprit?: 'address' | 'certificate';
}

export class RequestFailure extends Refusal {
  constructor(
    readonly kind: FailureKind,
    message: string,
    fix?: string,
    readonly detail: FailureDetail = {},
  ) {
    super(message, fix);
  }
}

export const CHECK_URL = "Check the target's url, and that the server is up.";

export function kindOf(error: unknown): FailureKind {
  return error instanceof RequestFailure ? error.kind : 'refused';
}

/** A vendor's own words, fit to quote: no secrets, one line, not too long. */
export function vendorSays(text: unknown): string {
  const line = redact(String(text ?? ''), 1)
    .replace(/\s+/g, ' ')
    .trim();
  return line === '' ? 'no message' : `"${line.length > 400 ? `${line.slice(0, 400)}...` : line}"`;
}

/** For well-formed JSON that is not what the call returns. It must never be taken as "nothing there". */
export function unexpectedReply(lacks: string): RequestFailure {
  return new RequestFailure(
    'uncertain',
    `The reply lacks ${lacks}.`,
    "Check that the target's url leads to the vendor's API, and that no proxy answers in its place.",
  );
}

/** The vendor's answer shows that the write needs a person's consent. */
export class Held extends RequestFailure {
  constructor(message: string) {
    super('refused', message);
  }
}

/** What is no list of objects must not pass for an empty one. */
export function requireObjects(list: Json | undefined, what: string): JsonObject[] {
  if (!Array.isArray(list) || !list.every(isObject)) throw unexpectedReply(what);
  return list;
}
