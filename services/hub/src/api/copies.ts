import { type DocumentId, parseDocumentId, subdocumentId } from '@weft/protocol';
import { demand } from '../access/policy.ts';
import type { Loader } from '../backend/loader.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Address } from '../store/address.ts';
import type { Documents, Draft, StoredDocument } from '../store/documents.ts';
import type { Copy } from '../store/forks.ts';
import type { Workers } from '../workers/workers.ts';
import type { Call } from './route.ts';

export interface CopyParts {
  readonly documents: Documents;
  readonly registry: Registry;
  readonly workers: Workers;
  readonly loader: Loader;
}

/** Reads a document and its subdocuments, as the copies that a fork is to make of them. */
export async function copiesOf(
  { documents, registry, workers, loader }: CopyParts,
  call: Call,
  original: StoredDocument,
  target: Address & { readonly draft: Draft },
): Promise<Copy[]> {
  const { workspace } = original;
  const copies: Copy[] = [];
  const ids = new Set([original, ...(await documents.children(original.key))].map(({ id }) => id));
  for (const id of ids) {
    const grant = await call.grantFor(id);
    demand(grant, 'read', { workspace, id });
    await loader.ensure({ workspace, id }, grant);
    const source = await documents.find({ workspace, id });
    if (!source) continue;
    const { bytes, credits } = await registry.inspect(source.key, (room) => {
      room.checkOpen();
      return room.creditedState();
    });
    copies.push({
      address: { workspace, id: parseDocumentId(target.id + id.slice(original.id.length)) },
      draft: id === original.id ? target.draft : { owner: target.draft.owner },
      bytes,
      credits,
    });
    // The app may have subdocuments that nobody has opened yet. Only their parent's content names them.
    if (loader.asksAbout(original))
      for (const each of idsOf(id, await workers.run('subdocuments', bytes))) ids.add(each);
  }
  return copies;
}

/** A guid that makes no valid document id was never synced, so there is nothing to copy. */
function idsOf(parent: DocumentId, guids: readonly string[]): DocumentId[] {
  return guids.flatMap((guid) => {
    try {
      return parseDocumentId(subdocumentId(parent, guid));
    } catch {
      return [];
    }
  });
}
