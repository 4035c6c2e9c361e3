import { type ReactNode, useCallback, useState } from 'react';
import { rest } from '../app/account.ts';
import { Field, Time } from '../app/controls.tsx';
import { Named } from './named.tsx';
import { Panel, usePolled } from './panel.tsx';

interface Connection {
  id: string;
  node: number;
  protocol: string;
  address: string;
  connected_at: string;
  sub: string | null;
  name: string | null;
  documents: string[];
  /** A hub of an older release gives none. */
  titles?: (string | null)[];
}

const SHOWN = 50;

export function Connections(): ReactNode {
  const [document, setDocument] = useState('');
  const ask = useCallback(
    () => rest.data<Connection[]>('GET', '/connections', { query: { document, limit: SHOWN } }),
    [document],
  );
  const { value, failure, act } = usePolled(ask);
  return (
    <>
      {failure}
      <Panel
        title={value?.length === SHOWN ? `The first ${SHOWN} connections` : 'Open connections'}
        head={['User', 'Documents', 'Address', 'Protocol', 'Hub', 'Since', 'Action']}
        tools={
          <Field
            className=""
            label="Filter by document id"
            placeholder="Filter by document id"
            value={document}
            onCommit={setDocument}
          />
        }
      >
        {value?.map(({ id, sub, name, documents, titles, address, protocol, node, connected_at }) => (
          <tr key={id}>
            <td>{sub === null ? 'Anonymous' : <Named name={name} id={sub} />}</td>
            <td>
              {[...new Set(documents)].map((each) => (
                <Named key={each} name={titles?.[documents.indexOf(each)]} id={each} />
              ))}
            </td>
            <td>{address}</td>
            <td>{protocol}</td>
            <td>{node}</td>
            <td>
              <Time at={connected_at} />
            </td>
            <td>
              <button type="button" onClick={() => act(rest.data('DELETE', `/connections/${id}`))}>
                Kick
              </button>
            </td>
          </tr>
        ))}
      </Panel>
    </>
  );
}
