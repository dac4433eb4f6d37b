import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, Refusal } from '../common/errors.ts';
import { type Json, parseJson } from '../common/json.ts';
import type { Http } from '../http/client.ts';
import type { Target } from '../manifest/config.ts';
import { decodeText, positionIn } from '../manifest/decode.ts';
import { connect, type Dial } from '../providers/connect.ts';
import type { Connection, Exported } from '../providers/contract.ts';
import { providerOf } from '../providers/registry.ts';

// `import --from`: a vendor's own export files stand in for the vendor.

function readExportFile(path: string): Json {
  const text = decodeText(path, readFileSync(path));
  try {
    return parseJson(text);
  } catch (error) {
    const offset = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? text.length);
    const position = positionIn(path, text, offset);
    throw new Refusal([{ message: 'This is not valid JSON.', fix: 'Export the file again.', position }]);
  }
}

function exportFilesIn(from: string): string[] {
  const fix = 'Give --from a JSON file, or a folder of them.';
  const found = statSync(from, { throwIfNoEntry: false });
  if (!found) throw new Refusal(`${from} does not exist.`, fix);
  if (!found.isDirectory()) return [from];
  const paths = readdirSync(from, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.json$/i.test(name) && !/(^|[/\\])\./.test(name))
    .map((name) => join(from, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  if (paths.length === 0) throw new Refusal(`${from} holds no JSON file.`, fix);
  return paths.sort();
}

/** Files need no address and no token. Without them, the provider is connected to nothing. */
async function connectOrNot(target: Target, dial: Dial): Promise<Connection & Pick<Http, 'close'>> {
  try {
    return await connect(target, dial);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const http: Http = {
      request: () => Promise.reject(error),
      exclusively: (_, work) => work(),
      close: () => Promise.resolve(),
    };
    const options = { http, target, token: '', desired: [], readSecret: () => Promise.reject(error), now: dial.now };
    return { ...(await providerOf(target).connect(options)), close: http.close };
  }
}

/** `reached` tells whether the target could be asked for the names of what the files refer to. */
export async function exportsInFiles(
  target: Target,
  dial: Dial,
  from: string,
): Promise<{ exports: Exported[]; reached: boolean }> {
  let reached = false;
  const watched: Dial = {
    ...dial,
    onRequest(_, { failed }) {
      reached ||= !failed;
    },
  };
  const connection = await connectOrNot(target, watched);
  try {
    if (!connection.exportFiles)
      throw new Refusal(`Targets of the type ${target.type} have no export files.`, 'Leave --from out.');
    const files = exportFilesIn(from).map((path) => ({ path, content: readExportFile(path) }));
    const exports = await connection.exportFiles(files);
    return { exports, reached };
  } finally {
    await connection.close();
  }
}
