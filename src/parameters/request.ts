import { quote } from '../common/words.ts';

export interface Parameter {
  /** Decoded. */
  name: string;
  /** Still percent-encoded. */
  value: string;
  /** The whole pair as it will be sent on. */
  text: string;
}

export interface ServiceRequest {
  service: string;
  parameters: Parameter[];
}

/** Why a request cannot be read in just one way. */
export interface Malformed {
  malformed: string;
}

const LONGEST_URI = 8192;
const ORIGIN = /^https?:\/\/[\w.:-]+(?=\/)/i;
// Servers disagree about dot segments, doubled slashes and escapes, so a path is one plain word.
const PATH = /^\/[\w-]{1,64}$/;
// Some frameworks read `placeid[]` or ` placeid` as `placeid`.
const NAME = /^\w[\w.-]*$/;

export function decode(text: string): string | undefined {
  try {
    // A plus stays a plus: it is the sign of a coordinate.
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return undefined;
  }
}

export function percentEncode(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase().replace(/../g, '%$&');
}

export function readRequest(uri: string): ServiceRequest | Malformed {
  if (uri.length > LONGEST_URI) return { malformed: `It is longer than ${LONGEST_URI} characters.` };
  if (/[#\p{Cc}]/u.test(uri)) return { malformed: 'It holds a "#" or a control character.' };
  const target = uri.replace(ORIGIN, '').replace(/[^!-~]+/g, (run) => percentEncode(Buffer.from(run)));
  const [path, query] = splitAt(target, '?');
  if (!PATH.test(path)) return { malformed: 'Its path must be one service name, such as /timeservice.' };
  const parameters: Parameter[] = [];
  // The vendor separates parameters with a semicolon too.
  for (const text of query.split(/[&;]/)) {
    if (text === '') continue;
    const [written, value] = splitAt(text, '=');
    const name = decode(written);
    if (name === undefined || !NAME.test(name)) return { malformed: `${quote(written)} is no plain parameter name.` };
    parameters.push({ name, value, text });
  }
  return { service: path.slice(1).toLowerCase(), parameters };
}

function splitAt(text: string, mark: string): [string, string] {
  const at = text.indexOf(mark);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}
