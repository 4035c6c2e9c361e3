import { type ReactNode, useCallback, useState } from 'react';
import { rest } from '../app/account.ts';
import { Field, Time } from '../app/controls.tsx';
import { Panel, usePolled } from './panel.tsx';

interface Connection {
  id: string;
  node: number;
  protocol: string;
  address: string;
  connected_at: string;
  sub: string | null;
  documents: string[];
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
            label="Only this document"
            placeholder="Only this document"
            value={document}
            onCommit={setDocument}
          />
        }
      >
        {value?.map(({ id, sub, documents, address, protocol, node, connected_at }) => (
          <tr key={id}>
            <td>{sub ?? 'Anonymous'}</td>
            <td>{documents.join(', ')}</td>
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
