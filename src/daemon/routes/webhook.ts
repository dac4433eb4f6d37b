import { createHmac } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { bytesOfHeader, isSameSecret } from './credentials.ts';
import { type Reply, textReply } from './reply.ts';

export const LARGEST_WEBHOOK_BYTES = 1024 * 1024;

/** The body's HMAC, or undefined if it is too large or cut short. The body itself is neither kept nor parsed. */
function signatureOf(request: IncomingMessage, secret: string): Promise<string | undefined> {
  const hmac = createHmac('sha256', secret);
  let bytes = 0;
  return new Promise((resolve) => {
    request.on('data', (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes > LARGEST_WEBHOOK_BYTES) resolve(undefined);
      else hmac.update(chunk);
    });
    request.on('end', () => resolve(hmac.digest('hex')));
    request.on('close', () => resolve(undefined));
  });
}

function isAuthentic(headers: IncomingHttpHeaders, secret: string, signature: string): boolean {
  const proofs = {
    'x-hub-signature-256': `sha256=${signature}`,
    'x-gitea-signature': signature,
    'x-gitlab-token': secret,
  };
  return Object.entries(proofs).some(([name, expected]) => {
    const given = headers[name];
    return typeof given === 'string' && isSameSecret(bytesOfHeader(given), expected);
  });
}

/** A delivery only wakes the poll, so a replayed one costs a fetch and can do nothing else. */
export async function answerWebhook(
  request: IncomingMessage,
  secret: string | undefined,
  fetchNow: () => void,
): Promise<Reply> {
  if (secret === undefined) return textReply(404, 'The webhook is off. Set GATEHOUSE_WEBHOOK_SECRET to turn it on.');
  const isAnnouncedTooLarge = Number(request.headers['content-length']) > LARGEST_WEBHOOK_BYTES;
  const signature = isAnnouncedTooLarge ? undefined : await signatureOf(request, secret);
  if (signature === undefined) return textReply(413, 'The body is larger than 1 MiB. The next poll will fetch.');
  if (!isAuthentic(request.headers, secret, signature))
    return textReply(401, 'The signature or token is missing, or does not match GATEHOUSE_WEBHOOK_SECRET.');
  fetchNow();
  return textReply(202, 'Accepted.');
}
