import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, Refusal } from '../../common/errors.ts';
import { gitText, type Repository } from '../../source/git.ts';

/** Takes Git's allowed-signers format, or plain public keys as in `authorized_keys`. */
export async function readSigners(file: string): Promise<string> {
  const text = await readFile(file, 'utf8').catch((error: unknown) => {
    throw new Refusal(`The signers file ${file} cannot be read (${codeOf(error)}).`, 'Check --verify-signatures.');
  });
  return text.replace(/^\ufeff|\r/g, '').replace(/^(?=(sk-)?(ssh|ecdsa)-\S+ AAAA)/gm, '* ');
}

export async function requireSignature({ top }: Repository, sha: string, signersFile: string): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'gatehouse-signers-'));
  try {
    const signers = join(folder, 'signers');
    await writeFile(signers, await readSigners(signersFile));
    // Only the listed SSH keys count: not a keyring of this machine, nor a program that the repository names.
    const settings = [
      `gpg.ssh.allowedSignersFile=${signers}`,
      'gpg.ssh.program=ssh-keygen',
      'gpg.program=false',
      'gpg.openpgp.program=false',
      'gpg.x509.program=false',
    ];
    const verdict = await gitText(top, [
      ...settings.flatMap((setting) => ['-c', setting]),
      'log',
      '-1',
      '--no-show-signature',
      '--format=%G?',
      sha,
    ]);
    if (verdict !== 'G')
      throw new Refusal(
        `Commit ${sha.slice(0, 12)} is not signed by a key in ${signersFile}.`,
        'Push a signed commit.',
      );
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
