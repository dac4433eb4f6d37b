import { onTestFinished } from 'vitest';
import { type Json, type JsonObject, objectOf, parseJson, stringifyJson } from '../../src/common/json.ts';

export interface Answer {
  status: number;
  json: Json | undefined;
  /** `json`, when that is an object. */
  body: JsonObject;
}

/** A string body is sent as it is. */
export type Call = (method: string, path: string, body?: Json) => Promise<Answer>;

export function caller(base: string, headers: Record<string, string>): Call {
  return async (method, path, body) => {
    const text = body === undefined || typeof body === 'string' ? body : stringifyJson(body);
    const response = await fetch(base + path, { method, headers, body: text });
    const reply = await response.text();
    const json = /^[[{]/.test(reply) ? parseJson(reply) : undefined;
    return { status: response.status, json, body: objectOf(json) };
  };
}

export async function forThisTest<Running extends { close(): Promise<void> }>(
  starting: Promise<Running>,
): Promise<Running> {
  const running = await starting;
  onTestFinished(() => running.close());
  return running;
}
