import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../common/errors.ts';
import { leaveWebAssemblyUnoptimised } from '../common/runtime.ts';
import { openDispatcher } from './dispatcher.ts';
import { CHECK_URL, RequestFailure } from './failure.ts';
import type { Channel, ChannelOptions, RawReply, RawRequest } from './transport.ts';

// The transport over real sockets, with every way of going wrong turned into a RequestFailure.

export const LARGEST_REPLY = 128 * 1024 * 1024;

function describeBreak(error: unknown, timedOut: boolean, timeoutMs: number): RequestFailure {
  if (error instanceof RequestFailure) return error;
  if (timedOut) {
    const fix = "Check the server, or raise the target's timeout.";
    return new RequestFailure('overdue', `No reply came within ${timeoutMs / 1000} s.`, fix);
  }
  return new RequestFailure(
    'uncertain',
    `The connection broke, and the reply was lost or cut off (${codeOf(error) ?? messageOf(error)}).`,
    "Check the target's url (http or https), and that the server is up.",
  );
}

async function readBody(body: Dispatcher.ResponseData['body'], declared: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (Math.max(size, declared) > LARGEST_REPLY) {
      const message = `The reply is larger than the limit of ${LARGEST_REPLY / 1024 / 1024} MiB.`;
      throw new RequestFailure('overdue', message, CHECK_URL);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

let isFirstChannel = true;

export function openChannel(url: URL, options: ChannelOptions): Channel {
  if (isFirstChannel) leaveWebAssemblyUnoptimised();
  isFirstChannel = false;
  const dispatcher = openDispatcher(url, options);

  async function send({ ignoresBody, ...request }: RawRequest): Promise<RawReply> {
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), options.timeoutMs);
    try {
      const sent = { ...request, origin: url.origin, idempotent: false, signal: timeout.signal };
      const { statusCode: status, headers, body } = await dispatcher.request(sent);
      if (ignoresBody) body.on('error', () => {}).destroy();
      return { status, headers, text: ignoresBody ? '' : await readBody(body, Number(headers['content-length'] ?? 0)) };
    } catch (error) {
      throw describeBreak(error, timeout.signal.aborted, options.timeoutMs);
    } finally {
      clearTimeout(timer);
    }
  }

  return { send, close: () => dispatcher.destroy() };
}
