import { stringifyJson } from '../common/json.ts';
import { redact, redactData } from '../common/secrets.ts';
import type { Network } from '../http/transport.ts';
import type { Environment } from '../manifest/settings.ts';
import { noColour, type Paint, withColour } from '../report/paint.ts';
import type { System } from './system.ts';

export interface Output {
  write(text: string): unknown;
  isTTY?: boolean;
}

/** The outside world, as a command sees it. */
export interface Io {
  env: Environment;
  system: System;
  stdout: Output;
  stderr: Output;
  openInput(): NodeJS.ReadableStream & { isTTY?: boolean };
  /** Calls back when the process is asked to end. */
  onStop(stop: () => void): void;
  /** Ends the process, with the code that `giveUp` returns, if it is still there after this time. */
  exitAfter(ms: number, giveUp: () => number): void;
}

export const EXIT = { done: 0, error: 1, pending: 2, held: 3 } as const;

/** All output goes through here, or through `printJson`. */
export function print(output: Output, text: string | string[]): void {
  const whole = Array.isArray(text) ? text.map((line) => `${line}\n`).join('') : text;
  if (whole !== '') output.write(redact(whole));
}

export function jsonText(data: unknown): string {
  const text = stringifyJson(data, 2);
  // Cutting a secret out of the finished text could break the JSON, so that only shows whether there is one.
  return `${redact(text) === text ? text : stringifyJson(redactData(data), 2)}\n`;
}

export function printJson({ stdout }: Io, data: object): void {
  stdout.write(jsonText({ formatVersion: 1, ...data }));
}

export function paintFor(output: Output, env: Environment): Paint {
  return output.isTTY && !env.NO_COLOR && env.TERM !== 'dumb' ? withColour : noColour;
}

export function networkOf({ env, system: { clock, transport } }: Io): Network {
  return { env, clock, transport };
}

export function stopSignal(io: Io): AbortSignal {
  const controller = new AbortController();
  io.onStop(() => controller.abort());
  return controller.signal;
}
