import { type ReactNode, useCallback, useState } from 'react';
import { rest } from '../app/account.ts';
import { Problem, Time } from '../app/controls.tsx';
import { download } from '../app/download.ts';
import { useAnswer } from '../app/use-answer.ts';
import { quoted } from '../document/misfit.ts';
import { Named } from './named.tsx';
import { Panel, usePolled } from './panel.tsx';

interface Damaged {
  workspace_id: string;
  id: string;
  title: string;
  waiting_bytes: number;
  set_aside: number;
}

interface Details {
  waiting: { size: number; missing: { client_id: number; clock: number }[] } | null;
  set_aside: { digest: string; size: number; reason: string; at: string }[];
}

const SHOWN = 50;

const askDamaged = (): Promise<Damaged[]> => rest.data('GET', '/damage', { query: { limit: SHOWN } });
const keyOf = ({ workspace_id, id }: Damaged): string => `${workspace_id}\0${id}`;

export function Damage(): ReactNode {
  const { value, reload } = usePolled(askDamaged);
  const [chosen, setChosen] = useState<string>();
  const inspected = value?.find((document) => keyOf(document) === chosen);
  return (
    <>
      <Panel
        title={value?.length === SHOWN ? `The first ${SHOWN} documents to repair` : 'Documents to repair'}
        head={['Document', 'Workspace', 'Bytes waiting', 'Updates set aside', 'Action']}
      >
        {value?.map((document) => (
          <tr key={keyOf(document)}>
            <td>
              <Named name={document.title} id={document.id} />
            </td>
            <td>{document.workspace_id}</td>
            <td>{document.waiting_bytes}</td>
            <td>{document.set_aside}</td>
            <td>
              <button type="button" onClick={() => setChosen(keyOf(document))}>
                Inspect
              </button>
            </td>
          </tr>
        ))}
      </Panel>
      {inspected && <Updates key={chosen} document={inspected} onChange={reload} />}
    </>
  );
}

/** Not polled, because each answer makes the hub build the document. */
function Updates({ document, onChange }: { document: Damaged; onChange(): void }): ReactNode {
  const { id, title, workspace_id: workspace } = document;
  const name = title && title !== id ? `${quoted(title)} (${id})` : id;
  const call = useCallback(
    (method: string, path: string) =>
      rest.fetch(method, `/documents/${encodeURIComponent(id)}/${path}`, { query: { workspace } }),
    [id, workspace],
  );
  const ask = useCallback(
    async (): Promise<Details> => (await (await call('GET', 'damage')).json()).data,
    [call],
  );
  const { value, error, act } = useAnswer(ask);

  async function save(path: string): Promise<void> {
    download(`${id}-${path.replace('/', '-').slice(0, 18)}.yjs`, await (await call('GET', path)).blob());
  }
  function drop(path: string, what: string): void {
    if (confirm(`Drop ${what} of ${name}? This cannot be undone.`)) act(call('DELETE', path).then(onChange));
  }
  const actions = (path: string, what: string): ReactNode => (
    <td>
      <button type="button" onClick={() => act(save(path))}>
        Download
      </button>{' '}
      <button type="button" onClick={() => drop(path, what)}>
        Drop
      </button>
    </td>
  );
  const missing = value?.waiting?.missing.map(
    ({ client_id, clock }) => `clock ${clock} of client ${client_id}`,
  );
  return (
    <>
      {error !== undefined && <Problem error={error} />}
      {value && (
        <Panel
          title={`Updates that readers of ${name} cannot see`}
          head={['State', 'Why', 'Bytes', 'Since', 'Action']}
          tools={
            value.set_aside.length > 1 && (
              <button type="button" onClick={() => drop('set-aside', 'all the set-aside updates')}>
                Drop all set aside
              </button>
            )
          }
        >
          {value.waiting && (
            <tr>
              <td>Waiting</td>
              <td>
                {missing?.length ? `Missing: ${missing.slice(0, 3).join(', ')}` : 'They wait for each other'}
              </td>
              <td>{value.waiting.size}</td>
              <td />
              {actions('waiting', 'the waiting updates')}
            </tr>
          )}
          {value.set_aside.map(({ digest, reason, size, at }) => (
            <tr key={digest}>
              <td>Set aside</td>
              <td>{reason}</td>
              <td>{size}</td>
              <td>
                <Time at={at} />
              </td>
              {actions(`set-aside/${digest}`, 'this update')}
            </tr>
          ))}
        </Panel>
      )}
    </>
  );
}
